"""Reading an archive."""

import io
import os
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Self

from . import _native
from ._arguments import Origin, Paths, StrPath, given, identity_files, listed, not_negative
from ._member import RawMember
from ._process import PerProcess
from ._records import Entry, Generation, Outcome, Report, conclude, decoded, summary
from .errors import BsarWarning, DamagedError

BUFFER_SIZE = 256 << 10


class Archive:
    """An open archive; see `bsar.open`. Any number of threads may use one at once."""

    def __init__(self, source: _native.Source) -> None:
        archive = _native.Archive(source, None)
        self.generation, self.is_encrypted, self.is_unfinished = archive.facts()
        own = PerProcess(archive, partial(_native.Archive, source, self.generation))
        self._open: tuple[_native.Source, PerProcess[_native.Archive]] | None = (source, own)

    def _parts(self) -> tuple[_native.Source, PerProcess[_native.Archive]]:
        if self._open is None:
            raise ValueError("the archive is closed")
        return self._open

    def _archive(self) -> _native.Archive:
        return self._parts()[1].get()

    def close(self) -> None:
        """Lets go of the archive. Its open members stay open, and so does a given file object."""
        self._open = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def entries(self) -> list[Entry]:
        return [Entry._of(row) for row in self._archive().entries()]

    def names(self) -> list[str]:
        return [decoded(row[1]) for row in self._archive().entries()]

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries())

    def entry(self, name: str) -> Entry:
        """The last entry with exactly this name. Raises `KeyError` if there is none."""
        row = self._archive().find(name.encode("utf-8", "surrogateescape"))
        if row is None:
            raise KeyError(name)
        return Entry._of(row)

    def __contains__(self, name: str) -> bool:
        return self._archive().find(name.encode("utf-8", "surrogateescape")) is not None

    def _member(self, name: str | Entry) -> RawMember:
        entry = self.entry(name) if isinstance(name, str) else name
        if not entry.is_file:
            raise ValueError(f"{entry.name!r} is a {entry.kind}, and has no content")
        row, archive = self._archive().at(entry._number), self._parts()[1]
        if row is None or Entry._of(row) != entry:
            raise ValueError("the entry belongs to another archive or generation")

        def member() -> _native.Member:
            return archive.get().member(entry._number)

        return RawMember(PerProcess(member(), member), entry.name, entry.size)

    def read(self, name: str | Entry) -> bytes:
        """The content of a file."""
        return self._member(name).readall()

    def open(self, name: str | Entry) -> io.BufferedReader:
        """A file, for reading at any offset. Only the blocks that are read get decoded."""
        return io.BufferedReader(self._member(name), BUFFER_SIZE)

    def extract_all(
        self, destination: StrPath = ".", members: Paths | None = None, *, overwrite: bool = False
    ) -> Outcome:
        """Restores all entries, or these paths, directories and globs, with the command's guards.

        Nothing is written outside `destination`. If entries are left out, the rest is restored, and
        `IncompleteError` or `DamagedError` is raised.
        """
        patterns = [] if members is None else listed(members)
        if members is not None and not patterns:
            return Outcome(0, 0, 0, None)
        source = self._parts()[0]
        return conclude(
            source.extract(os.fspath(destination), patterns, self.generation, overwrite)
        )

    def verify(self) -> Report:
        """See `bsar.verify`."""
        return _verify(self._parts()[0])

    def history(self) -> list[Generation]:
        """See `bsar.history`."""
        return _history(self._parts()[0])

    @property
    def healed(self) -> list[str]:
        """The damage that reading has met and healed so far. If there is any, repair the file."""
        return self._archive().healed()


def open(
    source: Origin,
    *,
    generation: int | None = None,
    passphrase: str | None = None,
    identities: Paths = (),
    memory: int | None = None,
    max_unpacked: int | None = None,
) -> Archive:
    """Opens a path, bytes or a seekable binary file, at its newest generation or the one given.

    `identities` are age or SSH private keys: their files, or their text. `memory` caps the bytes
    for blocks, and `max_unpacked` those that an archive which you do not trust may give.
    """
    not_negative(generation=generation, memory=memory, max_unpacked=max_unpacked)
    secrets = (passphrase, identity_files(identities))
    archive = Archive(_native.Source(given(source), generation, secrets, (memory, max_unpacked)))
    if archive.is_unfinished:
        message = "the archive ends in an unfinished generation, or is a cut copy"
        warnings.warn(
            f"{message}; this is generation {archive.generation}", BsarWarning, stacklevel=2
        )
    return archive


def verify(source: Origin, *, passphrase: str | None = None, identities: Paths = ()) -> Report:
    """Checks every byte, even if the archive does not open. Lost data raises `DamagedError`."""
    return _verify(_source(source, passphrase, identities))


def history(
    source: Origin, *, passphrase: str | None = None, identities: Paths = ()
) -> list[Generation]:
    """The generations, the oldest first."""
    return _history(_source(source, passphrase, identities))


def _source(source: Origin, passphrase: str | None, identities: Paths) -> _native.Source:
    secrets = (passphrase, identity_files(identities))
    return _native.Source(given(source), None, secrets, (None, None))


def _verify(source: _native.Source) -> Report:
    damage, lost, (is_intact, is_repairable, content_checked), totals = source.verify()
    if not is_repairable:
        lines = [f"lost: {decoded(name)!r}" for name in lost] or damage or ["data is lost"]
        raise DamagedError(f"the archive is damaged beyond repair: {summary(lines)}")
    return Report(damage, is_intact, content_checked, *totals)


def _history(source: _native.Source) -> list[Generation]:
    return [Generation(time, *numbers) for time, numbers in source.history()]
