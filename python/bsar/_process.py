"""What a fork, and the end of the interpreter, mean for threads that read ahead."""

import atexit
import os
from collections.abc import Callable
from typing import Generic, TypeVar

from . import _native

T = TypeVar("T")

atexit.register(_native.stop_reading)
os.register_at_fork(after_in_child=_native.forget_reading)

# Even freeing these could wait for a thread of the parent.
_inherited: list[object] = []


class PerProcess(Generic[T]):
    """A value that the child of a fork makes anew, as its parent's threads may have been in it."""

    def __init__(self, value: T, make: Callable[[], T]) -> None:
        self._held, self._make = (os.getpid(), value), make

    def get(self) -> T:
        held = self._held
        if held[0] != os.getpid():
            _inherited.append(held)
            held = self._held = (os.getpid(), self._make())
        return held[1]
