"""jpeg.md, "The fast statistics": adaptive CDFs."""

from collections.abc import Hashable, Sequence
from math import isqrt as level

from .features import note
from .jpeg_segments import Component
from .jpeg_walk import (
    DIAGONAL,
    EDGE,
    INTERIOR,
    LEANING,
    SIZES,
    Coefficient,
    Walk,
    prior,
    squash,
)
from .notation import Cdf, Decoder, PlainBits, clamp

STANDS_FOR = 0, 1, 1, 2, 2, 3, 4, 5, 6, 7, 9, 11, 12, 13, 14, 15


def primed(c: Coefficient) -> Cdf:
    cdf, above = Cdf(), 32768
    cdf.rate = 3072
    for i in range(15):
        above = (above * squash(-prior(c.L, i if c.region == INTERIOR else STANDS_FOR[i]))) >> 16
        cdf.lanes[i] = 32752 - min(above, 32752)
    return cdf


class Fast(Walk):
    def __init__(self, decoders: Sequence[Decoder], plain: PlainBits, component: Component) -> None:
        super().__init__(decoders, plain, component)
        self.cdfs: dict[Hashable, Cdf] = {}

    def take(self, turn: int, name: Hashable, c: Coefficient | None = None) -> int:
        if name not in self.cdfs:
            self.cdfs[name] = primed(c) if c else Cdf()
        cdf = self.cdfs[name]
        s = self.decoders[turn].symbol(cdf.lanes)
        cdf.update(s, 100)
        return s

    def extent(self) -> int:
        return self.take(1, ("extent", self.mean_extent // 8))

    def offset(self, e: int) -> int:
        m = min(e, 7)
        slant = clamp(level(self.outer[m]) + 5 - level(self.outer[8 * m]), 0, 9) // 2
        s = self.take(0, ("offset", slant, e))
        if s > min(e, 14 - e):
            note("jpeg past-diagonal")
        return s

    def miss(self, c: Coefficient) -> tuple[int, int]:
        j = 0 if c.k == self.last else c.k
        if c.region == INTERIOR:
            s = self.take(c.k % 2, ("interior", j, c.L), c)
            return SIZES.value(s, self.plain), s
        if c.region == EDGE:
            s = self.take(c.k % 2, ("edge", min(DIAGONAL[j], 4), c.lean, c.L), c)
        else:
            s = self.take(0, ("dc", c.lean, c.L), c)
        return LEANING.value(s, self.plain), STANDS_FOR[s]
