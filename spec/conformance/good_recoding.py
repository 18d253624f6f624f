"""Valid recoded blocks: some packed by the command, some spelled out."""

import zlib
from collections.abc import Iterator
from itertools import product

from reader.pixels import Image

from . import media, samples
from .case import Case, good
from .deflate_coder import deflated
from .good_methods import pack
from .pieces import Layout, Piece, idat, image, layout, nest, random_symbols, recoded, shared, sound
from .writer import archive, data, entries, extension, file_each, one_file, strings, whole

ADAPTIVE = 128
SMALL = (8, 6, 4, 3, 2, 1, 1, 1)
"""Weights of symbols that keep a sound well below its limits."""


def packed_cases(bsar: str) -> Iterator[Case]:
    text = samples.prose(9000)
    flushed = media.gzip(text, flushes=[zlib.Z_SYNC_FLUSH, zlib.Z_FULL_FLUSH])
    inner = media.zipped(text[:4000], media.png(48, 36, 2, 8))
    for name, what, content, options in (
        ("gzip", "gzip at level 9", media.gzip(text, 9), "-4"),
        ("gzip-fast", "gzip at level 1", media.gzip(text, 1), "-5"),
        ("gzip-flushed", "gzip with a sync flush and a full flush", flushed, "-7"),
        ("gzip-blocks", "a long gzip", media.gzip(text[:3000] * 400, 1, 3), "-5 --block-size 64K"),
        ("shared", "the same image three times", media.png(64, 42, 6, 8) * 3, "-5"),
        ("pdf", "a PDF file", media.pdf(text), "-5"),
        ("nested", "a PNG file in a zip file in a gzip", media.gzip(inner + text[:4000]), "-7"),
        ("png-quick", "an RGBA image", media.png(64, 42, 6, 8, idat=1000), "-5"),
        ("png-thorough", "an RGBA image", media.png(64, 42, 6, 8), "-9"),
        ("png-palette", "an interlaced image", media.png(61, 45, 3, 4, True), "-5"),
        ("wav", "16-bit stereo", media.wav(3300, 2, 2), "-5"),
        ("wav-adaptive", "16-bit stereo", media.wav(1000, 2, 2), "-9"),
        ("wav-8", "8-bit sound", media.wav(2000, 1, 1), "-5"),
        ("wav-24", "three channels of 20 bits in 24", media.wav(400, 3, 3, 4), "-7"),
        ("wav-blocks", "a long sound", media.wav(9000, 1, 2), "-5 --block-size 8K"),
        ("aiff-8", "8-bit sound", media.aiff(1000, 2, 1), "-7"),
        ("aiff-16", "16-bit sound", media.aiff(1000, 2, 2), "-5"),
        ("aiff-24", "24-bit sound", media.aiff(1000, 1, 3), "-5"),
    ):
        file = pack(bsar, content, *options.split())
        yield good(f"packed-{name}", f"`bsar pack {options}` of {what}.", file, [content])


def most_expansion(past: int = 0) -> Layout:
    """The expansion is that far past its limit."""

    def window(size: int) -> Piece:
        """It has one literal, and so the same length with any window."""
        return deflated(bytes(size) + b"a", {"window": size, "DYNAMIC": 0})

    full = window(32768)
    limit = 256 * 3 * full.length + 65536
    result = layout(full, full, window(limit + past - 3 * 257 - 2 * 32768))
    assert result.expansion == 256 * result.raw_len + 65536 + past
    return result


def most_shared(past: int = 0) -> Layout:
    """The shared coded parts are that far past their limit. Most of each is unused plain bits."""
    piece = sound(0, 1, 0, [], bytes(340))
    pieces = piece, shared(piece, 1), shared(piece, 1), shared(piece, 3)
    total = 3 * len(piece.coded)
    result = layout(*pieces, bytes(total - past - 4 * 257))
    assert total == result.raw_len + result.expansion + past
    return result


def shared_cases() -> Iterator[Case]:
    a, b, empty = idat(b"plain", 3, 2), idat(b"other", 2, 1, 4), idat(b"whole")
    # As an idat's coded part, this is six sizes.
    pcm = Piece("pcm", 12, bytes([8, 8]) + strings(b"\5", b"\7"))
    outer = idat(shared(idat(b"0123456789", 2, 9), 1), 4, 9)
    for name, reason, pieces in (
        (
            "shared",
            "Coded parts are shared, even an empty one, among others that are not.",
            [a, shared(idat(b"again", 3, 2), 1), b, empty, shared(b, 2), shared(empty, 2), a],
        ),
        (
            "shared-of-shared",
            "A row shares with one that shares.",
            [a, shared(a, 1), b, shared(a, 2), shared(a, 1)],
        ),
        (
            "shared-nested",
            "Rows share with the piece that they lie in, and with one that lies deeper.",
            [outer, idat(b), shared(b, 1), shared(idat(b"abcdefghijk", 2, 9), 5)],
        ),
        (
            "shared-across",
            "An idat shares the coded part of a sound.",
            [pcm, shared(idat(samples.prose(30), 6), 1)],
        ),
        ("shared-far", "`back` takes two bytes.", [a, *[empty] * 127, shared(a, 128)]),
    ):
        yield good(f"recoding-{name}", reason, one_file(recoded(*pieces)))
    reason = "The shared coded parts are at their limit."
    yield good("recoding-shared-limit", reason, one_file(most_shared().block()))


