"""pixels.md, "The thorough model": runs, six guesses, and NLMS filters."""

from collections import defaultdict
from dataclasses import dataclass
from operator import mul

from .conventions import little, signed
from .features import note
from .notation import Decoder, PlainBits, clamp, log, sign, toward
from .pixels_canvas import Canvas, Shape, flags, hashed, lanes_of, median, top

AROUND = "N NW NE NWW NEE NN NNW NNE NNWW NNEE WW WWW"


@dataclass
class Counter:
    one: int = 16384
    rate: int = 12288


@dataclass
class Follower:
    pixel: int = 0
    tag: int = 0
    count: int = 0


class Filter:
    """`w[4 * k + j]` is the weight of lane `j` of the `k`th of AROUND."""

    def __init__(self, i: int) -> None:
        self.carry = 0
        self.w = [0] * 48
        self.w[4 + i], self.w[8 + i] = -3072, 1024

    def predict(self, d: list[int], before: int) -> int:
        return signed(self.carry * before + 8 * sum(map(mul, self.w, d)), 32) >> 13

    def learn(self, d: list[int], before: int, miss: int, gain: int) -> None:
        step = (clamp(miss, -64, 64) * gain) >> 8
        moved = (w + ((8 * x * step + 16384) >> 15) for w, x in zip(self.w, d, strict=True))
        self.w = [clamp(w, -32768, 32767) for w in moved]
        self.carry = clamp(self.carry + 24 * sign(miss) * sign(before), -32767, 32767)


def level(v: int) -> int:
    m = log(v + 2)
    return min(2 * m + (((v + 2) >> (m - 1)) & 1) - 2, 15)


def own(pixel: int) -> tuple[int, int, int, int]:
    p = lanes_of(pixel)
    return p[0], p[1] - p[0], p[2] - p[1], p[3]


