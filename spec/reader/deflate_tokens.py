"""deflate.md, "Tokens": the finder's guess, or how the token differs from it."""

from bisect import bisect_right

from .conventions import must
from .deflate_finder import LITERAL, WINDOW, Finder, Token
from .deflate_flags import Flags
from .features import note

GROUPS = 4, 5, 6, 8, 12, 20, 258
"""The shortest length of each group but the first."""


class Tokens:
    def __init__(self, flags: Flags, finder: Finder, end: int) -> None:
        self.flags, self.finder, self.end = flags, finder, end
        self.history = 0

    def take(self, faultless: bool) -> Token:
        must(self.finder.at < self.end, "a deflate block has more tokens than there is text")
        token = self.decode(*self.finder.guess(), faultless)
        must(self.finder.at + token.length <= self.end, "a match passes the end of its segment")
        self.finder.advance(token.length)
        return token

    def decode(self, found: Token, deferred: bool, faultless: bool) -> Token:
        flags, finder = self.flags, self.finder
        group = bisect_right(GROUPS, found.length)
        zone = 3 if finder.hasty else (found.distance > 256) + (found.distance > 4096)
        kind = (deferred, zone, group) if found.is_match else (finder.hasty,)

        right = True
        if not faultless:
            right = flags.ask("RIGHT", kind, self.history)
            self.history = (2 * self.history + (not right)) % 4
        if right:
            note("token faultless" if faultless else "token right")
            return LITERAL if deferred else found

        if found.is_match and not deferred and flags.ask("LITERAL", kind):
            note("token literal")
            return LITERAL
        if found.is_match and flags.ask("SAME_LENGTH", kind):
            note("token not-deferred" if deferred else "token same-length")
            length, relation = found.length, int(deferred)
        elif found.is_match and flags.ask("SHORTER", kind):
            note("token shorter")
            length, relation = found.length - 1 - flags.count("SHORTER_BY", group), 1
        else:
            note("token longer" if found.is_match else "token unforeseen")
            length = max(found.length, 2) + 1 + flags.count("LONGER_BY", found.is_match)
            relation = 2
        must(3 <= length <= 258, "a match does not have 3 to 258 bytes")
        must(length <= self.end - finder.at, "a match passes the end of its segment")

        if flags.ask("IN_CHAIN", relation):
            note("token in-chain")
            return Token(length, finder.occurrence(length, flags.count("NEARER", relation)))
        note("token distance")
        distance = flags.count("DISTANCE")
        must(1 <= distance <= min(WINDOW, finder.at), "a distance is out of range")
        return Token(length, distance)
