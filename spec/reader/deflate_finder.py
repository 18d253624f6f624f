"""deflate.md, "The finder": guesses each token as zlib would choose it."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from .conventions import ceil_div, must
from .deflate_settings import Settings
from .features import note

WINDOW = 32768
INFINITE = 1 << 40


class Token(NamedTuple):
    length: int
    distance: int

    @property
    def is_match(self) -> bool:
        return self.length > 1


LITERAL = Token(1, 0)


class Chains:
    """The positions that have each hash, from `first` on, indexed as far as is asked for."""

    def __init__(self, hash_of: Callable[[int], int], first: int) -> None:
        self.hash_of = hash_of
        self.positions: dict[int, list[int]] = defaultdict(list)
        self.indexed = first
        self.left_out: set[int] = set()

    def before(self, i: int) -> list[int]:
        """The chain of `i`, with at least its positions below `i`."""
        for j in range(self.indexed, i):
            if j not in self.left_out:
                self.positions[self.hash_of(j)].append(j)
        self.indexed = max(self.indexed, i)
        return self.positions[self.hash_of(i)]

    def link(self, i: int) -> int:
        chain = self.before(i)
        place = bisect_left(chain, i)
        return i - chain[place - 1] if place else INFINITE

    def rank(self, i: int, j: int) -> int:
        chain = self.before(i)
        return bisect_left(chain, i) - bisect_left(chain, j)


class Finder:
    def __init__(self, text: bytes, start: int, settings: Settings) -> None:
        self.n = len(text)
        self.text = text + bytes(6)
        self.settings = settings
        self.at = self.start = start
        self.short = Chains(self.short_hash, max(start - WINDOW, 0))
        self.long = Chains(lambda i: self.poly(i, 6), max(start - WINDOW, 0))
        self.floor = self.spent = self.steps = 0
        self.waiting: tuple[int, Token] | None = None
        self.hasty = False

    def poly(self, i: int, k: int) -> int:
        h = 0
        for b in self.text[i : i + k]:
            h = (h * 40503 + b) % 65536
        return h

    def short_hash(self, i: int) -> int:
        bits = self.settings.hash_bits
        if bits == 0:
            return self.poly(i, 4)
        s, text = ceil_div(bits, 3), self.text
        return (text[i] << 2 * s ^ text[i + 1] << s ^ text[i + 2]) % (1 << bits)

    def same(self, d: int, i: int, m: int) -> int:
        text = self.text
        return next((k for k in range(m) if text[i + k] != text[i + k - d]), m)

    def advance(self, length: int) -> None:
        """Moves past a token."""
        insert, insert_last = self.settings.insert, self.settings.insert_last
        if insert and length > insert:
            note("finder insert-last" if insert_last else "finder left-out")
            self.short.left_out.update(range(self.at + 1, self.at + length - insert_last))
        self.at += length

    def earned(self) -> int:
        return (self.at - self.start + 1024) * self.settings.effort

    def search(self, i: int, rival: int) -> Token:
        settings = self.settings
        longest, beat = min(258, self.n - i), max(rival, settings.shortest - 1)
        enough = min(settings.nice, longest)
        deep = settings.depth >> 2 if rival >= settings.good else settings.depth
        far = min(settings.reach, max(i - self.floor - 1, 0))
        if beat >= longest or self.short.link(i) > far:
            return LITERAL
        self.steps = allowed = min(self.earned() - self.spent, settings.patience)
        if settings.insert:
            found = self.walk_short(i, beat, enough, deep, far, longest)
        else:
            found = self.walk_long(i, beat, enough, deep, far, longest) if longest >= 6 else LITERAL
            if not found.is_match and beat < 5:
                found = self.walk_short(i, beat, enough, deep, far, min(longest, 5))
        self.spent += allowed - self.steps
        if self.steps == 0:
            note("finder hasty")
            self.hasty = True
        if found.length == 3 and found.distance > settings.reach_of_three:
            note("finder far-three")
            return LITERAL
        return found

    def walk_short(self, i: int, beat: int, enough: int, deep: int, far: int, most: int) -> Token:
        found, best, d, taken = LITERAL, beat, self.short.link(i), 0
        while d <= far and (taken == 0 or d < self.settings.reach) and taken < deep and self.steps:
            taken += 1
            self.steps -= 1
            length = self.same(d, i, most)
            if length > best:
                found, best = Token(length, d), length
                if length >= min(enough, most):
                    break
            d += self.short.link(i - d)
        return found

    def walk_long(self, i: int, beat: int, enough: int, deep: int, far: int, most: int) -> Token:
        long = self.long.link
        found, best, key, d = LITERAL, max(beat, 5), i, long(i)
        while True:
            tail = i + best - 5
            if d > far or long(tail) > far:
                return found
            if long(tail) > d - found.distance:
                note("finder tail-key")
                key, d = tail, long(tail)
            while True:
                if d > far or self.steps == 0:
                    return found
                self.steps -= 1
                length = self.same(d, i, most)
                if length >= 4:
                    r = self.short.rank(i, i - d)
                    if r > deep or (d == self.settings.reach and r > 1):
                        note("finder too-deep" if r > deep else "finder at-reach")
                        return found
                if length > best:
                    break
                d += long(key - d)
            found, best = Token(length, d), length
            if length >= enough:
                return found
            d += long(key - d)

    def guess(self) -> tuple[Token, bool]:
        """`found` and `deferred`."""
        if self.waiting and self.waiting[0] == self.at:
            found = self.waiting[1]
        else:
            self.hasty = False
            found = self.search(self.at, 2)
        self.waiting = None
        if found.is_match and found.length < self.settings.lazy:
            following = self.search(self.at + 1, found.length)
            if following.is_match:
                note("finder deferred")
                self.waiting = self.at + 1, following
        return found, self.waiting is not None

    def occurrence(self, length: int, nearer: int) -> int:
        at = key = self.at
        link = self.short.link
        if self.settings.insert == 0 and length >= 6:
            link = self.long.link
            if link(at + length - 6) > link(at):
                key = at + length - 6
        d = 0
        while True:
            d += link(key - d)
            must(d <= WINDOW and d < at, "a chain ends before the occurrence")
            self.spent += 1
            must(self.spent <= self.earned(), "an occurrence takes more steps than are earned")
            if self.same(d, at, length) == length:
                if nearer == 0:
                    return d
                nearer -= 1
