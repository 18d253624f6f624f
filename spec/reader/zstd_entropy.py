"""RFC 8878, "Entropy Encoding": backward bit streams, FSE tables and Huffman codes."""

from .conventions import Fields, ceil_div, little, must
from .features import note
from .notation import PlainBits

FseTable = list[tuple[int, int, int]]
"""For each state: its symbol, and the bits and the baseline of the next state."""
HuffmanTable = list[tuple[int, int]]
"""For each value of the longest code's bits: the symbol, and the length of its code."""


def log2(value: int) -> int:
    return value.bit_length() - 1


class Backwards:
    """Bits from the last to the first, and then zeros, which make `left` negative."""

    def __init__(self, data: bytes) -> None:
        must(data and data[-1], "a bit stream of zstd has no end mark")
        self.data = data
        self.left = 8 * len(data) - 8 + log2(data[-1])

    def peek(self, k: int) -> int:
        if self.left < k:
            return little(self.data[:5]) % (1 << max(self.left, 0)) << (k - self.left)
        byte, bit = divmod(self.left - k, 8)
        return (little(self.data[byte : byte + 5]) >> bit) % (1 << k)

    def bits(self, k: int) -> int:
        value = self.peek(k)
        self.left -= k
        return value

    def finish(self) -> None:
        must(self.left == 0, "a bit stream of zstd is not used up exactly")


class FseState:
    def __init__(self, table: FseTable, stream: Backwards) -> None:
        self.table, self.stream = table, stream
        self.symbol, self.width, self.baseline = table[stream.bits(log2(len(table)))]

    def update(self) -> None:
        state = self.baseline + self.stream.bits(self.width)
        self.symbol, self.width, self.baseline = self.table[state]


def fse_table(probabilities: list[int]) -> FseTable:
    """A probability of -1 is "less than 1"."""
    shares = [abs(probability) for probability in probabilities]
    size = sum(shares)
    rare = [symbol for symbol, probability in enumerate(probabilities) if probability < 0]
    symbols = [0] * (size - len(rare)) + rare[::-1]
    walk = (i * (size // 2 + size // 8 + 3) % size for i in range(size))
    places = (place for place in walk if place < size - len(rare))
    for symbol, probability in enumerate(probabilities):
        for _ in range(probability):
            symbols[next(places)] = symbol
    table = []
    for symbol in symbols:
        width = log2(size) - log2(shares[symbol])
        table.append((symbol, width, (shares[symbol] << width) - size))
        shares[symbol] += 1
    return table


def read_fse_table(fields: Fields, most_accuracy: int, symbols: int) -> FseTable:
    plain = PlainBits(fields.data[fields.at :])
    accuracy = plain.bits(4) + 5
    must(accuracy <= most_accuracy, "an FSE table is too accurate")
    probabilities: list[int] = []
    left = 1 << accuracy
    while left:
        width = log2(left + 1)
        long_values = left + 2 - (1 << width)
        value = plain.bits(width)
        if value >= (1 << width) - long_values:
            value += long_values * plain.bits(1)
        probabilities.append(value - 1)
        left -= abs(value - 1)
        more = value == 1
        while more:
            zeros = plain.bits(2)
            probabilities += [0] * zeros
            more = zeros == 3
    must(len(probabilities) <= symbols, "an FSE table has an unknown symbol")
    must(sum(map(bool, probabilities)) >= 2, "an FSE table has one symbol")
    fields.take(ceil_div(plain.at, 8))
    return fse_table(probabilities)


def read_weights(fields: Fields) -> list[int]:
    header = fields.u8()
    if header >= 128:
        note("zstd direct-weights")
        pairs = fields.take(ceil_div(header - 127, 2))
        return [weight for pair in pairs for weight in divmod(pair, 16)][: header - 127]
    note("zstd coded-weights")
    code = Fields(fields.take(header), "the weights of a Huffman code")
    table = read_fse_table(code, 6, 12)
    stream = Backwards(code.rest())
    state, other = FseState(table, stream), FseState(table, stream)
    must(stream.left >= 0, "the weights of a Huffman code have no first states")
    weights = []
    while stream.left >= 0:
        weights.append(state.symbol)
        must(len(weights) < 255, "a Huffman code has too many weights")
        state.update()
        state, other = other, state
    return [*weights, state.symbol]


def read_huffman_table(fields: Fields) -> HuffmanTable:
    weights = read_weights(fields)
    total = sum(1 << weight >> 1 for weight in weights)
    longest = total.bit_length()
    missing = (1 << longest) - total
    weights.append(missing.bit_length())
    must(1 <= longest <= 11, "a Huffman code's longest length is not 1 to 11")
    must(missing.bit_count() == 1 and 1 in weights, "the weights make no Huffman code")
    table = []
    for weight, symbol in sorted((weight, symbol) for symbol, weight in enumerate(weights)):
        table += [(symbol, longest + 1 - weight)] * (1 << weight >> 1)
    return table


def huffman_stream(table: HuffmanTable, code: bytes, count: int) -> bytes:
    stream, longest, output = Backwards(code), log2(len(table)), bytearray()
    for _ in range(count):
        symbol, length = table[stream.peek(longest)]
        stream.left -= length
        output.append(symbol)
    stream.finish()
    return bytes(output)
