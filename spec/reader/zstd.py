"""methods.md, "zstd": one frame of RFC 8878, and its blocks."""

from .conventions import KIB, Fields, little, must
from .features import note
from .zstd_literals import Literals
from .zstd_sequences import Sequences

MAGIC = bytes.fromhex("28b52ffd")
RAW, RLE, COMPRESSED = range(3)


def decode(code: bytes, n: int) -> bytes:
    frame = Fields(code, "a segment of zstd")
    must(frame.take(4) == MAGIC, "a segment is not a Zstandard frame")
    size_flag, flags = divmod(frame.u8(), 64)
    must(flags == 32, "a frame has other flags than Single_Segment_Flag")
    note(f"zstd size-{1 << size_flag}")
    size = little(frame.take(1 << size_flag)) + 256 * (size_flag == 1)
    must(size == n, "Frame_Content_Size is not the segment's length")

    output, literals, sequences = bytearray(), Literals(), Sequences()
    most, last = min(n, 128 * KIB), 0
    while not last:
        header = little(frame.take(3))
        last, kind, size = header & 1, header >> 1 & 3, header >> 3
        must(kind <= COMPRESSED, "a block of zstd has the reserved type")
        must(size <= most, "a block of zstd is too large")
        end = min(len(output) + most, n)
        if kind == COMPRESSED:
            note("zstd compressed")
            block = Fields(frame.take(size), "a block of zstd")
            unused = Fields(literals.read(block), "the literals of zstd")
            for count, offset, length in sequences.read(block):
                output += unused.take(count)
                must(1 <= offset <= len(output), "a match starts outside the frame")
                must(len(output) + length <= end, "a block of zstd yields too much")
                source = len(output) - offset
                output += (output[source : source + length] * (length // offset + 1))[:length]
            output += unused.rest()
        else:
            note("zstd raw" if kind == RAW else "zstd rle")
            output += frame.take(size) if kind == RAW else frame.take(1) * size
        must(len(output) <= end, "a block of zstd yields too much")
    frame.finish()
    must(len(output) == n, "a frame yields too little")
    return bytes(output)
