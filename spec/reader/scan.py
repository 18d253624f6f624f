"""container.md, "Reading": takes the blocks as they come, as far as their headers lead."""

import struct

from .blocks import (
    FOOTER,
    FOOTER_FORMAT,
    HEADER_FORMAT,
    HEADER_LENGTH,
    MAGIC,
    START_LENGTH,
    Block,
    Footer,
    Header,
    header_at,
    read_block,
    search,
    start_at,
)
from .conventions import Cut, Damaged, Invalid, NotArchive, Unsupported, must


class Scan:
    def __init__(self, inner: bytes) -> None:
        self.inner = inner
        self.healed: list[str] = []
        self.blocks: list[Block] = []
        self.ending: Footer | Damaged
        """The footer, or the damage that hides the way to it."""
        try:
            self.read_start()
            self.ending = self.read_blocks()
        except Damaged as damage:
            self.ending = damage

    def passes(self) -> bool:
        """Whether every header and body passes its CRC, if need be with its Hamming parity."""
        return isinstance(self.ending, Footer) and all(b.body is not None for b in self.blocks)

    def read_start(self) -> None:
        start = start_at(self.inner, 0)
        if start is None:
            if self.inner.startswith(MAGIC) and len(self.inner) < START_LENGTH:
                raise Cut("the file ends in its start")
            if self.inner.startswith(MAGIC) or any(search(self.inner)):
                raise Damaged("the start fails its checksum")
            raise NotArchive("there is no magic, and no block")
        if start[8] != 1:
            raise Unsupported(f"version {start[8]}")
        if not self.inner.startswith(start):
            self.healed.append("start")

    def read_blocks(self) -> Footer:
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
                self.check_what_follows(at + HEADER_LENGTH, header.archive_id)
                return Footer(*struct.unpack(FOOTER_FORMAT, fields))
            block = read_block(self.inner, at, header, self.healed)
            if block.body is not None:
                block.parse()  # Meets what is unsupported before its effects look invalid.
            must(header.number == len(self.blocks), "a block has the wrong number")
            self.blocks.append(block)
            must(header.archive_id == self.blocks[0].header.archive_id, "archive_id changes")
            at = block.end

    def check_what_follows(self, end: int, archive_id: int) -> None:
        if fields := header_at(self.inner, end):
            header = Header(*struct.unpack(HEADER_FORMAT, fields))
            if header.archive_id == archive_id:
                read_block(self.inner, end, header, self.healed).parse()
                raise Invalid("a block follows the footer")
