"""recoding.md, "idat": the chunks that a PNG file cuts its deflate stream into."""

from zlib import crc32

from .conventions import Fields, must
from .features import note


def chunk(kind: bytes, data: bytes) -> bytes:
    return len(data).to_bytes(4) + kind + data + crc32(kind + data).to_bytes(4)


def decode(plain: bytes, coded: bytes) -> bytes:
    sizes = Fields(coded, "idat's coded part")
    chunks = []
    at, n = 0, len(plain)
    while at < len(plain):
        if sizes.left():
            note("idat stated")
            n = sizes.number()
            must(n, "an IDAT chunk is empty")
        else:
            note("idat repeated" if at else "idat whole")
        chunks.append(chunk(b"IDAT", plain[at : at + n]))
        at += n
    sizes.finish()
    return b"".join(chunks)
