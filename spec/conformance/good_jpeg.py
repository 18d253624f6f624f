"""Valid JPEG pieces: some packed by the command, some spelled out."""

from collections.abc import Iterator

from reader.jpeg_segments import DHT, DQT

from . import media, samples
from .case import Case, good
from .good_methods import pack
from .jpeg_coder import (
    END,
    FULL,
    GREY,
    HALF,
    QUARTER,
    START,
    Band,
    Photo,
    frame,
    huffman,
    progression,
    restarts,
    scan,
    segment,
)
from .jpeg_pieces import AC_LENGTHS, DC_LENGTHS, QUANTISER, TABLES, comment, headers, spelled
from .pieces import Piece, idat, random_symbols, recoded
from .writer import one_file

MILD = random_symbols(0, 9999, (9, 6, 5, 4, 3, 2, 1, 1))
SPARSE = random_symbols(1, 999, (30, 3, 2, 2, 1))
"""Symbols for the fast statistics. In the second, most blocks have only DC."""


def packed_cases(bsar: str) -> Iterator[Case]:
    colour, apart = progression(1, 2, 3), [Band([1]), Band([2, 3])]
    for name, what, photo, level in (
        ("fast", "a baseline JPEG file, 4:2:0", Photo(100, 75, QUARTER), "-5"),
        ("best", "a baseline JPEG file, 4:2:0", Photo(100, 75, QUARTER), "-9"),
        ("progressive-fast", "a progressive JPEG file, 4:2:2", Photo(100, 75, HALF, colour), "-5"),
        ("progressive-best", "a progressive JPEG file, 4:4:4", Photo(70, 50, FULL, colour), "-9"),
        ("halved-fast", "a JPEG file of 2 MiB, 4:4:4", Photo(53, 37, FULL, filler=32), "-5"),
        ("halved-best", "a JPEG file of 2 MiB, 4:2:0", Photo(45, 37, QUARTER, filler=32), "-9"),
        (
            "restarts",
            "a JPEG file of two scans, with restarts",
            Photo(90, 60, HALF, apart, 3),
            "-5",
        ),
        (
            "breaks",
            "a grey JPEG file that pads with zeros and ends its runs early",
            Photo(150, 100, GREY, progression(1), padding="0", longest_run=5),
            "-5",
        ),
    ):
        content = photo.file()
        file = pack(bsar, content, level)
        yield good(f"packed-jpeg-{name}", f"`bsar pack {level}` of {what}.", file, [content])
    content = media.zipped(Photo(90, 60, QUARTER).file(), samples.prose(3000))
    reason = "`bsar pack -5` of a JPEG file in a zip file."
    yield good("packed-jpeg-nested", reason, pack(bsar, content, "-5"), [content])


def case(name: str, reason: str, *pieces: Piece) -> Case:
    return good(f"jpeg-{name}", reason, one_file(recoded(*pieces)))


def both(plain: bytes, seed: int = 0, halved: bool = False) -> Iterator[Piece]:
    """The best statistics take an even symbol for a no, and an odd one for a yes."""
    yield spelled(plain, MILD[seed:], halved=halved).piece()
    yield spelled(plain, random_symbols(seed, 9999, (2, 1)), best=True, halved=halved).piece()


