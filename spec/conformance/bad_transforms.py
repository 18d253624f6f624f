"""Blocks that `btree`, `rows` or `words` must refuse."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from unittest.mock import patch

from reader import btree, btree_cells, chain, conventions, rows, words
from reader.chain import Step
from reader.conventions import Invalid

from .case import Case, bad
from .coders import staged
from .columns import NULL, edited, integer, page, parts, place, text, typed
from .writer import Block, one_file, varints

Fault = tuple[str, str, int, tuple[bytes, bytes]]
"""A name, a reason, `n`, and the stream with the aside."""

EMPTY = b"", b"", b""


def overlooked(n: int, stage: str, stream: bytes, aside: bytes) -> Block:
    """A block of what a reader without the stage's checks would get, or of zeros if nothing."""
    raw = b""
    with ExitStack() as stack, suppress(Invalid, LookupError, ValueError, OverflowError):
        for module in btree, btree_cells, conventions, rows, words:
            stack.enter_context(patch.object(module, "must"))
        raw = chain.undo(Step(stage, n, len(aside)), stream, aside)
    return staged(raw[:n].ljust(n, b"\0"), stage, stream, aside)


def aside_faults() -> Iterator[Fault]:
    yield "no-aside", "The aside is empty.", 1, (b"f", b"")
    yield "group-cut", "A group lacks a length.", 1, (b"f", varints(0, 0, 1, 0, 0, 0))
    yield "parts-long", "The parts are longer than the stream.", 1, (b"f", varints(2, 0))
    many = parts(page(65536, 13, 0, b""), [b""] * 65534, EMPTY)
    yield "limit-columns", "65,537 columns.", 65536, many
    unused = parts(b"", between=b"f", leftovers=b"x")
    yield "leftovers-unused", "A leftover is not used.", 1, unused
    for number, name in enumerate(("shapes", "keys", "children", "field")):
        group = [integer(0) * (i == number) for i in range(4)]
        unused = parts(page(8, 13, 0, b""), group)
        yield f"{name}-unused", f"The {name} column is not used up.", 8, unused


def layout_faults() -> Iterator[Fault]:
    for name, reason, n, layout in (
        ("limit-size", "A page of 65,537 bytes.", 65537, page(65537, 13, 0, b"")),
        ("group", "A page's group does not exist.", 8, page(8, 13, 0, b"", group=1)),
        ("kind", "A page of kind 12.", 8, page(8, 12, 0, b"")),
        ("gap", "A gap passes the between bytes.", 8, page(8, 13, 0, b"", gap=1)),
        ("past-end", "A page passes the end.", 8, page(9, 13, 0, b"")),
        ("short", "The pages come to too little.", 9, page(8, 13, 0, b"")),
        ("header-fit", "A header does not fit.", 11, page(11, 5, 0, b"")),
        ("layout-cut", "The layout ends within a page.", 8, page(8, 13, 0, b"")[:-1]),
        ("layout-unused", "The layout has a byte too many.", 8, page(8, 13, 0, b"") + b"\0"),
        ("leftovers-cut", "The leftovers run out.", 9, page(9, 13, 0, b"", last=1)),
    ):
        yield name, reason, n, parts(layout, EMPTY)

    both = place(run=2)
    for name, reason, size, places, last, spare in (
        ("run-zero", "A run of no cells.", 20, place(run=0) + both, 0, b""),
        ("run-long", "A run passes the last cell.", 20, place(run=3), 0, b""),
        ("jump-before", "A jump leads before the first cell.", 20, place(-1) + place(), 0, b""),
        ("jump-past", "A jump leads past the last cell.", 20, place(2) + place(-3), 0, b""),
        ("cell-twice", "A cell is placed twice.", 20, place() + place(-1, run=2), 0, b""),
        ("cell-for-cell", "A cell is placed for another.", 20, place() + place(-1), 0, b""),
        ("cells-fit", "The cells overlap the pointers.", 13, both, 0, b""),
        ("free-fit", "A free block does not fit.", 14, place(free=1, run=2), 0, b"x"),
        ("last-fit", "The last leftovers do not fit.", 14, both, 1, b"x"),
        ("code-padded", "A code is not in its shortest form.", 20, b"\x82\0\2", 0, b""),
    ):
        layout = page(size, 10, 2, places, last)
        yield name, reason, size, parts(layout, (varints(3, 3), b"", b""), leftovers=b"ab" + spare)


