"""recoding.md: a block in which files were taken apart into pieces."""

from dataclasses import dataclass
from typing import NamedTuple

from . import chain, deflate, idat, jpeg, pcm, pixels
from .conventions import MIB, Fields, Unsupported, must
from .features import note

METHOD = 2
EXTENSION = b"recoding"
NAMES = ("deflate", "jpeg", "idat", "pixels", "pcm")
WITHOUT_PLAIN = {"pixels", "pcm"}
MOST_DEPTH = 8
PIECE_COST = 256
"""What a piece adds to `expansion` besides its plain part."""
SHARED = 128
"""What column 0 adds to the recoder of a row whose coded part is shared."""


class Parameters(NamedTuple):
    recoders: int
    expansion: int
    plain_len: int
    coded_len: int


def read_parameters(fields: Fields, raw_len: int, payload_len: int) -> Parameters:
    recoders = fields.varint()
    for bit in range(len(NAMES), 64):
        if recoders >> bit & 1:
            raise Unsupported(f"recoder {bit}")
    expansion, plain_len, coded_len = fields.varint(), fields.varint(), fields.varint()
    must(expansion <= min(256 * raw_len + 65536, 256 * MIB), "expansion is past its limit")
    must(plain_len <= min(raw_len + expansion, 256 * MIB), "plain_len is past its limit")
    must(coded_len <= payload_len, "coded_len is past its limit")
    return Parameters(recoders, expansion, plain_len, coded_len)


@dataclass
class Piece:
    recoder: str
    length: int
    coded: bytes
    plain: "Span"


Span = list[bytes | Piece]


class Row(NamedTuple):
    """What a later row needs in order to share this one's coded part."""

    recoder: int
    shared: bool
    coded: bytes


class Directory:
    """Lays out all spans, so that they are checked before any piece is decoded."""

    def __init__(self, plain_stream: bytes, coded_parts: bytes) -> None:
        self.plain = Fields(plain_stream, "the plain stream")
        self.coded = Fields(coded_parts, "the coded parts")
        self.count = self.plain.number()
        self.columns = [Fields(self.plain.counted(), f"directory column {i}") for i in range(6)]
        self.recoders = self.expansion = 0
        self.rows: list[Row] = []

    def coded_part(self, recoder: int, shared: bool, length_or_back: int) -> bytes:
        if shared:
            must(length_or_back, "a row shares its own coded part")
            must(length_or_back <= len(self.rows), "a row shares with one before the first")
            source = self.rows[-length_or_back]
            note("recoding shared")
            if source.shared:
                note("recoding shared-of-shared")
            if source.recoder != recoder:
                note("recoding shared-across-recoders")
            coded = source.coded
        else:
            coded = self.coded.take(length_or_back)
        self.rows.append(Row(recoder, shared, coded))
        return coded

    def span(self, length: int, count: int, depth: int) -> Span:
        must(not count or depth < MOST_DEPTH, "pieces lie too deep")
        out: Span = []
        left = length
        for _ in range(count):
            shared, recoder = divmod(self.columns[0].u8(), SHARED)
            inner, gap, piece_length, plain_length, length_or_back = (
                column.number() for column in self.columns[1:]
            )
            must(recoder < len(NAMES), "a piece has a recoder that `recoders` does not name")
            must(piece_length, "a piece is empty")
            must(gap + piece_length <= left, "a piece passes the end of its span")
            name = NAMES[recoder]
            must(name not in WITHOUT_PLAIN or not plain_length, f"{name} has a plain part")
            self.recoders |= 1 << recoder
            self.expansion += plain_length + PIECE_COST
            if depth:
                note("recoding deepest" if depth == MOST_DEPTH - 1 else "recoding nested")
            out.append(self.plain.take(gap))
            coded = self.coded_part(recoder, bool(shared), length_or_back)
            out.append(Piece(name, piece_length, coded, self.span(plain_length, inner, depth + 1)))
            left -= gap + piece_length
        return [*out, self.plain.take(left)]

    def finish(self, stated: Parameters, raw_len: int) -> None:
        for fields in (*self.columns, self.plain, self.coded):
            fields.finish()
        must(self.recoders == stated.recoders, "recoders is not true")
        must(self.expansion == stated.expansion, "expansion is not true")
        shared = sum(len(row.coded) for row in self.rows if row.shared)
        must(shared <= raw_len + self.expansion, "the shared coded parts are past their limit")


def rebuild(span: Span) -> bytes:
    return b"".join(part if isinstance(part, bytes) else rebuild_piece(part) for part in span)


def rebuild_piece(piece: Piece) -> bytes:
    note(f"recoder {piece.recoder}")
    plain, coded, n = rebuild(piece.plain), piece.coded, piece.length
    decoders = {
        "deflate": lambda: deflate.decode(plain, coded, n),
        "jpeg": lambda: jpeg.decode(plain, coded, n),
        "idat": lambda: idat.decode(plain, coded),
        "pixels": lambda: pixels.decode(coded, n),
        "pcm": lambda: pcm.decode(coded, n),
    }
    result = decoders[piece.recoder]()
    must(len(result) == n, f"{piece.recoder} yields the wrong length")
    return result


def decode(stated: Parameters, steps: list[chain.Step], payload: bytes, raw_len: int) -> bytes:
    note("recoding chain" if steps else "recoding no-chain")
    plain_stream = chain.decode(steps, payload[stated.coded_len :])
    must(len(plain_stream) == stated.plain_len, "the plain stream does not have plain_len bytes")
    directory = Directory(plain_stream, payload[: stated.coded_len])
    span = directory.span(raw_len, directory.count, 0)
    directory.finish(stated, raw_len)
    return rebuild(span)
