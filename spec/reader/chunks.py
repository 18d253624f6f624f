"""generations.md, "Chunk hashes". Only their structure is checked, not the hashes themselves."""

from .blocks import Block
from .conventions import Fields, must
from .features import note

KIND = 162
HASH_LENGTH = 20


def check(front: list[Block], data_end: int) -> None:
    """`data_end` is where this increment's data ends in the joint stream."""
    for block in front:
        if block.header.kind != KIND or block.body is None:
            continue
        note("block chunk-hashes")
        rows, end = Fields(block.decode(), "a block of chunk hashes"), 0
        while rows.left():
            start, length = end + rows.signed_varint(), rows.varint()
            rows.take(HASH_LENGTH)
            end = start + length
            must(length >= 1, "a chunk is empty")
            must(0 <= start and end <= data_end, "a chunk lies outside the joint stream")
