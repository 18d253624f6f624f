"""A small JPEG encoder. It follows T.81, and shares no Huffman coding with the reader."""

import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import cos, pi, sqrt
from operator import mul
from typing import NamedTuple

from reader.conventions import ceil_div
from reader.jpeg_segments import AC, DC, DHT, DQT, DRI, SOS
from reader.jpeg_walk import CELL, DIAGONAL

from .media import picture

START, END = b"\xff\xd8", b"\xff\xd9"
GREY, FULL, HALF, QUARTER = (0x11,), (0x11,) * 3, (0x21, 0x11, 0x11), (0x22, 0x11, 0x11)
"""Each component's pair of sampling factors. Its id is its place, from 1."""
COSINES = [
    [round(2048 * cos((2 * x + 1) * u * pi / 16) / (1 if u else sqrt(2))) for x in range(8)]
    for u in range(8)
]

Token = str | tuple[int, int]
"""Bits as the characters 0 and 1, or a table's class and a symbol."""


class Band(NamedTuple):
    """What a scan sends."""

    ids: Sequence[int]
    Ss: int = 0
    Se: int = 63
    Ah: int = 0
    Al: int = 0


def progression(*ids: int) -> list[Band]:
    """DC in two steps, and AC in two bands and three steps."""
    steps = (1, 5, 0, 2), (6, 63, 0, 2), (1, 63, 2, 1), (1, 63, 1, 0)
    ac = (Band([i], *step) for step in steps for i in ids)
    return [Band(ids, 0, 0, 0, 1), *ac, Band(ids, 0, 0, 1, 0)]


def segment(marker: int, body: bytes = b"") -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def frame(marker: int, width: int, height: int, pairs: Sequence[int], slot: int = 0) -> bytes:
    components = b"".join(bytes([i, pair, slot]) for i, pair in enumerate(pairs, 1))
    return segment(marker, struct.pack(">BHHB", 8, height, width, len(pairs)) + components)


def huffman(place: int, lengths: dict[int, int]) -> bytes:
    """One table of a segment. `place` is the pair of its class and slot."""
    counts = Counter(lengths.values())
    symbols = sorted(lengths, key=lambda symbol: lengths[symbol])
    return bytes([place, *(counts[length] for length in range(1, 17)), *symbols])


def restarts(interval: int) -> bytes:
    return segment(DRI, interval.to_bytes(2))


def scan(band: Band, slots: int = 0) -> bytes:
    members = b"".join(bytes([i, slots]) for i in band.ids)
    tail = bytes([band.Ss, band.Se, 16 * band.Ah + band.Al])
    return segment(SOS, bytes([len(band.ids)]) + members + tail)


