"""Valid blocks of `zstd`: from the command, from the `zstd` command, and spelled out."""

import subprocess
from collections.abc import Iterator

from . import samples
from .case import Case, good
from .coders import decoded, staged
from .frames import (
    backwards,
    coded_literals,
    compressed,
    frame,
    plain_literals,
    raw,
    rle,
    same_codes,
    segments,
)
from .good_methods import pack
from .writer import file_each, one_file, strings

TREE = b"\x82\x21\x00"
"""The codes 1, 00 and 01, for the bytes 0, 1 and 3."""


def reference_frame(content: bytes, *options: str) -> bytes:
    command = ["zstd", "-q", "--no-check", f"--stream-size={len(content)}", *options]
    return subprocess.run(command, input=content, check=True, stdout=subprocess.PIPE).stdout


def packed_cases(bsar: str) -> Iterator[Case]:
    text = samples.prose(6000)
    yield good("packed-level-0", "`bsar pack -0` of text.", pack(bsar, text, "-0"), [text])
    inputs = (
        (text[:200], "-3"),
        (text + samples.table(100), "-19 --target-compressed-block-size=500"),
        (samples.runs(300) * 60, "-9"),
    )
    blocks = [
        staged(content, "zstd", segments(reference_frame(content, *options.split())))
        for content, options in inputs
    ]
    reason = "Frames of the zstd command, with tables that later blocks use again."
    yield good("zstd-reference", reason, file_each(blocks), [block.raw for block in blocks])


def frame_cases() -> Iterator[Case]:
    contents = [b"a" * 300, samples.noise(300), b"b" * 300, b"c" * 299]
    codes = [frame(300, rle(b"a", 300), size_flag=1), contents[1], frame(300, rle(b"b", 300))]
    codes.append(frame(299, rle(b"c", 299), size_flag=3))
    blocks = [
        staged(b"".join(contents), "zstd", segments(*codes)),
        staged(b"short", "zstd", b"\xff" + strings(*(bytes([byte]) for byte in b"short"))),
    ]
    reason = "Coded and stored segments, and fewer of them than k + 1."
    yield good("zstd-segments", reason, file_each(blocks), [block.raw for block in blocks])

    pieces = raw(b""), raw(b"raw"), rle(b"x", 0), rle(b"r", 90), raw(b"")
    blocks = [staged(b"raw" + b"r" * 90, "zstd", segments(frame(93, *pieces, size_flag=0)))]
    far = compressed(plain_literals(b"!"), same_codes(b"\1", 1, 17, 1, f"{8:017b}"))
    code = frame(131081, raw(b"far "), rle(b"-", 131072), far)
    blocks.append(staged(b"far " + b"-" * 131072 + b"!far ", "zstd", segments(code)))
    reason = "Raw, RLE and empty blocks, the largest block, and a match from the frame's start."
    yield good("zstd-blocks", reason, file_each(blocks), [block.raw for block in blocks])


def literal_case() -> Case:
    pieces = [compressed(plain_literals(b"raw", header)) for header in (1, 2, 3)]
    pieces += [compressed(plain_literals(b"r", header, 31)) for header in (1, 2, 3)]
    pieces += [compressed(coded_literals(3, TREE, ["1 00 01"])), raw(b"|")]
    four = ["1 1", "00 00", "01 01", "1"]
    pieces += [compressed(coded_literals(7, b"", four, size_format)) for size_format in (1, 2, 3)]
    pieces.append(compressed(coded_literals(6, b"\x80\x10", ["01", "10", "11", ""], 1)))
    content = b"raw" * 3 + b"r" * 93 + b"\0\1\3|" + b"\0\0\1\1\3\3\0" * 3 + b"\0\1\1\0\1\1"
    content += b"." * 200
    block = staged(content, "zstd", segments(frame(len(content), *pieces, rle(b".", 200))))
    reason = "Every kind of literals and every form of their header."
    return good("zstd-literals", reason, one_file(block), [content])


def sequence_case() -> Case:
    letters, none = plain_literals(b"abcdefghijklmnop"), plain_literals(b"")
    pieces = (
        raw(b"0123456789"),
        compressed(letters, same_codes(b"\4", 2, 1, 0, "0 1 1 0")),
        compressed(letters),
        compressed(letters, b"\x80\1\xfc" + backwards("1")),
        compressed(letters, same_codes(b"\2", 3, 0, 2)),
        compressed(letters, same_codes(b"\2", 1, 4, 1, "0111 1100")),
        compressed(none, same_codes(b"\4", 0, 1, 0, "1 0 1 0")),
        compressed(letters, b"\1\0" + backwards("000010 00000 000001")),
        compressed(letters, b"\1\xfc" + backwards("000011 00000 000010")),
        rle(b".", 200),
    )
    size = 10 + 7 * 16 + 12 + 3 + 10 + 8 + 12 + 4 + 5 + 200
    blocks = [decoded(size, "zstd", segments(frame(size, *pieces)))]
    many = compressed(none, same_codes(b"\xff\1\0", 0, 0, 0))
    size = 7 + 3 * 0x7F01
    blocks.append(decoded(size, "zstd", segments(frame(size, raw(b"abcdefg"), many))))
    reason = "Every recent offset and form of count, and RLE and predefined tables, repeated."
    return good("zstd-sequences", reason, file_each(blocks))


def cases(bsar: str) -> Iterator[Case]:
    yield from packed_cases(bsar)
    yield from frame_cases()
    yield from (literal_case(), sequence_case())
