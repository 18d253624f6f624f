"""encryption.md, "The outer archive": all that can be checked without a key."""

from typing import NamedTuple

from .blocks import DATA, ENTRIES, Block
from .conventions import KIB, Fields, Unsupported, must
from .features import note

SUITE = 1
TAG_LENGTH = 16
FIRST_COLUMNS = [b"\0", b"\0", b"-\0", b"\0", bytes(5), b"\0", b"\0", b"", b""]


class Envelope(NamedTuple):
    salt: bytes
    check: bytes
    for_passphrase: bytes
    for_recipients: bytes
    note: bytes
    associated: bytes
    """The associated data of the note."""


def parse(value: bytes, descriptor: bytes = b"") -> Envelope:
    fields = Fields(value, "an envelope")
    if (suite := fields.u8()) != SUITE:
        raise Unsupported(f"cipher suite {suite}")
    salt, check = fields.take(32), fields.take(32)
    age_files = fields.string(), fields.string()
    associated = value[: fields.at] + descriptor
    sealed_note = fields.string()
    fields.finish()
    must(max(map(len, (*age_files, sealed_note))) <= 256 * KIB, "an envelope is past its limit")
    must(any(age_files), "an envelope has no age file")
    return Envelope(salt, check, *age_files, sealed_note, associated)


def last_and_tag(block: Block) -> tuple[int, bytes]:
    fields = Fields(block.parse().encryption or b"", "a data block's `encryption`")
    last, tag = fields.u8(), fields.take(TAG_LENGTH)
    fields.finish()
    must(last <= 1, "a data block's `last` is neither 0 nor 1")
    return last, tag


def check_entries(block: Block) -> None:
    """The flags, `first` and the data position follow from the rules for any archive."""
    fields = Fields(block.decode(), "an outer entries block")
    is_last, _, _ = fields.u8() & 1, fields.varint(), fields.varint()
    is_first = block.header.position == 0
    prescribed = [column if is_first else b"" for column in FIRST_COLUMNS]
    holds = [fields.string() for _ in prescribed] == prescribed
    records = Fields(fields.string(), "the outer records")
    holds = holds and records.u8() == 1 and records.varint() >= 1
    holds = holds and records.rest() == (b"\5" if is_last else b"")
    if fields.left():
        holds = holds and fields.string() == (bytes(2) if is_first else b"")
    must(holds, "an outer entries block is not the prescribed one")
    if not is_first:
        note("encryption entries-blocks")


def of_front(front: list[Block]) -> Envelope | None:
    """None for an archive that is not encrypted."""
    # A damaged data block fails only when its data is asked for.
    blocks = [b for b in front if b.header.kind in (ENTRIES, DATA) and b.body is not None]
    values = [(block, block.parse().encryption) for block in blocks]
    if all(value is None for _, value in values):
        return None
    envelopes = {
        parse(value, block.parse().descriptor or b"")
        for block, value in values
        if block.header.kind == ENTRIES and value is not None
    }
    must(all(value is not None for _, value in values), "only some blocks are encrypted")
    must(len(envelopes) == 1, "the entries blocks do not have the same envelope and descriptor")
    for block in blocks:
        must(block.header.method == 0, "a block of an outer archive is not stored")
        if block.header.kind == ENTRIES:
            check_entries(block)
        else:
            last_and_tag(block)
    return envelopes.pop()
