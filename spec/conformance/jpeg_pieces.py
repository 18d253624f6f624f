"""Spells out JPEG pieces that bsar would not write."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from reader.jpeg import BEST, HALVED, strips
from reader.jpeg_best import Best
from reader.jpeg_fast import Fast
from reader.jpeg_scans import ScanWriter
from reader.jpeg_segments import DHT, DQT, parse
from reader.notation import PlainBits

from . import samples
from .jpeg_coder import END, START, huffman, segment
from .pieces import Piece
from .steering import Recorder, overlooking
from .writer import strings, varints

DC_LENGTHS = dict.fromkeys(range(15), 4)
AC_LENGTHS = {16 * zeros + size: 8 for zeros in range(16) for size in range(14)}
TABLES = segment(DHT, huffman(0x00, DC_LENGTHS) + huffman(0x10, AC_LENGTHS))
"""They have a code for all that the walk can decode."""
QUANTISER = segment(DQT, bytes([0, *range(2, 66)]))


def comment(size: int) -> bytes:
    """A segment of that many bytes in all."""
    return segment(0xFE, bytes(size - 4))


def headers(*segments: bytes) -> bytes:
    """A plain part with tables in slot 0, and long enough whatever its scans hold."""
    return START + comment(200) + QUANTISER + TABLES + b"".join(segments) + END


@dataclass
class Spelled:
    """The fields of a piece, which a case may change before `piece` joins them."""

    plain: bytes
    model: int
    numbers: list[int] = field(default_factory=list)
    breaks: list[bytes] = field(default_factory=list)
    streams: bytes = b""

    def piece(self) -> Piece:
        scans = zip(self.numbers, self.breaks, strict=True)
        stated = b"".join(varints(number) + strings(breaks) for number, breaks in scans)
        n = len(self.plain) + sum(number // 2 for number in self.numbers)
        return Piece("jpeg", n, bytes([self.model]) + stated + self.streams, [self.plain])


def spelled(
    plain: bytes,
    wanted: Sequence[int] = (),
    best: bool = False,
    zeros: bool = False,
    breaks: Sequence[int] = (),
    halved: bool = False,
) -> Spelled:
    """Each strip's range decoders share `wanted`. Each scan has these `breaks`."""
    result = Spelled(plain, BEST * best + HALVED * halved)
    with overlooking():
        frame, scans = parse(plain)
        for number, (component, rows, columns, before) in enumerate(strips(frame, halved)):
            recorders, bits = (Recorder(wanted[number:]), Recorder()), samples.noise(24, number)
            recorders[1].wanted = recorders[0].wanted
            walk = (Best if best else Fast)(recorders, PlainBits(bits), component)
            walk.decode(rows, columns, before)
            result.streams += strings(*(recorder.encoder.code() for recorder in recorders), bits)
        for scan in scans:
            result.numbers.append(2 * len(ScanWriter(scan, zeros, breaks).write(frame)) + zeros)
            result.breaks.append(varints(*breaks))
    return result
