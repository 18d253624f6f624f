"""RFC 8878, "Sequences Section" and "Repeat Offsets"."""

from collections.abc import Iterator
from itertools import accumulate

from .conventions import Fields, little, must
from .features import note
from .zstd_entropy import Backwards, FseState, FseTable, fse_table, read_fse_table

MODES = ("predefined", "rle", "fse", "repeat")


class Code:
    """One of the three numbers of a sequence. A symbol stands for a baseline and extra bits."""

    def __init__(
        self, name: str, lowest: int, widths: list[int], accuracy: int, default: list[int]
    ) -> None:
        self.name, self.widths, self.most_accuracy = name, widths, accuracy
        self.baselines = list(accumulate((1 << width for width in widths), initial=lowest))
        self.predefined = fse_table(default)

    def value(self, state: FseState) -> int:
        return self.baselines[state.symbol] + state.stream.bits(self.widths[state.symbol])

    def read_table(self, mode: str, block: Fields, previous: FseTable) -> FseTable:
        note(f"zstd-{self.name} {mode}")
        if mode == "rle":
            symbol = block.u8()
            must(symbol < len(self.widths), "a sequence has an unknown symbol")
            return [(symbol, 0, 0)]
        if mode == "fse":
            return read_fse_table(block, self.most_accuracy, len(self.widths))
        must(mode == "predefined" or previous, "there is no table to repeat")
        return self.predefined if mode == "predefined" else previous


LITERAL_LENGTH = Code(
    "literal-lengths",
    0,
    [0] * 16 + [1, 1, 1, 1, 2, 2, 3, 3, 4, *range(6, 17)],
    9,
    [4, 3] + [2] * 11 + [1] * 3 + [2] * 9 + [3, 2] + [1] * 5 + [-1] * 4,
)
OFFSET = Code("offsets", 1, [*range(32)], 8, [1] * 6 + [2] * 3 + [1] * 15 + [-1] * 5)
MATCH_LENGTH = Code(
    "match-lengths",
    3,
    [0] * 32 + [1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, *range(7, 17)],
    9,
    [1, 4, 3] + [2] * 6 + [1] * 37 + [-1] * 7,
)
CODES = LITERAL_LENGTH, OFFSET, MATCH_LENGTH


class Sequences:
    """Reads the sequences of a frame's blocks, which share tables and recent offsets."""

    def __init__(self) -> None:
        self.tables: list[FseTable] = [[], [], []]
        self.recent = [1, 4, 8]

    def read(self, block: Fields) -> Iterator[tuple[int, int, int]]:
        """Each one's count of literals, offset and match length."""
        count = block.u8()
        note(f"zstd count-{1 + (count >= 128) + (count == 255)}")
        if count == 255:
            count = little(block.take(2)) + 0x7F00
        elif count >= 128:
            count = (count - 128) * 256 + block.u8()
        if count == 0:
            note("zstd no-sequences")
            block.finish()
            return
        modes = block.u8()
        must(modes % 4 == 0, "reserved bits of the table modes are set")
        for i, code in enumerate(CODES):
            self.tables[i] = code.read_table(MODES[modes >> 6 - 2 * i & 3], block, self.tables[i])
        stream = Backwards(block.rest())
        literal_state, offset_state, match_state = (FseState(t, stream) for t in self.tables)
        for number in range(count):
            if number:
                for state in literal_state, match_state, offset_state:
                    state.update()
            value, length = OFFSET.value(offset_state), MATCH_LENGTH.value(match_state)
            literals = LITERAL_LENGTH.value(literal_state)
            yield literals, self.offset(value, literals), length
        stream.finish()

    def offset(self, value: int, literals: int) -> int:
        if value > 3:
            offset = value - 3
        else:
            place = value - 1 if literals else value
            note(f"zstd recent-{place}")
            offset = self.recent.pop(place) if place < 3 else self.recent[0] - 1
        self.recent = [offset, *self.recent[:2]]
        return offset
