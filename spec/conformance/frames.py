"""Spells out Zstandard frames, whether or not they are valid."""

from collections.abc import Sequence

from reader.conventions import ceil_div
from reader.zstd import COMPRESSED, MAGIC, RAW, RLE

from .writer import strings

Piece = tuple[int, int, bytes]
"""A block's type, its Block_Size and its content."""


def raw(content: bytes) -> Piece:
    return RAW, len(content), content


def rle(byte: bytes, count: int) -> Piece:
    return RLE, count, byte


def compressed(literals: bytes, sequences: bytes = b"\0") -> Piece:
    return COMPRESSED, len(literals + sequences), literals + sequences


def blocks(*pieces: Piece) -> bytes:
    return b"".join(
        (size << 3 | kind << 1 | (number == len(pieces))).to_bytes(3, "little") + content
        for number, (kind, size, content) in enumerate(pieces, start=1)
    )


def frame(n: int, *pieces: Piece, size_flag: int = 2) -> bytes:
    size = (n - 256 * (size_flag == 1)).to_bytes(1 << size_flag, "little")
    return MAGIC + bytes([size_flag << 6 | 32]) + size + blocks(*pieces)


def segments(*codes: bytes) -> bytes:
    return bytes([len(codes) - 1]) + strings(*codes)


def backwards(bits: str) -> bytes:
    """A stream from which a decoder takes these bits, in this order."""
    value = int("1" + bits.replace(" ", ""), 2)
    return value.to_bytes(ceil_div(value.bit_length(), 8), "little")


def plain_literals(content: bytes, header: int = 1, times: int | None = None) -> bytes:
    """Raw literals, or one byte so many `times`, after a header of 1 to 3 bytes."""
    kind, count = (0, len(content)) if times is None else (1, times)
    fields = count << 3 if header == 1 else count << 4 | (2 * header - 3) << 2
    return (fields | kind).to_bytes(header, "little") + content


def coded_literals(count: int, tree: bytes, streams: Sequence[str], size_format: int = 0) -> bytes:
    """They are treeless if `tree` is empty."""
    codes = [backwards(bits) for bits in streams]
    body = tree + b"".join(len(code).to_bytes(2, "little") for code in codes[:-1]) + b"".join(codes)
    width = (10, 10, 14, 18)[size_format]
    header = (len(body) << width | count) << 4 | size_format << 2 | (2 if tree else 3)
    return header.to_bytes(width // 4 + 1, "little") + body


def same_codes(count: bytes, literals: int, offset: int, match: int, bits: str = "") -> bytes:
    """Sequences whose three tables are in RLE_Mode. `bits` are all their extra bits."""
    return count + bytes([0b01010100, literals, offset, match]) + backwards(bits)
