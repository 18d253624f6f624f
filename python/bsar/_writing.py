"""Writing an archive."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

from . import _native
from ._arguments import Paths, StrPath, identity_files, listed, not_negative
from ._records import Outcome, conclude


@dataclass(kw_only=True, repr=False)
class Job:
    archive: StrPath
    paths: list[str]
    directory: StrPath | None
    exclude: list[str]
    level: int | None
    protect: float | None
    solid: bool
    passphrase: str | None
    recipients: list[str]
    adds: bool = False
    replace: bool = False
    identities: list[bytes] = field(default_factory=list)

    def __post_init__(self) -> None:
        not_negative(level=self.level)


def pack(
    archive: StrPath,
    paths: Paths,
    *,
    directory: StrPath | None = None,
    exclude: str | Iterable[str] = (),
    level: int = 5,
    protect: float = 0,
    solid: bool = True,
    passphrase: str | None = None,
    recipients: str | Iterable[str] = (),
    replace: bool = False,
) -> Outcome:
    """Packs files and directories, which lie under `directory`, into a new archive.

    `protect` is the percentage to spend on surviving lost sectors. Without `solid`, each file gets
    blocks of its own: the archive is larger, and one file quicker to read. A `passphrase`, or the
    text of age or SSH public keys in `recipients`, encrypts it. If a file cannot be read, the
    archive is written with all the rest, and `IncompleteError` is raised.
    """
    job = Job(
        archive=os.fspath(archive),
        paths=listed(paths),
        directory=directory,
        exclude=listed(exclude),
        level=level,
        protect=protect,
        solid=solid,
        passphrase=passphrase,
        recipients=listed(recipients),
        replace=replace,
    )
    return conclude(_native.write(job))


def add(
    archive: StrPath,
    paths: Paths,
    *,
    directory: StrPath | None = None,
    exclude: str | Iterable[str] = (),
    level: int | None = None,
    protect: float | None = None,
    solid: bool = True,
    passphrase: str | None = None,
    recipients: str | Iterable[str] = (),
    identities: Paths = (),
) -> Outcome:
    """Adds a generation that mirrors `paths`, or starts an archive. Otherwise it is like `pack`.

    The level, the protection and the encryption follow the archive unless they are given.
    """
    job = Job(
        archive=os.fspath(archive),
        paths=listed(paths),
        directory=directory,
        exclude=listed(exclude),
        level=level,
        protect=protect,
        solid=solid,
        passphrase=passphrase,
        recipients=listed(recipients),
        adds=True,
        identities=identity_files(identities),
    )
    return conclude(_native.write(job))
