"""Just enough of the stages' encoders to spell out blocks that bsar would not choose."""

import re
import struct
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from os.path import commonprefix
from zlib import crc32

from reader import chain, hamming, reed_solomon
from reader.chain import Step
from reader.conventions import ceil_div
from reader.notation import DISTANCES, GAPS, LENGTHS, SHIFTS, Buckets, Cdf, Lanes, ends
from reader.pages import WIDE, WIDE_K, Group, group_sum, payload_size

from .writer import Block, data, strings, varints

Match = tuple[int, int, int]
"""Its place, length and distance."""


def coded(raw: bytes, steps: Sequence[Step], payload: bytes) -> Block:
    parameters = bytes([len(steps)])
    for number, step in enumerate(steps):
        parameters += bytes([chain.NAMES.index(step.stage) + 1])
        parameters += varints(step.input_len, step.aside_len) if number else varints(step.aside_len)
        if step.stage == "bwt":
            parameters += varints(len(step.indices), *step.indices)
        elif step.stage == "huffman":
            parameters += strings(step.tree)
    return data(raw, method=1, parameters=parameters, payload=payload)


def staged(raw: bytes, stage: str, stream: bytes, aside: bytes = b"", tree: bytes = b"") -> Block:
    return coded(raw, [Step(stage, len(raw), len(aside), tree=tree)], aside + stream)


def decoded(n: int, stage: str, stream: bytes, aside: bytes = b"") -> Block:
    """A block of whatever the Python reader makes of a stream. Other readers must agree."""
    return staged(chain.decode([Step(stage, n, len(aside))], aside + stream), stage, stream, aside)


def bwt(raw: bytes, k: int, shift: int) -> tuple[Step, bytes]:
    """The step and the payload."""
    size = ceil_div(len(raw), k + 1)
    step, payload = Step("bwt", len(raw), 2), bytes([k, shift])
    for text in (raw[at : at + size] for at in range(0, len(raw), size)):
        rows = [start for _, start in sorted((text[i:], i) for i in range(len(text) + 1))]
        payload += bytes(text[start - 1] for start in rows if start)
        step.indices += [rows.index(start) for start in range(0, len(text), 2**shift)]
    return step, payload


def lz77(raw: bytes, matches: Iterable[Match]) -> bytes:
    def token(literals: bytes, length: int) -> bytes:
        more = varints(len(literals) - 15) if len(literals) >= 15 else b""
        return bytes([min(len(literals), 15) << 4 | min(length, 15)]) + more + literals

    stream, done = b"", 0
    for at, length, distance in matches:
        stream += token(raw[done:at], length - 4) + (varints(length - 19) if length >= 19 else b"")
        stream += varints(distance - 1)
        done = at + length
    return stream + (token(raw[done:], 0) if done < len(raw) else b"")


def greedy_matches(raw: bytes) -> Iterator[Match]:
    at = 0
    seen: dict[bytes, int] = {}
    while at + 6 <= len(raw):
        source, seen[raw[at : at + 6]] = seen.get(raw[at : at + 6]), at
        length = 1
        if source is not None:
            length = len(commonprefix([raw[source:], raw[at:]]))
            yield at, length, at - source
        at += length


def squeezed(block: Block) -> Block:
    """The same block under lz77, which here takes out only runs of a period of 1 or 2."""
    runs = re.finditer(rb"(..)(\1{16,}+)", block.raw, re.DOTALL)
    stream = lz77(block.raw, ((run.start(2), len(run[2]), 2) for run in runs))
    return replace(staged(block.raw, "lz77", stream), kind=block.kind)


def bit_string(bits: str) -> bytes:
    return int("0" + bits[::-1], 2).to_bytes(ceil_div(len(bits), 8), "little")


def leaf(symbol: int) -> str:
    return "0" + f"{symbol:08b}"[::-1]


