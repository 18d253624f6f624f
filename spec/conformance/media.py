"""Made-up files of the kinds that the recoders look for."""

import io
import struct
import zipfile
import zlib
from collections.abc import Sequence
from random import Random

from reader.idat import chunk
from reader.pixels import ADAM7, DEPTHS, LANES, PALETTE, Image, filtered

KINDS_OF_IMAGE = [(colour, depth) for colour, depths in DEPTHS.items() for depth in depths]


def gzip(
    text: bytes, level: int = 6, memory: int = 8, strategy: int = 0, flushes: Sequence[int] = ()
) -> bytes:
    """`flushes` cut the text into equal parts."""
    deflater = zlib.compressobj(level, zlib.DEFLATED, -15, memory, strategy)
    size, file = len(text) // (len(flushes) + 1) + 1, b"\x1f\x8b\x08\0\0\0\0\0\0\3"
    for i, flush in enumerate((*flushes, zlib.Z_FINISH)):
        file += deflater.compress(text[i * size : (i + 1) * size]) + deflater.flush(flush)
    return file + struct.pack("<II", zlib.crc32(text), len(text))


def zipped(*members: bytes) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for number, member in enumerate(members):
            archive.writestr(zipfile.ZipInfo(str(number)), member, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def pdf(text: bytes) -> bytes:
    stream = zlib.compress(text)
    head = b"%%PDF-1.4\n1 0 obj\n<< /Length %d /Filter /FlateDecode >>\n" % len(stream)
    return head + b"stream\n" + stream + b"\nendstream\nendobj\n%%EOF\n"


def picture(width: int, height: int) -> list[list[list[int]]]:
    """Four samples of 16 bits a pixel: a flat band, a pattern, a few colours, and grainy slopes."""
    random = Random(5)
    colours = [[random.randrange(65536) for _ in range(3)] + [65535] for _ in range(12)]

    def pixel(x: int, y: int) -> list[int]:
        band = 6 * y // height
        if band == 0:
            return colours[3 * x // (2 * width)]
        if band in (1, 2):
            return colours[(x % 5 * y % 3 + x // 2) % 4]
        if band == 3:
            return random.choice(colours) if x % 7 < 3 else colours[x // 7 % 12]
        grain = random.randrange(1200)
        slopes = [x * (500 + 99 * i) + y * 700 + grain + random.randrange(300) for i in range(4)]
        return [65535 if i == 3 and x % 16 < 9 else s % 65536 for i, s in enumerate(slopes)]

    return [[pixel(x, y) for x in range(width)] for y in range(height)]


def png(
    width: int, height: int, colour: int, depth: int, interlaced: bool = False, idat: int = 8192
) -> bytes:
    """Its rows take turns at the filter types. `idat` is the size of a chunk."""
    lanes, whole, rows = LANES[colour], picture(width, height), b""
    pixel_length = Image(colour, depth, interlaced, False, width, height).pixel_length
    for x0, y0, dx, dy in ADAM7 if interlaced else [(0, 0, 1, 1)]:
        above = b""
        for y in range(y0, height if x0 < width else 0, dy):
            samples = (pixel[i] >> 16 - depth for pixel in whole[y][x0::dx] for i in lanes)
            bits = "".join(f"{sample:0{depth}b}" for sample in samples)
            bits += "0" * (-len(bits) % 8)
            row = int(bits, 2).to_bytes(len(bits) // 8)
            rows += filtered(y // 3 % 5, row, above or bytes(len(row)), pixel_length)
            above = row
    stream = zlib.compress(rows)
    chunks = [chunk(b"IHDR", struct.pack(">IIBB2xB", width, height, depth, colour, interlaced))]
    if colour == PALETTE:
        chunks.append(chunk(b"PLTE", bytes(i // 3 for i in range(3 << depth))))
    chunks += [chunk(b"IDAT", stream[at : at + idat]) for at in range(0, len(stream), idat)]
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks) + chunk(b"IEND", b"")


def sound(frames: int, channels: int, bits: int) -> list[int]:
    """A string that is plucked now and then, and a little hiss."""
    random, samples = Random(6), []
    now = before = 0
    for frame in range(frames):
        if frame % 900 == 0:
            now, before = 1 << 26, 0
        now, before = (2026 * now - 1020 * before) >> 10, now
        samples += [(now // (2 + c) >> 32 - bits) + random.randrange(2) for c in range(channels)]
    return samples


def wav(frames: int, channels: int, width: int, unused: int = 0) -> bytes:
    samples = (sample << unused for sample in sound(frames, channels, 8 * width - unused))
    offset = 128 if width == 1 else 0
    data = b"".join(((s + offset) % 256**width).to_bytes(width, "little") for s in samples)
    frame = channels * width
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, channels, 8000, 8000 * frame, frame, 8 * width)
    body = b"WAVE" + form + b"data" + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)
    return b"RIFF" + struct.pack("<I", len(body)) + body


def aiff(frames: int, channels: int, width: int) -> bytes:
    data = b"".join(s.to_bytes(width, signed=True) for s in sound(frames, channels, 8 * width))
    rate = b"\x40\x0b\xfa" + bytes(7)  # 8,000, as a float of 80 bits
    form = struct.pack(">4sIHIH", b"COMM", 18, channels, frames, 8 * width) + rate
    body = b"AIFF" + form + struct.pack(">4sI8x", b"SSND", len(data) + 8) + data
    body += bytes(len(data) % 2)
    return b"FORM" + struct.pack(">I", len(body)) + body