def segment_cases() -> Iterator[Case]:
    grey, whole = frame(0xC1, 24, 16, GREY), scan(Band([1]))
    empty = segment(DHT), segment(DQT), segment(0xE0), segment(DHT, huffman(0x13, {}))
    ignored = (segment(marker, b"\xff\xd9") for marker in range(0xE0, 0xFF))
    plain = headers(
        *empty, *ignored, b"\xff\xff", grey, b"\xff", whole, TABLES, restarts(1), b"\xff"
    )
    reason = "Fill bytes, empty segments, every ignored marker, and segments after the last scan."
    yield case("segments", reason, spelled(plain, MILD).piece())

    full = huffman(0x03, {i: min(i + 2, 16) for i in range(15)} | {255: 1, 254: 16})
    upturned = huffman(0x12, dict(reversed(AC_LENGTHS.items())))
    first, second = scan(Band([1]), 0x32), scan(Band([2]), 0x32)
    replaced = segment(DHT, huffman(0x03, DC_LENGTHS) + huffman(0x12, AC_LENGTHS))
    two = frame(0xC0, 24, 16, [0x11] * 2)
    plain = headers(
        two, segment(DHT, full + upturned), restarts(1), first, replaced, restarts(0), second
    )
    unused = scan(Band([1], 0, 0, 0, 1), 0x0F), scan(Band([1], 0, 0, 1, 0), 0xFF)
    other = headers(frame(0xC2, 24, 16, GREY), *unused, scan(Band([1], 1), 0xF0))
    reason = "A code of all ones, tables and intervals that change, and unused slots past 3."
    yield case("tables", reason, *(spelled(each, MILD).piece() for each in (plain, other)))

    numbers = b"".join(n.to_bytes(2) for n in (0, 256, 1, 255, 65535, 3, 40, 0x101) * 8)
    wide, late = segment(DQT, b"\x13" + numbers), segment(DQT, bytes([3] + [9] * 64))
    dc = [scan(Band([i], 0, 0, 0, 1)) for i in (1, 2, 3)]
    refined, ac = scan(Band([1, 2, 3], 0, 0, 1, 0)), [scan(Band([i], 1)) for i in (1, 2, 3, 4)]
    four = frame(0xC2, 16, 16, [0x11] * 4, slot=3)
    plain = headers(four, dc[0], wide, ac[2], dc[1], late, dc[2], wide, refined, *ac[:2], ac[3])
    reason = "Q without a table, from wide and clamped numbers, from a later table, and without DC."
    yield case("quantisers", reason, *both(plain))


def walk_cases() -> Iterator[Case]:
    pieces: list[Piece] = []
    for seed, (pairs, ids) in enumerate(
        (
            ([0x42], [1]),
            ([0xF0], [1]),
            ([0x14, 0x32], [2, 1]),
            ([0x11, 0x41, 0x13], [3, 1]),
            ([0x22, 0x11, 0x11, 0x22], [1, 2, 3, 4]),
        )
    ):
        pieces += both(headers(frame(0xC0, 33, 17, pairs), scan(Band(ids))), seed)
    reason = "Odd sampling factors, components out of order, and one that no scan has."
    yield case("samplings", reason, *pieces)

    for name, best, wanted in (
        ("fast", False, random_symbols(2, 9999)),
        ("best", True, random_symbols(3, 30000, (9, 1))),
    ):
        pieces = []
        for step in (1, 255):
            quantiser = segment(DQT, bytes([0] + [step] * 64))
            plain = headers(quantiser, frame(0xC0, 32, 24, [0x11] * 2), scan(Band([1, 2])))
            pieces.append(spelled(plain, wanted, best).piece())
        pieces.append(spelled(plain, [] if best else [15] * 999, best).piece())
        yield case(f"noise-{name}", "Huge coefficients, which meet the clamps.", *pieces)

    plain = headers(frame(0xC0, 128, 96, GREY), scan(Band([1])))
    reason = "Every edge exceeds its guess, so that gains reach their limit."
    yield case("gains", reason, spelled(plain, [3] * 9999).piece())

    # Each block has only DC, whose size is 0 or 1 at random.
    wanted = [bit for i in random_symbols(5, 2400, (1, 1)) for bit in ((1, 1), (1, 0, 1, 0))[i]]
    plain = headers(frame(0xC0, 400, 400, GREY), scan(Band([1])))
    piece = spelled(plain, wanted + random_symbols(6, 999, (3, 1)), best=True).piece()
    yield case("variances", "So many even odds that variances reach their floor.", piece)


