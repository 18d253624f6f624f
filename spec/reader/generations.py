"""generations.md, "The entries of a generation", and how each increment follows the last."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from . import commits, increments, joining
from .archive import Archive
from .conventions import Damaged, Failure, Invalid, KeyNeeded, NotEncrypted, must, printable
from .descriptor import FULL, Descriptor
from .entries import REMOVAL, Entry
from .features import note
from .increments import Increment
from .keys import NO_KEYS, Keys

if TYPE_CHECKING:
    from .decryption import Decryption


@dataclass
class Generation:
    entries: list[Entry]
    archives: list[Archive]
    """Its increment, and all those before. If they are encrypted, the vouched-for inner ones."""

    def data_stream(self) -> bytes:
        """The joint stream."""
        return b"".join(archive.data_stream() for archive in self.archives)


class History:
    """A whole file. A plain archive alone is one with a single generation."""

    def __init__(self, file: bytes, wanted: int | None = None, keys: Keys = NO_KEYS) -> None:
        """With `wanted`, it finds that generation whatever follows, and perhaps no later one."""
        self.keys = keys
        self.healed: list[str] = []
        """One word for each place where damage cost nothing, in what has been read so far."""
        self.increments, self.unfinished = (
            increments.find(file, self.healed)
            if wanted is None
            else increments.find_with(wanted, file, self.healed)
        )
        self.numbers = [increment.number for increment in self.increments]
        self.checked: list[Archive] = []
        if self.unfinished:
            note("generation unfinished")

    @property
    def is_plain(self) -> bool:
        return self.increments[-1].commit is None and not self.unfinished

    def generation(self, number: int | None = None) -> Generation:
        """One of `numbers`, or else the newest. It reads a later increment only for a key."""
        count = len(self.numbers) if number is None else self.numbers.index(number) + 1
        archives = self.first(count)
        if self.keys or any(archive.envelope for archive in archives):
            return self.decrypted(archives)
        return Generation(replay(archives), archives)

    def first(self, count: int) -> list[Archive]:
        """The archives that the file itself holds, checked."""
        for increment in self.increments[len(self.checked) : count]:
            self.check(increment)
            self.checked.append(increment.archive)
            self.healed += increment.archive.healed
        return self.checked[:count]

    def decrypted(self, outer: list[Archive]) -> Generation:
        if not self.keys:
            raise KeyNeeded("it is encrypted")
        if not any(map(has_envelope, self.increments)):
            raise NotEncrypted("a key was given, and anybody could have made this file")
        inner = self.decryption.read(outer, partial(self.first, len(self.increments)))
        lost = joining.lost_ranges(inner)
        entries = joining.relocated(replay(joining.since_full(inner)), lost)
        return Generation(entries, [archive for archive in inner if archive])

    @cached_property
    def decryption(self) -> "Decryption":
        from .decryption import Decryption  # Only this needs `cryptography`.

        return Decryption(self.keys, self.healed)

    def check(self, increment: Increment) -> None:
        archive, descriptor = increment.archive, increment.archive.descriptor
        if increment.commit is None:
            must(descriptor is None, "what should be a plain archive is an increment")
            return
        if descriptor is None:
            raise Invalid("a commit record follows a plain archive")
        true = commits.due(descriptor, archive.id, archive.length, archive.data_length)
        commits.check(increment.commit, true)
        self.check_succession(descriptor)
        if archive.has_pages:
            note("generation pages")

    def check_succession(self, descriptor: Descriptor) -> None:
        before = self.checked
        if descriptor.place != len(before):
            raise Damaged(f"generation {descriptor.number} has lost its predecessor")
        if not before:
            note("generation first")
            return
        if descriptor.previous_id != before[-1].id:
            raise Damaged(f"generation {descriptor.number} was made after another archive")
        step = descriptor.number - self.numbers[len(before) - 1]
        must(step >= 1, "the numbers of the generations do not rise")
        joint_length = sum(archive.data_length for archive in before)
        must(descriptor.data_start == joint_length, "a descriptor's data_start is wrong")
        note("generation full" if descriptor.flags & FULL else "generation delta")
        if before[-1].descriptor is None:
            note("generation after-plain")
            exact = before[-1].length == len(self.increments[0].stored)
            must(exact, "the gap after the plain archive is wrong")
        if descriptor.gap:
            note("generation gap")
        if step > 1:
            note("generation skipped-number")


def has_envelope(increment: Increment) -> bool:
    with suppress(Failure):
        return increment.archive.envelope is not None
    return False


def tidy(name: bytes) -> bytes:
    """What a name sorts by. No name has a 0 byte."""
    return b"" if name == b"." else name.replace(b"/", b"\0")


def replay(archives: list[Archive]) -> list[Entry]:
    """The entries in tidy order, except that no hard link comes before its source."""
    if archives[-1].descriptor is None:
        return archives[-1].entries
    current: dict[bytes, Entry] = {}
    for archive in archives:
        if archive.descriptor and archive.descriptor.flags & FULL:
            current.clear()
        for entry in archive.entries:
            if entry.kind == REMOVAL:
                current.pop(entry.name, None)
            else:
                current[entry.name] = entry
    entries = [linked(e, current) if e.kind == "hardlink" else e for e in current.values()]
    return sorted(entries, key=lambda entry: (precedes_source(entry), tidy(entry.name)))


def linked(link: Entry, current: dict[bytes, Entry]) -> Entry:
    source = current.get(link.target)
    if source is None:
        raise Invalid(f"the source of the hard link '{printable(link.name)}' does not exist")
    must(source.kind not in ("dir", "hardlink"), f"a hard link to a {source.kind}")
    return replace(link, source=source)


def precedes_source(entry: Entry) -> bool:
    return entry.kind == "hardlink" and tidy(entry.name) < tidy(entry.target)
