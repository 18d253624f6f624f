"""generations.md, "The entries of a generation", and how each increment follows the last."""

from dataclasses import dataclass, replace

from . import commits, increments
from .archive import Archive
from .conventions import Damaged, Invalid, must, printable
from .descriptor import FULL, Descriptor
from .entries import REMOVAL, Entry
from .features import note
from .increments import Increment


@dataclass
class Generation:
    entries: list[Entry]
    archives: list[Archive]
    """Its increment, and all those before."""

    def data_stream(self) -> bytes:
        """The joint stream."""
        return b"".join(archive.data_stream() for archive in self.archives)


class History:
    """A whole file. A plain archive alone is one with a single generation."""

    def __init__(self, file: bytes, wanted: int | None = None) -> None:
        """With `wanted`, it finds that generation whatever follows, and perhaps no later one."""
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
        """One of `numbers`, or else the newest. It reads no later increment."""
        count = len(self.numbers) if number is None else self.numbers.index(number) + 1
        for increment in self.increments[len(self.checked) : count]:
            self.check(increment)
            self.checked.append(increment.archive)
            self.healed += increment.archive.healed
        archives = self.checked[:count]
        return Generation(replay(archives), archives)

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
