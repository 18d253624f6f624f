"""Calls the C interface through ctypes: from_python.py LIBRARY DIRECTORY."""

import ctypes
import os
import random
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor
from ctypes import byref, c_char_p, c_int64, c_size_t, c_uint32, c_uint64, c_void_p, sizeof
from pathlib import Path

ERROR_ARGUMENT, ERROR_DAMAGED = 1, 5
HELLO, NUMBERS = 1, 5


class Bytes(ctypes.Structure):
    _fields_ = (("data", c_void_p), ("len", c_size_t))


class Entry(ctypes.Structure):
    _fields_ = (
        ("struct_size", c_uint64),
        ("size", c_uint64),
        ("mtime_seconds", c_int64),
        ("mtime_nanos", c_uint32),
        ("kind", c_uint32),
        ("mode", c_uint32),
        ("uid", c_uint32),
        ("gid", c_uint32),
        ("reserved", c_uint32),
        ("name", Bytes),
        ("link_target", Bytes),
    )


class Report(ctypes.Structure):
    _fields_ = (
        ("struct_size", c_uint64),
        ("entries", c_uint64),
        ("lost_entries", c_uint64),
        ("damaged_parts", c_uint64),
    )


library = ctypes.CDLL(sys.argv[1])
library.bsar_error.restype = c_char_p
library.bsar_close.restype = None
library.bsar_entry_at.argtypes = (c_void_p, c_uint64, c_void_p)
library.bsar_read_at.argtypes = (c_void_p, c_uint64, c_uint64, c_void_p, c_size_t, c_void_p)
directory = Path(sys.argv[2])


class BsarError(Exception):
    """Its arguments are the status and the text."""


def check(status: int) -> None:
    if status != 0:
        raise BsarError(status, library.bsar_error().decode())


class Archive:
    def __init__(self, path: Path) -> None:
        self.handle = c_void_p()
        check(library.bsar_open(os.fsencode(path), None, byref(self.handle)))

    def __enter__(self) -> "Archive":
        return self

    def __exit__(self, *exception: object) -> None:
        library.bsar_close(self.handle)

    def sizes(self) -> dict[bytes, int]:
        count, entry = c_uint64(), Entry(struct_size=sizeof(Entry))
        check(library.bsar_entry_count(self.handle, byref(count)))
        sizes = {}
        for index in range(count.value):
            check(library.bsar_entry_at(self.handle, index, byref(entry)))
            sizes[ctypes.string_at(entry.name.data, entry.name.len)] = entry.size
        return sizes

    def read(self, index: int, offset: int, length: int) -> bytes:
        buffer, count = ctypes.create_string_buffer(length), c_size_t()
        check(library.bsar_read_at(self.handle, index, offset, buffer, length, byref(count)))
        return buffer.raw[: count.value]


class FromPython(unittest.TestCase):
    numbers = (directory / "numbers").read_bytes()

    def test_lists_names_as_bytes(self) -> None:
        expected = {b"d": 0, b"d/hello": 6, b"d/again": 6, b"d/link": 0, b"d/caf\xe9\n": 0}
        with Archive(directory / "good.bsar") as archive:
            self.assertEqual(archive.sizes(), expected | {b"d/numbers": len(self.numbers)})

    def test_threads_read_one_archive_and_heal_it(self) -> None:
        dice = random.Random(1)
        ranges = [(dice.randrange(len(self.numbers)), dice.randrange(150_000)) for _ in range(200)]
        with Archive(directory / "flipped.bsar") as archive, ThreadPoolExecutor(8) as pool:
            pieces = list(pool.map(lambda it: archive.read(NUMBERS, *it), ranges))
        for (offset, length), piece in zip(ranges, pieces, strict=True):
            self.assertEqual(piece, self.numbers[offset : offset + length])

    def test_damage_costs_only_its_own_file(self) -> None:
        with Archive(directory / "ruined.bsar") as archive:
            with self.assertRaisesRegex(BsarError, f"{ERROR_DAMAGED}, 'd/numbers: .*damaged"):
                archive.read(NUMBERS, 0, len(self.numbers))
            self.assertEqual(archive.read(HELLO, 0, 99), b"hello\n")

    def test_verify_counts_the_damage(self) -> None:
        cases = {"good": (0, 0, 0), "flipped": (0, 1, 0), "ruined": (ERROR_DAMAGED, 1, 1)}
        for name, expected in cases.items():
            report = Report(struct_size=sizeof(Report))
            path = os.fsencode(directory / f"{name}.bsar")
            status = library.bsar_verify(path, None, byref(report))
            self.assertEqual((status, report.damaged_parts, report.lost_entries), expected)

    def test_each_thread_has_its_own_error(self) -> None:
        self.assertEqual(library.bsar_open(None, None, None), ERROR_ARGUMENT)
        with ThreadPoolExecutor(1) as pool:
            self.assertEqual(pool.submit(library.bsar_error).result(), b"")
        self.assertIn(b"null", library.bsar_error())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
