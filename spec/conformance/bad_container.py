"""Archives that must be refused for their blocks or entries. Each has one fault."""

import struct
from collections.abc import Iterator
from dataclasses import replace

from reader.blocks import COPY, ENTRIES, FOOTER_FORMAT, HEADER_LENGTH, MARKER, TABLE
from reader.conventions import MIB
from reader.entries import EXTENSIONS, LINKED, SHARED, XATTRS

from . import samples
from .case import Case, bad, unsupported
from .coders import bit_string, leaf, protected, squeezed, staged
from .writer import (
    ABANDON,
    CONTINUES,
    END,
    LAST,
    WHOLE,
    Block,
    Item,
    archive,
    copy_record,
    data,
    data_record,
    entries,
    extension,
    flipped,
    hole_record,
    one_file,
    only,
    seal,
    strings,
    varints,
    whole,
)

HELLO = data(b"hello")
PLAIN = one_file(HELLO, archive_id=7)
FILE = whole(b"f")
MISPLACED = (
    "header-archive_id",
    "header-number",
    "footer-archive_id",
    "footer-blocks",
    "footer-zero",
)


def unsupported_cases() -> Iterator[Case]:
    yield unsupported("version", "A newer version.", one_file(HELLO, version=2), "2")
    file = one_file(HELLO, Block(127, b"new"))
    yield unsupported("block-kind", "A kind of block that cannot be ignored.", file, "127")
    yield unsupported("method", "A new method.", one_file(replace(HELLO, method=77)), "77")
    for stage in (0, 18, 200):
        block = replace(HELLO, method=1, parameters=bytes([1, stage, 0]))
        yield unsupported(f"stage-{stage}", "An unknown stage.", one_file(block), f"stage {stage}")
    yield unsupported("entry-kind", "Entry kind 7.", only(Item(b"f", 7)), "kind")

    def needs(name: str) -> bytes:
        return extension(f"example.org/{name}".encode(), required=1)

    file = only(Item(b"f", 7, bits=EXTENSIONS, extras=varints(1) + needs("socket") + b"more"))
    yield unsupported("named-entry-kind", "A new kind of entry.", file, "example.org/socket")
    file = only(whole(b"f", bits=EXTENSIONS, extras=varints(2) + extension(b"a") + needs("fork")))
    yield unsupported("entry-extension", "A file needs an extension.", file, "example.org/fork")
    file = one_file(HELLO.extended(needs("delta")))
    yield unsupported("block-extension", "A data block needs one.", file, "example.org/delta")
    file = one_file(HELLO, table=lambda table: table.extended(needs("signed")))
    yield unsupported("table-extension", "The archive needs one.", file, "example.org/signed")

    file = archive(
        entries(whole(b"f", 5)).extended(needs("lzma")),
        replace(HELLO, method=1, parameters=bytes([1, 200, 0])),
        table=lambda table: table.extended(needs("lzma")),
    )
    yield unsupported("named-stage", "A new stage, announced by name.", file, "example.org/lzma")

    def encrypted(block: Block) -> Block:
        return replace(block, payload=samples.noise(len(block.raw) + 16)).extended(needs("cipher"))

    file = archive(encrypted(entries(whole(b"f", 5))), encrypted(HELLO), table=encrypted)
    yield unsupported("encrypted", "Every block is encrypted.", file, "example.org/cipher")

    added = entries(whole(b"g"), first=1, position=5).extended(needs("generations"))
    file = PLAIN + added.write(7, 4, 1)[1]
    reason = "An unsupported block follows the footer."
    yield unsupported("generation-begun", reason, file, "example.org/generations")
    file += replace(added, kind=COPY).write(7, 5, 1)[1]
    table = Block(TABLE, b"rows of a new kind").extended(needs("generations")).write(7, 6, 0)[1]
    totals = 7, 2, 5, len(file), len(file) + len(table) + HEADER_LENGTH, HELLO.hamming
    file += table + seal(struct.pack(FOOTER_FORMAT, MARKER, 0, 0, 7, *totals))
    reason = "Unsupported blocks and a new tail follow the footer."
    yield unsupported("generation", reason, file, "example.org/generations")


def damaged_cases() -> Iterator[Case]:
    yield bad("empty", "No bytes at all.", b"", "not an archive")
    yield bad("not-archive", "Some text.", samples.prose(300), "not an archive")
    for name, where, length in (
        ("start", "in the start", 12),
        ("header", "in a header", 40),
        ("body", "in the data", PLAIN.index(b"hello") + 2),
        ("before-footer", "where the footer should start", len(PLAIN) - 61),
        ("footer", "in the footer", len(PLAIN) - 20),
    ):
        yield bad(f"cut-{name}", f"The file ends {where}.", PLAIN[:length], "cut")
    file = flipped(PLAIN, PLAIN.index(b"hello"), b"\1\1")
    yield bad("two-errors", "Two errors in a codeword.", file, "damaged")
    file = flipped(PLAIN, PLAIN.index(b"hello"), b"\1\1\0\1")
    yield bad("three-errors", "Three errors look like one; the CRC tells.", file, "damaged")
    file = one_file(data(b"hello", hamming=0))
    yield bad("no-parity", "One error, no parity.", flipped(file, file.index(b"hello")), "damaged")
    file = PLAIN.replace(entries(whole(b"f", 5)).raw[:8], b"\xaa" * 8)
    yield bad("both-copies", "An entries block and its copy are damaged.", file, "damaged")
    pages = protected(one_file(data(samples.prose(600))), 64, m=2)
    file = flipped(pages, 256, b"\xff" * 64 * 4)
    yield bad("too-many-pages", "Four pages are lost, with parity for two.", file, "damaged")
    yield bad("pages-then-archive", "An archive follows the last page.", pages + PLAIN)


