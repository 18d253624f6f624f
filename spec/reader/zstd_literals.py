"""RFC 8878, "Literals Section"."""

from .conventions import Fields, ceil_div, little, must
from .features import note
from .zstd_entropy import HuffmanTable, huffman_stream, read_huffman_table

KINDS = ("raw", "rle", "huffman", "treeless")


class Literals:
    """Reads the literals of a frame's blocks, which may share a Huffman code."""

    def __init__(self) -> None:
        self.table: HuffmanTable = []

    def read(self, block: Fields) -> bytes:
        first = block.u8()
        kind, size_format = KINDS[first % 4], first >> 2 & 3
        note(f"zstd-literals {kind}")
        if kind in ("raw", "rle"):
            more = (0, 1, 0, 2)[size_format]
            note(f"zstd-literals header-{1 + more}")
            count = first >> 4 | little(block.take(more)) << 4 if more else first >> 3
            return block.take(count) if kind == "raw" else block.take(1) * count

        note(f"zstd-literals format-{size_format}")
        width = (10, 10, 14, 18)[size_format]
        length, count = divmod(first >> 4 | little(block.take(width // 4)) << 4, 1 << width)
        code = Fields(block.take(length), "the literals of zstd")
        if kind == "huffman":
            self.table = read_huffman_table(code)
        must(self.table, "treeless literals come before any tree")
        if size_format == 0:
            return huffman_stream(self.table, code.rest(), count)
        must(count >= 6, "four streams have fewer than 6 literals")
        lengths, each = [little(code.take(2)) for _ in range(3)], ceil_div(count, 4)
        front = b"".join(huffman_stream(self.table, code.take(m), each) for m in lengths)
        return front + huffman_stream(self.table, code.rest(), count - 3 * each)
