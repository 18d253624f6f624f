"""transforms.md, "btree": cells, and the columns that their fields come from."""

import re

from .conventions import Fields, must, signed
from .features import note

TABLE_LEAF, INDEX_LEAF, TABLE_INTERIOR, INDEX_INTERIOR = 13, 10, 5, 2
INTERIOR = TABLE_INTERIOR, INDEX_INTERIOR
VALUE_LENGTHS = 0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0
TAG = re.compile(rb"[\0-\5]")


def sqlite_varint(value: int) -> bytes:
    if value >= 2**56:
        note("btree nine-byte-varint")
        return bytes([*(value >> shift & 0x7F | 0x80 for shift in range(57, 7, -7)), value & 0xFF])
    shifts = reversed(range(7, value.bit_length(), 7))
    return bytes([*(value >> shift & 0x7F | 0x80 for shift in shifts), value & 0x7F])


def integer_field(integer: int) -> tuple[int, bytes]:
    if integer in (0, 1):
        serial_type, value = 8 + integer, b""
    else:
        serial_type = next(
            t for t in range(1, 7) if signed(integer, 8 * VALUE_LENGTHS[t]) == integer
        )
        value = integer.to_bytes(VALUE_LENGTHS[serial_type], "big", signed=True)
    note(f"btree integer-type-{serial_type}")
    return serial_type, value


class Column(Fields):
    def __init__(self, data: bytes) -> None:
        super().__init__(data, "a column")
        self.integer = 0
        self.text = b""

    def next_integer(self, tag: int) -> int:
        must(tag in (1, 2), "a key or a child is not an integer")
        exact = self.signed_varint() + (self.integer if tag == 2 else 0)
        self.integer = signed(exact, 64)
        if self.integer != exact:
            note("btree wrap")
        return self.integer

    def next_field(self) -> tuple[int, bytes]:
        """Its serial type and its value."""
        tag = self.u8()
        must(tag < 6, "a field has an unknown tag")
        note(f"btree tag-{tag}")
        if tag == 0:
            return 0, b""
        if tag in (1, 2):
            return integer_field(self.next_integer(tag))
        if tag == 5:
            t = self.number()
            return t, self.take(VALUE_LENGTHS[t] if t < 12 else (t - 12) // 2)
        kept = self.number() if tag == 4 else 0
        must(kept <= len(self.text), "a text keeps more than the text before has")
        end = TAG.search(self.data, self.at)
        self.text = self.text[:kept] + (self.take(end.start() - self.at) if end else self.rest())
        return 13 + 2 * len(self.text), self.text


def record(fields: list[tuple[int, bytes]]) -> bytes:
    types = b"".join(sqlite_varint(serial_type) for serial_type, _ in fields)
    h = len(types) + 1
    while h != len(types) + len(sqlite_varint(h)):
        note("btree long-record-header")
        h += 1
    return sqlite_varint(h) + types + b"".join(value for _, value in fields)


def read_cell(kind: int, group: list[Column], leftovers: Fields) -> bytes:
    shapes, keys, children = group[:3]
    count, odd = divmod(shapes.number(), 2)
    if odd:
        note("btree odd-cell")
        must(count, "an odd cell is empty")
        return leftovers.take(count)
    must(3 + count <= len(group), "a cell has more fields than its group")
    must(kind != TABLE_INTERIOR or count == 0, "a table's interior cell has fields")
    child = key = length = body = b""
    if kind != TABLE_INTERIOR:
        body = record([column.next_field() for column in group[3 : 3 + count]])
        length = sqlite_varint(len(body))
    if kind in INTERIOR:
        child = (children.next_integer(children.u8()) % 2**32).to_bytes(4, "big")
    if kind in (TABLE_LEAF, TABLE_INTERIOR):
        key = sqlite_varint(keys.next_integer(keys.u8()) % 2**64)
    return child + length + key + body
