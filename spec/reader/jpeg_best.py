"""jpeg.md, "The best statistics": logistic regression with a variance for each weight."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from math import isqrt as level

from .conventions import ceil_div
from .jpeg_segments import Component
from .jpeg_walk import (
    CELL,
    DC,
    DIAGONAL,
    LINES,
    SIZES,
    START,
    Coefficient,
    Walk,
    prior,
    squash,
    unfold,
)
from .notation import Decoder, PlainBits, sign

FIRST_VARIANCE = {"extent": 64 << 16, "offset": 64 << 16, "size": 24 << 16, "sign": 24 << 16}


@dataclass(slots=True)
class Weight:
    w: int
    v: int


def wrap(x: int) -> int:
    return (x + 2**31) % 2**32 - 2**31


def scale(x: int) -> int:
    return min((2 * abs(x) - 1).bit_length(), 7) if x else 0


def signed(x: int) -> int:
    return sign(x) * scale(x)


class Best(Walk):
    def __init__(self, decoders: Sequence[Decoder], plain: PlainBits, component: Component) -> None:
        super().__init__(decoders, plain, component)
        self.weights: dict[Hashable, Weight] = {}
        self.accord = 0

    def decide(self, group: str, contexts: Sequence[Hashable], lane: int, logit: int) -> int:
        weights = []
        for place, context in enumerate(contexts):
            name = group, place, context, lane
            if (weight := self.weights.get(name)) is None:
                weight = self.weights[name] = Weight(0, FIRST_VARIANCE[group])
            weights.append(weight)
        p = squash(logit + (wrap(sum([weight.w for weight in weights])) >> 9))
        b = self.decoders[0].bit(p)
        spread = (p * (65536 - p)) >> 16
        damping = 2**30 // (65536 + ((spread * sum([weight.v for weight in weights])) >> 24))
        step, shrink = ((65536 * b - p) * damping) >> 16, (spread * damping) >> 14
        for weight in weights:
            c = weight.v >> 8
            weight.w = wrap(weight.w + ((c * step + 8192) >> 14))
            weight.v = max(weight.v - ((((c * shrink) >> 14) * c) >> 10), 32768)
        return b

    def extent(self) -> int:
        outer, mean_extent = self.outer, self.mean_extent
        r = max((DIAGONAL[k] for k in range(64) if self.ref[CELL[k]]), default=0)
        for i in range(14):
            m = min(i + 1, 7)
            ring = outer[m] + outer[8 * m] + outer[8 * ((i + 1) // 2) + (i + 2) // 2]
            contexts = (
                (i, mean_extent // 8),
                (i - self.up.extent, i - self.left.extent),
                (i, r),
                (i, level(ring // 3)),
            )
            if self.decide("extent", contexts, 0, 4 * (16 * (i - 1) - mean_extent)):
                return i
        return 14

    def offset(self, e: int) -> int:
        outer, up, left = self.outer, self.up.values, self.left.values
        for i in range(min(e, 14 - e), 0, -1):
            cell = CELL[START[e] + i]
            total = sum(outer[CELL[START[e] + j]] + 2 for j in range(i + 1))
            contexts = (
                cell,
                (i, 16 * (outer[cell] + 2) // (total + 1)),
                (min(scale(up[cell]), 3), min(scale(left[cell]), 3), level(outer[cell])),
                (scale(self.ref[cell]), e),
            )
            if self.decide("offset", contexts, 0, 0):
                return i
        return 0

    def miss(self, c: Coefficient) -> tuple[int, int]:
        region, k, base, flip, lean, L = c
        cell, last = CELL[k], self.last
        row, column = divmod(cell, 8)
        zone = min(DIAGONAL[k], 11) // 3
        A, B = self.up.values[cell] * flip - base, self.left.values[cell] * flip - base
        R = 0 if region == DC else self.ref[cell] * flip
        G, J = self.gap(column, cell), self.gap(8 + row, cell)

        def S(d: int) -> int:
            return self.sizes[cell + d] if 0 <= cell + d < 64 else 0

        def T(d: int) -> int:
            return sign(self.value[cell + d]) * flip if cell + d < 64 else 0

        def busy(line: int) -> int:
            return sum(self.sizes[LINES[line]])

        def pull(g: int) -> int:
            return signed(((g * flip + 4) >> 3) - 2 * base)

        others = (
            (region, lean, L // 2),
            (region, scale(A), scale(B)),
            (region, scale(R), L // 2),
            (region, scale(last - k), DIAGONAL[last]),
            (region, (S(2) + S(16)) // 2, ceil_div(S(-7) + S(7) + S(9), 3)),
            (region, zone, scale(G >> 3), scale(J >> 3)),
            (region, zone, scale(busy(column)), scale(busy(8 + row))),
        )
        size = int(k == last and k > 0 and base == 0)
        while size < 15:
            if self.decide("size", ((cell, size), *others), min(size, 3), prior(L, size)):
                break
            size += 1

        folded = 0
        if size > 0:
            contexts = (
                (region, lean, L // 2),
                (cell, signed(A)),
                (cell, signed(B)),
                (region, signed(R), self.accord >> 6),
                (cell, pull(G)),
                (cell, pull(J)),
                (cell, T(2), T(16)),
                (region, T(1), T(8), T(9)),
            )
            folded = SIZES.first[size] + self.decide("sign", contexts, min(size - 1, 1), 0)
            folded += 2 * self.plain.bits(SIZES.width[size] - 1)

        if agrees := sign(base + unfold(folded)) * sign(R):
            self.accord += (256 * agrees - self.accord) >> 2
        return folded, size
