"""methods.md, "repeats"."""

from .conventions import Fields, must
from .features import note
from .notation import DISTANCES, GAPS, LENGTHS, SHIFTS, Decoder, Odds, PlainBits

PARTNER = bytes.maketrans(b"ATCGatcg", b"TAGCtagc")
WAYS = ("same", "shifted", "far", "mirrored", "recent")


def decode(stream_bytes: bytes, aside_bytes: bytes, n: int) -> bytes:
    stream = Fields(stream_bytes, "the stream of repeats")
    aside = Fields(aside_bytes, "the aside of repeats")
    copies, decoder, plain = aside.number(), Decoder(aside.counted()), PlainBits(aside.rest())
    way_odds, gap_odds, length_odds, source_odds = ([Odds() for _ in WAYS] for _ in range(4))

    def next_symbol(odds: Odds) -> int:
        s = decoder.symbol(odds.lanes)
        odds.learn(s, 256)
        return s

    output = bytearray()
    context, recent, distance, length, mirrored = 0, [1] * 12, 1, 0, False
    for _ in range(copies):
        way = next_symbol(way_odds[context])
        context = min(way, 4)
        gap = GAPS.value(next_symbol(gap_odds[context]), plain)
        if mirrored:
            distance += 2 * (length + gap)
        length = LENGTHS.value(next_symbol(length_odds[context]), plain)
        if way == 1:
            v = SHIFTS.value(next_symbol(source_odds[context]), plain)
            distance += (v // 2 + 1) * (-1 if v % 2 else 1)
        elif way in (2, 3):
            distance, mirrored = DISTANCES.value(next_symbol(source_odds[context]), plain), way == 3
        elif way >= 4:
            distance, mirrored = recent[way - 4], False
        if way != 0 and not mirrored:
            del recent[way - 4 if way >= 4 else 11]
            recent.insert(0, distance)
        note(f"repeats {'mirrored-' if mirrored and way < 2 else ''}{WAYS[context]}")

        output += stream.take(gap)
        source = len(output) - distance
        lowest = source - (length - 1) if mirrored else source
        must(distance >= 1 and lowest >= 0, "a copy reaches outside the output")
        must(len(output) + length <= n, "a copy passes the end of the output")
        if mirrored:
            output += output[lowest : source + 1][::-1].translate(PARTNER)
        else:
            output += (output[source : source + length] * (length // distance + 1))[:length]
    return bytes(output + stream.rest())
