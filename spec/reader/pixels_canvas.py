"""pixels.md, its terms and "The canvas": what the two models share."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from .conventions import unfolded
from .notation import Buckets, Cdf, Decoder, PlainBits, average, clamp

ERRORS = Buckets(0, "0 0 0 0 0 1 1 2 2 3 3 4 5 5 6 7")


def median(a: int, b: int, c: int) -> int:
    return clamp(a + b - c, min(a, b), max(a, b))


def flags(*values: bool) -> int:
    return sum([value << i for i, value in enumerate(values)])


def hashed(s: int, v: int) -> int:
    rotated = (s << 13 | s >> 19) % 2**32
    return ((rotated ^ v) + 1) * 0x9E3779B1 % 2**32


def top(h: int, k: int) -> int:
    return h >> (32 - k)


def lanes_of(pixel: int) -> bytes:
    return pixel.to_bytes(4, "little")


@cache
def compass(neighbours: str) -> list[tuple[int, int]]:
    """How far to the north and to the east each is."""
    return [(name.count("N"), name.count("E") - name.count("W")) for name in neighbours.split()]


class Shape(NamedTuple):
    width: int
    rows: int
    lanes: Sequence[int]
    """Those of the channels, in PNG's order."""
    indexed: bool


class Canvas:
    """Each model is a subclass."""

    def __init__(self, decoder: Decoder, plain: PlainBits, shape: Shape) -> None:
        self.decoder, self.plain = decoder, plain
        self.width, self.rows, self.lanes, self.indexed = shape
        self.stride = self.width + 6
        self.cell = [0] * ((self.rows + 3) * self.stride)
        self.at = self.x = 0
        self.cdfs: dict[Hashable, Cdf] = defaultdict(Cdf)

    def places(self, neighbours: str) -> list[int]:
        """Where the neighbours with these names are."""
        return [self.at - north * self.stride + east for north, east in compass(neighbours)]

    def around(self, neighbours: str) -> list[int]:
        return [self.cell[place] for place in self.places(neighbours)]

    def emit(self, *pixels: int) -> None:
        self.cell[self.at : self.at + len(pixels)] = pixels
        self.at += len(pixels)
        self.x += len(pixels)

    def coded(self, *contexts: Hashable) -> int:
        cdfs = [self.cdfs[context] for context in contexts]
        lanes = [cdf.lanes for cdf in cdfs]
        while len(lanes) > 1:
            lanes = [average(a, b) for a, b in zip(lanes[::2], lanes[1::2], strict=True)]
        s = self.decoder.symbol(lanes[0])
        for cdf in cdfs:
            cdf.update(s, 112)
        return s

    def error(self, *contexts: Hashable) -> tuple[int, int]:
        s = self.coded(*contexts)
        return unfolded(ERRORS.value(s, self.plain)), s

    def index(self) -> int:
        W, N = self.around("W N")
        high = self.coded(("WEST", W), ("NORTH", N))
        return 16 * high + self.coded(("WEST", W, high), ("NORTH", N, high))

    def decode_row(self) -> None:
        raise NotImplementedError

    def decode(self) -> Iterator[list[int]]:
        """The pixels of each row."""
        cell = self.cell
        for y in range(self.rows):
            first = self.at = (y + 3) * self.stride + 3
            self.x = 0
            cell[first - 3 : first] = [cell[first - self.stride]] * 3
            self.decode_row()
            cell[self.at : self.at + 3] = [cell[self.at - 1]] * 3
            yield cell[first : self.at]
