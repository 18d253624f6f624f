"""Valid deflate pieces with settings and corrections that the command would seldom choose."""

import zlib
from collections.abc import Iterator, Sequence
from random import Random

from . import samples
from .case import Case, good
from .deflate_coder import Script, deflated, segment
from .pieces import Piece, recoded
from .writer import file_each, one_file, strings, varints

WORDS = samples.prose(900)
TEXT = WORDS + bytes(Random(7).choices(b"ab", k=500)) + b"z" * 600 + WORDS[100:500] + b"abab"
"""It has matches of every length, and long chains."""
LONG = (WORDS[:700] + b"." * 300) * 132
"""Just too long for one segment."""


def streams(name: str, reason: str, text: bytes, scripts: Sequence[Script], errors: float) -> Case:
    """Whole streams of one text, to which zlib must agree."""
    pieces = [deflated(text, script, errors) for script in scripts]
    block = recoded(*pieces)
    rest = block.raw
    for _ in pieces:
        inflater = zlib.decompressobj(-15)
        assert inflater.decompress(rest) == text and inflater.eof, name
        rest = inflater.unused_data
    return good(f"deflate-{name}", reason, one_file(block))


def in_segments(text: bytes, cuts: Sequence[int], script: Script) -> Piece:
    code, total = varints(len(cuts)), 0
    for begin, end in zip((0, *cuts), (*cuts, None), strict=True):
        its_code, length = segment(text, begin, len(text) if end is None else end, script)
        code += its_code if end is None else varints(end - begin, length) + strings(its_code)
        total += length
    return Piece("deflate", total, code, [text])


def finder_cases() -> Iterator[Case]:
    levels: list[Script] = [{"level": level, "FAULTLESS": 1} for level in range(10)]
    yield streams("levels", "The finder's guesses at every level.", TEXT, levels, 0)

    settings: list[Script] = [
        {"good": 3, "lazy": 300, "nice": 511, "depth": 7},
        {"nice": 0, "depth": 8191, "reach": 32768},
        {"level": 2, "insert": 3, "last-left-out": 0},
        {"level": 1, "insert": 300, "shortest": 4, "hash_bits": 0},
        {"level": 3, "reach": 9, "hash_bits": 4},
        {"lazy": 0, "shortest": 7, "hash_bits": 16},
        {"shortest": 15, "hash_bits": 1},
        {"reach": 40, "reach_of_three": 12, "hash_bits": 8},
        {"level": 9, "effort": 1},
        {"effort": 0},
        {"patience": 2},
    ]
    yield streams("settings", "Every setting of the finder.", TEXT, settings, 0.02)

    scripts: list[Script] = [{}, {"level": 1}, {"level": 0}, {"level": 9, "patience": 3}]
    yield streams("tokens", "Every way in which a token differs from a guess.", TEXT, scripts, 0.4)

    far = WORDS[:300] + b"." * 27000 + WORDS[300:600] + b"-" * 5167
    pieces = [
        deflated(b"?" + far + WORDS, {"window": 32768, "reach": reach}, 0.2)
        for reach in (32506, 32767, 32768)
    ]
    reason = "A whole window, and matches at its far end."
    yield good("deflate-window", reason, file_each([recoded(piece) for piece in pieces]))

    pieces = [in_segments(LONG, cuts, {"level": 1}) for cuts in ([], [131073], [len(LONG)])]
    blocks = [recoded(piece, bytes(1100)) for piece in pieces]
    reason = "One segment of a long text, a second that refers to the first, and an empty one."
    yield good("deflate-segments", reason, file_each(blocks))