def halved_cases() -> Iterator[Case]:
    for name, reason, width, pairs, bands in (
        ("even", "Strips of 2 and 2 columns.", 32, GREY, [Band([1])]),
        ("odd", "Strips of 2 and 3 columns, in a progressive file.", 33, GREY, progression(1)),
        ("chroma", "4:2:0, cut within an MCU.", 40, QUARTER, [Band([1, 2, 3])]),
        ("chroma-odd", "4:4:4, with strips of 1 and 2 columns.", 24, FULL, [Band([1, 2, 3])]),
        ("narrow", "Two columns, of which no scan has the second.", 1, [0x21, 0x11], [Band([1])]),
        (
            "first-small",
            "The frame's first is halved, not the scan's.",
            40,
            [0x11, 0x22],
            [Band([2, 1])],
        ),
    ):
        header = frame(0xC0 if bands[0].Se else 0xC2, width, 24, pairs)
        pieces = both(headers(header, *map(scan, bands)), width, halved=True)
        yield case(f"halved-{name}", f"{reason} Both statistics.", *pieces)


def scan_cases() -> Iterator[Case]:
    bands = [Band([1], Ss, Se, 0, 10) for Ss, Se in ((0, 0), (63, 63), (1, 62))]
    bands += [
        Band([1], Ss, Se, Al + 1, Al) for Al in range(9, -1, -1) for Ss, Se in ((0, 0), (1, 63))
    ]
    plain = headers(frame(0xC2, 24, 16, GREY), *map(scan, bands))
    most = headers(frame(0xC2, 24, 16, GREY), *(scan(Band([1], k, k)) for k in range(63, -1, -1)))
    pieces = [spelled(each, random_symbols(4, 999), zeros=True).piece() for each in (plain, most)]
    yield case("progressions", "Eleven steps of refinement, and 64 scans with DC last.", *pieces)

    pieces = []
    for highest, interval, breaks in (
        (0, 0, [0, 0]),
        (1, 0, []),
        (2, 11, [0, 0, 1, 4, 9]),
        (14, 7, [3, 0, 2**32 - 1, 1]),
    ):
        lengths = {s: 8 for s in AC_LENGTHS if s % 16 or s <= 16 * highest or s == 0xF0}
        front = segment(DHT, huffman(0x10, lengths)), restarts(interval), frame(0xC2, 80, 64, GREY)
        plain = headers(*front, *map(scan, progression(1)))
        pieces.append(spelled(plain, SPARSE, breaks=breaks).piece())
    plain = headers(frame(0xC0, 40, 32, GREY), scan(Band([1])))
    pieces.append(spelled(plain, SPARSE, breaks=[0, 0]).piece())
    reason = "Runs that tables limit, and breaks that pass restarts or are never reached."
    yield case("runs", reason, *pieces)

    plain = headers(comment(16000), frame(0xC2, 65535, 32, GREY), scan(Band([1], 1)))
    yield case("longest-run", "The greatest width, and a run of 32,767.", spelled(plain).piece())


def least(n: int, width: int, height: int) -> Piece:
    """A blank file of exactly `n` bytes."""

    def padded(size: int) -> Piece:
        rest = QUANTISER + TABLES + frame(0xC2, width, height, GREY) + scan(Band([1], 1)) + END
        return spelled(START + comment(size) + rest).piece()

    return padded(4 + n - padded(4).length)


def cases(bsar: str) -> Iterator[Case]:
    yield from packed_cases(bsar)
    yield from segment_cases()
    yield from walk_cases()
    yield from halved_cases()
    yield from scan_cases()
    reason = "Files of 512 bytes, with one pixel and with 1,024 blocks."
    yield case("limits", reason, least(512, 1, 1), least(512, 256, 256))

    inner = idat(b"plain")
    plain = headers(segment(0xE1, bytes(inner.length)), frame(0xC0, 8, 8, GREY), scan(Band([1])))
    piece, at = spelled(plain, MILD).piece(), plain.index(b"\xff\xe1") + 4
    piece.plain = [plain[:at], inner, plain[at + inner.length :]]
    yield case("inner", "A piece lies in a segment, as a thumbnail would.", piece)
