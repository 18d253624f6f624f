"""generations.md, "Descriptor"."""

from typing import NamedTuple

from .blocks import ENTRIES, Block
from .conventions import Fields, must

FULL, AFTER_PLAIN = 1, 2


class Descriptor(NamedTuple):
    flags: int
    number: int
    place: int
    """The spec's `index`, a name that tuples have taken."""
    seconds: int
    nanoseconds: int
    gap: int
    data_start: int
    previous_id: int
    level: int
    protection: int
    hamming: int
    plain_id: int = 0
    plain_seconds: int = 0


def parse(value: bytes) -> Descriptor:
    fields = Fields(value, "a descriptor")
    flags = fields.u8()
    must(flags < 4, "a descriptor has an unknown flag")
    which = fields.varint(32), fields.varint(32)
    time = fields.signed_varint(), fields.varint()
    before = fields.varint(63), fields.varint(63), fields.u32()
    settings = fields.u8(), fields.varint(32), fields.varint(32)
    plain = (fields.u32(), fields.signed_varint()) if flags & AFTER_PLAIN else (0, 0)
    fields.finish()
    found = Descriptor(flags, *which, *time, *before, *settings, *plain)
    must(found.number > found.place, "a generation's number is not above its index")
    must(found.nanoseconds < 10**9, "a generation's nanoseconds are out of range")
    if found.place == 0:
        must(flags == FULL, "the first increment is not full, or is after a plain archive")
        must(before == (0, 0, 0), "the first increment has something before it")
    return found


def of_front(front: list[Block]) -> Descriptor | None:
    """None for a plain archive."""
    values = {block.parse().descriptor for block in front if block.header.kind == ENTRIES}
    must(len(values) <= 1, "the entries blocks do not have the same descriptor")
    value = next(iter(values), None)
    return None if value is None else parse(value)
