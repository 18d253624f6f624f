"""jpeg.md: the limits and the coded part, which ties the other sections together."""

from collections.abc import Iterator
from typing import NamedTuple

from .conventions import Fields, must
from .features import note
from .jpeg_best import Best
from .jpeg_fast import Fast
from .jpeg_scans import ScanWriter
from .jpeg_segments import Component, Frame, parse
from .notation import Decoder, PlainBits

BEST, HALVED = 1, 2


class Strip(NamedTuple):
    component: Component
    rows: int
    columns: int
    before: Component | None
    """The component that has its references."""


def numbers(data: bytes) -> list[int]:
    fields, found = Fields(data, "a JPEG scan's breaks"), []
    while fields.left():
        found.append(fields.number())
    return found


def strips(frame: Frame, halved: bool) -> Iterator[Strip]:
    before = None
    for component in frame.components.values():
        rows, c = frame.mcu_rows * component.V, frame.mcu_columns * component.H
        if halved and not before:
            must(c >= 2, "a halved JPEG image has one column of blocks")
            note("jpeg halved-odd" if c % 2 else "jpeg halved-even")
            yield Strip(component, rows, c // 2, None)
            c -= c // 2
        yield Strip(component, rows, c, before)
        before = component


def decode_strips(fields: Fields, frame: Frame, best: bool, halved: bool) -> None:
    note(f"jpeg components-{len(frame.components)}")
    for component, rows, columns, before in strips(frame, halved):
        decoders = Decoder(fields.counted()), Decoder(fields.counted())
        walk = (Best if best else Fast)(decoders, PlainBits(fields.counted()), component)
        walk.decode(rows, columns, before)
        if best and before and (before.H, before.V) != (component.H, component.V):
            note("jpeg scaled-reference")
        if best and before and halved:
            note("jpeg halved-reference")


def decode(plain: bytes, coded: bytes, n: int) -> bytes:
    must(512 <= n <= 2**26, "a JPEG file is too short or too long")
    frame, scans = parse(plain)
    blocks = frame.mcu_rows * frame.mcu_columns * frame.mcu_blocks
    must(blocks <= 2 * n, "a JPEG file has too many blocks for its length")

    fields = Fields(coded, "jpeg's coded part")
    model = fields.u8()
    must(model <= BEST + HALVED, "a JPEG piece has no such model")
    note("jpeg best" if model & BEST else "jpeg fast")
    stated = [(*divmod(fields.number(), 2), numbers(fields.counted())) for _ in scans]
    decode_strips(fields, frame, bool(model & BEST), bool(model & HALVED))
    fields.finish()

    file, done = b"", 0
    for scan, (length, pads_with_zeros, breaks) in zip(scans, stated, strict=True):
        written = ScanWriter(scan, bool(pads_with_zeros), breaks).write(frame)
        must(len(written) == length, "a JPEG scan does not come to its stated length")
        file += plain[done : scan.at] + written
        done = scan.at
    return file + plain[done:]