def transformed(samples: Sequence[Sequence[int]], steps: Sequence[int]) -> list[int]:
    """The quantised DCT of 8 rows of 8 samples, in zigzag order."""
    columns = [[sum(map(mul, row, wave)) for row in samples] for wave in COSINES]
    sums = (sum(map(mul, columns[cell % 8], COSINES[cell // 8])) for cell in CELL)
    return [(total + (step << 23)) // (step << 24) for total, step in zip(sums, steps, strict=True)]


def magnitude(kind: int, zeros: int, x: int) -> list[Token]:
    size = abs(x).bit_length()
    return [(kind, zeros << 4 | size), f"{x if x > 0 else x + 2**size - 1:0{size}b}"[:size]]


def ac_tokens(block: Sequence[int], band: Band) -> tuple[list[Token], list[Token] | None]:
    """Those up to the last new coefficient; and, if the band goes on, the corrections after it."""
    tokens: list[Token] = []
    since: list[Token] = []
    rest: list[Token] | None = None
    corrections, zeros = "", 0
    for x in block[max(band.Ss, 1) : band.Se + 1]:
        m = abs(x) >> band.Al
        if m == 0:
            zeros, rest = zeros + 1, rest or []
            if zeros == 16:
                since, corrections, zeros = [*since, (AC, 0xF0), corrections], "", 0
        elif band.Ah and m > 1:
            corrections, rest = corrections + str(m & 1), [*(rest or []), str(m & 1)]
        else:
            tokens += [*since, *magnitude(AC, zeros, m if x > 0 else -m), corrections]
            since, rest, corrections, zeros = [], None, "", 0
    return tokens, rest


@dataclass
class Photo:
    width: int
    height: int
    pairs: Sequence[int]
    bands: Sequence[Band] = ()
    """By default, one sequential scan."""
    interval: int = 0
    padding: str = "1"
    longest_run: int = 32767
    coarseness: int = 4
    filler: int = 0
    """How many comments of 64 KiB it has. With 32, bsar halves the image."""

    def steps(self) -> list[int]:
        return [1 + self.coarseness * (1 + diagonal) for diagonal in DIAGONAL]

    def greatest_factors(self) -> tuple[int, int]:
        return max(pair >> 4 for pair in self.pairs), max(pair & 15 for pair in self.pairs)

    def mcus(self, band: Band) -> list[list[tuple[int, int, int]]]:
        """The id, row and column of each block."""
        factors = {i: divmod(self.pairs[i - 1], 16) for i in band.ids}
        wide, high = (8 * most for most in self.greatest_factors())
        across, down = 1, 1
        if len(band.ids) == 1:
            (across, down), factors = factors[band.ids[0]], {band.ids[0]: (1, 1)}
        rows, columns = ceil_div(self.height * down, high), ceil_div(self.width * across, wide)
        return [
            [
                (i, y * V + v, x * H + h)
                for i, (H, V) in factors.items()
                for v, h in product(range(V), range(H))
            ]
            for y, x in product(range(rows), range(columns))
        ]

    def blocks(self) -> dict[tuple[int, int, int], list[int]]:
        pixels, blocks = picture(self.width, self.height), {}
        Hmax, Vmax = self.greatest_factors()
        everything = Band(range(1, len(self.pairs) + 1))
        for i, row, column in (place for mcu in self.mcus(everything) for place in mcu):
            H, V = divmod(self.pairs[i - 1], 16)
            ys = [min((8 * row + y) * Vmax // V, self.height - 1) for y in range(8)]
            xs = [min((8 * column + x) * Hmax // H, self.width - 1) for x in range(8)]
            samples = [[(pixels[y][x][i - 1] >> 8) - 128 for x in xs] for y in ys]
            blocks[i, row, column] = transformed(samples, self.steps())
        return blocks

    def tokens(self, band: Band, blocks: Sequence[tuple[int, list[int]]]) -> Iterator[Token]:
        """Those of one restart interval, whose blocks each come with their component's id."""
        previous: dict[int, int] = {}
        run: list[list[Token]] = []

        def end_of_band() -> Iterator[Token]:
            if run:
                yield from ((AC, len(run).bit_length() - 1 << 4), f"{len(run):b}"[1:])
                yield from (token for rest in run for token in rest)
                run.clear()

        for i, block in blocks:
            if band.Ss == 0:
                dc = block[0] >> band.Al
                yield from [str(dc & 1)] if band.Ah else magnitude(DC, 0, dc - previous.get(i, 0))
                previous[i] = dc
            tokens, rest = ac_tokens(block, band)
            if tokens:
                yield from (*end_of_band(), *tokens)
            if rest is not None:
                run.append(rest)
            if len(run) == (self.longest_run if band.Ss else 1):
                yield from end_of_band()
        yield from end_of_band()

    def entropy_coded(self, band: Band, intervals: Sequence[Sequence[Token]]) -> bytes:
        """The scan, after tables of its own. Their codes grow with the rank of the symbol."""
        counts = Counter(token for each in intervals for token in each if isinstance(token, tuple))
        tables = b""
        codes: dict[Token, str] = {}
        for kind in sorted({kind for kind, _ in counts}):
            ranked = [symbol for (its, symbol), _ in counts.most_common() if its == kind]
            lengths = {symbol: 2 * rank.bit_length() for rank, symbol in enumerate(ranked, 1)}
            tables += segment(DHT, huffman(16 * kind, lengths))
            used = 0
            for symbol, length in lengths.items():
                codes[kind, symbol] = f"{used:016b}"[:length]
                used += 65536 >> length
        output = tables + scan(band)
        for number, tokens in enumerate(intervals):
            bits = "".join(token if isinstance(token, str) else codes[token] for token in tokens)
            bits += self.padding * (-len(bits) % 8)
            output += bytes([0xFF, 0xD0 + (number - 1) % 8]) if number else b""
            output += int(bits, 2).to_bytes(len(bits) // 8).replace(b"\xff", b"\xff\0")
        return output

    def file(self) -> bytes:
        blocks, bands = self.blocks(), self.bands or [Band(range(1, len(self.pairs) + 1))]
        file = START + segment(0xFE, b"made up") + segment(DQT, bytes([0, *self.steps()]))
        file += segment(0xFE, b"." * 65532) * self.filler
        file += frame(0xC0 if bands[0].Se else 0xC2, self.width, self.height, self.pairs)
        file += restarts(self.interval) if self.interval else b""
        for band in bands:
            mcus = self.mcus(band)
            size = self.interval or len(mcus)
            intervals = (
                [(place[0], blocks[place]) for mcu in mcus[at : at + size] for place in mcu]
                for at in range(0, len(mcus), size)
            )
            file += self.entropy_coded(band, [list(self.tokens(band, each)) for each in intervals])
        return file + END
