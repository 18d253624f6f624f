"""Has the command recode new files, which the Python reader must give back."""

import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from . import media, samples
from .fresh import Check, one_input
from .jpeg_coder import FULL, GREY, HALF, QUARTER, Band, Photo, progression

Input = tuple[str, bytes, str, str]
"""A name, a file, the command's options, and the features that it must come to use."""


def streams() -> Iterator[Input]:
    text = samples.prose(9000)
    for level in (1, 6, 9):
        yield f"gzip -{level}", media.gzip(text, level), "-4", "recoder deflate"
    for name, strategy in (("fixed", zlib.Z_FIXED), ("dynamic", zlib.Z_HUFFMAN_ONLY)):
        yield f"{name} blocks", media.gzip(text, strategy=strategy), "-5", f"deflate {name}"
    yield "a flush", media.gzip(text, flushes=[zlib.Z_FULL_FLUSH]), "-5", "deflate stored"
    needs = "deflate segments, deflate whole-window"
    yield "a long gzip", media.gzip(text[:3000] * 400, 1, 3), "--block-size 64K", needs
    yield "PDF", media.pdf(text), "-6", "recoder deflate"
    file = media.zipped(text[:4000], media.png(48, 36, 2, 8), media.wav(500, 2, 2))
    yield "zip", file, "-8", "recoder pixels, recoder pcm, recoding nested"


def photos() -> Iterator[Input]:
    colour, apart = progression(1, 2, 3), [Band([1]), Band([2]), Band([3])]
    early = Photo(90, 70, GREY, progression(1), padding="0", longest_run=2, coarseness=9)
    for name, photo, feature in (
        ("4:2:0", Photo(53, 37, QUARTER), "interleaved"),
        ("4:4:0 in three scans", Photo(45, 37, (0x12, 0x11, 0x11), apart), "unvisited"),
        ("4:4:4 with restarts", Photo(40, 32, FULL, interval=2, coarseness=1), "restart"),
        ("progressive 4:2:2", Photo(53, 37, HALF, colour, interval=5), "refined-ac"),
        ("grey with short runs", early, "break"),
        ("of four components", Photo(32, 32, (0x11,) * 4), "components-4"),
        ("long 4:2:0", Photo(45, 37, QUARTER, filler=32), "halved-even"),
        ("long progressive 4:4:4", Photo(37, 24, FULL, colour, filler=32), "halved-odd"),
    ):
        file = photo.file()
        for statistics, level in (("fast", "-5"), ("best", "-9")):
            yield f"JPEG {name} {level}", file, level, f"jpeg {statistics}, jpeg {feature}"


def images() -> Iterator[Input]:
    for number, (colour, depth) in enumerate(((0, 4), (2, 8), (3, 8), (4, 16), (6, 8))):
        for turn, (model, level) in enumerate((("quick", "-5"), ("thorough", "-7"))):
            file = media.png(344 // min(depth, 8), 36, colour, depth, (number + turn) % 2 == 1, 999)
            kind = f"type-{colour}-depth-{depth}"
            yield f"PNG {kind} {level}", file, level, f"{model} {kind}"
    yield "a PNG three times", media.png(64, 42, 6, 8) * 3, "-5", "recoding shared"


def sounds() -> Iterator[Input]:
    for width in (1, 2, 3):
        for model, level in (("linear", "-4"), ("adaptive", "-9")):
            needs = f"pcm width-{width}, pcm {model}"
            yield f"WAV {8 * width} {level}", media.wav(700, width, width), level, needs
            yield f"AIFF {8 * width} {level}", media.aiff(700, 2, width), level, needs
    yield "a long WAV", media.wav(9000, 1, 2), "--block-size 8K", "recoder pcm"


def checks(bsar: Path) -> Iterator[Check]:
    for name, content, options, needs in (*streams(), *photos(), *images(), *sounds()):
        yield name, partial(one_input, bsar, content, options, needs)
