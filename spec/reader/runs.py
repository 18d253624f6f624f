"""methods.md, "runs"."""

from collections import deque

from .classic import huffman
from .conventions import Fields, must
from .notation import PlainBits
from .ranks import Runs


def decode(code_bytes: bytes, n: int) -> bytes:
    code = Fields(code_bytes, "a segment of runs")
    runs = Runs(code.counted(), n)
    piles: list[deque[int]] = []
    for _ in range(32):
        count = code.varint(32)
        must(count <= n, "a pile is longer than its segment")
        tree = code.counted() if count else b""
        piles.append(deque(huffman(code.counted(), tree, count) if count else b""))
    plain = PlainBits(code.rest())
    while len(runs.output) < n:
        c = runs.list[0]
        rank, run = runs.own_rank[c] + runs.all_rank, runs.own_run[c] + runs.all_run
        pile = piles[4 * (rank >> 6) + min(run >> 6, 3)]
        must(len(pile) > 0, "a pile runs out")
        runs.append(*divmod(pile.popleft(), 16), plain)
    must(not any(piles), "a pile is not used up")
    return bytes(runs.output)
