"""Spells out recoded blocks, and the coded parts of idat, pixels and pcm."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, cycle, islice
from random import Random

from reader import blocks, pcm, pixels, recoding
from reader.conventions import ceil_div
from reader.notation import PlainBits

from . import samples
from .coders import greedy_matches, lz77
from .steering import Recorder, overlooking
from .writer import Block, data, strings, varints


@dataclass
class Piece:
    recoder: str
    length: int
    coded: bytes
    plain: "Sequence[bytes | Piece]" = ()
    back: int | None = None
    """If it is given, the coded part is shared, and `coded` is not stored."""


def length_of(span: Sequence[bytes | Piece]) -> int:
    return sum(len(part) if isinstance(part, bytes) else part.length for part in span)


def pieces_in(span: Sequence[bytes | Piece]) -> int:
    return sum(isinstance(part, Piece) for part in span)


@dataclass
class Layout:
    """The fields of a recoded block, which a case may change before `block` joins them."""

    raw_len: int
    count: bytes
    columns: list[bytes] = field(default_factory=lambda: [b""] * 6)
    plain: bytes = b""
    coded: bytes = b""
    recoders: int = 0
    expansion: int = 0

    def add(self, span: Sequence[bytes | Piece]) -> None:
        gap = 0
        for part in span:
            if isinstance(part, bytes):
                self.plain += part
                gap += len(part)
                continue
            recoder, plain_length = recoding.NAMES.index(part.recoder), length_of(part.plain)
            if part.back is None:
                first, last = recoder, len(part.coded)
                self.coded += part.coded
            else:
                first, last = recoder + recoding.SHARED, part.back
            numbers = pieces_in(part.plain), gap, part.length, plain_length, last
            row = bytes([first]), *map(varints, numbers)
            self.columns = [old + new for old, new in zip(self.columns, row, strict=True)]
            self.recoders |= 1 << recoder
            self.expansion += plain_length + recoding.PIECE_COST
            self.add(part.plain)
            gap = 0

    def with_column(self, number: int, column: bytes) -> "Layout":
        return replace(self, columns=[*self.columns[:number], column, *self.columns[number + 1 :]])

    def block(self, chained: bool = True, **forged: int) -> Block:
        """It states the bytes that the Python reader gets, if need be by overlooking a fault."""
        stream = self.count + strings(*self.columns) + self.plain
        true = recoding.Parameters(self.recoders, self.expansion, len(stream), len(self.coded))
        parameters = varints(*true._replace(**forged)) + (b"\1\4\0" if chained else b"\0")
        payload = self.coded + (lz77(stream, greedy_matches(stream)) if chained else stream)
        block = data(bytes(self.raw_len), method=2, parameters=parameters, payload=payload)
        raw = b""
        with overlooking():
            parsed = blocks.Block(block.header(), 0, parameters + payload).parse()
            assert parsed.recoded
            raw = recoding.decode(parsed.recoded, parsed.steps, payload, self.raw_len)
        return replace(block, raw=raw[: self.raw_len].ljust(self.raw_len, b"\0"))


def layout(*span: bytes | Piece) -> Layout:
    result = Layout(length_of(span), varints(pieces_in(span)))
    result.add(span)
    return result


def recoded(*span: bytes | Piece) -> Block:
    return layout(*span).block()


def idat(plain: bytes | Piece, chunks: int = 1, *sizes: int) -> Piece:
    return Piece("idat", length_of([plain]) + 12 * chunks, varints(*sizes), [plain])


def shared(piece: Piece, back: int) -> Piece:
    return replace(piece, back=back)


def nest(depth: int) -> Piece:
    return idat(nest(depth - 1) if depth > 1 else b"core")


def random_symbols(seed: int, count: int, weights: Sequence[int] = (1,) * 16) -> list[int]:
    return Random(seed).choices(range(len(weights)), weights, k=count)


def image(
    header: pixels.Image, wanted: Sequence[int], filters: Sequence[int] = range(5), plain: int = 40
) -> Piece:
    """Its canvases take their symbols from `wanted`, and its rows take turns at `filters`."""
    colour, depth, interlaced, thorough, width, height = header
    coded = bytes([colour | (depth.bit_length() - 1) << 3 | interlaced << 6 | thorough << 7])
    coded += varints(width, height)
    kinds = cycle(filters)
    for number, shape in enumerate(chain.from_iterable(map(pixels.strips, header.passes()))):
        recorder, bits = Recorder(wanted), samples.noise(plain, number)
        rows = pixels.unfiltered_rows(recorder, PlainBits(bits), header, shape)
        recorder.wanted.clear()
        recorder.wanted.extend(islice(kinds, shape.rows))
        with overlooking():
            list(pixels.filter_types(recorder, rows))
        coded += strings(recorder.encoder.code(), bits)
    return Piece("pixels", header.length(), coded)


def sound(first: int, frames: int, unused: int, wanted: Sequence[int], plain: bytes) -> Piece:
    """`first` is the first byte. Each segment takes its symbols from `wanted`."""
    form = pcm.read_layout(first)
    n, coded = frames * form.channels * form.width, bytes([first])
    size = ceil_div(frames, ceil_div(n, pcm.SEGMENT))
    for done in range(0, frames, size):
        recorder = Recorder(wanted)
        pcm.segment(recorder, PlainBits(plain), form, min(size, frames - done), unused)
        coded += bytes([unused]) + strings(recorder.encoder.code(), plain)
    return Piece("pcm", n, coded)
