"""container.md, "Layout" and from "Copies" on: how the blocks make an archive."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, takewhile

from . import chunks, descriptor, envelope, lineage, protect, sector_healing, sectors
from .blocks import (
    COPY,
    DATA,
    ENTRIES,
    FIRST_IGNORABLE,
    FOOTER,
    HEADER_LENGTH,
    MARKER,
    START,
    TABLE,
    Block,
    Footer,
    begins_archive,
)
from .conventions import Damaged, Fields, Invalid, must
from .descriptor import Descriptor
from .entries import Catalog, Entry
from .envelope import Envelope
from .features import note
from .scan import Scan


class Archive:
    """The plain archive or increment that a file starts with.

    Its structure has been checked. `data_stream` checks the rest.
    """

    def __init__(self, file: bytes) -> None:
        self.healed: list[str] = []
        """One word for each place where damage cost nothing."""
        self.data: bytes | None = None
        self.envelope: Envelope | None = None
        """With one, this is an outer archive, and its data is ciphertext."""
        inner, pages_end = protect.inner_stream(file, self.healed)
        scan = Scan(inner)
        if not scan.passes():
            scan = sector_healing.rescan(scan)
        self.healed += scan.healed
        self.inner, self.blocks = scan.inner, scan.blocks
        if isinstance(scan.ending, Footer):
            catalog = self.read_all(scan.ending)
            end = scan.ending.length
        else:
            catalog = self.read_without_tail(scan.ending)
            end = self.next_start()
        self.id = self.blocks[0].header.archive_id
        self.descriptor: Descriptor | None = catalog.descriptor
        self.data_length = catalog.position
        self.has_pages = pages_end is not None
        self.length = end if pages_end is None else pages_end
        """The bytes that it takes in the file."""
        self.followed = begins_archive(file[self.length :])
        """Whether a start follows, or part of one."""
        if self.has_pages and end < len(inner):
            must(not begins_archive(inner[end:]), "another archive follows within the pages")
            self.healed.append("stray-bytes")
        if self.length < len(file) and not self.followed:
            self.healed.append("stray-bytes")
        self.entries: list[Entry] = [entry for entry in catalog.entries if not entry.abandoned]
        for place in self.healed:
            note("block stray-bytes" if place == "stray-bytes" else f"healed {place}")

    def read_all(self, footer: Footer) -> Catalog:
        must(self.blocks and self.blocks[-1].header.kind == TABLE, "there is no table")
        table = self.blocks[-1]
        originals = [block for block in self.blocks if block.header.kind == ENTRIES]
        front_length = len(self.blocks) - 1 - len(originals)
        must(1 <= len(originals) <= front_length <= 10_000_000, "the layout is wrong")
        front, copies = self.blocks[:front_length], self.blocks[front_length:-1]
        must(all(block.header.kind == COPY for block in copies), "the copies are not all there")
        spare = iter(copies)
        front = [self.either(b, next(spare)) if b.header.kind == ENTRIES else b for b in front]
        # First, because another version's block breaks other rules too, and is not invalid.
        lineage.check(front)
        if table.body is None and sectors.declared(front[0]):
            self.healed.append("lost-tail")
        else:
            check_table(table, front)
        self.envelope = envelope.of_front(front)
        catalog = read_front(front)
        sectors.check(self.inner, front, self.healed)

        end = table.end + HEADER_LENGTH
        totals = len(self.blocks), len(catalog.entries), catalog.position, table.offset, end
        true = Footer(MARKER, FOOTER, 0, table.header.archive_id, *totals, table.header.hamming)
        for name, stated, actual in zip(Footer._fields, footer, true, strict=True):
            must(stated == actual, f"the footer's {name} is wrong")
        return catalog

    def read_without_tail(self, damage: Damaged) -> Catalog:
        """Sector parity leaves out the last record and the tail, since the rest is enough."""
        front = list(takewhile(lambda block: block.header.kind not in (COPY, TABLE), self.blocks))
        if not (front and sectors.declared(front[0])):
            raise damage
        try:
            self.envelope = envelope.of_front(front)
            catalog = read_front(front)
        except Invalid:
            raise damage from None  # The front is not whole.
        lineage.check(front)
        self.healed.append("lost-tail")
        return catalog

    def next_start(self) -> int:
        """Where an archive whose footer is lost ends at the latest."""
        at = self.inner.find(START, self.blocks[-1].end)
        return len(self.inner) if at < 0 else at

    def either(self, original: Block, copy: Block) -> Block:
        """The entries block, with its copy's body if its own is damaged."""
        expected = original.header._replace(kind=COPY, number=copy.header.number)
        must(copy.header == expected, "a copy's header differs from its original's")
        if original.body is None or copy.body is None:
            self.healed.append("other-copy")
            return replace(original, body=copy.body) if original.body is None else original
        must(original.body == copy.body, "a copy's body differs from its original's")
        return original

    def data_stream(self) -> bytes:
        if self.data is None:
            self.data = b"".join(b.decode() for b in self.blocks if b.header.kind == DATA)
        return self.data


def read_front(front: list[Block]) -> Catalog:
    catalog = Catalog(descriptor.of_front(front))
    data_length = entries_blocks = 0
    for block in front:
        header = block.header
        if header.kind == DATA:
            must(header.position == data_length, "a data block has the wrong position")
            data_length += header.raw_len
            must(data_length <= catalog.position, "data comes before its entries")
        elif header.kind == ENTRIES:
            must(header.position == entries_blocks, "an entries block has the wrong position")
            catalog.read(block.decode())
            entries_blocks += 1
        else:
            must(header.kind >= FIRST_IGNORABLE, "a block of the tail is in the front")
            must(header.position == 0, "an ignorable block has a position")
            note("block ignorable")
    must(catalog.complete, "no entries block is the last")
    must(data_length == catalog.position, "the data stream is shorter than its records")
    if catalog.descriptor:
        catalog.check_reach()
        chunks.check(front, catalog.data_start + data_length)
    return catalog


def check_table(table: Block, front: list[Block]) -> None:
    must(table.header.method == 0, "the table is not stored")
    must(table.header.position == 0, "the table has a position")
    rows = Fields(table.decode(), "the table")
    for block in front:
        header = block.header
        row = rows.u8(), rows.varint(), rows.varint(), rows.u32()
        true = header.kind, header.stored_length, header.raw_len, header.raw_crc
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
