"""jpeg.md, "The walk": the order of the coefficients, and what is expected of each."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from math import isqrt as level
from operator import mul
from typing import NamedTuple

from .jpeg_segments import Component
from .notation import Buckets, Decoder, PlainBits, clamp, sign, within


def zigzag_order(cell: int) -> tuple[int, int]:
    row, column = divmod(cell, 8)
    return row + column, row if (row + column) % 2 else -row


CELL = sorted(range(64), key=zigzag_order)
DIAGONAL = [cell // 8 + cell % 8 for cell in CELL]
START = [*map(DIAGONAL.index, range(15)), 63]
LINES = [slice(i, 64, 8) for i in range(8)] + [slice(8 * i, 8 * i + 8) for i in range(8)]
BASIS = 64, 89, 84, 75, 64, 50, 35, 18
LEANS = 2, 4, 7, 10, 18, 26, 63
INTERIOR, EDGE, DC = range(3)

SIZES = Buckets(0, "0 1 1 1 2 2 3 3 4 4 5 5 7 8 9 13")
LEANING = Buckets(0, "0 0 0 0 0 1 2 2 3 3 5 6 7 8 9 13")
ODDS = list(accumulate(range(1408), lambda odds, _: odds * 127 // 128, initial=2**32))
ZEROS = (0,) * 64


def unfold(f: int) -> int:
    return (f + 1) // 2 if f % 2 else -(f // 2)


def prior(L: int, size: int) -> int:
    return 140 - 30 * L + 36 * size


def squash(x: int) -> int:
    return 2**48 // (2**32 + ODDS[min(x, 1408)]) if x >= 0 else 65536 - squash(-x)


class Trace(NamedTuple):
    means: Sequence[int] = ZEROS
    borders: Sequence[int] = ZEROS[:16]
    values: Sequence[int] = ZEROS
    extent: int = 0
    mean_extent: int = 0


class Coefficient(NamedTuple):
    """What is known of one before it is decoded."""

    region: int
    k: int
    base: int
    flip: int
    lean: int
    L: int


class Walk(ABC):
    """Decodes one strip. The statistics are its subclasses."""

    def __init__(self, decoders: Sequence[Decoder], plain: PlainBits, component: Component) -> None:
        self.decoders, self.plain, self.component = decoders, plain, component
        self.Q = [component.Q[CELL.index(cell)] for cell in range(64)]
        self.near_terms = [list(map(mul, self.Q[cells], BASIS)) for cells in LINES]
        self.far_terms = [list(map(mul, terms, (1, -1) * 4)) for terms in self.near_terms]
        self.gain = [(11 - line % 8) * 4096 for line in range(16)]

    @abstractmethod
    def extent(self) -> int: ...

    @abstractmethod
    def offset(self, e: int) -> int: ...

    @abstractmethod
    def miss(self, c: Coefficient) -> tuple[int, int]:
        """`folded` and `size`."""

    def near(self, line: int) -> int:
        return sum(map(mul, self.value[LINES[line]], self.near_terms[line]))

    def far(self, line: int) -> int:
        return sum(map(mul, self.value[LINES[line]], self.far_terms[line]))

    def gap(self, line: int, cell: int) -> int:
        return (within(self.beyond[line] - self.near(line), 131071) * (16384 // self.Q[cell])) >> 16

    def decode(self, rows: int, columns: int, before: Component | None) -> None:
        """Its blocks go to the right of those that the component has."""
        this, traces = self.component, [Trace()] * columns
        self.ref: Sequence[int] = ZEROS
        this.blocks = this.blocks or [[] for _ in range(rows)]
        for y in range(rows):
            for x in range(columns):
                left = traces[max(x - 1, 0)]
                up, ahead = (traces[x], traces[min(x + 1, columns - 1)]) if y else (left, left)
                if before:
                    self.ref = before.blocks[y * before.V // this.V][x * before.H // this.H]
                traces[x] = self.block(up, left, ahead)
                this.blocks[y].append(self.value)

    def block(self, up: Trace, left: Trace, ahead: Trace) -> Trace:
        self.up, self.left = up, left
        self.value, self.sizes, self.heat = [0] * 64, [0] * 64, [0] * 72
        means = zip(up.means, left.means, ahead.means, strict=True)
        self.outer = [(3 * a + 3 * b + 2 * c) >> 3 for a, b, c in means]
        self.mean_extent = (3 * up.mean_extent + 3 * left.mean_extent + 2 * ahead.mean_extent) >> 3
        self.beyond = [*up.borders[:8], *left.borders[8:]]

        e = self.extent()
        self.last = min(START[e] + self.offset(e), 63) if e else 0
        for k in range(self.last, 0, -1):
            if all(divmod(CELL[k], 8)):
                self.coefficient(INTERIOR, k, 0, 1, 0, self.inner(CELL[k]))
        for k in range(self.last, 0, -1):
            if not all(divmod(CELL[k], 8)):
                self.edge(k)
        self.dc()

        return Trace(
            means=[(self.heat[cell] + self.outer[cell]) >> 1 for cell in range(64)],
            borders=[self.far(line) for line in range(16)],
            values=self.value,
            extent=DIAGONAL[self.last],
            mean_extent=8 * DIAGONAL[self.last] + (self.mean_extent >> 1),
        )

    def edge(self, k: int) -> None:
        cell = CELL[k]
        line = cell if cell < 8 else 8 + cell // 8
        g = self.gap(line, cell)
        flip = -1 if g < 0 else 1
        guess = (abs(g) * self.gain[line]) >> 16
        lean = bisect_right(LEANS, guess)
        self.coefficient(EDGE, k, (guess + 6) >> 4, flip, lean, self.inner(cell))
        pull = within(16 * self.value[cell] * flip - guess, 64) * min(abs(g), 64)
        self.gain[line] = clamp(self.gain[line] + (pull >> 2), 0, 65535)

    def dc(self) -> None:
        a, b, heat = self.gap(0, 0), self.gap(8, 0), self.heat
        t = a * (heat[8] + 64) + b * (heat[1] + 64)
        guess = sign(t) * (abs(t) // (heat[1] + heat[8] + 128))
        nearest = (guess + 8) >> 4
        rest = guess - 16 * nearest
        flip = -1 if rest < 0 else 1
        inner = 3 * self.inner(0) // 4 + min(2 * abs(a - b), 480)
        self.coefficient(DC, 0, nearest * flip, flip, min(abs(rest) // 2, 3), inner)

    def inner(self, cell: int) -> int:
        return self.heat[cell + 1] + self.heat[cell + 8]

    def coefficient(self, region: int, k: int, base: int, flip: int, lean: int, inner: int) -> None:
        cell, share = CELL[k], 4 if region == EDGE else 5
        expected = (self.outer[cell] * (16 - 2 * share) + inner * share) >> 4
        folded, size = self.miss(Coefficient(region, k, base, flip, lean, level(expected)))
        self.value[cell] = (base + unfold(folded)) * flip
        self.sizes[cell] = size
        self.heat[cell] = (320 * size + 3 * expected) >> 3