class Thorough(Canvas):
    def __init__(self, decoder: Decoder, plain: PlainBits, shape: Shape) -> None:
        super().__init__(decoder, plain, shape)
        self.t = clamp(log(self.width * self.rows), 10, 16)
        self.u = min(self.t + 2, 16)
        self.counters: dict[int, Counter] = defaultdict(Counter)
        self.followers: dict[int, Follower] = defaultdict(Follower)
        self.last_places = [0] * 2**self.t
        self.by_green = [0] * 256
        self.distance = self.stride
        self.matched = self.answers = self.recalled = 0
        self.missed: set[int] = set()
        self.size: dict[tuple[int, int], int] = {}
        """By cell and lane."""
        self.filters = {(i, photo): Filter(i) for i in range(4) for photo in (False, True)}

    def decide(self, q: int, first: int, second: int) -> int:
        i, j = top(hashed(0, 8 * first + q), self.u), top(hashed(0, 8 * second + q + 1), self.u)
        y = self.decoder.bit(self.counters[i].one + self.counters[j].one + 1)
        for counter in (self.counters[k] for k in {i, j}):
            counter.one = toward(counter.one, 32767 * y, counter.rate)
            counter.rate = toward(counter.rate, 192, counter.rate)
        return y

    def decode_row(self) -> None:
        left = 0
        while self.x < self.width:
            if left == 0 and self.x + 8 <= self.width:
                y = self.run()
                if y:
                    continue
                if y is not None:
                    left = 8
            W, WW, N, NN, NW, NE = self.around("W WW N NN NW NE")
            misses = flags(*(place in self.missed for place in self.places("W N NW NE")))
            photo = misses % 4 == 3 and W != NW and N != NW and N != NE and W != WW and N != NN
            h1 = hashed(0, W)
            h2 = hashed(h1, N)
            hashes = [hashed(hashed(h2, NW), NE), h2, h1]
            guess, trust = self.guesses(hashes, photo)
            p = self.guessed(guess, trust, misses, left)
            if p is None:
                p = self.literal(guess, misses, photo)
            self.matched = self.matched + 1 if p == guess[0] else 0
            for h in hashes:
                follower = self.followers[top(h, self.t)]
                again = follower.tag == h >> 2 and follower.pixel == p
                follower.count = min(follower.count + 1, 3) if again else 1
                follower.tag, follower.pixel = h >> 2, p
            self.by_green[p % 256] = p
            left = 0 if p != W and self.matched == 0 else max(left - 1, 0)
            self.emit(p)

    def run(self) -> int | None:
        """Whether a run of 8 was emitted, or None if there was none to ask about."""
        cell, at = self.cell, self.at
        W, WW, NW = self.around("W WW NW")
        above = cell[at - self.stride : at - self.stride + 8]
        flat = W == WW and above == [NW] * 8
        copies = self.matched >= 32 and self.distance >= 8
        if not (flat or copies):
            return None
        run = cell[at - self.distance : at - self.distance + 8] if copies else [W] * 8
        k = flags(flat, copies, run == [W] * 8, run == above)
        first = k + 16 * self.answers + 256 * log(min(self.matched, 1023) | 1)
        y = self.decide(2, first, k + 16 * (self.x >> 3))
        self.answers = (2 * self.answers + y) % 16
        if y:
            note("thorough copies" if copies else "thorough flat")
            self.emit(*run)
            self.matched = self.matched + 8 if copies else 0
        return y

    def guesses(self, hashes: list[int], photo: bool) -> tuple[list[int | None], int]:
        """The six, and `trust`."""
        cell, at = self.cell, self.at
        W, N, WW, NN = self.around("W N WW NN")

        def fits(i: int) -> bool:
            return cell[i - 1] == W and cell[i - self.stride] == N

        slot = top(hashed(hashed(hashes[0], WW), NN), self.t)
        last, self.last_places[slot] = self.last_places[slot], at
        if (self.matched == 0 or not fits(at - self.distance)) and last != 0 and fits(last):
            self.distance, self.matched = at - last, 0
        guess: list[int | None] = [None] * 6
        trust = 0
        if fits(at - self.distance):
            guess[0] = cell[at - self.distance]
            trust = 1 + (self.matched >= 3) + (self.matched >= 16)
        for i, h in enumerate(hashes):
            follower = self.followers[top(h, self.t)]
            trust *= 4
            if follower.tag == h >> 2 and (i < 2 or not photo or follower.count > 1):
                guess[1 + i] = follower.pixel
                trust += follower.count
        if not photo:
            guess[4:] = W, N
        return guess, trust

    def guessed(self, guess: list[int | None], trust: int, misses: int, left: int) -> int | None:
        neighbours = self.around("W N NW NE WW NN")
        for asked, g in enumerate(dict.fromkeys(g for g in guess if g is not None)):
            backers = flags(*(other == g for other in guess))
            shape = flags(*(other == g for other in neighbours))
            first = backers + 2**6 * trust + 2**14 * (misses % 4) + 2**16 * min(asked, 1)
            second = shape + 2**6 * (backers % 8) + 2**9 * misses + 2**13 * min(asked, 2)
            if self.decide(0, first + 2**17 * left, second + 2**15 * min(left, 2)):
                note(f"thorough guess-{guess.index(g)}")
                return g
        return None

    def literal(self, guess: list[int | None], misses: int, photo: bool) -> int:
        self.missed.add(self.at)
        if self.indexed:
            note("thorough index")
            return self.index()
        note("thorough photo" if photo else "thorough drawing")
        W, N, NW, NE = map(own, self.around("W N NW NE"))
        d = [2 * k[j] - W[j] - N[j] for k in map(own, self.around(AROUND)) for j in range(4)]
        gain = 3 * 2**24 // (768 + sum(map(mul, d, d)))
        p, before = bytearray(4), 0
        for i in sorted(self.lanes):
            if i == 3 and W[3] == N[3] == NW[3] == NE[3] and self.decide(6, misses, W[3]):
                note("thorough same-alpha")
                p[3] = W[3]
                break
            its_filter, ref = self.filters[i, photo], p[i - 1] if i in (1, 2) else 0
            fine = clamp(8 * (W[i] + N[i]) + 16 * ref + its_filter.predict(d, before), 0, 4080)
            rounded = (fine + 8) >> 4
            side = -1 if fine > 16 * rounded else 1

            near = sum([self.size.get((at, i), 0) for at in self.places("W W N N NW NE WW NEE")])
            prior = abs(before) >> 2
            coarse = level(near // 16 + prior // 2)
            alike = W[i] == N[i]
            drawn = median(W[i], N[i], NW[i]) + ref
            busy = log((gain >> 1) | 1) if i == 0 else level(prior)
            fraction = min(abs(fine - 16 * rounded), 7) // 2
            e, _ = self.error(
                (0, i, photo, coarse, misses % 4, i != 0 and alike and W[i] == 0),
                (1, i, photo, busy, level(near // 4) // 2),
                (2, i, photo, clamp((drawn - rounded) * side, -3, 4), coarse),
                (3, i, photo, level(near // 2 + prior), fraction, alike),
            )
            p[i] = (rounded + e * side) % 256

            miss = 16 * p[i] - fine
            self.size[self.at, i] = abs(miss) >> 2
            its_filter.learn(d, before, miss, gain)
            before = miss

            g = self.by_green[p[0]]
            if i == 0 and len(self.lanes) > 2 and g % 256 == p[0] and g not in guess:
                if self.recalls(g, misses, photo, miss):
                    note("thorough recalled")
                    return g
        return little(p)

    def recalls(self, pixel: int, misses: int, photo: bool, miss: int) -> int:
        """Whether this is the last pixel that had the same green."""
        g, W = lanes_of(pixel), lanes_of(self.cell[self.at - 1])
        far = level(sum(abs(g[j] - g[0] - W[j] + W[0]) for j in (1, 2)))
        first = self.recalled + 64 * photo + 128 * (far // 4)
        y = self.decide(4, first, far + 16 * misses + 256 * (level(abs(miss) >> 2) // 4))
        self.recalled = (2 * self.recalled + y) % 64
        return y
