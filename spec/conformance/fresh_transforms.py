"""Has the command apply `zstd`, `btree`, `rows` and `words`, and read them at their limits."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from . import samples
from .coders import decoded
from .columns import NULL, page, parts, place
from .fresh import Check, one_input, run, same
from .writer import one_file, varints

PAGES = "kind-2 kind-5 kind-10 kind-13 odd-cell free-block jump-back"


def limits(bsar: Path, _: Path) -> None:
    """Valid blocks that are too large to keep in the set."""
    wide = varints(2 * 16381, 2 * 16382), b"", b"", *[NULL * 2] * 16381, NULL
    layout = page(65536, 10, 2, place(run=2))
    blocks = [decoded(65536, "btree", *parts(layout, wide, [b""] * (65536 - len(wide))))]
    dictionary = b"\1a" + b"\x10" * 65534 + b"\x11z"
    stream = dictionary + b"\xff\xfe" + b"\xff\xff" * 40000
    blocks.append(decoded(80001, "words", stream, varints(0, 65536, 0, 80001, 80002)))
    content = b"".join(block.raw for block in blocks)
    same(run(bsar, "cat", "-", "f", stdin=one_file(*blocks)), content, "the command's content")


def checks(bsar: Path) -> Iterator[Check]:
    table, text = samples.table(900), b"".join(samples.prose(1000, i) for i in range(10)) * 30
    database, largest = samples.database(1500), samples.database(6000, 65536, edited=False)
    pages = ", ".join(f"btree {name}" for name in PAGES.split())
    for name, content, options, needs in (
        ("level 0", text + bytes(300_000) + table, "-0", "stage zstd, zstd compressed"),
        ("a database", database, "", pages),
        ("the largest pages", largest, "-m btree+zstd", "btree kind-13"),
        ("a table", table, "", "rows decimal, rows upper-hex, rows lower-hex"),
        ("a long text", text, "-m words+zstd", "words one-byte, words two-bytes"),
    ):
        yield name, partial(one_input, bsar, content, options, needs)
    yield "the most columns and words", partial(limits, bsar)