def block_faults() -> Iterator[tuple[str, str, bytes]]:
    listed = entries(whole(b"f", 5))
    for name in ("archive_id", "number", "position", "raw_crc"):
        file = one_file(HELLO.forge(**{name: 9}))
        yield f"header-{name}", f"A data block's {name} is wrong.", file
    for name in ("archive_id", "blocks", "entries", "data_length", "table_hamming", "zero"):
        yield f"footer-{name}", f"The footer's {name} is wrong.", one_file(HELLO, footer={name: 9})
    for name in ("table_offset", "length"):
        yield (
            f"footer-{name}",
            f"The footer's {name} is huge.",
            one_file(HELLO, footer={name: 2**63}),
        )
    yield "empty-block", "raw_len is 0.", one_file(HELLO, data(b""))
    yield (
        "stored-length",
        "A stored payload is too long.",
        one_file(replace(HELLO, payload=b"hello!")),
    )
    yield "data-first", "Data comes before its entries.", archive(HELLO, listed)
    yield "data-left-over", "No record uses some data.", archive(listed, data(b"hello!"))
    yield "data-missing", "Records use more data than there is.", archive(listed, data(b"hell"))
    yield "no-entries-block", "There is no entries block.", archive(Block(128, b"x"), count=0)
    file = one_file(HELLO, Block(128, b"x").forge(position=1))
    yield "ignorable-position", "An ignorable block has a position.", file
    yield "two-archives", "Another archive follows the footer.", PLAIN + PLAIN
    yield "block-after-footer", "A block follows the footer.", PLAIN + HELLO.write(7, 4, 5)[1]

    other = entries(whole(b"g", 5)).raw
    file = one_file(HELLO, copy=lambda copy: replace(copy, raw=other))
    yield "copy-differs", "The copy of the entries has another name.", file
    file = one_file(HELLO, copy=lambda copy: replace(copy, mask=b"mask"))
    yield "copy-masked", "The copy decodes to the same, but has another body.", file
    yield "copy-missing", "The entries have no copy.", one_file(HELLO, copy=lambda _: None)
    file = one_file(HELLO, table=lambda table: replace(table, raw=flipped(table.raw, -1)))
    yield "table-row", "A row disagrees with its header.", file
    file = one_file(HELLO, table=lambda table: replace(table, raw=table.raw + b"\1"))
    yield "table-left-over", "A byte follows the rows.", file
    yield "table-coded", "The table is not stored.", one_file(HELLO, table=squeezed)

    for name, reason, parameters in (
        ("flag", "`required` is 2.", extension(b"a", required=2)),
        ("no-name", "An extension has no name.", extension(b"")),
        ("long-name", "An extension's name has 256 bytes.", extension(b"a" * 256)),
        ("cut", "An extension runs past the parameters.", extension(b"a")[:-1]),
    ):
        yield f"extension-{name}", reason, one_file(HELLO.extended(parameters))

    zeros = staged(bytes(256 * MIB + 1), "huffman", b"", tree=bit_string(leaf(0)))
    yield "limit-raw-len", "A block is one byte too large.", one_file(zeros)
    padding = varints(1) + extension(b"a", value=bytes(16 * MIB))
    file = archive(squeezed(entries(whole(b"f", bits=EXTENSIONS, extras=padding))))
    yield "limit-entries-len", "An entries block is too large.", file
    file = one_file(HELLO.forge(parameters_len=4 * MIB + 1))
    yield "limit-parameters-len", "parameters_len is too large.", file
    file = one_file(staged(b"x", "repeats", b"x", bytes(1026)))
    yield "limit-payload-len", "payload_len is one too large.", file


