"""protect.md, from "Pages" to "Limits"."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from zlib import crc32

from .conventions import ceil_div, little

WIDE = 4096
PAGE_SIZES = (64, 128, 256, 512, 1024, 2048, WIDE)
WIDE_FORMAT = "<HIIHHB"
WIDE_K = 4083


def payload_size(page_size: int) -> int:
    return page_size - (32 if page_size == WIDE else 8)


def slot_of(trailer: bytes, page_size: int) -> int:
    return little(trailer[:2]) % (65536 if page_size == WIDE else 4096)


def residue(page: bytes) -> int:
    """Of a page whose payload is padded."""
    check = WIDE_K - 4 if len(page) == WIDE else len(page) - 4
    return crc32(page[:check]) ^ little(page[check : check + 4])


def group_sum(payloads: Iterable[bytes]) -> int:
    h = 0
    for payload in payloads:
        for x in (crc32(payload), sum(struct.unpack(f"<{len(payload) // 8}Q", payload))):
            h = (h ^ x) * 0x9E3779B97F4A7C15 % 2**64
            h = (h << 32 | h >> 32) % 2**64
    return h % 2**32


@dataclass(frozen=True)
class Group:
    """What the trailers of a group say. The single letters are the spec's."""

    P: int
    n: int
    m: int
    sum: int
    number: int = 0
    last: bool = True
    G: int = 0
    M: int = 0

    @property
    def L(self) -> int:
        return payload_size(self.P)

    @property
    def k(self) -> int:
        return ceil_div(self.n, self.L)

    @property
    def slots(self) -> int:
        return self.k + self.m

    @property
    def home(self) -> int:
        return self.number * ((1 << self.G) + self.M) * self.P

    @property
    def length(self) -> int:
        return self.n + self.k * (self.P - self.L) + self.m * self.P

    def held(self, slot: int) -> int:
        """How many bytes of payload the file has for a slot."""
        return self.n - (self.k - 1) * self.L if slot == self.slots - 1 else self.L

    def fields(self, slot: int) -> bytes:
        """A slot's trailer, up to the check."""
        if self.P == WIDE:
            flags = self.G | self.last << 7
            return struct.pack(WIDE_FORMAT, slot, self.number, self.n, self.m, self.M, flags)
        odd_tag = self.n >> 20 | self.m << 2 | (self.P.bit_length() - 1) << 14
        return struct.pack("<I", slot | (odd_tag if slot % 2 else self.n % 2**20) << 12)

    def within_limits(self) -> bool:
        if not 1 <= self.m <= self.k - 3:
            return False
        if self.P != WIDE:
            return self.slots <= 4096
        if not (6 <= self.G <= 13 and 1 <= self.M <= 2**self.G - 3):
            return False
        if self.last:
            return self.k <= 3 << (self.G - 1)
        return self.n == self.L << self.G and self.m == self.M

    def is_good(self, page: bytes, slot: int) -> bool:
        return (
            len(page) == self.P
            and slot < self.slots
            and page.startswith(self.fields(slot), self.L)
            and residue(page) == self.sum
        )

    def page_at(self, file: bytes, at: int, slot: int) -> bytes:
        """The bytes at `at` taken as that slot's page, with the payload padded."""
        end = at + self.held(slot)
        return file[at:end].ljust(self.L, b"\0") + file[end : end + self.P - self.L]


def pair_at(file: bytes, at: int, P: int) -> tuple[Group, int] | None:
    """The group and the first slot of a pair."""
    L = payload_size(P)
    slot = slot_of(file[at + L : at + L + 2], P)
    if at + 2 * P > len(file) or slot_of(file[at + P + L : at + P + L + 2], P) != slot + 1:
        return None
    first, second = file[at : at + P], file[at + P : at + 2 * P]
    if P == WIDE:
        _, number, n, m, M, flags = struct.unpack_from(WIDE_FORMAT, first, L)
        group = Group(P, n, m, residue(first), number, flags >= 128, flags % 16, M)
    else:
        tags = [little(page[L : L + 4]) >> 12 for page in (first, second)]
        even, odd = tags[slot % 2], tags[1 - slot % 2]
        group = Group(P, even | (odd & 3) << 20, odd >> 2 & 0xFFF, residue(first))
    if group.within_limits() and group.is_good(first, slot) and group.is_good(second, slot + 1):
        return group, slot
    return None
