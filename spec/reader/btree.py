"""transforms.md, "btree": SQLite's B-tree pages, put together from columns."""

from .btree_cells import INDEX_LEAF, INTERIOR, TABLE_LEAF, Column, read_cell
from .conventions import Fields, must
from .features import note


def read_page(size: int, group: list[Column], layout: Fields, leftovers: Fields) -> bytes:
    kind = layout.u8()
    must(kind in (TABLE_LEAF, INDEX_LEAF, *INTERIOR), "a page is of an unknown kind")
    note(f"btree kind-{kind}")
    header = bytes([kind]) + layout.take(11 if kind in INTERIOR else 7)
    count = 256 * header[3] + header[4]
    if count == 0:
        note("btree no-cells")
    room = size - len(header) - 2 * count
    cells = []
    for _ in range(count):
        cells.append(read_cell(kind, group, leftovers))
        room -= len(cells[-1])
        must(room >= 0, "the cells do not fit in their page")

    backwards: list[bytes] = []
    pointers: dict[int, int] = {}
    start, following = size, 0
    while len(pointers) < count:
        code = layout.signed_varint()
        if code & 2:
            note("btree free-block")
            backwards.append(leftovers.take(layout.number()))
            start -= len(backwards[-1])
        run = layout.number() if code & 1 else 1
        must(run, "a run has no cells")
        note("btree run" if code & 1 else "btree single")
        if code >> 2:
            note("btree jump-back" if code < 0 else "btree jump-ahead")
        following += code >> 2
        for _ in range(run):
            must(0 <= following < count, "a run leaves the page's cells")
            must(following not in pointers, "a cell is placed twice")
            backwards.append(cells[following])
            start -= len(backwards[-1])
            pointers[following] = start
            following += 1
    backwards.append(leftovers.take(layout.number()))
    if backwards[-1]:
        note("btree last-leftovers")
    zeros = start - len(backwards[-1]) - len(header) - 2 * count
    must(zeros >= 0, "the content does not fit in its page")
    header += b"".join(pointers[i].to_bytes(2, "big") for i in range(count))
    return header + bytes(zeros) + b"".join(reversed(backwards))


def decode(stream_bytes: bytes, aside_bytes: bytes, n: int) -> bytes:
    stream = Fields(stream_bytes, "the stream of pages")
    aside = Fields(aside_bytes, "the aside of pages")
    leftovers_length, layout_length = aside.number(), aside.number()
    lengths: list[list[int]] = []
    columns = 0
    while aside.left():
        count = aside.number() + 3
        columns += count
        must(columns <= 65536, "there are too many columns")
        lengths.append([aside.number() for _ in range(count)])
    others = leftovers_length + layout_length + sum(map(sum, lengths))
    must(others <= stream.left(), "the parts of pages are longer than the stream")
    between = Fields(stream.take(stream.left() - others), "the between bytes")
    leftovers = Fields(stream.take(leftovers_length), "the leftovers")
    layout = Fields(stream.take(layout_length), "the layout")
    groups = [[Column(stream.take(length)) for length in group] for group in lengths]

    output = bytearray()
    while layout.left():
        gap, size, group = layout.number(), layout.number(), layout.number()
        must(size <= 65536, "a page is too large")
        must(group < len(groups), "a page's group does not exist")
        if gap:
            note("btree gap")
        if group:
            note("btree groups")
        output += between.take(gap)
        must(len(output) + size <= n, "a page passes the end of the output")
        output += read_page(size, groups[group], layout, leftovers)
    for part in leftovers, *(column for group in groups for column in group):
        part.finish()
    if n == 0:
        note("btree empty")
    return bytes(output + between.rest())
