"""Blocks that `zstd` must refuse."""

from collections.abc import Iterator

from reader.zstd import MAGIC

from .case import Case, bad
from .coders import staged
from .frames import (
    backwards,
    blocks,
    coded_literals,
    compressed,
    frame,
    plain_literals,
    rle,
    same_codes,
    segments,
)
from .good_zstd import reference_frame
from .writer import one_file

RAW = b"a" * 64
BODY = blocks(rle(b"a", 64))
WHOLE = MAGIC + b"\x20\x40" + BODY
SKIPPABLE = b"\x50\x2a\x4d\x18" + bytes(4)


def frame_faults() -> Iterator[tuple[str, str, bytes]]:
    """A decoder of all Zstandard would make RAW of most."""
    yield "no-frame", "A code is empty.", b""
    yield "magic", "A frame has the magic of an older version.", b"\x27" + WHOLE[1:]
    yield "window", "Single_Segment_Flag is not set.", MAGIC + b"\x80\0\x40\0\0\0" + BODY
    yield "no-size", "A frame does not state its size.", MAGIC + b"\0\0" + BODY
    yield "unused-bit", "The unused bit is set.", MAGIC + b"\x30\x40" + BODY
    yield "reserved-bit", "The reserved bit is set.", MAGIC + b"\x28\x40" + BODY
    yield "checksum", "A frame has a true checksum.", reference_frame(RAW, "--check")
    yield "dictionary-1", "A Dictionary_ID of one byte, 0.", MAGIC + b"\x21\0\x40" + BODY
    yield "dictionary-2", "A Dictionary_ID of two bytes, 0.", MAGIC + b"\x22\0\0\x40" + BODY
    yield "size-small", "Frame_Content_Size is too small.", MAGIC + b"\x20\x3f" + BODY
    yield "size-large", "Frame_Content_Size is too large.", MAGIC + b"\x20\x41" + BODY
    yield "size-huge", "Frame_Content_Size is 2^64 - 1.", MAGIC + b"\xe0" + b"\xff" * 8 + BODY
    yield "two-frames", "Two frames make a segment.", frame(32, rle(b"a", 32)) * 2
    yield "empty-frame", "An empty frame follows.", WHOLE + frame(0, rle(b"a", 0))
    yield "skippable-before", "A skippable frame comes first.", SKIPPABLE + WHOLE
    yield "skippable-after", "A skippable frame follows.", WHOLE + SKIPPABLE
    yield "left-over", "A byte follows the frame.", WHOLE + b"\0"
    yield "no-last-block", "No block is the last.", WHOLE[:6] + b"\2\2\0a"
    yield "too-long", "A frame yields too much.", frame(64, rle(b"a", 64), rle(b"a", 1))
    yield "too-short", "A frame yields too little.", frame(64, rle(b"a", 63))
    yield "code-long", "A code is longer than its segment.", frame(64, *[rle(b"a", 4)] * 16)


def block_faults() -> Iterator[tuple[str, str, bytes]]:
    """A reader may leave these to the CRC, so no decoder can make RAW of them."""
    letter, none = plain_literals(b"b"), plain_literals(b"")
    for name, reason, piece in (
        ("block-type", "A block has the reserved type.", (3, 1, b"b")),
        (
            "offset",
            "A match starts too early.",
            compressed(letter, same_codes(b"\1", 1, 1, 0, "0")),
        ),
        ("offset-zero", "An offset is 0.", compressed(none, same_codes(b"\1", 0, 1, 1, "1"))),
        ("literals-cut", "The literals run out.", compressed(letter, same_codes(b"\1", 2, 0, 0))),
        ("no-tree", "There is no tree to use again.", compressed(coded_literals(4, b"", ["1111"]))),
        ("no-table", "There is no table to repeat.", compressed(letter, b"\1\xfc" + backwards(""))),
    ):
        yield name, reason, frame(64, piece, rle(b"b", 60))


def cases() -> Iterator[Case]:
    for name, reason, code in (*frame_faults(), *block_faults()):
        yield bad(f"zstd-{name}", reason, one_file(staged(RAW, "zstd", segments(code))))
    block = staged(RAW, "zstd", segments(WHOLE), b"\0")
    yield bad("zstd-aside", "zstd has an aside.", one_file(block))
