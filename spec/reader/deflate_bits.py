"""RFC 1951: how tokens and Huffman codes are written."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from .conventions import must
from .deflate_finder import Token

END = 256
LENGTH_BITS = [0] * 8 + [1] * 4 + [2] * 4 + [3] * 4 + [4] * 4 + [5] * 4 + [0]
FIRST_LENGTH = [*accumulate((1 << k for k in LENGTH_BITS[:27]), initial=3), 258]
DISTANCE_BITS = [max(symbol // 2 - 1, 0) for symbol in range(30)]
FIRST_DISTANCE = list(accumulate((1 << k for k in DISTANCE_BITS[:29]), initial=1))
FIXED = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8, [5] * 30
PRECODE_ORDER = 16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15

Symbol = tuple[int, int, int, int]
"""Its alphabet (0 for literals and lengths, 1 for distances), itself, extra bits and how many."""


def symbols(token: Token, byte: int) -> Iterator[Symbol]:
    if not token.is_match:
        yield 0, byte, 0, 0
        return
    s = bisect_right(FIRST_LENGTH, token.length) - 1
    yield 0, 257 + s, token.length - FIRST_LENGTH[s], LENGTH_BITS[s]
    s = bisect_right(FIRST_DISTANCE, token.distance) - 1
    yield 1, s, token.distance - FIRST_DISTANCE[s], DISTANCE_BITS[s]


def canonical(lengths: Sequence[int]) -> dict[int, tuple[int, int]]:
    """What to `put` for each symbol that has a length."""
    codes, code = {}, 0
    for length in range(1, 16):
        code *= 2
        for symbol in (symbol for symbol, x in enumerate(lengths) if x == length):
            must(code < 1 << length, "a Huffman code has more codes than its lengths allow")
            codes[symbol] = int(f"{code:0{length}b}"[::-1], 2), length
            code += 1
    return codes


class Output:
    def __init__(self, most: int) -> None:
        self.whole = bytearray()
        self.most = most
        self.pending = self.pending_bits = 0

    def put(self, v: int, k: int) -> None:
        self.pending |= v % (1 << k) << self.pending_bits
        self.pending_bits += k
        while self.pending_bits >= 8:
            self.whole.append(self.pending & 255)
            self.pending >>= 8
            self.pending_bits -= 8
        must(len(self.whole) <= self.most, "a deflate segment yields the wrong length")

    def write(self, coded: Sequence[Symbol], *alphabets: Sequence[int]) -> None:
        codes = [canonical(lengths) for lengths in alphabets]
        for alphabet, symbol, extra, k in coded:
            self.put(*codes[alphabet].get(symbol, (0, 0)))
            self.put(extra, k)