def huffman_stream(codes: Sequence[str]) -> bytes:
    cuts = [len(codes) // 4 * i for i in range(4)] + [len(codes)]
    parts = [bit_string("".join(codes[cuts[i] : cuts[i + 1]])) for i in range(4)]
    return struct.pack("<3I", *map(len, parts[:3])) + b"".join(parts)


def arith(raw: bytes, pace: int) -> bytes:
    low, width, length, count = 0, 2**64 - 1, 8, [128] * 256
    for s in raw:
        unit = width // sum(count)
        low, width = low + unit * sum(count[:s]), unit * count[s]
        if width < 2**32:
            low, width, length = low << 32, width << 32, length + 4
        if pace == 0 and s >= 16:
            count = [old + 3 * (t // 16 == s // 16) + 16 * (t == s) for t, old in enumerate(count)]
        else:
            count[s] += 64 << pace
        if sum(count) > 2**20:
            count = [(old + 1) // 2 for old in count]
    return bytes([pace]) + ceil_div(low, 2**32).to_bytes(length - 4)


class Encoder:
    """Writes symbols for the range decoder, and the plain bits of buckets."""

    def __init__(self) -> None:
        self.low, self.range, self.length = 0, 2**64 - 1, 8
        self.plain = ""

    def narrow(self, skip: int, width: int) -> None:
        self.low, self.range = self.low + skip, width
        if width < 2**32:
            self.low, self.range, self.length = self.low << 32, width << 32, self.length + 4

    def bit(self, p: int, y: int) -> None:
        split = (self.range >> 16) * p
        self.narrow(*((0, split) if y else (split, self.range - split)))

    def among(self, lanes: Lanes, s: int) -> None:
        bounds, unit = [0, *ends(lanes)], self.range >> 15
        self.narrow(unit * bounds[s], unit * (bounds[s + 1] - bounds[s]))

    def symbol(self, cdf: Cdf, s: int, floor: int = 256) -> None:
        self.among(cdf.lanes, s)
        cdf.update(s, floor)

    def value(self, cdf: Cdf, buckets: Buckets, value: int) -> None:
        s = bisect_right(buckets.first, value) - 1
        self.symbol(cdf, s)
        self.plain += "".join(
            str(value - buckets.first[s] >> i & 1) for i in range(buckets.width[s])
        )

    def code(self) -> bytes:
        return self.low.to_bytes(self.length).rstrip(b"\0")


def repeats_aside(copies: Sequence[tuple[int, int, int, int]]) -> bytes:
    """A copy is its way, gap and length, and the shift or distance if the way has one."""
    encoder, context = Encoder(), 0
    ways, gaps, lengths, sources = ([Cdf() for _ in range(5)] for _ in range(4))
    for way, gap, length, source in copies:
        encoder.symbol(ways[context], way)
        context = min(way, 4)
        encoder.value(gaps[context], GAPS, gap)
        encoder.value(lengths[context], LENGTHS, length)
        if 1 <= way <= 3:
            encoder.value(sources[context], SHIFTS if way == 1 else DISTANCES, source)
    return varints(len(copies)) + strings(encoder.code()) + bit_string(encoder.plain)


def protected(inner: bytes, P: int, m: int, G: int = 6, M: int = 1) -> bytes:
    """Cuts an archive into pages. The last group has `m` parity pages."""
    L, number, file = payload_size(P), 0, b""
    while P == WIDE and len(inner) > 3 * L << (G - 1):
        file += group_pages(inner[: L << G], Group(P, L << G, M, 0, number, False, G, M))
        inner, number = inner[L << G :], number + 1
    return file + group_pages(inner, Group(P, len(inner), m, 0, number, True, G, M))


def group_pages(inner: bytes, group: Group) -> bytes:
    L, gf = group.L, reed_solomon.field()
    pages = [inner[at : at + L].ljust(L, b"\0") for at in range(0, len(inner), L)]
    vectors, parity = [gf.vector(page) for page in pages], []
    for j in range(group.m):
        total = [0] * (L // 2)
        for i, vector in enumerate(vectors):
            total = gf.add_multiple(total, gf.A(i, j, group.m), vector)
        parity.append(gf.payload(total))
    file, identity = b"", group_sum(pages)
    for slot, payload in enumerate(pages[:-1] + parity + pages[-1:]):
        page = payload + group.fields(slot)
        page += struct.pack("<I", crc32(page) ^ identity)
        page += hamming.parity(page, WIDE_K if group.P == WIDE else 0)
        file += page[: group.held(slot)] + page[L:]
    return file
