"""pcm.md: sound, by linear prediction and NLMS filters."""

from collections import defaultdict
from operator import mul
from typing import NamedTuple

from .conventions import Fields, ceil_div, must, signed, unfolded
from .features import note
from .notation import Cdf, Decoder, PlainBits, log, within

SEGMENT = 1 << 21
LOUDEST = 2**23 - 1


class Layout(NamedTuple):
    channels: int
    width: int
    big_endian: bool
    unsigned: bool
    adaptive: bool


def read_layout(byte: int) -> Layout:
    flags = (bool(byte >> place & 1) for place in (5, 6, 7))
    return Layout(byte % 8 + 1, (byte >> 3) % 4 + 1, *flags)


def quarters(v: int) -> int:
    t = log(v + 4)
    return 4 * t + (((v + 4) >> (t - 2)) & 3)


class Residuals:
    """A residual model."""

    def __init__(self, decoder: Decoder, plain: PlainBits) -> None:
        self.decoder, self.plain = decoder, plain
        self.quick = self.slow = 0
        self.cdfs: dict[tuple[int, int], Cdf] = defaultdict(Cdf)

    def residual(self) -> int:
        scale = (self.quick + self.slow) >> 1
        k = log((scale >> 9) | 1)
        trend = min(max(quarters(self.quick) + 4 - quarters(self.slow), 0), 7)
        cdf = self.cdfs[(scale >> (k + 6)) % 16, trend]
        q = self.decoder.symbol(cdf.lanes)
        cdf.update(q, 48)
        if q == 15:
            note("pcm escape")
            m = self.plain.bits(5)
            q = 14 + 2**m + self.plain.bits(m)
        v = min((q << k) + self.plain.bits(k), 2**25)
        self.quick += 32 * v - (self.quick >> 3)
        self.slow += 4 * v - (self.slow >> 6)
        return unfolded(v)


class Filter:
    """Its history and its weights have the latest first."""

    def __init__(self, taps: int, rate: int) -> None:
        self.rate = rate
        self.h = [0] * taps
        self.w = [[0] * taps, [0] * taps]
        self.mean = [0, 0]
        self.predicted = 0

    def predict(self, c: int) -> int:
        # wrap(w >> 24, 32), written out for speed.
        weights = [((w >> 24) + 2**31) % 2**32 - 2**31 for w in self.w[c]]
        self.predicted = within(signed(sum(map(mul, weights, self.h)), 64) >> 24, 2**24)
        return self.predicted

    def learn(self, c: int, value: int) -> int:
        error = within(value - self.predicted, 2**24)
        self.mean[c] += abs(error) - (self.mean[c] >> 5)
        energy = sum(map(mul, self.h, self.h))
        s = 3 * quarters(energy + 65536) + 2 * quarters(self.mean[c]) - self.rate
        step = within(error, (self.mean[c] >> 4) + 1) * (32 - s % 16) * 2**32
        step = within(step >> (s // 16), 2**31 - 1)
        # `predict` sees only bits 24 to 55 of a weight, so wrapping it here would change nothing.
        self.w[c] = [w + step * h for w, h in zip(self.w[c], self.h, strict=True)]
        self.h = [value, *self.h[:-1]]
        return error


def track(
    decoder: Decoder, plain: PlainBits, channels: int, frames: int, unused: int, adaptive: bool
) -> list[int]:
    """Its samples, the channels taking turns."""
    x = [0] * 32
    errors = [Residuals(decoder, plain) for _ in range(channels)]
    weights = Residuals(decoder, plain)
    filters = [Filter(256, 96), Filter(16, 72)] if adaptive else []
    block = 16384 if adaptive else 3072
    for first in range(0, frames, block):
        if first:
            note("pcm adaptive-blocks" if adaptive else "pcm linear-blocks")
        predictors = []
        for _ in range(channels):
            order, precision = min(plain.bits(6), 32), plain.bits(4)
            predictors.append(([weights.residual() for _ in range(order)], precision))
        for _ in range(min(block, frames - first)):
            for c, (a, precision) in enumerate(predictors):
                linear = within(sum(map(mul, a, x[len(x) - len(a) :])) >> precision, LOUDEST)
                expected = within(linear + sum([f.predict(c) for f in filters]), LOUDEST)
                rounded = (expected + (1 << unused >> 1)) >> unused
                sample = signed((rounded + errors[c].residual()) << unused, 24)
                x.append(sample)
                e = sample - linear
                for f in filters:
                    e = f.learn(c, e)
    return x[32:]


def segment(decoder: Decoder, plain: PlainBits, layout: Layout, frames: int, unused: int) -> bytes:
    samples = [0] * (frames * layout.channels)
    for first in range(0, layout.channels, 2):
        channels = min(layout.channels - first, 2)
        note("pcm tracks" if first else "pcm pair" if channels == 2 else "pcm mono")
        x = track(decoder, plain, channels, frames, unused, layout.adaptive)
        for c in range(channels):
            samples[first + c :: layout.channels] = x[c::channels]
    words = ((sample * 256 + 2**31 * layout.unsigned) % 2**32 for sample in samples)
    highest = (word.to_bytes(4)[: layout.width] for word in words)
    return b"".join(sample if layout.big_endian else sample[::-1] for sample in highest)


def decode(coded: bytes, n: int) -> bytes:
    fields = Fields(coded, "pcm's coded part")
    layout = read_layout(fields.u8())
    note(f"pcm width-{layout.width}")
    note("pcm big-endian" if layout.big_endian else "pcm little-endian")
    note("pcm unsigned" if layout.unsigned else "pcm signed")
    note("pcm adaptive" if layout.adaptive else "pcm linear")
    f, rest = divmod(n, layout.channels * layout.width)
    must(rest == 0, "a sound does not have whole frames")
    size = ceil_div(f, ceil_div(n, SEGMENT))
    output = b""
    for first in range(0, f, size):
        if first:
            note("pcm segments")
        unused = fields.u8()
        must(unused < 24, "a sound has 24 or more unused bits")
        decoder, plain = Decoder(fields.counted()), PlainBits(fields.counted())
        output += segment(decoder, plain, layout, min(size, f - first), unused)
    fields.finish()
    return output
