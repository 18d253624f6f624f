"""JPEG pieces that a reader must refuse. As in bad_recoding.py, only the fault gives them away."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reader.jpeg_segments import DHT, DQT, DRI, SOS

from .bad_recoding import PieceFault, wrong_lengths
from .case import Case, bad
from .good_jpeg import MILD, least
from .jpeg_coder import END, GREY, Band, frame, huffman, scan, segment
from .jpeg_pieces import AC_LENGTHS, DC_LENGTHS, headers, spelled
from .pieces import layout, recoded
from .writer import one_file, strings, varints

PlainFault = tuple[str, str, bytes]
FRAME, SCAN = frame(0xC0, 16, 8, GREY), scan(Band([1]))
VALID = headers(FRAME, SCAN)


def with_segment(marker: int, body: bytes = b"") -> bytes:
    return headers(segment(marker, body), FRAME, SCAN)


def segment_faults() -> Iterator[PlainFault]:
    yield "start", "It starts with FF D7.", b"\xff\xd7" + VALID[2:]
    yield "start-filled", "A fill byte comes before FF D8.", b"\xff" + VALID
    yield "no-end", "The marker D9 is missing.", VALID[:-2]
    yield "after-end", "A byte follows the marker D9.", VALID + b"\0"
    yield "no-marker", "A marker starts with FE.", headers(b"\xfe\xe0\0\2", FRAME, SCAN)
    yield "length", "A segment has the length 1.", headers(b"\xff\xe0\0\1", FRAME, SCAN)
    yield "past-end", "A segment passes the end.", VALID[:-2] + b"\xff\xe0\0\5" + END
    for marker in (0x00, 0xC3, 0xCC, 0xD0, 0xD8, 0xDC, 0xDF):
        yield (
            f"marker-{marker:02x}",
            f"A segment has the marker {marker:02X}.",
            with_segment(marker),
        )
    yield "interval-short", "A restart interval has one byte.", with_segment(DRI, bytes(1))
    yield "interval-long", "A restart interval has three bytes.", with_segment(DRI, bytes(3))

    for name, reason, body in (
        ("class", "A Huffman table has the class 2.", huffman(0x20, {0: 1})),
        ("slot", "A Huffman table has the slot 4.", huffman(0x04, {0: 1})),
        ("twice", "An unused table has a symbol twice.", huffman(1, {0: 2, 1: 2})[:-1] + b"\0"),
        ("full", "An unused table has three codes of 1 bit.", huffman(1, {0: 1, 1: 1, 2: 1})),
        ("cut", "A Huffman table lacks a symbol.", huffman(1, {0: 2, 1: 2})[:-1]),
    ):
        yield f"huffman-{name}", reason, with_segment(DHT, body)
    for name, reason, body in (
        ("width", "A quantiser table has the width 3.", b"\x21" + b"\1" * 192),
        ("slot", "A quantiser table has the slot 4.", b"\x04" + b"\1" * 64),
        ("cut", "A quantiser table lacks a number.", b"\x01" + b"\1" * 63),
    ):
        yield f"quantiser-{name}", reason, with_segment(DQT, body)


def frame_faults() -> Iterator[PlainFault]:
    yield "no-frame", "There is no frame, and no scan.", headers()
    yield "frame-late", "The frame follows the scan.", headers(SCAN, FRAME)
    two = frame(0xC0, 16, 8, [0x11] * 2)
    for name, reason, changed in (
        ("two-frames", "There are two frames.", FRAME * 2),
        ("frame-long", "A byte follows the frame's fields.", segment(0xC0, FRAME[4:] + b"\0")),
        ("precision", "The precision is 12.", segment(0xC1, b"\x0c" + FRAME[5:])),
        ("width-zero", "The width is 0.", frame(0xC0, 0, 8, GREY)),
        ("height-zero", "The height is 0.", frame(0xC0, 16, 0, GREY)),
        ("no-components", "The frame has no components.", frame(0xC0, 16, 8, [])),
        ("five-components", "The frame has 5 components.", frame(0xC0, 16, 8, [0x11] * 5)),
        ("same-id", "Two components have one id.", two[:-3] + b"\1\x11\0"),
        ("factor-zero", "A component's V is 0.", frame(0xC0, 16, 8, [0x11, 0x10])),
        ("factor-five", "A component's H is 5.", frame(0xC0, 16, 8, [0x51, 0x11])),
        ("mcu", "An MCU has 11 blocks, though no scan's has.", frame(0xC0, 16, 8, [0x33, 0x21])),
        ("frame-slot", "A component's quantiser slot is 4.", frame(0xC0, 16, 8, GREY, slot=4)),
    ):
        yield name, reason, headers(changed, SCAN)


def scan_faults() -> Iterator[PlainFault]:
    def scans(marker: int, bands: Sequence[Band]) -> bytes:
        return headers(frame(marker, 16, 8, [0x11] * 2), *map(scan, bands))

    for name, reason, bands in (
        ("no-scans", "There is no scan.", []),
        ("scan-empty", "A scan has no components.", [Band([])]),
        ("scan-id", "A scan has an id that the frame lacks.", [Band([3])]),
        ("scan-id-twice", "A scan has a component twice.", [Band([1, 1])]),
        ("sequential-twice", "A component has two sequential scans.", [Band([1])] * 2),
        ("sequential-band", "A sequential scan ends at 62.", [Band([1], 0, 62)]),
        ("sequential-shift", "A sequential scan's Al is 1.", [Band([1], Al=1)]),
    ):
        yield name, reason, scans(0xC0, bands)
    first = Band([1], 1, 5, 0, 2)
    many = [Band([1], k, k) for k in range(64)] + [Band([2], 0, 0)]
    for name, reason, bands in (
        ("limit-scans", "There are 65 scans.", many),
        ("band-reversed", "Ss is above Se.", [Band([1], 2, 1)]),
        ("band-long", "Se is 64.", [Band([1], 1, 64)]),
        ("band-mixed", "A progressive scan has DC and AC.", [Band([1])]),
        ("band-interleaved", "An AC scan has two components.", [Band([1, 2], 1)]),
        ("shift", "Al is 11.", [Band([1], 1, Al=11)]),
        ("sent-twice", "A position is sent twice.", [first, Band([1], 5, 9)]),
        ("refined-two-bits", "Ah is Al + 2.", [first, Band([1], 1, 5, 2, 0)]),
        ("refined-unsent", "A position is refined but not sent.", [first, Band([1], 1, 6, 2, 1)]),
        ("refined-early", "A refinement skips a bit.", [first, Band([1], 1, 5, 1, 0)]),
    ):
        yield name, reason, scans(0xC2, bands)
    longer = segment(SOS, SCAN[4:] + b"\0")
    yield "scan-long", "A byte follows a scan's fields.", headers(FRAME, longer)
    for name, slots in (("dc", 0x10), ("ac", 0x01), ("dc-slot", 0x40), ("ac-slot", 0x04)):
        reason = f"A scan's {name[:2].upper()} slot, {slots // 16 or slots}, has no table."
        yield f"no-table-{name}", reason, headers(FRAME, scan(Band([1]), slots))


def coded_faults() -> Iterator[PieceFault]:
    yield "limit-length", "The file has 511 bytes.", least(511, 8, 8)
    yield "limit-blocks", "A file of 512 bytes has 1,025 blocks.", least(512, 200, 328)
    for name, place, lengths in (("dc", 0x00, DC_LENGTHS), ("ac", 0x10, AC_LENGTHS)):
        table = huffman(place, {symbol: length for symbol, length in lengths.items() if symbol})
        piece = spelled(with_segment(DHT, table)).piece()
        yield f"no-code-{name}", f"The {name.upper()} symbol 0 has no code.", piece

    valid = spelled(VALID, MILD)
    halved = spelled(VALID, MILD, halved=True)
    narrow = spelled(headers(frame(0xC0, 8, 16, [0x22]), SCAN), MILD, halved=True)
    uneven = spelled(headers(frame(0xC0, 16, 8, [0x11, 0x21]), SCAN), MILD, halved=True)
    two = spelled(headers(frame(0xC0, 16, 8, [0x11] * 2), SCAN, scan(Band([2]))), MILD)
    moved = [two.numbers[0] + 2, two.numbers[1] - 2]
    for name, reason, changed in (
        ("statistics", "The first byte is 4.", replace(valid, model=4)),
        ("halved-narrow", "A halved image has one column of blocks.", narrow),
        ("halved-first-narrow", "Only a halved image's second component has two columns.", uneven),
        (
            "halved-strip-missing",
            "A halved image has one strip.",
            replace(halved, streams=valid.streams),
        ),
        ("scan-lengths", "The scans' lengths are right only in sum.", replace(two, numbers=moved)),
        ("breaks-cut", "An unused break is cut short.", replace(valid, breaks=[b"\1\x80"])),
        ("breaks-padded", "An unused break is too long.", replace(valid, breaks=[b"\1\x80\0"])),
        ("breaks-huge", "An unused break is 2^32.", replace(valid, breaks=[varints(1, 2**32)])),
        ("left-over", "A byte follows the streams.", replace(valid, streams=valid.streams + b"\0")),
        ("cut", "The plain bits are missing.", replace(spelled(VALID), streams=strings(b"", b""))),
    ):
        yield name, reason, changed.piece()
    yield "empty", "The coded part is empty.", replace(valid.piece(), coded=b"")
    yield from wrong_lengths(valid.piece())


def cases() -> Iterator[Case]:
    for name, reason, plain in (*segment_faults(), *frame_faults(), *scan_faults()):
        fields = spelled(plain, MILD)
        if not fields.streams:  # The reader cannot overlook this fault.
            fields = replace(spelled(VALID, MILD), plain=plain)
        yield bad(f"jpeg-{name}", reason, one_file(recoded(fields.piece())))
    for name, reason, piece in coded_faults():
        yield bad(f"jpeg-{name}", reason, one_file(recoded(piece)))

    block = layout(spelled(VALID).piece()).block(chained=False)
    payload = (block.payload or b"").replace(FRAME, frame(0xC0, 65535, 65535, GREY))
    reason = "A small file has 2^26 blocks."
    yield bad("jpeg-limit-blocks-huge", reason, one_file(replace(block, payload=payload)))
