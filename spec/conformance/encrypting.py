"""Puts archives inside outer ones, and like writer.py does as it is told."""

import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any
from zlib import crc32

from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from reader import cipher
from reader.blocks import ENCRYPTION, ENTRIES, HEADER_LENGTH
from reader.envelope import SUITE, TAG_LENGTH
from reader.outer import SHORTEST

from .increments import Chain, changes, data_length, described, plain
from .wrapping import age_file, seeded, x25519
from .writer import (
    ABANDON,
    CONTINUES,
    LAST,
    Block,
    Item,
    archive,
    data,
    data_record,
    entries,
    extension,
    strings,
)

ARCHIVE_KEY = seeded("archive key")
FOR_ADA = age_file(ARCHIVE_KEY, x25519("ada"))
LABEL = seeded("label")


def encryption(value: bytes, required: int = 1) -> bytes:
    return extension(ENCRYPTION, required, value)


def padded(inner: bytes, length: int | None = None) -> bytes:
    return inner.ljust(SHORTEST - 8, b"\0") + struct.pack("<Q", length or len(inner))


def note_of(ancestors: Iterable[tuple[int, bytes]]) -> bytes:
    return LABEL + b"".join(struct.pack("<I", index) + secret for index, secret in ancestors)


@dataclass(frozen=True)
class Lock:
    """The keys of one outer archive."""

    salt: bytes = seeded("salt")
    archive_key: bytes = ARCHIVE_KEY
    for_passphrase: bytes = b""
    for_recipients: bytes = FOR_ADA
    suite: int = SUITE
    check: bytes | None = None
    """None for the true one."""

    @property
    def secret(self) -> bytes:
        return cipher.extract(self.salt, self.archive_key)

    def encrypt(self, nonce: bytes, text: bytes, associated: bytes = b"") -> bytes:
        return AESGCM(cipher.key_of(self.secret)).encrypt(nonce, text, associated)

    def envelope(self, note: bytes = LABEL, descriptor: bytes = b"") -> bytes:
        head = bytes([self.suite]) + self.salt + (self.check or cipher.check_of(self.secret))
        head += strings(self.for_passphrase, self.for_recipients)
        return head + strings(self.encrypt(cipher.NOTE_NONCE, note, head + descriptor))

    def block(self, text: bytes, position: int, last: int) -> Block:
        sealed = self.encrypt(cipher.nonce(position, last), text)
        return data(sealed[:-TAG_LENGTH]).extended(encryption(bytes([last]) + sealed[-TAG_LENGTH:]))

    def blocks(self, text: bytes, cuts: Sequence[int] = ()) -> list[Block]:
        ends = pairwise([0, *cuts, len(text)])
        return [self.block(text[at:end], at, end == len(text)) for at, end in ends]


LOCK = Lock()


def outer_front(*runs: list[Block], stamped: bool = False, name: bytes = b"-") -> list[Block]:
    """Each run of data blocks after an entries block, which has no envelope yet."""
    front: list[Block] = []
    write: Callable[..., Block] = changes if stamped else entries
    for run in runs:
        flags = LAST if run is runs[-1] else 0
        records = data_record(data_length(run)) + (ABANDON if flags else b"")
        if front:
            place = {"first": 1, "position": data_length(front)}
            front += [write(flags=flags | CONTINUES, continued=records, **place), *run]
        else:
            front += [write(Item(name, records=records, mode=0, time=(0, 0)), flags=flags), *run]
    return front


def enveloped(front: list[Block], value: bytes) -> list[Block]:
    return [b.extended(encryption(value)) if b.kind == ENTRIES else b for b in front]


def outer(blocks: list[Block], envelope: bytes | None = None, **options: Any) -> bytes:
    """A plain outer archive of these data blocks."""
    front = enveloped(outer_front(blocks), envelope or LOCK.envelope())
    return archive(*front, archive_id=crc32(blocks[0].raw), **options)


def encrypted(inner: bytes, lock: Lock = LOCK, note: bytes = LABEL) -> bytes:
    return outer(lock.blocks(padded(inner)), lock.envelope(note))


@dataclass(frozen=True)
class Pairs:
    """An encrypted file, and the chain of its inner archives."""

    outer: Chain = field(default_factory=Chain)
    inner: Chain = field(default_factory=Chain)
    secrets: tuple[bytes, ...] = ()

    def add(
        self,
        *blocks: Block,
        lock: Lock = LOCK,
        note: bytes | None = None,
        inner: Mapping[str, Any] | None = None,
        change: Callable[[list[Block]], list[Block]] = list,
        associated: Callable[[bytes], bytes] = bytes,
        **options: Any,
    ) -> "Pairs":
        """The note names all earlier increments unless it is given, and the salt is a new one.

        `inner` has options for the inner increment, `change` changes the outer data blocks, and
        `associated` the descriptor that the note is sealed with.
        """
        chain = self.inner.add(*blocks, **(inner or {}))
        text = padded(chain.file[len(self.inner.file) : -HEADER_LENGTH])
        lock = replace(lock, salt=seeded(text, lock))
        note = note_of(enumerate(self.secrets)) if note is None else note

        def describe(front: list[Block], value: bytes) -> list[Block]:
            return enveloped(described(front, value), lock.envelope(note, associated(value)))

        front = outer_front(change(lock.blocks(text, [2048])), stamped=True)
        blank = {"seconds": 0, "level": 0, "plain_seconds": 0}
        file = self.outer.add(*front, full=True, stated=blank, describe=describe, **options)
        return Pairs(file, chain, (*self.secrets, lock.secret))


def plain_pair(*blocks: Block) -> Pairs:
    inner = plain(*blocks)
    front = enveloped(outer_front(LOCK.blocks(padded(inner.file))), LOCK.envelope())
    return Pairs(plain(*front), inner, (LOCK.secret,))
