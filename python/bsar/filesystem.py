"""An archive as a read-only file system for fsspec, and so for pandas, Dask and others."""

import errno
import io
import os
from datetime import UTC, datetime
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from . import _archive
from ._arguments import Origin, Paths
from ._records import Entry

Info = dict[str, Any]

# Blocks are read whole, so only the small reads at the ends of an archive gain from more.
READ_AHEAD = 64 << 10


def _error(code: int, path: str) -> OSError:
    return OSError(code, os.strerror(code), path)


def _info(entry: Entry) -> Info:
    kind = "file" if entry.is_file else "directory" if entry.kind == "dir" else "other"
    info = {"name": entry.name, "type": kind, "size": entry.size, "mode": entry.mode}
    info |= {"mtime": entry.mtime_ns / 1e9, "uid": entry.uid, "gid": entry.gid}
    if entry.kind == "symlink":
        info |= {"islink": True, "destination": entry.link_target}
    return info


class BsarFileSystem(fsspec.AbstractFileSystem):  # type: ignore[misc]
    """`bsar://MEMBER::ARCHIVE`, where ARCHIVE is a path or any URL that fsspec opens.

    Pickled, it holds only its arguments, keys included, and its generation. So the copy in another
    process opens the archive for itself, and sees the same files even if more were added since.
    """

    protocol = "bsar"
    root_marker = ""
    cachable = False

    def __init__(
        self,
        fo: Origin,
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        generation: int | None = None,
        passphrase: str | None = None,
        identities: Paths = (),
        memory: int | None = None,
        max_unpacked: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self._local_path: str | None = None
        if isinstance(fo, str | os.PathLike) and not hasattr(fo, "read"):
            target = fsspec.open(os.fspath(fo), protocol=target_protocol, **(target_options or {}))
            is_local = isinstance(target.fs, LocalFileSystem)
            self._local_path = target.path if is_local else None
            fo = target.path if is_local else target.fs.open(target.path, block_size=READ_AHEAD)
        elif isinstance(fo, fsspec.core.OpenFile):
            fo = fo.open()
        self.archive = _archive.open(
            fo,
            generation=generation,
            passphrase=passphrase,
            identities=identities,
            memory=memory,
            max_unpacked=max_unpacked,
        )
        self._listings: dict[str, dict[str, Info]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        make, (cls, args, options) = super().__reduce__()
        pinned = {} if len(args) > 3 else {"generation": self.archive.generation}
        # The other process may have another working directory.
        if self._local_path and args:
            args = (self._local_path, *args[1:])
        elif self._local_path:
            options = options | {"fo": self._local_path}
        return make, (cls, args, options | pinned)

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(it) for it in path]
        return super()._strip_protocol(path).lstrip("/")

    def _directories(self) -> dict[str, dict[str, Info]]:
        """What is in each directory, by path. That covers those that have no entry."""
        if self._listings is None:
            listings: dict[str, dict[str, Info]] = {"": {}}
            for entry in self.archive:
                if entry.name == ".":
                    continue
                path, info = entry.name, _info(entry)
                if entry.kind == "dir":
                    listings.setdefault(path, {})
                listings.setdefault(parent := path.rpartition("/")[0], {})[path] = info
                while parent:
                    path, parent = parent, parent.rpartition("/")[0]
                    siblings = listings.setdefault(parent, {})
                    if path in siblings:
                        break
                    siblings[path] = {"name": path, "type": "directory", "size": 0}
            self._listings = listings
        return self._listings

    def info(self, path: str, **_: Any) -> Info:
        path = self._strip_protocol(path)
        if not path:
            return {"name": "", "type": "directory", "size": 0}
        if path in self.archive:
            return _info(self.archive.entry(path))
        if path in self._directories():
            return {"name": path, "type": "directory", "size": 0}
        raise _error(errno.ENOENT, path)

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Info] | list[str]:
        own = self.info(path)
        found = (
            self._directories()[own["name"]] if own["type"] == "directory" else {own["name"]: own}
        )
        return [dict(found[name]) for name in sorted(found)] if detail else sorted(found)

    def modified(self, path: str) -> datetime:
        return datetime.fromtimestamp(self.info(path).get("mtime", 0), UTC)

    def _refuse(self, path: str, *_: Any, **__: Any) -> None:
        raise _error(errno.EROFS, path)

    mkdir = makedirs = rmdir = _refuse

    def _open(self, path: str, mode: str = "rb", *_: Any, **__: Any) -> io.BufferedReader:
        if mode != "rb":
            raise _error(errno.EROFS, path)
        info = self.info(path)
        if info["type"] == "directory":
            raise _error(errno.EISDIR, path)
        file = self.archive.open(info["name"])
        # Some of fsspec's own calls take this from the file.
        vars(file)["size"] = info["size"]
        return file
