"""What callers may pass, and its plain form."""

import io
import os
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Protocol, TypeAlias

from ._process import PerProcess

StrPath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = StrPath | Iterable[StrPath]


class Seekable(Protocol):
    def read(self, size: int, /) -> bytes: ...
    def seek(self, offset: int, whence: int, /) -> object: ...
    def tell(self) -> int: ...


Origin: TypeAlias = StrPath | bytes | bytearray | memoryview | Seekable


def listed(paths: Paths) -> list[str]:
    """One path is never taken for its letters."""
    return [os.fspath(it) for it in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def not_negative(**numbers: int | None) -> None:
    for name, number in numbers.items():
        if number is not None and number < 0:
            raise ValueError(f"{name} cannot be {number}")


def identity_files(identities: Paths) -> list[bytes]:
    """Each is a file's path, or else the text of a private key."""
    marks = ("AGE-SECRET-KEY-", "-----BEGIN ")
    return [
        it.encode() if any(mark in it for mark in marks) else Path(it).read_bytes()
        for it in listed(identities)
    ]


def given(origin: Origin) -> bytes | str | tuple[Callable[[int, int], bytes], int]:
    if isinstance(origin, bytes | bytearray | memoryview):
        return bytes(origin)
    if isinstance(origin, str | os.PathLike) and not hasattr(origin, "read"):
        return os.fspath(origin)
    return _positioned(origin)


def _positioned(file: object) -> tuple[Callable[[int, int], bytes], int]:
    """A function for any thread that reads at an offset, and the file's size."""
    read, seek, tell = (getattr(file, name, None) for name in ("read", "seek", "tell"))
    if not (read and seek and tell) or not isinstance(read(0), bytes):
        raise TypeError("expected a path, bytes, or a seekable file in binary mode")
    lock = PerProcess(threading.Lock(), threading.Lock)
    # The children of a fork share the offset of a real file.
    real = file if type(file) is io.BufferedReader and type(file.raw) is io.FileIO else None

    def read_at(offset: int, size: int) -> bytes:
        if real:
            return os.pread(real.fileno(), size, offset)
        with lock.get():
            seek(offset, os.SEEK_SET)
            return bytes(read(size))

    seek(0, os.SEEK_END)
    return read_at, tell()