def entry_faults() -> Iterator[tuple[str, str, bytes]]:
    for name, path in (
        ("empty", b""),
        ("absolute", b"/escaped"),
        ("parent", b"../escaped"),
        ("inner-parent", b"a/../../escaped"),
        ("dot", b"./a"),
        ("double-slash", b"a//b"),
        ("final-slash", b"a/"),
        ("dot-file", b"."),
    ):
        yield f"name-{name}", f"A file is named `{path.decode()}`.", only(whole(path))
    for name, reason, column, cells in (
        ("varint-padded", "A varint is not as short as possible.", 3, b"\xa4\x83\0"),
        ("varint-overflow", "A varint is 2^64.", 5, varints(2**64)),
        ("column-left-over", "A column is not used up.", 7, b"\0\0"),
        ("column-short", "A column ends early.", 3, b""),
        ("drop-too-long", "A name drops more than there is.", 1, b"\1"),
        ("owner-undefined", "An owner's index is too high.", 4, b"\1"),
        ("record-unknown", "A plain archive has no record 6.", 9, b"\6"),
    ):
        yield name, reason, only(FILE, forged={column: cells})
    file = only(whole(b"ab"), whole(b"ac"), forged={1: b"\0\2", 2: b"ab\0ac\0"})
    yield "drop-not-least", "A name keeps less than it can.", file

    def attributes(*names: bytes) -> Item:
        pairs = b"".join(strings(name, b"") for name in names)
        return whole(b"f", bits=XATTRS, extras=varints(len(names)) + pairs)

    def link(distance: int, source: bytes) -> Item:
        return Item(b"link", "hardlink", extras=varints(distance) + strings(source))

    shared, copy = whole(b"f", bits=SHARED), Item(b"copy", size=0, records=copy_record(1))
    given_up = replace(shared, records=ABANDON)
    for name, reason, *items in (
        ("mode", "A mode is above 0o7777.", whole(b"f", mode=0o10000)),
        ("nanoseconds", "A whole second of nanoseconds.", whole(b"f", time=(0, 10**9))),
        ("owner-id", "A user id is 2^32.", whole(b"f", owner=(2**32, 0, b"", b""))),
        ("owner-name", "A user name is too long.", whole(b"f", owner=(0, 0, b"u" * 256, b""))),
        ("sized-directory", "A directory is sized.", Item(b"d", "dir", size=0)),
        ("linked-directory", "A directory is linked.", Item(b"d", "dir", bits=LINKED)),
        ("target-empty", "A link's target is empty.", Item(b"l", "symlink", extras=b"\0")),
        ("target-zero", "A link's target has a 0 byte.", Item(b"l", "symlink", extras=b"\1\0")),
        ("xattrs-none", "A count of attributes is 0.", attributes()),
        ("xattrs-twice", "An attribute is repeated.", attributes(b"user.a", b"user.a")),
        ("link-before-start", "A hard link leads to no entry.", FILE, link(2, b"f")),
        ("link-outside", "A hard link names a path outside.", FILE, link(1, b"../escaped")),
        ("link-other-name", "A hard link misnames its source.", FILE, link(1, b"g")),
        ("link-to-directory", "A hard link to a directory.", Item(b"d", "dir"), link(1, b"d")),
        ("link-to-abandoned", "A hard link to an abandoned file.", given_up, link(1, b"f")),
        ("copy-of-unshared", "A copy of a file that is not shared.", FILE, copy),
        ("copy-of-abandoned", "A copy of an abandoned file.", given_up, copy),
        ("copy-size", "A copy has another size than its source.", shared, replace(copy, size=1)),
        ("copy-shared", "A copy is itself shared.", shared, replace(copy, bits=SHARED)),
        ("whole-unsized", "A whole record without a size.", Item(b"f", records=WHOLE)),
        ("record-of-zero", "A data record of 0 bytes.", Item(b"f", records=data_record(0) + END)),
        ("size-short", "Records fall short of the size.", Item(b"f", size=1, records=END)),
        ("size-passed", "Records pass the size.", Item(b"f", size=1, records=hole_record(2) + END)),
        ("open-at-end", "The last block leaves a file open.", Item(b"f")),
        ("limit-size", "A file of 2^63 bytes.", Item(b"f", records=hole_record(2**62) * 2 + END)),
    ):
        yield name, reason, only(*items)

    yield "flags-unknown", "An unknown flag.", only(FILE, flags=LAST | 4)
    yield "flags-no-last", "No entries block is the last.", only(FILE, flags=0)
    yield "flags-continues", "Nothing is open to continue.", only(FILE, flags=LAST | CONTINUES)
    yield "flags-two-last", "Two blocks are the last.", archive(entries(FILE), entries(first=1))
    yield "entries-first", "`first` is wrong.", only(FILE, first=1)
    yield "entries-position", "The data position is wrong.", only(FILE, position=1)
    file = archive(Block(ENTRIES, entries(FILE).raw + b"\0"))
    yield "after-columns", "A byte follows the columns.", file
    late = entries(flags=LAST | CONTINUES, first=1, continued=WHOLE)
    file = archive(entries(Item(b"f", size=0), flags=0), late)
    yield "whole-late", "A whole record is not in its entry's block.", file

    for name, reason, many in (
        ("entries", "One entry too many in a block.", [FILE] * 65537),
        ("records", "One record too many.", [Item(b"f", records=hole_record(1) * 262144 + END)]),
        ("name", "A name is one byte too long.", [whole(b"a" * (MIB + 1))]),
        ("names", "The names are one byte too long.", [whole(b"a" * MIB)] * 16 + [FILE]),
    ):
        yield f"limit-{name}", reason, archive(squeezed(entries(*many)), count=len(many))


def cases() -> Iterator[Case]:
    yield from unsupported_cases()
    yield from damaged_cases()
    for name, reason, file in (*block_faults(), *entry_faults()):
        yield replace(bad(name.replace("_", "-"), reason, file), may_be_damage=name in MISPLACED)
