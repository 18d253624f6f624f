"""container.md, "Entries blocks", and what generations.md, "Entries", changes in them."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .blocks import read_extension
from .conventions import MIB, Fields, Invalid, Unsupported, must, printable, signed
from .descriptor import Descriptor
from .features import note

REMOVAL = "removal"
KINDS = ("file", "dir", "symlink", "hardlink", "fifo", "char", "block", REMOVAL)
SIZED, SHARED, LINKED, XATTRS, EXTENSIONS = (1 << bit for bit in range(3, 8))
RECORDS = ("whole", "data", "hole", "end", "copy", "abandon", "from")
LARGEST = 2**63 - 1


class Owner(NamedTuple):
    uid: int
    gid: int
    user: bytes
    group: bytes


class Extent(NamedTuple):
    position: int | None
    """Where it starts in the data stream, or the joint stream; None for a hole."""
    length: int


@dataclass
class Entry:
    kind: str
    name: bytes
    mode: int
    owner: Owner
    seconds: int
    nanoseconds: int
    shared: bool
    declared_size: int | None
    size: int = 0
    extents: list[Extent] = field(default_factory=list)
    abandoned: bool = False
    target: bytes = b""
    source: "Entry | None" = None
    device: tuple[int, int] = (0, 0)
    xattrs: list[tuple[bytes, bytes]] = field(default_factory=list)


def check_name(name: bytes, kind: str) -> None:
    must(len(name) <= MIB, "a name is past its limit")
    if name == b"." and kind in ("dir", REMOVAL):
        note("entry root")
    elif {b"", b".", b".."} & set(name.split(b"/")):
        raise Invalid(f"the name '{printable(name)}' is not a plain relative path")


class Columns:
    """The columns of one block, and what "previous" means in it."""

    def __init__(self, block: Fields, stamped: bool) -> None:
        columns = [Fields(block.string(), f"column {i}") for i in range(11 if stamped else 10)]
        block.finish()
        self.all = columns
        self.types, self.drops, self.suffixes, self.modes, self.owners = columns[:5]
        self.seconds, self.nanoseconds, self.sizes, self.extras, self.records = columns[5:10]
        self.stamps = columns[10] if stamped else None
        self.name = b""
        self.time = (0, 0)
        self.known_owners: list[Owner] = []
        self.name_bytes = 0
        self.record_count = 0
        self.from_end = 0

    def next_name(self) -> bytes:
        drop, suffix = self.drops.varint(), self.suffixes.until_zero()
        kept = len(self.name) - drop
        must(kept >= 0, "a name drops more than the previous one has")
        must(not drop or suffix[:1] != self.name[kept : kept + 1], "a name drops too much")
        self.name = self.name[:kept] + suffix
        self.name_bytes += len(self.name)
        must(self.name_bytes <= 16 * MIB, "the names of a block are past their limit")
        return self.name

    def next_owner(self) -> Owner:
        column, index = self.owners, self.owners.varint()
        must(index <= len(self.known_owners), "an owner is not defined")
        if index == len(self.known_owners):
            owner = Owner(column.varint(32), column.varint(32), column.string(), column.string())
            must(max(len(owner.user), len(owner.group)) <= 255, "an owner's name is too long")
            self.known_owners.append(owner)
        return self.known_owners[index]

    def next_time(self) -> tuple[int, int]:
        seconds = signed(self.time[0] + self.seconds.signed_varint(), 64)
        nanoseconds = self.time[1] + self.nanoseconds.signed_varint()
        must(0 <= nanoseconds < 10**9, "nanoseconds are out of range")
        self.time = seconds, nanoseconds
        return self.time

    def next_record(self) -> str:
        self.record_count += 1
        must(self.record_count <= 262144, "a block has too many records")
        code = self.records.u8()
        must(code < len(RECORDS), f"there is no record {code}")
        note(f"record {RECORDS[code]}")
        return RECORDS[code]


def positive(fields: Fields) -> int:
    value = fields.varint(63)
    must(value >= 1, f"a count in {fields.what} is 0")
    return value


class Catalog:
    """Reads the entries blocks of one archive, in order."""

    def __init__(self, descriptor: Descriptor | None) -> None:
        self.descriptor = descriptor
        self.data_start = descriptor.data_start if descriptor else 0
        self.entries: list[Entry] = []
        self.position = 0
        self.open: Entry | None = None
        self.complete = False

    def read(self, raw: bytes) -> None:
        must(not self.complete, "an entries block follows the last one")
        block = Fields(raw, "an entries block")
        flags = block.u8()
        must(flags < 4, "an entries block has an unknown flag")
        must(bool(flags & 2) == (self.open is not None), "the flag `continues` is wrong")
        must(block.varint() == len(self.entries), "an entries block's `first` is wrong")
        must(block.varint() == self.position, "an entries block's data position is wrong")
        columns = Columns(block, stamped=self.descriptor is not None)
        must(columns.types.left() <= 65536, "a block has too many entries")
        if self.open:
            note("entry continued")
            self.read_records(self.open, columns, first=False)
        while columns.types.left():
            must(self.open is None, "an entry follows an open file")
            self.read_entry(columns)
        for column in columns.all:
            column.finish()
        self.complete = bool(flags & 1)
        must(not (self.complete and self.open), "the last entries block leaves a file open")

    def read_entry(self, columns: Columns) -> None:
        bits = columns.types.u8()
        # First, because a required extension may change what any other field means.
        if bits & EXTENSIONS:
            for _ in range(positive(columns.extras)):
                read_extension(columns.extras)
            note("entry extension")
        kind = KINDS[bits & 7]
        if self.descriptor:
            must(kind != REMOVAL or bits == 7, "a removal has another bit set")
            must(not bits & SHARED, "an increment has a shared file")
        elif kind == REMOVAL:
            raise Unsupported("entry kind 7")
        note(f"entry {kind}")
        must(kind == "file" or not bits & (SIZED | SHARED), f"a {kind} is sized or shared")
        must(kind not in ("dir", "hardlink") or not bits & LINKED, f"a {kind} is linked")
        name = columns.next_name()
        check_name(name, kind)
        mode = columns.modes.varint()
        must(mode <= 0o7777, "a mode is above 0o7777")
        owner, (seconds, nanoseconds) = columns.next_owner(), columns.next_time()
        size = columns.sizes.varint(63) if bits & SIZED else None
        entry = Entry(kind, name, mode, owner, seconds, nanoseconds, bool(bits & SHARED), size)
        self.read_extras(entry, bits, columns.extras)
        self.entries.append(entry)
        if kind == "file":
            if size is None:
                note("entry unsized")
            if columns.stamps:
                columns.stamps.signed_varint()
                columns.stamps.signed_varint()
            self.read_records(entry, columns, first=True)

    def read_extras(self, entry: Entry, bits: int, extras: Fields) -> None:
        if entry.kind == "symlink":
            entry.target = extras.string()
            must(1 <= len(entry.target) <= MIB, "a link's target is empty or too long")
            must(0 not in entry.target, "a link's target has a 0 byte")
        elif entry.kind == "hardlink" and self.descriptor:
            note("entry link-by-name")
            must(extras.varint() == 0, "a hard link in an increment has a distance")
            entry.target = extras.string()
            check_name(entry.target, "file")
        elif entry.kind == "hardlink":
            source = entry.source = self.earlier(len(self.entries), positive(extras))
            entry.target = extras.string()
            must(entry.target == source.name, "a hard link's source has another name")
            must(source.kind not in ("dir", "hardlink"), f"a hard link to a {source.kind}")
        elif entry.kind in ("char", "block"):
            entry.device = extras.varint(32), extras.varint(32)
        if bits & XATTRS:
            note("entry xattrs")
            for _ in range(positive(extras)):
                name, value = extras.string(), extras.string()
                must(1 <= len(name) <= 255 and 0 not in name, "an attribute has a bad name")
                must(not entry.xattrs or entry.xattrs[-1][0] < name, "attributes are out of order")
                entry.xattrs.append((name, value))

    def earlier(self, number: int, distance: int) -> Entry:
        must(distance <= number, "a distance leads to no entry")
        source = self.entries[number - distance]
        must(not source.abandoned, "a distance leads to an abandoned file")
        return source

    def read_records(self, file: Entry, columns: Columns, first: bool) -> None:
        self.open = file
        while self.open and columns.records.left():
            record, origin = columns.next_record(), None
            if record == "from":
                must(self.descriptor, "a plain archive has a from record")
                origin = (columns.from_end + columns.records.signed_varint()) % 2**64
                record = columns.next_record()
                must(record in ("whole", "data"), f"the record `{record}` follows a from record")
            if record in ("whole", "copy"):
                must(first and file.declared_size is not None, f"a misplaced {record} record")
            first = False
            if record == "hole":
                extend(file, Extent(None, positive(columns.records)))
                continue
            if record == "data":
                extend(file, self.take(positive(columns.records), origin, columns))
                continue
            if record == "whole":
                extend(file, self.take(file.declared_size or 0, origin, columns))
            elif record == "copy":
                must(not self.descriptor, "an increment has a copy record")
                source = self.earlier(len(self.entries) - 1, positive(columns.records))
                must(source.shared, "the source of a copy is not shared")
                must(not file.shared, "a copy is itself shared")
                file.extents, file.size = source.extents, source.size
            file.abandoned = record == "abandon"
            must(file.abandoned or file.declared_size in (None, file.size), "a size is wrong")
            self.open = None

    def take(self, length: int, origin: int | None, columns: Columns) -> Extent:
        """The next bytes of the data stream, or those at the `origin` that a from record gave."""
        if origin is None:
            origin = self.data_start + self.position
            self.position += length
            must(self.position <= LARGEST, "the data stream is too long")
        else:
            must(length >= 1, "a from record names no bytes")
            columns.from_end = origin + length
            must(columns.from_end <= LARGEST, "a from record's bytes do not end below 2^63")
            note("from earlier" if origin < self.data_start else "from own")
            if columns.from_end > self.data_start + self.position:
                note("from forward")
        return Extent(origin, length)

    def check_reach(self) -> None:
        """Only after the last block is it known where the data ends, and what was abandoned."""
        data_end = self.data_start + self.position
        for file in (entry for entry in self.entries if not entry.abandoned):
            ends = (at + length for at, length in file.extents if at is not None)
            must(max(ends, default=0) <= data_end, "a from record leads past its increment's data")


def extend(file: Entry, extent: Extent) -> None:
    file.extents.append(extent)
    file.size += extent.length
    must(file.size <= LARGEST, "a file is too long")
    if file.declared_size is not None:
        must(file.size <= file.declared_size, "records exceed the declared size")
