"""Made-up inputs of the kinds that the tuned stages look for."""

import base64
import sqlite3
import struct
from contextlib import closing
from random import Random

from reader.repeats import COMPLEMENT


def noise(size: int, seed: int = 0) -> bytes:
    return Random(seed).randbytes(size)


def prose(size: int, seed: int = 0) -> bytes:
    random = Random(seed)
    letters = b"eeeetttaaooiinnsshrdlcumwfgypbvk"
    words = [bytes(random.choices(letters, k=random.randint(1, 9))) for _ in range(200)]
    endings = [b" "] * 12 + [b", ", b".\n"]
    chosen = random.choices(words, [1 / rank for rank in range(1, 201)], k=size // 2)
    return b"".join(word + random.choice(endings) for word in chosen)[:size]


def runs(count: int) -> bytes:
    """Runs of most lengths, of bytes that come back after any number of others."""
    random = Random(1)
    return b"".join(
        bytes([int(256 * random.random() ** 4)]) * int(2 ** (9 * random.random() ** 5))
        for _ in range(count)
    )


def bases(size: int) -> bytes:
    return bytes(Random(2).choices(b"ACGT", (3, 2, 2, 3), k=size))


def wrapped(text: bytes, width: int, ending: bytes = b"\n") -> bytes:
    return b"".join(text[at : at + width] + ending for at in range(0, len(text), width))


def genome(size: int) -> bytes:
    """A strand, the other strand, and the first again with mutations and small deletions."""
    strand = bases(size)
    pieces = (strand[at : at + 200 - at // 200 % 3] for at in range(0, size, 201))
    return b">sample\n" + wrapped(
        strand + strand[::-1].translate(COMPLEMENT) + b"T".join(pieces), 70
    )


def mail(size: int) -> bytes:
    return b"Subject: sample\r\n\r\n" + wrapped(base64.b64encode(prose(size)), 76, b"\r\n")


def records(count: int) -> bytes:
    return b"".join(
        struct.pack("<IHH", 10**6 + 977 * i, i * i // 64 % 65536, 7) for i in range(count)
    )


def x86(size: int) -> bytes:
    """Calls and loads that lead to a few places, among other instructions."""
    random, code = Random(3), bytearray()
    targets = [random.randrange(size) for _ in range(12)]
    while len(code) < size:
        code += random.choice([b"\x48\x89\xc7", b"\x31\xc0", b"\x48\x83\xc4\x08", b"\x5b\xc3\x55"])
        code += random.choice([b"\xe8", b"\xe8", b"\x48\x8b\x05", b"\x48\x8d\x3d"])
        code += struct.pack("<i", random.choice(targets) - len(code) - 4)
    return bytes(code[:size])


def arm64(size: int) -> bytes:
    random = Random(4)
    targets = [random.randrange(size // 4) for _ in range(12)]
    words = []
    for here in range(size // 4):
        page = (random.choice((-9, 40, 41)) - here // 1024) % 2**21
        call = 0x94000000 | (random.choice(targets) - here) % 2**26
        address = 0x90000000 | (page & 3) << 29 | page >> 2 << 5 | random.randrange(2)
        others = 0xAA1303E0, 0xF9400260, 0x91004000, 0xA9BF7BFD, 0xD65F03C0, 0x52800001
        words.append(random.choice((call, address, *others)))
    return struct.pack(f"<{len(words)}I", *words)


def table(count: int) -> bytes:
    """Lines with counters in each radix, and fields that stay or change."""
    random = Random(5)
    return b"".join(
        b"%d,2024-03-%02d,U+%04X,%s,0x%06x,in stock\n"
        % (990 + i, 1 + i // 90, 3 * i, random.choice((b"north", b"south")), 40 * i)
        for i in range(count)
    )


def database(count: int, page_size: int = 512, edited: bool = True) -> bytes:
    """A table and an index, with rows that overflow small pages."""
    random, names = Random(6), prose(2000).split()
    with closing(sqlite3.connect(":memory:")) as db:
        db.execute(f"PRAGMA page_size = {page_size}")
        db.execute("CREATE TABLE t (id INTEGER PRIMARY KEY, name, amount, other)")
        db.execute("CREATE INDEX by_name ON t (name)")
        for i in range(count):
            name = "customer " + random.choice(names).decode()
            other = random.choice((None, i / 4, bytes([i % 256]), -(7 ** (i % 22)), "\1"))
            other = "long " * 128 if i % 70 == 9 else other
            db.execute("INSERT INTO t VALUES (?, ?, ?, ?)", (i - 3, name, 100 * i, other))
        if edited:
            db.execute("DELETE FROM t WHERE id % 17 = 5")
            db.execute("UPDATE t SET amount = 'unknown' WHERE id % 23 = 7")
        db.commit()
        return db.serialize()
