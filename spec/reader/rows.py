"""transforms.md, "rows": lines predicted from the line above."""

import re
from itertools import islice

from .conventions import Fields, Invalid, must
from .features import note

WORD_BYTE = rb"[0-9A-Za-z\x80-\xff]"
WORD = re.compile(WORD_BYTE + b"+")
FIELD_START = re.compile(rb"\n|(?<!%s)%s" % (WORD_BYTE, WORD_BYTE))
REPLACE = 252
DIGITS = {
    253: ("decimal", b"0123456789"),
    254: ("upper-hex", b"0123456789ABCDEF"),
    255: ("lower-hex", b"0123456789abcdef"),
}


def skip(s: bytes, k: int) -> int:
    if k == 0:
        return 0
    for start in islice(FIELD_START.finditer(s, 1), k - 1, k):
        return start.start()
    raise Invalid("the line above has too few fields")


def add(old: bytes, operand: int, digits: bytes) -> bytes:
    new, first, carry = bytearray(old), len(old.rstrip(digits)), operand
    if first == len(old):
        note("rows no-digits")
    for i in reversed(range(first, len(old))):
        carry, digit = divmod(digits.index(old[i]) + carry, len(digits))
        new[i] = digits[digit]
        if carry:
            note("rows carry" if i > first else "rows lost-carry")
    return bytes(new)


def read_line(stream: Fields, above: bytes) -> bytes:
    line = bytearray()
    while (code := stream.u8()) >= REPLACE:
        i, operand = skip(above, stream.u8()), stream.u8()
        word = WORD.match(above, i)
        old = word[0] if word else b""
        line += above[:i]
        above = above[i + len(old) :]
        if code == REPLACE:
            note("rows replace")
            line += stream.take(operand)
        else:
            name, digits = DIGITS[code]
            note(f"rows {name}")
            line += add(old, operand, digits)
    note("rows prefix" if code else "rows no-prefix")
    line += above[: skip(above, code)]
    end = stream.data.find(b"\n", stream.at)
    if end < 0:
        raise Invalid("a line has no line feed")
    if b"\n" in line:
        note("rows inner-line-feed")
    return bytes(line + stream.take(end + 1 - stream.at))


def decode(stream_bytes: bytes, aside_bytes: bytes, n: int) -> bytes:
    stream = Fields(stream_bytes, "the stream of rows")
    aside = Fields(aside_bytes, "the aside of rows")
    output = bytearray()
    while aside.left():
        gap, size = aside.number(), aside.number()
        if gap:
            note("rows gap")
        if size == 0:
            note("rows no-lines")
        output += stream.take(gap)
        end, line = len(output) + size, b""
        must(end <= n, "a region of rows passes the end of the output")
        while len(output) < end:
            line = read_line(stream, line)
            output += line
        must(len(output) == end, "a line passes the end of its region")
    if n == 0:
        note("rows empty")
    return bytes(output + stream.rest())
