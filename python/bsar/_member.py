"""One file of an archive, as a file object."""

import io
import os
from typing import TYPE_CHECKING

from . import _native
from ._process import PerProcess

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class RawMember(io.RawIOBase):
    def __init__(self, member: PerProcess[_native.Member], name: str, size: int) -> None:
        self._member: PerProcess[_native.Member] | None = member
        self._offset = 0
        self._size = size
        self.name = name
        self.mode = "rb"

    def _open(self) -> _native.Member:
        if self._member is None:
            raise ValueError("I/O operation on closed file")
        return self._member.get()

    def _take(self, size: int) -> bytes:
        data = self._open().read_at(self._offset, size)
        self._offset += len(data)
        return data

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readall(self) -> bytes:
        return self._take(self._size)

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        view = memoryview(buffer).cast("B")
        data = self._take(len(view))
        view[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._open()
        start = {os.SEEK_SET: 0, os.SEEK_CUR: self._offset, os.SEEK_END: self._size}.get(whence)
        if start is None or start + offset < 0:
            raise ValueError("invalid whence, or a negative position")
        self._offset = start + offset
        return self._offset

    def close(self) -> None:
        self._member = None
        super().close()
