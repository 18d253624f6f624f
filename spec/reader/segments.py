"""methods.md, "Segments"."""

from collections.abc import Callable

from .conventions import Fields, ceil_div, must
from .features import note


def decode(stream_bytes: bytes, n: int, stage: str, model: Callable[[bytes, int], bytes]) -> bytes:
    stream = Fields(stream_bytes, f"the stream of {stage}")
    size = ceil_div(n, stream.u8() + 1)
    output = bytearray()
    coded = 0
    while len(output) < n:
        length = min(size, n - len(output))
        code = stream.counted()
        must(len(code) <= length, "a segment's code is longer than the segment")
        if len(code) == length:
            note("segments stored")
            output += code
        else:
            coded += 1
            output += model(code, length)
    stream.finish()
    if n == 0:
        note("segments none")
    if coded > 1:
        note(f"segments several-{stage}")
    return bytes(output)
