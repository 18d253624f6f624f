"""pixels.md, "Layout" and "A strip": the filtered rows of a PNG image."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .conventions import Fields, ceil_div, must
from .features import note
from .notation import Cdf, Decoder, PlainBits
from .pixels_canvas import Shape
from .pixels_quick import Quick
from .pixels_thorough import Thorough

PALETTE = 3
DEPTHS = {0: (1, 2, 4, 8, 16), 2: (8, 16), PALETTE: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}
LANES = {0: (0,), 2: (1, 0, 2), PALETTE: (0,), 4: (0, 3), 6: (1, 0, 2, 3)}
ADAM7 = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4)]
ADAM7 += [(0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)]


class Image(NamedTuple):
    colour: int
    depth: int
    interlaced: bool
    thorough: bool
    width: int
    height: int

    @property
    def pixel_length(self) -> int:
        return len(LANES[self.colour]) * ceil_div(self.depth, 8)

    def passes(self) -> Iterator[Shape]:
        for x0, y0, dx, dy in ADAM7 if self.interlaced else [(0, 0, 1, 1)]:
            p, rows = ceil_div(self.width - x0, dx), ceil_div(self.height - y0, dy)
            if p > 0 and rows > 0:
                width = ceil_div(p * self.depth, 8) if self.depth < 8 else p
                indexed = self.colour == PALETTE or self.depth < 8
                yield Shape(width, rows, LANES[self.colour], indexed)

    def length(self) -> int:
        return sum(each.rows * (1 + each.width * self.pixel_length) for each in self.passes())


def read_image(fields: Fields) -> Image:
    byte, width, height = fields.u8(), fields.number(), fields.number()
    image = Image(byte % 8, 2 ** (byte // 8 % 8), bool(byte & 64), bool(byte & 128), width, height)
    must(image.depth in DEPTHS.get(image.colour, ()), "PNG has no such colour type and depth")
    must(1 <= width <= 65536, "an image's width is out of range")
    must(height, "an image has no height")
    return image


def strips(whole: Shape) -> Iterator[Shape]:
    size = ceil_div(whole.rows, ceil_div(whole.rows, 2**20 // (whole.width + 6)))
    for first in range(0, whole.rows, size):
        if first:
            note("pixels strips")
        yield whole._replace(rows=min(size, whole.rows - first))


def unfiltered_rows(decoder: Decoder, plain: PlainBits, image: Image, shape: Shape) -> list[bytes]:
    def canvas() -> list[bytes]:
        rows = (Thorough if image.thorough else Quick)(decoder, plain, shape).decode()
        return [bytes([p >> 8 * i & 255 for p in row for i in shape.lanes]) for row in rows]

    def joined(first: bytes, second: bytes) -> bytes:
        return b"".join(bytes([a, (a + b) % 256]) for a, b in zip(first, second, strict=True))

    return list(map(joined, canvas(), canvas())) if image.depth == 16 else canvas()


def filter_types(decoder: Decoder, rows: Sequence[bytes]) -> Iterator[int]:
    cdfs: dict[tuple[int, bool], Cdf] = defaultdict(Cdf)
    kind = 0
    for y, row in enumerate(rows):
        cdf = cdfs[kind, y > 0 and row == rows[y - 1]]
        kind = decoder.symbol(cdf.lanes)
        cdf.update(kind, 1024)
        must(kind < 5, "a filter type is above 4")
        note(f"pixels filter-{kind}")
        yield kind


def prediction(kind: int, a: int, b: int, c: int) -> int:
    if kind == 4:
        return min((a, b, c), key=lambda near: abs(a + b - c - near))
    return a if kind == 1 else b if kind == 2 else (a + b) >> 1


def filtered(kind: int, row: bytes, above: bytes, pixel_length: int) -> bytes:
    if kind == 0:
        return b"\0" + row
    margin = bytes(pixel_length)
    columns = zip(row, margin + row, above, margin + above, strict=False)
    return bytes([kind] + [(x - prediction(kind, a, b, c)) % 256 for x, a, b, c in columns])


def decode(coded: bytes, n: int) -> bytes:
    fields = Fields(coded, "the coded pixels")
    image = read_image(fields)
    must(image.length() == n, "an image's rows do not add up to its piece")
    model = "thorough" if image.thorough else "quick"
    note(f"{model} type-{image.colour}-depth-{image.depth}")
    if image.interlaced:
        note(f"{model} interlaced")
    output = bytearray()
    for whole in image.passes():
        above = bytes(whole.width * image.pixel_length)
        for shape in strips(whole):
            decoder, plain = Decoder(fields.counted()), PlainBits(fields.counted())
            rows = unfiltered_rows(decoder, plain, image, shape)
            for row, kind in zip(rows, filter_types(decoder, rows), strict=True):
                output += filtered(kind, row, above, image.pixel_length)
                above = row
    fields.finish()
    return bytes(output)
