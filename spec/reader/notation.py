"""methods.md, "Notation": what the tuned stages and the recoders share."""

from bisect import bisect_right
from itertools import accumulate
from operator import add

from .conventions import little

Lanes = list[int]
GOALS = [[32752 if i >= s else 0 for i in range(15)] for s in range(16)]


def toward(x: int, goal: int, rate: int) -> int:
    return x + (((goal - x) * rate + 16384) >> 15)


def log(v: int) -> int:
    return v.bit_length() - 1


def clamp(v: int, low: int, high: int) -> int:
    return low if v < low else high if v > high else v


def within(v: int, m: int) -> int:
    """What the pages that limit it to between -m and m call `clamp`."""
    return m if v > m else -m if v < -m else v


def sign(v: int) -> int:
    return (v > 0) - (v < 0)


class PlainBits:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def bits(self, k: int) -> int:
        if k == 0:
            return 0
        byte, bit = divmod(self.at, 8)
        self.at += k
        return (little(self.data[byte : byte + 5]) >> bit) % (1 << k)


def ends(lanes: Lanes) -> list[int]:
    return [*map(add, lanes, range(1, 16)), 32768]


class Decoder:
    """The range decoder."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0
        self.code = self.word() << 32 | self.word()
        self.range = 2**64 - 1

    def word(self) -> int:
        self.at += 4
        return int.from_bytes(self.data[self.at - 4 : self.at].ljust(4, b"\0"), "big")

    def narrow(self, skip: int, width: int) -> None:
        self.code -= skip
        self.range = width
        if width < 2**32:
            self.code = (self.code * 2**32 + self.word()) % 2**64
            self.range *= 2**32

    def bit(self, p: int) -> int:
        split = (self.range >> 16) * p
        if self.code < split:
            self.narrow(0, split)
            return 1
        self.narrow(split, self.range - split)
        return 0

    def symbol(self, lanes: Lanes) -> int:
        end = ends(lanes)
        unit = self.range >> 15
        s = bisect_right(end, min(self.code // unit, 32767))
        start = end[s - 1] if s else 0
        self.narrow(unit * start, unit * (end[s] - start))
        return s


class Cdf:
    """An adaptive CDF over 16 symbols."""

    def __init__(self) -> None:
        self.lanes = [(i + 1) * 2047 for i in range(15)]
        self.rate = 12288

    def update(self, s: int, floor: int) -> None:
        rate = self.rate
        pairs = zip(self.lanes, GOALS[s], strict=True)
        # `toward`, written out for speed.
        self.lanes = [x + (((goal - x) * rate + 16384) >> 15) for x, goal in pairs]
        self.rate = toward(rate, floor, rate)


def average(a: Lanes, b: Lanes) -> Lanes:
    return [(x + y + 1) >> 1 for x, y in zip(a, b, strict=True)]


class Buckets:
    def __init__(self, lowest: int, widths: str) -> None:
        self.width = [int(width) for width in widths.split()]
        self.first = list(accumulate((2**width for width in self.width), initial=lowest))

    def value(self, s: int, plain: PlainBits) -> int:
        return self.first[s] + plain.bits(self.width[s])


RANKS = Buckets(1, "0 0 0 0 0 1 1 1 2 3 3 4 4 6 6 6")
RUNS = Buckets(1, "0 0 0 0 1 1 2 2 3 3 4 5 6 8 12 29")
GAPS = Buckets(0, "0 0 1 2 3 4 5 6 7 8 9 10 12 14 18 29")
LENGTHS = Buckets(8, "3 3 3 3 3 4 4 4 5 6 7 8 9 11 14 29")
SHIFTS = Buckets(0, "1 1 2 2 2 3 3 4 4 5 5 6 6 7 8 9")
DISTANCES = Buckets(1, "2 6 8 10 11 12 13 14 15 17 19 21 22 23 25 29")
