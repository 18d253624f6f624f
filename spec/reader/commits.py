"""generations.md, "Commit record"."""

import struct
from typing import NamedTuple

from .blocks import HEADER_LENGTH, MARKER, header_at
from .conventions import Damaged, must
from .descriptor import AFTER_PLAIN, Descriptor

TAG = MARKER + b"\x47"
FILLER = 0xFFFFFFFF
COMMIT_FORMAT = "<5sBIIIIIQQQ"


class Commit(NamedTuple):
    tag: bytes
    after_plain: int
    plain_id: int
    filler: int
    archive_id: int
    place: int
    """The spec's `index`."""
    number: int
    length: int
    gap: int
    data_end: int


def ending_at(file: bytes, end: int) -> Commit | None:
    """The record in the 61 bytes before `end`, corrected if need be."""
    fields = header_at(file, end - HEADER_LENGTH) if end >= HEADER_LENGTH else None
    if fields is None or not fields.startswith(TAG):
        return None
    commit = Commit(*struct.unpack(COMMIT_FORMAT, fields))
    # Without the filler it is the header of a block of kind 71, which is unsupported.
    return commit if commit.filler == FILLER else None


def end_of_last(file: bytes) -> int | None:
    """Where the file's last commit record ends."""
    if ending_at(file, len(file)):
        return len(file)
    at = len(file)
    while (at := file.rfind(TAG, 0, at)) >= 0:
        if ending_at(file, at + HEADER_LENGTH):
            return at + HEADER_LENGTH
    return None


def due(descriptor: Descriptor, archive_id: int, length: int, data_length: int) -> Commit:
    """The record that follows from an increment."""
    plain = int(bool(descriptor.flags & AFTER_PLAIN)), descriptor.plain_id
    which = archive_id, descriptor.place, descriptor.number
    extent = length, descriptor.gap, descriptor.data_start + data_length
    return Commit(TAG, *plain, FILLER, *which, *extent)


def check(commit: Commit, true: Commit) -> None:
    # First, because another increment's record is wrong in other fields too, and is not invalid.
    if commit.archive_id != true.archive_id:
        raise Damaged(f"the commit record of generation {true.number} is another increment's")
    for name, stated, actual in zip(Commit._fields, commit, true, strict=True):
        must(stated == actual, f"a commit record's {name} is wrong")
