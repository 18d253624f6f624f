"""encryption.md, "Data": how inner archives follow one another, if some of them are lost."""

from dataclasses import replace

from .archive import Archive
from .conventions import Damaged, must, printable
from .descriptor import FULL
from .entries import Entry, Extent
from .features import note


def lost_ranges(archives: list[Archive | None]) -> list[range]:
    """The parts of the joint stream that lie in lost archives, which are None."""
    lost, end = [], 0
    for before, archive in zip([None, *archives], archives, strict=False):
        if archive is None:
            continue
        descriptor = archive.descriptor
        start = descriptor.data_start if descriptor else 0
        if before and descriptor:
            if descriptor.previous_id != before.id:
                raise Damaged(f"generation {descriptor.number} was made after another archive")
            note("encryption generations" if before.descriptor else "encryption after-plain")
        must(start == end if before else start >= end, "an inner data_start is wrong")
        if start > end:
            lost.append(range(end, start))
        end = start + archive.data_length
    return lost


def since_full(archives: list[Archive | None]) -> list[Archive]:
    """Those that give the entries of the last."""
    needed = []
    for archive in reversed(archives):
        if archive is None:
            raise Damaged("an increment with entries of this generation is not vouched for")
        needed.append(archive)
        if archive.descriptor is None or archive.descriptor.flags & FULL:
            break
    return needed[::-1]


def without(lost: list[range], entry: Entry) -> Entry:
    """The entry, with its positions in a joint stream that leaves out the lost parts."""
    extents = []
    for at, length in entry.extents:
        if at is not None:
            if any(at < part.stop and part.start < at + length for part in lost):
                raise Damaged(f"the data of '{printable(entry.name)}' is not vouched for")
            at -= sum(len(part) for part in lost if part.stop <= at)
        extents.append(Extent(at, length))
    return replace(entry, extents=extents)


def relocated(entries: list[Entry], lost: list[range]) -> list[Entry]:
    if not lost:
        return entries
    moved = {entry.name: without(lost, entry) for entry in entries}
    for entry in moved.values():
        if entry.source:
            entry.source = moved[entry.source.name]
    return list(moved.values())
