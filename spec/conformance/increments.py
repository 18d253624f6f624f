"""Appends increments to a file, and like writer.py does as it is told."""

import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any
from zlib import crc32

from reader.blocks import DATA, ENTRIES, GENERATION
from reader.commits import COMMIT_FORMAT, due
from reader.conventions import Fields, signed
from reader.descriptor import AFTER_PLAIN, FULL, Descriptor

from .coders import protected
from .writer import (
    WHOLE,
    Block,
    Item,
    archive,
    data_record,
    entries,
    extension,
    seal,
    signed_varint,
    strings,
    varints,
)

TIME = 1_700_000_000


def from_record(step: int) -> bytes:
    return b"\6" + signed_varint(signed(step, 64))


def reused(step: int, n: int) -> bytes:
    return from_record(step) + data_record(n)


def moved(name: bytes, size: int, step: int) -> Item:
    """A file whose content is one run of the joint stream."""
    return Item(name, size=size, records=from_record(step) + WHOLE)


def removal(name: bytes, **options: Any) -> Item:
    return Item(name, "removal", **options)


def link(name: bytes, source: bytes, distance: int = 0) -> Item:
    return Item(name, "hardlink", extras=varints(distance) + strings(source))


def changes(*items: Item, stamps: bytes | None = None, **options: Any) -> Block:
    """An entries block with the eleventh column. Its stamps are unknown unless they are given."""
    block = entries(*items, **options)
    unknown = bytes(2 * sum(item.kind == "file" for item in items))
    return replace(block, raw=block.raw + strings(unknown if stamps is None else stamps))


def chunk_hashes(*rows: tuple[int, int, bytes]) -> Block:
    return Block(162, b"".join(signed_varint(at) + varints(n) + digest for at, n, digest in rows))


def encoded(d: Descriptor) -> bytes:
    value = bytes([d.flags]) + varints(d.number, d.place) + signed_varint(d.seconds)
    value += varints(d.nanoseconds, d.gap, d.data_start) + struct.pack("<I", d.previous_id)
    value += bytes([d.level]) + varints(d.protection, d.hamming)
    if d.flags & AFTER_PLAIN:
        value += struct.pack("<I", d.plain_id) + signed_varint(d.plain_seconds)
    return value


def declared(value: bytes, required: int = 1) -> bytes:
    return extension(GENERATION, required, value)


def described(front: list[Block], value: bytes) -> list[Block]:
    return [block.extended(declared(value)) if block.kind == ENTRIES else block for block in front]


def count_of(front: list[Block]) -> int:
    last = Fields([block for block in front if block.kind == ENTRIES][-1].raw[1:], "a block")
    first, _ = last.varint(), last.varint()
    return first + len(last.string())


def data_length(front: list[Block]) -> int:
    return sum(len(block.raw) for block in front if block.kind == DATA)


@dataclass(frozen=True)
class Chain:
    """A file, and what the next increment has to know of it."""

    file: bytes = b""
    count: int = 0
    number: int = 0
    data_end: int = 0
    last_id: int = 0
    plain_id: int | None = None

    def add(
        self,
        *blocks: Block,
        full: bool = False,
        gap: bytes = b"",
        pages: bool = False,
        stated: Mapping[str, Any] | None = None,
        describe: Callable[[list[Block], bytes], list[Block]] = described,
        commit: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> "Chain":
        """`stated` replaces fields of the descriptor, and `commit` those of the record alone."""
        flags = FULL if full or not self.count else 0
        flags |= 0 if self.plain_id is None else AFTER_PLAIN
        which = flags, self.number + 1, self.count, TIME + self.count, 0
        before = len(gap), self.data_end, self.last_id
        true = Descriptor(*which, *before, 5, 0, 32752, self.plain_id or 0, TIME)
        descriptor = true._replace(**(stated or {}))
        front = describe(list(blocks), encoded(descriptor))
        identity = crc32(encoded(descriptor) + b"".join(block.raw for block in blocks))
        stored = archive(*front, count=count_of(front), archive_id=identity, **options)
        stored = protected(stored, 128, m=1) if pages else stored
        record = due(descriptor, identity, len(stored), data_length(front))
        sealed = seal(struct.pack(COMMIT_FORMAT, *record._replace(**(commit or {}))))
        file, data_end = self.file + gap + stored + sealed, self.data_end + data_length(front)
        return Chain(file, self.count + 1, descriptor.number, data_end, identity, self.plain_id)


def plain(*blocks: Block, pages: bool = False) -> Chain:
    front, identity = list(blocks), 7
    file = archive(*front, count=count_of(front), archive_id=identity)
    file = protected(file, 64, m=2) if pages else file
    return Chain(file, 1, 1, data_length(front), identity, identity)
