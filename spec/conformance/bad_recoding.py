"""Recoded blocks that a reader must refuse.

Where it can, a block states the bytes that a reader would get by overlooking the fault, so that
raw_crc does not refuse it instead.
"""

from collections.abc import Iterator
from dataclasses import replace

from reader.entries import EXTENSIONS
from reader.pixels import Image

from .case import Case, bad, unsupported
from .deflate_coder import Script, deflated, segment
from .good_deflate import LONG, WORDS, in_segments
from .good_recoding import most_expansion, most_shared
from .pieces import Piece, idat, image, layout, nest, recoded, shared, sound
from .writer import Block, archive, data, entries, extension, one_file, strings, varints, whole

Fault = tuple[str, str, Block]
PieceFault = tuple[str, str, Piece]
ONE = layout(b"gap", idat(b"plain", 1, 5), b"rest")


def as_recoded(block: Block) -> Block:
    """Its first byte, which must be below 8, becomes a sound."""
    piece = sound(0, 1, 16, [2 * block.raw[0]], b"")
    changed = replace(recoded(piece, block.raw[1:]), kind=block.kind)
    assert changed.raw == block.raw
    return changed


def archive_cases() -> Iterator[Case]:
    listed = entries(whole(b"f", 2))
    for name, what, file in (
        ("entries", "An entries block", archive(as_recoded(listed), data(b"hi"))),
        ("table", "The table", one_file(data(b"hi"), table=as_recoded)),
        ("ignorable", "An ignorable block", one_file(data(b"hi"), as_recoded(Block(200, b"\0")))),
    ):
        case = bad(f"recoded-{name}", f"{what} has method 2.", file)
        yield replace(case, only_verify=name == "ignorable")

    for number in (5, 63):
        block = ONE.with_column(0, bytes([number])).block(recoders=1 << number)
        yield unsupported(f"recoder-{number}", "A new recoder.", one_file(block), str(number))
    block = data(b"a", method=2, parameters=varints(1 << 40, 2**60, 2**60, 2**60) + b"\x09")
    reason = "A new recoder, under which the other parameters are not judged."
    yield unsupported("recoder-first", reason, one_file(block), "40")
    item = whole(b"f", bits=EXTENSIONS, extras=varints(1) + extension(b"recoding", 1, b""))
    reason = "The extension `recoding` is unknown on an entry."
    yield unsupported("recoding-on-entry", reason, archive(entries(item)), "recoding")


def directory_faults() -> Iterator[Fault]:
    yield "limit-expansion", "The expansion is 1 past its limit.", most_expansion(1).block()
    yield "limit-shared", "The shared coded parts are 1 past their limit.", most_shared(1).block()
    yield "limit-plain-len", "plain_len is huge.", ONE.block(plain_len=2**40)
    yield "no-pieces", "With no pieces, the directory puts plain_len past its limit.", recoded(b"a")
    yield "limit-coded-len", "coded_len passes the payload.", ONE.block(coded_len=999)
    yield "limit-depth", "Pieces lie 9 deep.", recoded(nest(9))
    piece = sound(0, 1, 0, [], bytes(1100))
    yield "limit-payload-len", "The payload is past the limit of any block.", recoded(piece)
    block = ONE.block()
    steps = b"\x09\4\0" + (b"\3" + varints(len(block.payload or b"") - 1, 0)) * 8
    nine = replace(block, parameters=block.parameters[:-3] + steps)
    yield "limit-steps", "A chain of 9 steps.", nine
    block = ONE.block(False)
    uncounted = replace(block, parameters=block.parameters[:-1])
    yield "no-count", "The count of steps is missing.", uncounted
    for name, change in (("short", 1), ("long", -1)):
        forged = ONE.block(False, plain_len=len(block.payload or b"") - 1 + change)
        yield f"plain-len-{name}", f"The plain stream is too {name} for plain_len.", forged

    a = idat(b"plain", 3, 2)
    unnamed = layout(a, shared(a, 1)).with_column(0, b"\2\x87")
    two, tight = layout(idat(b"a"), idat(b"b")), layout(idat(b"plain"))
    for name, reason, changed in (
        ("recoders-extra", "`recoders` names one that no piece has.", replace(ONE, recoders=5)),
        ("recoders-missing", "`recoders` lacks that of a piece.", replace(ONE, recoders=0)),
        ("recoder-unnamed", "`recoders` lacks a row's new recoder.", ONE.with_column(0, b"\7")),
        ("expansion-high", "The expansion is overstated.", replace(ONE, expansion=262)),
        ("expansion-low", "The expansion is understated.", replace(ONE, expansion=260)),
        ("rows-missing", "There are fewer rows than pieces.", replace(two, count=b"\3")),
        ("count-huge", "The number of pieces is 2^32 + 1.", replace(ONE, count=varints(2**32 + 1))),
        ("number-huge", "A gap is 2^32 + 3.", ONE.with_column(2, varints(2**32 + 3))),
        ("number-padded", "A gap is not as short as possible.", ONE.with_column(2, b"\x83\0")),
        ("piece-empty", "A piece has the length 0.", layout(b"gap", Piece("idat", 0, b""))),
        ("piece-past-span", "A piece passes the end of its span.", replace(tight, raw_len=16)),
        ("plain-left-over", "A plain byte is left over.", replace(ONE, plain=ONE.plain + b"!")),
        ("plain-missing", "The plain stream lacks a byte.", replace(ONE, plain=ONE.plain[:-1])),
        ("coded-left-over", "A coded byte is left over.", replace(ONE, coded=b"\5\5")),
        ("coded-missing", "The coded parts lack a byte.", replace(ONE, coded=b"")),
        ("shared-zero", "`back` is 0.", layout(idat(b"a"), shared(idat(b"b"), 0))),
        ("shared-first", "The first row is shared.", layout(shared(idat(b"a"), 1))),
        ("shared-before-first", "`back` is 2 in the second row.", layout(a, shared(a, 2))),
        ("shared-huge", "`back` is 2^32 + 1.", layout(a, shared(a, 2**32 + 1))),
        ("shared-unnamed", "`recoders` lacks a shared row's new recoder.", unnamed),
        (
            "shared-stored",
            "A shared coded part is stored again.",
            replace(layout(a, shared(a, 1)), coded=a.coded * 2),
        ),
    ):
        yield name, reason, changed.block()
    for i, column in enumerate(ONE.columns):
        block = ONE.with_column(i, column * 2).block()
        yield f"column-{i}-left-over", f"Column {i} has a row too many.", block


