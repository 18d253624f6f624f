"""generations.md, "Reading", less its advice on damage: where the increments of a file lie."""

import struct
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from . import commits, protect
from .archive import Archive
from .blocks import (
    ENTRIES,
    HEADER_FORMAT,
    HEADER_LENGTH,
    START_LENGTH,
    Header,
    header_at,
    read_block,
)
from .commits import COMMIT_FORMAT, Commit
from .conventions import Cut, Damaged, Failure, must
from .features import note


@dataclass
class Increment:
    stored: bytes
    """With its pages."""
    commit: Commit | None
    """None for a plain archive."""

    @property
    def number(self) -> int:
        return self.commit.number if self.commit else 1

    @cached_property
    def archive(self) -> Archive:
        return Archive(self.stored)


def find(file: bytes, healed: list[str]) -> tuple[list[Increment], bool]:
    """The finished increments in order, and whether an unfinished end follows them."""
    end = commits.end_of_last(file)
    if end is None:
        return without_commit(file)
    return back_from(file, end, healed), end < len(file)


def find_with(number: int, file: bytes, healed: list[str]) -> tuple[list[Increment], bool]:
    """As `find`, but leaves out later records that bar the way to the generation `number`."""
    try:
        return find(file, healed)
    except Failure:
        while (end := commits.end_of_last(file)) is not None:
            file = file[: end - HEADER_LENGTH]
            healed.clear()
            with suppress(Failure):
                found, _ = find(file, healed)
                if any(increment.number == number for increment in found):
                    return found, True
        raise


def back_from(file: bytes, end: int, healed: list[str]) -> list[Increment]:
    found: list[Increment] = []
    while True:
        commit, at = commits.ending_at(file, end), end - HEADER_LENGTH
        if commit is None:
            raise Damaged(f"the commit record before generation {found[-1].number} is lost")
        if not file.startswith(struct.pack(COMMIT_FORMAT, *commit), at):
            note("healed commit")
            healed.append("commit")
        start = at - commit.length
        end = start - commit.gap
        must(end >= 0, "a commit record leads to before the start of the file")
        found.append(Increment(file[start:at], commit))
        if commit.place == 0:
            must(start == 0, "the first increment is not at offset 0")
            return found[::-1]
        if end == 0:
            raise Damaged(f"generation {commit.number} has lost its predecessor")
        if commit.place == commit.after_plain == 1:
            return [Increment(file[:end], None), *found[::-1]]


def without_commit(file: bytes) -> tuple[list[Increment], bool]:
    first = Increment(file, None)
    archive = first.archive
    if archive.descriptor:
        if len(file) - archive.length < HEADER_LENGTH:
            raise Cut("the file ends before its first commit record does")
        raise Damaged("the first commit record is lost")
    if archive.followed:
        must(not starts_plain(file[archive.length :]), "another archive follows the first")
    return [first], archive.followed


def starts_plain(rest: bytes) -> bool:
    """Whether the first entries block after a start is good, and has no descriptor."""
    with suppress(Failure):
        rest, _ = protect.inner_stream(rest, [])
    at = START_LENGTH
    with suppress(Failure):
        while fields := header_at(rest, at):
            block = read_block(rest, at, Header(*struct.unpack(HEADER_FORMAT, fields)), [])
            if block.header.kind == ENTRIES:
                return block.parse().descriptor is None
            at = block.end
    return False
