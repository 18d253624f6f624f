"""Spells out the parts of the `btree` stage, whether or not they are valid."""

from collections.abc import Sequence

from .writer import signed_varint, varints

Group = Sequence[bytes]
"""The shapes, the keys, the children and the fields."""

NULL = b"\0"


def integer(value: int) -> bytes:
    return b"\1" + signed_varint(value)


def plus(difference: int) -> bytes:
    return b"\2" + signed_varint(difference)


def text(value: bytes) -> bytes:
    return b"\3" + value


def edited(kept: int, rest: bytes) -> bytes:
    return b"\4" + varints(kept) + rest


def typed(serial_type: int, value: bytes = b"") -> bytes:
    return b"\5" + varints(serial_type) + value


def place(jump: int = 0, free: int | None = None, run: int | None = None) -> bytes:
    code = 4 * jump + 2 * (free is not None) + (run is not None)
    return signed_varint(code) + varints(*(number for number in (free, run) if number is not None))


def page(
    size: int, kind: int, count: int, places: bytes, last: int = 0, gap: int = 0, group: int = 0
) -> bytes:
    """A page's share of the layout. Only the kind and the count of its header make sense."""
    header = bytes([kind]) + b"fb" + count.to_bytes(2, "big") + b"top"
    header += b"last" * (kind in (2, 5))
    return varints(gap, size, group) + header + places + varints(last)


def parts(
    layout: bytes, *groups: Group, leftovers: bytes = b"", between: bytes = b""
) -> tuple[bytes, bytes]:
    """The stream and the aside."""
    aside = varints(len(leftovers), len(layout))
    aside += b"".join(varints(len(group) - 3, *map(len, group)) for group in groups)
    return between + leftovers + layout + b"".join(map(b"".join, groups)), aside