def wrong_lengths(valid: Piece) -> Iterator[PieceFault]:
    for name, change in (("short", 1), ("long", -1)):
        piece = replace(valid, length=valid.length + change)
        yield f"too-{name}", f"The result is a byte too {name} for the piece.", piece


def idat_faults() -> Iterator[PieceFault]:
    yield "size-zero", "A chunk has the size 0.", idat(b"plain", 2, 0, 5)
    yield "size-huge", "A chunk has the size 2^32.", idat(b"plain", 1, 2**32)
    yield "left-over", "A size is never used.", idat(b"plain", 1, 5, 5)
    yield from wrong_lengths(idat(b"plain"))
    yield "no-plain", "There is nothing to make a chunk of.", idat(b"")


def deflate_faults() -> Iterator[PieceFault]:
    stored: Script = {"DYNAMIC": 0, "FIXED": [0]}
    five: Script = {"LAST": [0], "size": 5}
    lengths: Script = {"LENGTHS_RIGHT": 0}
    runs: Script = {"RUNS_RIGHT": 0, "RUN_RIGHT": [0]}
    # The third token is a match that the finder did not foresee.
    match: Script = {"RIGHT": [1, 1, 0], "LONGER_BY": 0, "IN_CHAIN": 0, "DISTANCE": 1}
    chained = match | {"level": 0, "IN_CHAIN": 1, "NEARER": 0}
    shorter = match | {"SHORTER": 1, "SHORTER_BY": 4, "LITERAL": 0, "SAME_LENGTH": 0}
    longer = match | {"level": 0, "LONGER_BY": 256}
    far: Script = match | {"window": 32768, "RIGHT": [1, 0], "level": 0, "DISTANCE": 32769}
    apart = b"?abc" + bytes(32766) + b"abc"
    three: Script = lengths | {"HDIST": 2, "LENGTH_ERROR": [0] * 259 + [2]}
    endless: Script = lengths | {"LENGTH_ERROR": [0] * 256 + [1]}
    precode: Script = {"PRECODE_RIGHT": 0, "PRECODE_ERROR": [2]}
    overrun: Script = runs | {"RUN_RIGHT": [1] * 6 + [0], "RUN_KIND": 1}
    faults: list[tuple[str, str, bytes, Script]] = [
        ("window", "The window is longer than the text.", b"text", {"window": 5}),
        ("level", "The level is 10.", b"text", {"level": 10}),
        ("shortest", "`shortest` is 2.", b"text", {"shortest": 2}),
        ("reach", "`reach` is 32,769.", b"text", {"reach": 32769}),
        ("hash-bits", "`hash_bits` is 17.", b"text", {"hash_bits": 17}),
        ("effort", "`effort` is 33.", b"text", {"effort": 33}),
        ("insert-and-lazy", "Neither `insert` nor `lazy` is 0.", b"text", {"insert": 4}),
        ("stored-past-end", "A stored block passes the text.", b"text", stored | five),
        ("stored-too-long", "A stored block has 65,536 bytes.", bytes(65536), stored),
        ("tokens-past-end", "A block has more tokens than text.", b"text", five),
        ("match-past-end", "A match passes the text.", b"text", match),
        ("match-too-short", "A match has 2 bytes.", b"a" * 9, shorter),
        ("match-too-long", "A match has 259 bytes.", b"a" * 300, longer),
        ("distance-zero", "A distance is 0.", b"abcde", match | {"DISTANCE": 0}),
        ("distance-before-text", "A distance passes the start.", b"abcde", match | {"DISTANCE": 3}),
        ("distance-too-far", "A distance is 32,769.", bytes(32772), far),
        ("chain-ends", "A chain has no such occurrence.", b"abcde", chained),
        ("chain-at-start", "An occurrence is at the text's first byte.", b"ababa", chained),
        ("chain-too-far", "An occurrence is 32,769 back.", apart, chained | {"window": 32768}),
        ("chain-unearned", "An occurrence is not paid for.", b"aaaaa", chained | {"effort": 0}),
        ("hlit", "A header has 287 literal and length codes.", b"text", lengths | {"HLIT": 30}),
        ("hdist", "A header has 31 distance codes.", b"text", lengths | {"HDIST": 30}),
        ("code-full", "Too many literals have codes.", b"text", lengths | {"LENGTH_ERROR": [1]}),
        ("distances-full", "Too many distances have codes.", b"ab", three),
        ("precode-full", "The precode has too many codes.", b"text", precode),
        ("no-end-code", "Symbol 256 has no code.", b"a", endless),
        ("run-kind", "A run is of kind 4.", b"text", runs | {"RUN_KIND": 4}),
        ("run-first", "The first length repeats the one before.", b"text", runs | {"RUN_KIND": 1}),
        ("run-untrue", "Zeros cover other lengths.", b"text", runs | {"RUN_KIND": 3, "run": 99}),
        ("run-past-end", "A run passes the last length.", b"a", overrun),
    ]
    for name, reason, text, script in faults:
        yield name, reason, deflated(text, script)
    yield from wrong_lengths(deflated(WORDS[:99], {}))

    fast: Script = {"level": 1}
    piece = in_segments(LONG, [131072], fast)
    yield "segment-short", "A segment has 131,072 bytes of text.", piece
    piece = in_segments(LONG, [131073], fast | {"FAULTLESS": 1})
    yield "guess-past-end", "A guess that is right passes the end of its segment.", piece
    code, length = segment(LONG, 0, len(LONG), fast)
    last, more = segment(LONG, len(LONG), len(LONG), fast)
    for name, reason, fields in (
        ("text", "A segment passes the text.", varints(1, len(LONG) + 1, length)),
        ("output", "A segment passes the output.", varints(1, len(LONG), length + more + 1)),
        ("count", "There are fewer segments than stated.", varints(2**32 - 1, len(LONG), length)),
    ):
        coded = fields + strings(code) + (b"" if name == "count" else last)
        yield f"segment-{name}", reason, Piece("deflate", length + more, coded, [LONG])


