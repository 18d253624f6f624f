"""methods.md, "mix": binary context mixing.

A set of places is an integer with bit `k` set for place `k`.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Sequence

from .features import note
from .notation import Decoder, toward, within


def squash_table() -> dict[int, int]:
    squash = {}
    e = 2**32
    for x in range(2816):
        squash[x] = 2**48 // (2**32 + e)
        squash[-x] = 65536 - squash[x]
        e = (e * 4278222805) >> 32
    return squash


SQUASH = squash_table()
RISING = [SQUASH[x] for x in range(-2815, 2816)]
STRETCH = [bisect_left(RISING, 16 * j + 8) - 2815 for j in range(4096)]


class Counter:
    p = 16384
    rate = 21845


class Mixer:
    def __init__(self, decoder: Decoder, floors: Sequence[int]) -> None:
        self.decoder = decoder
        self.floors = floors
        self.weights = [[9830] * 8 for _ in range(32)]
        self.inputs: list[dict[Hashable, Counter]] = [defaultdict(Counter) for _ in floors]

    def mixed(self, contexts: Sequence[Hashable], weight_set: int, learning_rate: int) -> int:
        counters = [self.inputs[i][context] for i, context in enumerate(contexts)]
        x = [STRETCH[counter.p >> 3] for counter in counters]
        w = self.weights[weight_set]
        p = SQUASH[within(sum([(w[i] * x[i]) >> 8 for i in range(8)]) >> 8, 2815)]
        y = self.decoder.bit(p)
        error = ((65535 * y - p) * learning_rate) >> 8
        for i, counter in enumerate(counters):
            w[i] = within(w[i] + ((x[i] * error + 16384) >> 15), 524287)
            counter.p = toward(counter.p, 32767 * y, counter.rate)
            counter.rate = toward(counter.rate, self.floors[i], counter.rate)
        return y


def level(v: int) -> int:
    if v < 4:
        return v
    t = v.bit_length() - 1
    return 15 if v >= 192 else 2 * t + ((v >> (t - 1)) & 1)


def decode(code: bytes, n: int) -> bytes:
    decoder = Decoder(code)
    repeat_mixer = Mixer(decoder, (4096, 128, 1024, 128, 128, 128, 4096, 128))
    bit_mixer = Mixer(decoder, (8192, 1024, 2048, 2048, 128, 2048, 128, 128))
    recent, outcomes, own = bytearray(range(32)), [1] * 256, [0] * 256
    # These histories keep only the digits that a context reads.
    answers = ranks = lengths = 0
    run = mean = 0
    output = bytearray(400)  # `seen` looks at zeros before the start.
    if n > 1 << 14:
        note("mix slower-pace")

    for position in range(n):
        learning_rate = 48 + 288 // (1 + (position >> 14))
        a, b, q = recent[0], recent[1], level(run)
        contexts: list[Hashable] = [
            (a, min(q, 3)),
            (answers, mean >> 8),
            (a, b, min(q, 1)),
            (level(output.count(a, -32)), level(output.count(a, -400) // 2), q),
            (ranks, lengths % 16, q),
            (own[a], q),
            a,
            (lengths, q),
        ]
        same = repeat_mixer.mixed(contexts, q, learning_rate)
        answers = (answers * 2 + same) % 256
        if same:
            output.append(a)
            run += 1
            continue

        prefix, candidates = 1, 2**32 - 1
        for place in reversed(range(8)):
            ones = candidates & sum([1 << k for k, byte in enumerate(recent) if byte >> place & 1])
            top = (candidates & 7, ones & 7)
            near = next((k for k in range(1, 32) if candidates >> k & 1), 32)
            guess = (level(near), ones >> near & 1)
            contexts = [
                prefix,
                prefix,
                (a, prefix),
                (b, prefix),
                (outcomes[prefix], place),
                (prefix, top),
                (guess, mean >> 8, place),
                (ranks, top),
            ]
            weight_set = 4 * place + 2 * (candidates & 1) + (ones & 1)
            y = bit_mixer.mixed(contexts, weight_set, learning_rate)
            outcomes[prefix] = (outcomes[prefix] * 2 + y) % 1024
            prefix = prefix * 2 + y
            candidates = ones if y else candidates & ~ones
        c = prefix - 256
        output.append(c)

        k = recent.index(c) if c in recent else 32
        own[a] = (own[a] * 16 + q) % 256
        lengths = (lengths * 16 + q) % 4096
        run = 0
        ranks = (ranks * 16 + level(k)) % 256
        mean = (mean * 7 + level(k) * 384) // 8
        del recent[min(k, 31)]
        recent.insert(0, c)
    return bytes(output[400:])
