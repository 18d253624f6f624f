"""Valid blocks of every stage: some packed by the command, some spelled out."""

import subprocess
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from reader.archive import Archive
from reader.blocks import DATA
from reader.chain import Step
from reader.conventions import Fields, ceil_div

from . import coders, samples
from .case import Case, good
from .coders import bit_string, coded, decoded, leaf, staged
from .writer import Block, archive, data, entries, file_each, one_file, strings, varints, whole

TEXT = samples.prose(1500)


def pack(bsar: str, content: bytes, *options: str) -> bytes:
    with TemporaryDirectory() as directory:
        Path(directory, "f").write_bytes(content)
        Path(directory, "f").chmod(0o644)
        command = [bsar, "pack", "-q", "--reproducible", "-C", directory, *options, "-", "f"]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, env={}).stdout


def packed_cases(bsar: str) -> Iterator[Case]:
    runs = samples.runs(1000)
    for name, what, content, options in (
        ("level-1", "text", samples.prose(12000), "-1"),
        ("level-5", "text", samples.prose(12000), "-5"),
        ("level-9", "text", samples.prose(6000), "-9"),
        ("ranks", "runs", runs, "-m ranks"),
        ("runs", "runs", runs, "-m runs"),
        ("mix", "runs, past the first change of pace", runs, "-m mix"),
        ("x86", "x86 code", samples.x86(9000), "-5"),
        ("arm64", "ARM64 code", samples.arm64(9000), "-5"),
        ("genome", "both strands of DNA", samples.genome(9000), "-5"),
        ("base64", "base64", samples.mail(6000), "-5"),
        ("columns", "records", samples.records(2000), "-5"),
        ("rle", "runs", samples.runs(200), "-m rle"),
        ("lz77-huffman", "text", TEXT, "-m lz77+huffman"),
        ("arith-static", "text", TEXT, "-m arith-static"),
        ("classic-chain", "text", TEXT, "-m rle+bwt+mtf+rle+arith --hamming 11"),
        ("protected", "text", TEXT, "--protect 50 --block-size 1K"),
    ):
        file = pack(bsar, content, *options.split())
        yield good(f"packed-{name}", f"`bsar pack {options}` of {what}.", file, [content])


def in_segments(bsar: str, stage: str, raw: bytes, k: int) -> Block:
    """Has the command code each segment by itself. It does so only for blocks of megabytes."""
    size, stream = ceil_div(len(raw), k + 1), bytes([k])
    for segment in (raw[at : at + size] for at in range(0, len(raw), size)):
        blocks = Archive(pack(bsar, segment, "-m", stage)).blocks
        steps, _, payload, *_ = next(block for block in blocks if block.header.kind == DATA).parse()
        stream += strings(Fields(payload[1:], "a segment").counted() if steps else segment)
    return staged(raw, stage, stream)


def segment_cases(bsar: str) -> Iterator[Case]:
    # Huffman codes cost more than they save on so little text.
    for stage, text in (("ranks", TEXT), ("mix", TEXT), ("runs", (b"a" * 90 + b"bc" * 5) * 8)):
        raw = text[:400] + samples.noise(400) + text[400:799]
        blocks = [in_segments(bsar, stage, raw, 2), in_segments(bsar, stage, b"short", 255)]
        reason = "Coded and stored segments, and fewer of them than k + 1."
        yield good(f"{stage}-segments", reason, file_each(blocks), [raw, b"short"])
    blocks = [
        decoded(300, "mix", b"\0" + strings(code))
        for code in (b"", b"\xff" * 299, samples.noise(200), b"\xff" * 7 + b"\xfe")
    ]
    blocks.append(decoded(40, "ranks", b"\0" + strings(strings(b"", b"", b""))))
    blocks.append(decoded(40, "ranks", b"\0" + strings(strings(b"aab", b"\xff" * 9, b"") + b"xy")))
    reason = "Codes that are empty, too long or outside the range, and a list that repeats."
    yield good("odd-codes", reason, file_each(blocks))


