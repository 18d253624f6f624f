"""Spells out deflate pieces: a script answers the reader's questions by their names."""

from collections.abc import Callable, Hashable
from random import Random

from reader.deflate import Segment
from reader.deflate_bits import Output
from reader.deflate_finder import LITERAL, WINDOW, Finder, Token
from reader.deflate_flags import Flags
from reader.deflate_tokens import Tokens

from .pieces import Piece
from .steering import Recorder, overlooking

Script = dict[str, int | list[int] | Callable[..., int]]
"""For a name: its one answer, its first answers, or a function of its model's indices."""

YES = "last-left-out final DYNAMIC FIXED LAST REMEMBERS".split()
YES += "LENGTHS_RIGHT RUNS_RIGHT RUN_RIGHT PRECODE_RIGHT".split()


def digits(v: int, k: int) -> list[int]:
    assert v >> k == 0
    return [1 - (v >> i & 1) for i in reversed(range(k))]


class Scripted(Flags):
    def __init__(self, script: Script) -> None:
        self.recorder = Recorder()
        super().__init__(self.recorder)
        self.script = {k: iter(v) if isinstance(v, list) else v for k, v in script.items()}
        self.defaults = dict.fromkeys(YES, 1) | {"size-bits": 17}
        self.defaults |= {"no-window": "window" not in script, "level-9": script.get("level") == 9}

    def answer(self, name: str, *indices: Hashable, usual: int = 0) -> int:
        default = self.defaults.get(name, usual)
        given = self.script.get(name, default)
        if isinstance(given, int):
            return given
        return given(*indices) if callable(given) else next(given, default)

    def flag(self, name: str, p: int) -> bool:
        self.recorder.wanted.append(self.answer(name))
        return super().flag(name, p)

    def plain(self, name: str, k: int) -> int:
        self.recorder.wanted += digits(self.answer(name), k)
        return super().plain(name, k)

    def usually(self, name: str, usual: int, k: int) -> int:
        v = self.answer(name, k, usual=usual)
        self.recorder.wanted += [1] if v == usual else [0, *digits(v, k)]
        return super().usually(name, usual, k)

    def ask(self, name: str, *indices: Hashable) -> bool:
        self.recorder.wanted.append(self.answer(name, *indices))
        return super().ask(name, *indices)

    def count(self, name: str, *indices: Hashable) -> int:
        v = self.answer(name, *indices) + 1
        k = v.bit_length() - 1
        self.recorder.wanted += [0] * k + [1] * (k < 15) + digits(v - (1 << k), k)
        return super().count(name, *indices)


class Wayward(Tokens):
    """Takes the finder's guess, or with the chance `errors` another token that fits the text."""

    def __init__(self, flags: Scripted, finder: Finder, end: int, errors: float) -> None:
        super().__init__(flags, finder, end)
        self.plan, self.errors, self.random = flags.defaults, errors, Random(end)

    def any_token(self, near: int) -> tuple[Token, int]:
        """With a length close to `near`; and how many matches of that length are nearer."""
        text, at = self.finder.text, self.finder.at
        length = max(near + self.random.choice((-9, -2, -1, 0, 0, 0, 1, 3)), 2)
        token, source, nearer = LITERAL, at, -1
        if 3 <= length <= min(258, self.end - at):
            for _ in range(self.random.randint(1, 4)):
                source = text.rfind(
                    text[at : at + length], max(at - WINDOW, 0), source + length - 1
                )
                if source < 0:
                    break
                token, nearer = Token(length, at - source), nearer + 1
        return token, nearer

    def in_chain(self, token: Token, nearer: int) -> bool:
        spent, distance = self.finder.spent, 0
        with overlooking() as broken:
            distance = self.finder.occurrence(token.length, nearer)
        self.finder.spent = spent
        return not broken and distance == token.distance

    def decode(self, found: Token, deferred: bool, faultless: bool) -> Token:
        token = guess = LITERAL if deferred else found
        if self.random.random() < self.errors or guess.length > self.end - self.finder.at:
            token, nearer = self.any_token(max(found.length, 3))
            chained = token.is_match and self.random.random() < 0.7 and self.in_chain(token, nearer)
            self.plan |= {
                "LITERAL": not token.is_match,
                "SAME_LENGTH": token.length == found.length,
                "SHORTER": token.length < found.length,
                "SHORTER_BY": found.length - 1 - token.length,
                "LONGER_BY": token.length - 1 - max(found.length, 2),
                "IN_CHAIN": chained,
                "NEARER": nearer,
                "DISTANCE": token.distance,
            }
        self.plan["RIGHT"] = token == guess
        return super().decode(found, deferred, faultless)


def segment(
    text: bytes, begin: int, end: int, script: Script, errors: float = 0
) -> tuple[bytes, int]:
    """Its code, and its length in the output."""
    flags, output = Scripted(script), Output(1 << 30)
    room = 64  # If a fault stops the reader, it must not meet the end of the output first.
    with overlooking():
        steered = Segment(text, begin, end, flags, output)
        steered.tokens = Wayward(flags, steered.finder, end, errors)
        steered.blocks()
        room = 0
    return flags.recorder.encoder.code(), len(output.whole) + room


def deflated(text: bytes, script: Script, errors: float = 0) -> Piece:
    code, length = segment(text, 0, len(text), script, errors)
    return Piece("deflate", length, code, [text])