def block_cases() -> Iterator[Case]:
    mixed: Script = {
        "DYNAMIC": [1, 1, 0, 0, 0, 0, 0, 1, 0, 0, 1],
        "FIXED": [1, 0, 0, 1, 0, 1, 0],
        "LAST": [0] * 10,
        "SAME_SIZE": [0, 1, 1, 1, 0, 1, 1, 0, 0, 1],
        "size": [60, 99, 0, 40],
        "REMEMBERS": [1, 0, 0],
        "FAULTLESS": [0, 1],
        "padding": lambda k: 0x55 % 2**k,
    }
    scripts: list[Script] = [mixed, mixed | {"level": 1}, {"DYNAMIC": 0, "FIXED": 0}]
    reason = "Stored, fixed and dynamic blocks, empty ones, flushes and padding."
    yield streams("blocks", reason, TEXT[:1500], scripts, 0.05)

    pieces = [
        deflated(WORDS[:200], {"lead": k, "lead-bits": 0x6D % 2**k, "final": 0, "window": 9 * k})
        for k in range(8)
    ]
    pieces += [deflated(b"", {"DYNAMIC": kind // 2, "FIXED": kind % 2}) for kind in (2, 1, 0)]
    pieces.append(deflated(b"window", {"window": 6, "DYNAMIC": 0, "final": 0}))
    false: Script = {"RIGHT": [1, 1, 0], "LONGER_BY": 2, "IN_CHAIN": 0, "DISTANCE": 2}
    pieces.append(deflated(b"no match here", false))
    reason = "Pieces that start and end within a byte, have no text, or disagree with it."
    yield good("deflate-parts", reason, one_file(recoded(*pieces)))


def header_cases() -> Iterator[Case]:
    # Each length grows by 1, and each 0 wraps round to the longest.
    longer: Script = {"LENGTHS_RIGHT": 0, "HLIT": 29, "HDIST": 29, "LENGTH_ERROR": lambda x: 1 + x}
    runs: Script = {"RUNS_RIGHT": 0, "RUN_RIGHT": [0] * 5, "RUN_KIND": [0, 1, 2, 3, 1], "run": 2}
    across: Script = {"LENGTHS_RIGHT": 0, "HLIT": 3, "LENGTH_ERROR": [0] * 260 + [1, 1]}
    across |= {"RUNS_RIGHT": 0, "RUN_RIGHT": [1] * 6 + [0], "RUN_KIND": 2, "run": 2}
    pieces = [
        deflated(WORDS, longer),
        deflated(WORDS, {"PRECODE_RIGHT": 0, "PRECODE_ERROR": lambda x: 1 + x, "HCLEN": 15}),
        deflated(b"runs of zeros", runs),
        deflated(b"ab", across),
        deflated(b"aaaa" * 9, {}),
        deflated(b"abab" * 9, {}),
        deflated(b"abc" * 9, {}),
    ]
    reason = "Corrected lengths, runs and precodes, and codes of one symbol."
    yield good("deflate-headers", reason, one_file(recoded(*pieces)))

    pieces = [
        deflated(WORDS, {"LENGTHS_RIGHT": 0, "HLIT": 2, "HDIST": 3}),
        deflated(b"ab", {"LENGTHS_RIGHT": 0, "LENGTH_ERROR": [0] * 97 + [3]}),
        deflated(WORDS, {"HCLEN": 0}),
    ]
    reason = "Symbols that have no code, and a precode that the header cuts short."
    yield good("deflate-missing-codes", reason, one_file(recoded(*pieces)))

    counts = [1, 2]
    while len(counts) < 17:
        counts.append(counts[-1] + counts[-2])
    deep = b"".join(bytes([65 + i]) * count for i, count in enumerate(counts))
    yield streams("deep-code", "A Huffman tree is deeper than 15.", deep, [{"level": 0}], 0)

    random = Random(26)  # One of the few seeds that do it.
    deep = b"".join(bytes([i]) * int(2 ** (9 * random.random() ** 3)) for i in range(256))
    yield streams("deep-precode", "A precode's tree is deeper than 7.", deep, [{"level": 0}], 0)


def cases() -> Iterator[Case]:
    yield from finder_cases()
    yield from block_cases()
    yield from header_cases()