def tuned_cases() -> Iterator[Case]:
    shapes = [(TEXT[:301], 3, 4), (TEXT[:65], 0, 1), (b"a" * 50, 15, 2)]
    shapes += [(b"x", 0, 29), (b"banana", 255, 1)]
    transforms = [(raw, *coders.bwt(raw, k, shift)) for raw, k, shift in shapes]
    file = file_each([coded(raw, [step], payload) for raw, step, payload in transforms])
    reason = "Several parts, dense indices, and fewer parts than k + 1."
    yield good("bwt-parts", reason, file, [raw for raw, _, _ in shapes])

    x86, arm64, noise = samples.x86(400), samples.arm64(400), samples.noise(400)
    far = b"\xe8\xff\xff\xff\x03\xe8\0\0\0\x04\xe8\0\0\0\xfc\x8f\x3d\xe8\0\0\0\x89\x05\1\0\0\0" * 4
    regions = [
        (b"gap", 400, 0, 0, x86),
        (b"", len(far), 0, 0, far),
        (b"", 68, 0, 0, b"\xe8\1\0\0\0" * 13 + b"end"),
        (b"", 69, 0, 0, b"\xe8\1\0\0\0" * 13 + b"tail"),
        (b"?", 399, 1, 1023, arm64[:399]),
        (b"", 400, 1, 0, bytes(b | 0x90 * (i % 4 == 3) for i, b in enumerate(noise))),
        (b"", 64, 2, 3 * 8, TEXT[:64]),
        (b"", 64, 2, 3 * 1 + 1, TEXT[:32]),
        (b"", 64, 2, 3 * 62 + 2, TEXT[:62]),
        (b"", 64, 3, 3 * 4, noise[:48]),
        (b"", 154, 3, 3 * 76 + 1, noise[:114]),
        (b"", 66, 3, 3 * 64 + 2, noise[:48]),
        (b"", 64, 4, 64, noise[:64]),
        (b"", 99, 4, 3, noise[:99]),
    ]
    aside = b"".join(varints(len(gap), *fields) for gap, *fields, _ in regions)
    stream = b"".join(region[0] + region[4] for region in regions) + b"rest"
    n = sum(len(region[0]) + region[1] for region in regions) + 4
    file = one_file(decoded(n, "filter", stream, aside))
    yield good("filters", "Every filter and line ending, in small unaligned regions.", file)

    stream, aside = b"\1\2" * 16000 + b"\3" * 800, varints(0, 32800, 4, 2)
    raw = decoded(32800, "filter", stream, aside).raw
    steps = [Step("filter", 32800, len(aside)), Step("lz77", 32800, 0)]
    file = one_file(coded(raw, steps, aside + (coders.squeezed(data(stream)).payload or b"")))
    yield good("filter-tiles", "Columns start again in a second tile.", file)

    copies = [(0, 1, 8, 0), (15, 600, 9, 0), (2, 0, 40, 300), (0, 3, 8, 0), (1, 1, 20, 0)]
    copies += [(1, 0, 20, 41), (3, 5, 30, 1), (0, 2, 12, 0), (1, 1, 12, 3), (4, 0, 16, 0)]
    copies += [(2, 1, 8, distance) for distance in range(2, 16)]
    copies += [(way, 1, 10, 0) for way in range(4, 16)] + [(2, 0, 70000, 7), (2, 0, 900, 70900)]
    literals = sum(copy[1] for copy in copies) + 5
    stream = (TEXT[:450] + samples.bases(100).lower() + samples.bases(200))[:literals]
    n = literals + sum(copy[2] for copy in copies)
    blocks = [
        decoded(n, "repeats", stream, coders.repeats_aside(copies) + b"unused"),
        staged(b"no copies", "repeats", b"no copies", varints(0, 0)),
    ]
    yield good("repeats", "Every way to give a copy's source.", file_each(blocks))

    pieces = varints(0, 0, 2, 1, 0, 2 * 7 + 1, 1, 2 * 5, 0, 2 * 300 + 1, 0, 2 * 1)
    blocks = [decoded(320, "sieve", b"abcdefg", strings(pieces, noise[:90]) + b"NOISE!")]
    aside = strings(varints(0, 2 * 5), b"") + b"noise"
    for stage, stream in (("ranks", b"\0"), ("mix", b"\7"), ("filter", b"")):
        steps = [Step("sieve", 5, len(aside)), Step(stage, 0, 0)]
        blocks.append(coded(b"noise", steps, aside + stream))
    reason = "Noise, DNA and empty pieces, and stages that are left no input."
    yield good("sieve", reason, file_each(blocks))


def classic_cases() -> Iterator[Case]:
    comb = bit_string("".join("1" + leaf(symbol) for symbol in range(255)) + leaf(255))
    blocks = [staged(b"z" * 1000, "huffman", b"", tree=bit_string(leaf(ord("z"))))]
    for raw in (b"\xff\0\xfe\x10\xff\1\2", b"\3"):
        stream = coders.huffman_stream(["1" * symbol + "0" * (symbol < 255) for symbol in raw])
        blocks.append(staged(raw, "huffman", stream, tree=comb))
    reason = "A lone leaf, codes of 255 bits, and empty parts."
    yield good("huffman-trees", reason, file_each(blocks), [block.raw for block in blocks])

    raw = TEXT[:300] + bytes(range(20))
    blocks = [staged(raw, "arith", coders.arith(raw, pace)) for pace in range(7)]
    yield good("arith-paces", "Every pace.", file_each(blocks), [raw] * 7)

    blocks = [
        staged(b"aaaaa\2\2\2\2", "rle", b"aa\0aa\1\2\2\2"),
        staged(b"ababababab", "lz77", b"\x20ab\1\x00\5"),
        coded(bytes(9), [Step("mtf", 9, 0)] * 8, bytes(9)),
    ]
    reason = "Short runs, a stream that ends in a copy, and a chain of 8."
    yield good("classic-corners", reason, file_each(blocks), [block.raw for block in blocks])

    listed = entries(whole(b"f", 2))
    block = replace(staged(listed.raw, "arith", coders.arith(listed.raw, 2)), kind=listed.kind)
    file = archive(block, data(b"hi"))
    yield good("coded-entries", "Entries may use any chain.", file, [b"hi"])


def cases(bsar: str) -> Iterator[Case]:
    yield from packed_cases(bsar)
    yield from segment_cases(bsar)
    yield from tuned_cases()
    yield from classic_cases()