def cell_faults() -> Iterator[Fault]:
    one = integer(1)
    for name, reason, kind, group in (
        ("odd-empty", "An odd cell is empty.", 10, (b"\1", b"", b"")),
        ("shapes-cut", "The shapes run out.", 10, EMPTY),
        ("fields", "A cell has more fields than its group.", 10, (b"\4", b"", b"", NULL)),
        ("interior-fields", "A cell of kind 5 has a field.", 5, (b"\2", one, one, NULL)),
        ("interior-shape", "A cell of kind 5 has the shape 2.", 5, (b"\2", one, one, b"")),
        ("key-null", "A key has tag 0.", 13, (b"\0", NULL, b"")),
        ("key-typed", "A key has tag 5.", 13, (b"\0", typed(8), b"")),
        ("child-null", "A child has tag 0.", 2, (b"\0", b"", NULL)),
        ("child-typed", "A child has tag 5.", 2, (b"\0", b"", typed(8))),
    ):
        yield name, reason, 32, parts(page(32, kind, 1, place()), group)
    for name, reason, column in (
        ("tag", "A field has tag 6.", b"\6"),
        ("column-cut", "A column runs out.", b""),
        ("text-kept", "A text keeps more than there is.", edited(1, b"a")),
        ("text-tag", "A text holds a byte below 6.", text(b"a\5b")),
        ("value-cut", "A value passes its column's end.", typed(7, bytes(7))),
        ("integer-padded", "An integer is not in its shortest form.", b"\1\x84\0"),
        ("integer-large", "A signed varint is 2^64.", b"\1" + varints(2**64)),
        ("type-large", "A serial type is 2^32.", typed(2**32)),
    ):
        yield name, reason, 32, parts(page(32, 10, 1, place()), (b"\2", b"", b"", column))


def row_faults() -> Iterator[Fault]:
    for name, reason, n, stream, aside in (
        ("region-cut", "A region lacks its size.", 2, b"a\n", (0,)),
        ("gap", "A gap passes the stream's end.", 2, b"a\n", (3, 0)),
        ("past-end", "A region passes the end.", 2, b"\0a\n\0\n", (0, 3)),
        ("part-line", "A line passes its region's end.", 3, b"\0ab\n", (0, 2)),
        ("inner-end", "A region ends at a line's inner line feed.", 2, b"\xfc\0\2a\n", (0, 2)),
        ("no-ending", "A line has no line feed.", 2, b"\0ab", (0, 2)),
        ("lines-cut", "The stream ends before a region does.", 4, b"\0a\n", (0, 4)),
        ("first-line", "A first line skips a field.", 2, b"\1a\n", (0, 2)),
        ("new-region", "A line skips into the region before.", 4, b"\0a\n\1\n", (0, 2, 0, 2)),
        ("skip", "A line skips too many fields.", 5, b"\0a\n\2\n", (0, 5)),
        ("edit-skip", "An edit skips too many fields.", 5, b"\0a\n\xfd\2\0\0\n", (0, 5)),
        ("skip-own", "A skip counts the place 0.", 4, b"\0a\n\xfd\0\0\1\n", (0, 4)),
        ("edit-cut", "An edit has no operand.", 4, b"\0a\n\xfd\0", (0, 4)),
        ("replace-cut", "A replacement passes the stream's end.", 2, b"\xfc\0\3a\n", (0, 2)),
        ("rest-long", "The rest of the stream is too long.", 2, b"\0a\nb", (0, 2)),
    ):
        yield name, reason, n, (stream, varints(*aside))


def word_faults() -> Iterator[Fault]:
    for name, reason, dictionary, aside in (
        ("no-aside", "The aside is empty.", b"", ()),
        ("short-count", "There are more short codes than words.", b"\1a", (2, 1)),
        ("limit-short", "257 short codes.", b"\1a" + b"\x10" * 256, (257, 257)),
        ("limit-count", "There are more words than codes.", b"\1a" + b"\x10" * 511, (255, 512)),
        ("shared-first", "The first word shares a byte.", b"\x11a", (1, 1)),
        ("shared", "A word shares more than there is.", b"\1a\x20", (2, 2)),
        ("word-empty", "A word has no bytes.", b"\0", (1, 1)),
        ("word-long", "A word has 16 bytes.", b"\1a\x1f" + b"b" * 15, (2, 2)),
        ("dictionary-cut", "The stream ends within the dictionary.", b"\2", (0, 1)),
        ("region-cut", "A region lacks a number.", b"", (0, 0, 0, 256)),
    ):
        yield name, reason, 1, (dictionary + b"f", varints(*aside))
    codes = bytes(32)
    for name, reason, n, rest, region in (
        ("small", "A region of 255 bytes.", 255, bytes(31) + b"\1\0", (0, 255, 33)),
        ("gap", "A gap passes the stream's end.", 256, codes, (33, 256, 32)),
        ("coded", "The codes pass the stream's end.", 256, codes, (0, 256, 33)),
        ("no-word", "A code stands for no word.", 256, codes + b"\1\1", (0, 256, 34)),
        ("code-cut", "A code is cut.", 264, codes + b"\1\0", (0, 263, 33)),
        ("too-few", "The words come to too little.", 257, codes + b"f", (0, 257, 32)),
        ("too-many", "The words come to too much.", 264, bytes(33), (0, 263, 33)),
        ("past-end", "A region passes the end.", 256, bytes(33), (0, 264, 33)),
        ("rest-long", "The rest of the stream is too long.", 256, codes + b"f", (0, 256, 32)),
    ):
        yield name, reason, n, (b"\x08eight by\x70" + rest, varints(1, 2, *region))


def cases() -> Iterator[Case]:
    for stage, prefix, faults in (
        ("btree", "btree", (*aside_faults(), *layout_faults(), *cell_faults())),
        ("rows", "rows", row_faults()),
        ("words", "words", word_faults()),
    ):
        for name, reason, n, (stream, aside) in faults:
            yield bad(f"{prefix}-{name}", reason, one_file(overlooked(n, stage, stream, aside)))
