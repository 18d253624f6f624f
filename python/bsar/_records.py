"""The values that calls return."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, Self, TypeAlias, cast

from .errors import BsarWarning, DamagedError, IncompleteError

if TYPE_CHECKING:
    from ._native import Done, Row

Kind: TypeAlias = Literal["file", "dir", "symlink", "hardlink", "fifo", "char", "block"]


def decoded(name: bytes) -> str:
    """Bytes that are not UTF-8 become surrogates, as in `os.listdir`."""
    return name.decode("utf-8", "surrogateescape")


@dataclass(frozen=True, slots=True)
class Entry:
    """A file, a directory or a link in an archive. A hard link has the size of its file."""

    name: str
    kind: Kind
    size: int
    mode: int = field(repr=False)
    mtime_ns: int = field(repr=False)
    uid: int = field(repr=False)
    gid: int = field(repr=False)
    user: str = field(repr=False)
    group: str = field(repr=False)
    link_target: str | None = field(repr=False)
    xattrs: Mapping[str, bytes] = field(repr=False, hash=False)
    _number: int = field(repr=False)

    @property
    def is_file(self) -> bool:
        """Whether it has content to read."""
        return self.kind in ("file", "hardlink")

    @classmethod
    def _of(cls, row: "Row") -> Self:
        number, name, kind, size, mode, mtime_ns, (uid, gid), (user, group), target, xattrs = row
        return cls(
            name=decoded(name),
            kind=cast(Kind, kind),
            size=size,
            mode=mode,
            mtime_ns=mtime_ns,
            uid=uid,
            gid=gid,
            user=decoded(user),
            group=decoded(group),
            link_target=None if target is None else decoded(target),
            xattrs={decoded(key): value for key, value in xattrs},
            _number=number,
        )


@dataclass(frozen=True, slots=True)
class Generation:
    """One state of the files. Its time is in seconds since 1970."""

    time: int
    number: int
    entries: int
    size: int
    added: int
    changed: int
    removed: int
    stored_size: int


@dataclass(frozen=True, slots=True)
class Report:
    """What `verify` has found. No data is lost, but `bsar repair` is due unless it is intact."""

    damage: list[str]
    is_intact: bool
    content_checked: bool
    """False for an encrypted archive without its key."""
    generations: int
    entries: int
    size: int


@dataclass(frozen=True, slots=True)
class Outcome:
    """What was packed or restored."""

    entries: int
    size: int
    archive_size: int
    generation: int | None
    """The number of the one that was added, if one was."""


def summary(lines: list[str]) -> str:
    return lines[0] + (f" (and {len(lines) - 1} more)" if len(lines) > 1 else "")


def conclude(done: "Done") -> Outcome:
    """Raises the failures of a job, and passes on its warnings to the caller's caller."""
    (entries, size, archive_size), generation, problems = done
    remarks, failed, lost = (
        [text for it, text in problems if it == gravity] for gravity in range(3)
    )
    if lost:
        raise DamagedError(summary(lost + failed))
    if failed:
        raise IncompleteError(summary(failed), failed)
    for remark in remarks:
        warnings.warn(remark, BsarWarning, stacklevel=3)
    return Outcome(entries, size, archive_size, generation)
