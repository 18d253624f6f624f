"""methods.md, "ranks"."""

from collections import defaultdict

from .conventions import Fields, must
from .notation import RANKS, RUNS, Decoder, Odds, PlainBits, blend

SCORE = (0, 34, 68, 102, 130, 155, 175, 195, 210, 225, 235, 245, 255, 255, 255, 255)


def decode(code_bytes: bytes, n: int) -> bytes:
    code = Fields(code_bytes, "a segment of ranks")
    start = code.counted()
    must(len(start) <= 256, "the list of ranks has more than 256 bytes")
    byte_list = bytearray(start.ljust(256, b"\0"))
    rank_decoder, run_decoder = Decoder(code.counted()), Decoder(code.counted())
    plain = PlainBits(code.rest())

    odds: defaultdict[tuple[object, ...], Odds] = defaultdict(Odds)
    own_rank, own_run = [0] * 256, [0] * 256
    all_rank = all_run = order = 0
    output = bytearray()
    while len(output) < n:
        c = byte_list[0]
        x, y = odds["RANK_BYTE", c], odds["RANK_ORDER", order]
        z = odds["RANK_MEANS", (own_rank[c] & 0xF0) | (all_rank >> 4)]
        r = rank_decoder.symbol(blend(blend(x.lanes, y.lanes), z.lanes))
        x.learn(r, 1024)
        y.learn(r, 256)
        z.learn(r, 64)

        x = odds["RUN_BYTE", c]
        z = odds["RUN_MEANS", min(r, 3), (own_run[c] & 0xF0) | (all_run >> 4)]
        s = run_decoder.symbol(blend(x.lanes, z.lanes))
        x.learn(s, 1024)
        z.learn(s, 64)

        own_rank[c] = (own_rank[c] + 17 * r) >> 1
        all_rank = (3 * all_rank + 17 * r) >> 2
        own_run[c] = (own_run[c] + SCORE[s]) >> 1
        all_run = (3 * all_run + SCORE[s]) >> 2
        order = (order * 16 + r) % 256

        rank, run = RANKS.value(r, plain), RUNS.value(s, plain)
        must(len(output) + run <= n, "a run passes the end of its segment")
        output += bytes([c]) * run
        del byte_list[0]
        byte_list.insert(rank, c)
    return bytes(output)