def block_cases() -> Iterator[Case]:
    flat = layout(b"before", idat(b"plain"), b"between", idat(b"x"), idat(b"y"), b"after")
    inner = Piece("idat", 12 + 30, b"", [b"a", idat(b"bc"), b"d", idat(b"e"), b"f"])
    reason = "No chain, and pieces side by side in a plain part."
    yield good("recoding-spans", reason, file_each([flat.block(False), recoded(inner)]))
    yield good("recoding-deepest", "Pieces lie 8 deep.", one_file(recoded(nest(8))))

    most = most_expansion()
    yield good("recoding-expansion", "The expansion is at its limit.", one_file(most.block()))

    first = entries(whole(b"f", 19)).extended(extension(b"recoding", 1, b""))
    second = data(b"a").extended(extension(b"recoding", 1))
    third = recoded(idat(b"plain"), b"!").extended(extension(b"other") + extension(b"recoding"))
    reason = "The extension is ignored on any block, with any value, required or not."
    yield good("recoding-extension", reason, archive(first, second, third))

    text = samples.prose(50)
    sizes = (5, 10), (4, 1, 20), (2, 49, 2**32 - 1), (1, 50)
    chunks = (idat(text, *each) for each in sizes)
    reason = "Sizes that repeat, change, and pass what is left."
    yield good("idat-chunks", reason, one_file(recoded(*chunks)))


def pixel_cases() -> Iterator[Case]:
    # The thorough model takes an even symbol for a no, and an odd one for a yes.
    weights = {False: (3, 3, 3, 3, 3, 3, 3, 3, 1, 1, 1, 1, 1, 1, 1, 1), True: (9, 2, 5, 1) * 4}
    for thorough, interlaced in product((False, True), repeat=2):
        pieces = []
        for seed, (colour, depth) in enumerate(media.KINDS_OF_IMAGE):
            header = Image(colour, depth, interlaced, thorough, 9 * max(4 // depth, 1) + 2, 5)
            pieces.append(image(header, random_symbols(seed, 999, weights[thorough]), plain=8))
        name = f"pixels-{'thorough' if thorough else 'quick'}{'-interlaced' * interlaced}"
        reason = "Every colour type and depth, and every filter type, from random symbols."
        yield good(name, reason, one_file(recoded(*pieces)))

    pieces = [
        image(Image(2, 8, True, thorough, width, height), random_symbols(1, 99), plain=3)
        for thorough, (width, height) in product((False, True), ((1, 1), (1, 9), (4, 1), (3, 3)))
    ]
    pieces += [
        Piece("pixels", 4 * 21, bytes([first, 20, 4]) + strings(b"", b"")) for first in (24, 152)
    ]
    yield good("pixels-small", "Empty passes, and empty codes.", one_file(recoded(*pieces)))

    wanted = [1, 4, 4, 1] + [15] * 40000  # A run of 1, a literal, its copy, and runs to the end.
    piece = image(Image(0, 8, False, False, 65536, 16), wanted, [0] * 8 + [4] + [0] * 7)
    reason = "The greatest width, and a filter that reaches into the strip before."
    yield good("pixels-strips", reason, one_file(recoded(piece)))


def sound_cases() -> Iterator[Case]:
    pieces = []
    for seed in range(32):
        first, unused = seed << 3 | seed * 3 % 8, (0, 8, 16, 23, 3)[seed % 5]
        wanted = random_symbols(seed, 999, SMALL)
        pieces.append(sound(first, 12, unused, wanted, samples.noise(12, seed)))
    reason = "Every width, byte order and sign, both strengths, and 1 to 8 channels."
    yield good("pcm-layouts", reason, one_file(recoded(*pieces)))

    pieces = [
        Piece("pcm", 300 * 6, bytes([first, 0]) + strings(code, samples.noise(400, len(code))))
        for first in (17, 17 + ADAPTIVE)
        for code in (b"", b"\xff" * 40, samples.noise(200))
    ]
    yield good("pcm-limits", "Noise, which meets the clamps and wraps.", one_file(recoded(*pieces)))

    wanted = random_symbols(0, 300, SMALL) + [0] * 16000 + random_symbols(1, 300, SMALL)
    piece = sound(8 + ADAPTIVE, 16500, 8, wanted, samples.noise(10, 3))
    yield good("pcm-adaptive-blocks", "The filters go on past a block.", one_file(recoded(piece)))

    piece = sound(31, 65537, 0, random_symbols(2, 200, SMALL), samples.noise(20, 4))
    yield good("pcm-segments", "Two segments of unequal lengths.", one_file(recoded(piece)))


def cases(bsar: str) -> Iterator[Case]:
    yield from packed_cases(bsar)
    yield from block_cases()
    yield from shared_cases()
    yield from pixel_cases()
    yield from sound_cases()