def pixel_faults() -> Iterator[PieceFault]:
    def blank(first: int, width: int, height: int, n: int) -> Piece:
        return Piece("pixels", n, bytes([first]) + varints(width, height) + strings(b"", b""))

    valid = blank(24, 3, 2, 8)
    yield "plain", "There is a plain part.", replace(valid, plain=[b"!"])
    yield "colour-type", "The colour type is 1.", blank(24 + 1, 3, 2, 8)
    yield "depth-32", "The depth is 32.", blank(40, 3, 2, 26)
    yield "depth-rgb", "RGB has the depth 4.", blank(16 + 2, 2, 2, 8)
    yield "depth-palette", "A palette has the depth 16.", blank(32 + 3, 3, 2, 14)
    yield "width-zero", "The width is 0.", blank(24, 0, 2, 2)
    yield "width-huge", "The width is 65,537.", blank(0, 65537, 1, 8194)
    yield "height-zero", "The height is 0.", blank(24, 3, 0, 8)
    yield "height-huge", "The height is 2^32 - 1.", blank(24, 3, 2**32 - 1, 8)
    yield from wrong_lengths(valid)
    yield "left-over", "A byte follows the last strip.", replace(valid, coded=valid.coded + b"\0")
    yield "strip-missing", "An interlaced image has one strip.", blank(24 + 64, 2, 1, 4)
    yield "filter-type", "A filter type is 5.", image(Image(0, 8, False, False, 3, 2), [], [0, 5])


def sound_faults() -> Iterator[PieceFault]:
    valid = sound(9, 5, 8, [1, 2, 3], b"")
    yield "plain", "There is a plain part.", replace(valid, plain=[b"!"])
    yield "part-frame", "The piece ends within a frame.", replace(valid, length=22)
    yield "unused", "All 24 bits are unused.", sound(9, 5, 24, [], b"")
    yield "left-over", "A byte follows the last segment.", replace(valid, coded=valid.coded + b"\0")
    yield "cut", "The plain bits are missing.", replace(valid, coded=valid.coded[:-1])
    yield "empty", "The coded part is empty.", replace(valid, coded=b"")


def cases() -> Iterator[Case]:
    yield from archive_cases()
    for name, reason, block in directory_faults():
        yield bad(f"recoding-{name}", reason, one_file(block))
    for faults in (idat_faults(), deflate_faults(), pixel_faults(), sound_faults()):
        for name, reason, piece in faults:
            # The zeros make room for the expansion of the longest texts.
            yield bad(f"{piece.recoder}-{name}", reason, one_file(recoded(piece, bytes(1100))))
