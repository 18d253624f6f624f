"""jpeg.md: the limits and the coded part, which ties the other sections together."""

from .conventions import Fields, must
from .features import note
from .jpeg_best import Best
from .jpeg_fast import Fast
from .jpeg_scans import ScanWriter
from .jpeg_segments import Frame, parse
from .notation import Decoder, PlainBits


def numbers(data: bytes) -> list[int]:
    fields, found = Fields(data, "a JPEG scan's breaks"), []
    while fields.left():
        found.append(fields.number())
    return found


def decode_components(fields: Fields, frame: Frame, best: bool) -> None:
    note(f"jpeg components-{len(frame.components)}")
    before = None
    for component in frame.components.values():
        decoders = Decoder(fields.counted()), Decoder(fields.counted())
        walk = (Best if best else Fast)(decoders, PlainBits(fields.counted()), component)
        walk.decode(frame.mcu_rows * component.V, frame.mcu_columns * component.H, before)
        if best and before and (before.H, before.V) != (component.H, component.V):
            note("jpeg scaled-reference")
        before = component


def decode(plain: bytes, coded: bytes, n: int) -> bytes:
    must(512 <= n <= 2**26, "a JPEG file is too short or too long")
    frame, scans = parse(plain)
    blocks = frame.mcu_rows * frame.mcu_columns * frame.mcu_blocks
    must(blocks <= 2 * n, "a JPEG file has too many blocks for its length")

    fields = Fields(coded, "jpeg's coded part")
    statistics = fields.u8()
    must(statistics <= 1, "a JPEG piece has no such statistics")
    note("jpeg best" if statistics else "jpeg fast")
    stated = [(*divmod(fields.number(), 2), numbers(fields.counted())) for _ in scans]
    decode_components(fields, frame, bool(statistics))
    fields.finish()

    file, done = b"", 0
    for scan, (length, pads_with_zeros, breaks) in zip(scans, stated, strict=True):
        written = ScanWriter(scan, bool(pads_with_zeros), breaks).write(frame)
        must(len(written) == length, "a JPEG scan does not come to its stated length")
        file += plain[done : scan.at] + written
        done = scan.at
    return file + plain[done:]
