"""Writes entries under a new directory, and never outside it.

Every path is opened one component at a time without following links. Owners, set-id bits,
attributes and devices are not restored: they need privileges, and trust in the archive.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .conventions import printable
from .entries import Entry

NO_LINKS = os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW


@contextmanager
def parent_of(root: int, name: bytes) -> Iterator[tuple[int, bytes]]:
    """The directory that holds `name`, created if need be, and the last component."""
    *parents, leaf = name.split(b"/")
    directory = os.dup(root)
    try:
        for component in parents:
            with suppress(FileExistsError):
                os.mkdir(component, dir_fd=directory)
            child = os.open(component, NO_LINKS, dir_fd=directory)
            os.close(directory)
            directory = child
        yield directory, leaf
    finally:
        os.close(directory)


def write_file(directory: int, leaf: bytes, entry: Entry, data_stream: bytes) -> None:
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    with open(os.open(leaf, flags, 0o600, dir_fd=directory), "wb") as file:
        for position, length in entry.extents:
            if position is None:
                file.seek(length, os.SEEK_CUR)
            else:
                file.write(data_stream[position : position + length])
        file.truncate(entry.size)


def create(root: int, entry: Entry, data_stream: bytes, current: dict[bytes, Entry]) -> None:
    with parent_of(root, entry.name) as (directory, leaf):
        source = entry.source
        if source and current[source.name] is source:
            with parent_of(root, source.name) as (source_directory, source_leaf):
                os.link(
                    source_leaf,
                    leaf,
                    src_dir_fd=source_directory,
                    dst_dir_fd=directory,
                    follow_symlinks=False,
                )
            return
        # A hard link whose source has been replaced is all that is left of it.
        entry = source or entry
        if entry.kind == "file":
            write_file(directory, leaf, entry, data_stream)
        elif entry.kind == "dir":
            with suppress(FileExistsError):
                os.mkdir(leaf, dir_fd=directory)
            os.close(os.open(leaf, NO_LINKS, dir_fd=directory))
        elif entry.kind == "symlink":
            os.symlink(entry.target, leaf, dir_fd=directory)
        elif entry.kind == "fifo":
            os.mkfifo(leaf, dir_fd=directory)
        else:
            raise PermissionError("devices are not restored")


def set_metadata(root: int, entry: Entry) -> None:
    with parent_of(root, entry.name) as (directory, leaf):
        time = entry.seconds * 10**9 + entry.nanoseconds
        os.utime(leaf, ns=(time, time), dir_fd=directory, follow_symlinks=False)
        if (entry.source or entry).kind != "symlink":
            os.chmod(leaf, entry.mode & 0o1777, dir_fd=directory)


def unpack(entries: list[Entry], data_stream: bytes, destination: str) -> list[str]:
    """Creates `destination`, which must not exist. Gives a message for each entry left out."""
    os.mkdir(destination, 0o700)
    root = os.open(destination, NO_LINKS)
    current = {entry.name: entry for entry in entries}
    created, problems = [], []

    @contextmanager
    def reporting(entry: Entry) -> Iterator[None]:
        try:
            yield
        except (OSError, OverflowError) as error:
            problems.append(f"{printable(entry.name)}: {error}")

    for entry in entries:
        if current[entry.name] is entry:
            with reporting(entry):
                create(root, entry, data_stream, current)
                created.append(entry)
    # Children come first, since a directory's mode may shut them away.
    for entry in sorted(created, key=lambda entry: (entry.name != b".", entry.name), reverse=True):
        with reporting(entry):
            set_metadata(root, entry)
    os.close(root)
    return problems
