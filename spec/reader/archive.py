"""container.md, "Layout" and from "Copies" on: how the blocks make an archive."""

import re
import struct
from collections.abc import Iterator
from itertools import chain

from . import protect
from .blocks import (
    COPY,
    DATA,
    ENTRIES,
    FIRST_IGNORABLE,
    FOOTER,
    FOOTER_FORMAT,
    HEADER_FORMAT,
    HEADER_LENGTH,
    MAGIC,
    MARKER,
    START_LENGTH,
    TABLE,
    Block,
    Footer,
    Header,
    header_at,
    read_block,
    start_at,
)
from .conventions import Cut, Damaged, Fields, Invalid, NotArchive, Unsupported, must
from .entries import Catalog, Entry
from .features import note


class Archive:
    """An archive whose structure has been checked. `data_stream` checks the rest."""

    def __init__(self, file: bytes) -> None:
        self.healed: list[str] = []
        """One word for each place where damage cost nothing."""
        self.inner = protect.inner_stream(file, self.healed)
        self.read_start()
        self.blocks: list[Block] = []
        footer, end = self.read_blocks()
        self.check_what_follows(end, footer.archive_id)

        must(self.blocks and self.blocks[-1].header.kind == TABLE, "there is no table")
        table = self.blocks[-1]
        originals = [block for block in self.blocks if block.header.kind == ENTRIES]
        front_length = len(self.blocks) - 1 - len(originals)
        must(1 <= len(originals) <= front_length <= 10_000_000, "the layout is wrong")
        front, copies = self.blocks[:front_length], self.blocks[front_length:-1]
        must(all(block.header.kind == COPY for block in copies), "the copies are not all there")
        check_table(table, front)
        catalog = self.read_front(front, copies)

        totals = len(self.blocks), len(catalog.entries), catalog.position, table.offset, end
        true = Footer(MARKER, FOOTER, 0, table.header.archive_id, *totals, table.header.hamming)
        for name, stated, actual in zip(Footer._fields, footer, true, strict=True):
            must(stated == actual, f"the footer's {name} is wrong")
        self.entries: list[Entry] = [entry for entry in catalog.entries if not entry.abandoned]
        for place in self.healed:
            note("block stray-bytes" if place == "stray-bytes" else f"healed {place}")

    def read_start(self) -> None:
        start = start_at(self.inner, 0)
        if start is None:
            if self.inner.startswith(MAGIC) and len(self.inner) < START_LENGTH:
                raise Cut("the file ends in its start")
            markers = re.finditer(re.escape(MARKER), self.inner)
            if self.inner.startswith(MAGIC) or any(
                header_at(self.inner, marker.start()) for marker in markers
            ):
                raise Damaged("the start fails its checksum")
            raise NotArchive("there is no magic, and no block")
        if start[8] != 1:
            raise Unsupported(f"version {start[8]}")
        if not self.inner.startswith(start):
            self.healed.append("start")

    def read_blocks(self) -> tuple[Footer, int]:
        """Takes the blocks as they come. Gives the footer, and where it ends."""
        at = START_LENGTH
        while True:
            if at + HEADER_LENGTH > len(self.inner):
                raise Cut("the file ends before the footer does")
            fields = header_at(self.inner, at)
            if fields is None:
                raise Damaged(f"the header at offset {at} fails its checksum")
            header = Header(*struct.unpack(HEADER_FORMAT, fields))
            if not self.inner.startswith(fields, at):
                self.healed.append("footer" if header.kind == FOOTER else "header")
            if header.kind == FOOTER:
                return Footer(*struct.unpack(FOOTER_FORMAT, fields)), at + HEADER_LENGTH
            block = read_block(self.inner, at, header, self.healed)
            if block.body is not None:
                block.parse()  # Meets what is unsupported before its effects look invalid.
            must(header.number == len(self.blocks), "a block has the wrong number")
            self.blocks.append(block)
            must(header.archive_id == self.blocks[0].header.archive_id, "archive_id changes")
            at += block.stored_length

    def check_what_follows(self, end: int, archive_id: int) -> None:
        if end == len(self.inner):
            return
        must(start_at(self.inner, end) is None, "another archive follows the footer")
        if fields := header_at(self.inner, end):
            header = Header(*struct.unpack(HEADER_FORMAT, fields))
            if header.archive_id == archive_id:
                read_block(self.inner, end, header, self.healed).parse()
                raise Invalid("a block follows the footer")
        self.healed.append("stray-bytes")

    def read_front(self, front: list[Block], copies: list[Block]) -> Catalog:
        catalog = Catalog()
        data_length = entries_blocks = 0
        for block in front:
            header = block.header
            if header.kind == DATA:
                must(header.position == data_length, "a data block has the wrong position")
                data_length += header.raw_len
                must(data_length <= catalog.position, "data comes before its entries")
            elif header.kind == ENTRIES:
                must(header.position == entries_blocks, "an entries block has the wrong position")
                catalog.read(self.either(block, copies[entries_blocks]).decode())
                entries_blocks += 1
            else:
                must(header.kind >= FIRST_IGNORABLE, "a block of the tail is in the front")
                must(header.position == 0, "an ignorable block has a position")
                note("block ignorable")
        must(catalog.complete, "no entries block is the last")
        must(data_length == catalog.position, "the data stream is shorter than its records")
        return catalog

    def either(self, original: Block, copy: Block) -> Block:
        expected = original.header._replace(kind=COPY, number=copy.header.number)
        must(copy.header == expected, "a copy's header differs from its original's")
        if original.body is None or copy.body is None:
            self.healed.append("other-copy")
            return copy if original.body is None else original
        must(original.body == copy.body, "a copy's body differs from its original's")
        return original

    def data_stream(self) -> bytes:
        return b"".join(block.decode() for block in self.blocks if block.header.kind == DATA)


def check_table(table: Block, front: list[Block]) -> None:
    must(table.header.method == 0, "the table is not stored")
    must(table.header.position == 0, "the table has a position")
    rows = Fields(table.decode(), "the table")
    for block in front:
        header = block.header
        row = rows.u8(), rows.varint(), rows.varint(), rows.u32()
        true = header.kind, block.stored_length, header.raw_len, header.raw_crc
        must(row == true, f"the table disagrees with block {header.number}")
    rows.finish()


def content(entry: Entry, data_stream: bytes) -> Iterator[bytes]:
    """A file's bytes in pieces, with its holes as zeros."""
    for position, length in entry.extents:
        if position is not None:
            yield data_stream[position : position + length]
        else:
            whole, part = divmod(length, 1 << 16)
            yield from chain((bytes(1 << 16) for _ in range(whole)), [bytes(part)])
