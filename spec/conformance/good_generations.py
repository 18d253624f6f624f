"""Valid files with generations, damage to them that must cost nothing, and unfinished ends."""

from collections.abc import Iterator
from dataclasses import replace

from reader.blocks import ENTRIES, HEADER_LENGTH, START
from reader.entries import LINKED, SHARED

from .case import Case, Tree
from .coders import squeezed
from .increments import (
    Chain,
    changes,
    chunk_hashes,
    declared,
    described,
    link,
    moved,
    plain,
    removal,
    reused,
)
from .lineages import with_lineage
from .writer import (
    ABANDON,
    CONTINUES,
    END,
    LAST,
    Block,
    Item,
    copy_record,
    data,
    data_record,
    entries,
    flipped,
    hole_record,
    signed_varint,
    strings,
    whole,
)

# The first 20 bytes of their BLAKE3 hashes.
HASHES = {
    b"hello": bytes.fromhex("ea8f163db38682925e4491c5e58d4bb3506ef8c1"),
    b"world": bytes.fromhex("d7894ae9716d38d2dfad0ec55424ca321ee12453"),
    b"lowo": bytes.fromhex("e3cc8a6eea3912954ca9a9665c8a05b0de669320"),
}

FIRST = changes(whole(b"a", 5)), data(b"hello")
SECOND = changes(whole(b"b", 5), moved(b"c", 5, 0)), data(b"world")
ONE = Chain().add(*FIRST)
TWO = ONE.add(*SECOND)
PLAIN = plain(entries(whole(b"a", 5)), data(b"hello"))
PAGED_PLAIN = plain(entries(whole(b"a", 5)), data(b"hello"), pages=True)
A: Tree = {"a": b"hello"}
ABC: Tree = {"a": b"hello", "b": b"world", "c": b"hello"}


def good(name: str, reason: str, chain: Chain, *trees: Tree) -> Case:
    return Case(f"good-generations-{name}", reason, chain.file, trees=trees)


def layouts() -> Iterator[Case]:
    yield good("one", "One increment and its commit record.", ONE, A)
    chain = Chain().add(changes()).add(*FIRST).add(changes()).add(changes(), full=True)
    yield good("empty", "Increments without entries, full or not.", chain, {}, A, A, {})

    chain = TWO.add(changes(whole(b"a", 3)), data(b"new")).add(changes(removal(b"b")))
    trees = A, ABC, ABC | {"a": b"new"}, {"a": b"new", "c": b"hello"}
    yield good("several", "Files are added, replaced and removed.", chain, *trees)

    chain = TWO.add(changes(moved(b"b", 5, 5), removal(b"a")), full=True).add(*FIRST)
    reason = "A full listing drops what it leaves out, and may use earlier data."
    yield good("full", reason, chain, A, ABC, {"b": b"world"}, A | {"b": b"world"})

    chain = Chain().add(*FIRST, stated={"number": 7}).add(*SECOND, stated={"number": 2**32 - 1})
    yield good("skipped-numbers", "The numbers are 7 and 2^32 - 1.", chain, A, ABC)

    chain = Chain().add(*FIRST, pages=True).add(*SECOND).add(changes(removal(b"b")), pages=True)
    reason = "Increments with pages, before and after one without."
    yield good("pages", reason, chain, A, ABC, A | {"c": b"hello"})

    begun = TWO.file[len(ONE.file) : -HEADER_LENGTH]
    chain = ONE.add(*SECOND, gap=b"?").add(changes(removal(b"b")), gap=begun)
    reason = "A gap of one byte, and one that holds a whole increment without its record."
    yield good("gaps", reason, chain, A, ABC, A | {"c": b"hello"})

    odd = {"seconds": -(2**63), "nanoseconds": 10**9 - 1, "level": 255}
    chain = ONE.add(*SECOND, stated=odd | {"protection": 2**32 - 1, "hamming": 2**32 - 1})
    yield good("settings", "Any time and any settings will do.", chain, A, ABC)

    def several(front: list[Block], value: bytes) -> list[Block]:
        all_three = declared(b"?", required=0) + declared(value) + declared(b"?")
        return [block.extended(all_three if block.kind == ENTRIES else b"") for block in front]

    chain = ONE.add(SECOND[0], SECOND[1].extended(declared(b"?", required=0)), describe=several)
    yield good("descriptors", "Only the first required descriptor counts.", chain, A, ABC)

    chain = ONE.add(*SECOND, describe=lambda front, value: with_lineage(*described(front, value)))
    yield good("lineage", "A lineage counts in its increment's own stream.", chain, A, ABC)

    chain = Chain().add(
        changes(whole(b"inner.bsar", len(TWO.file))), data(TWO.file, mask=b"\1\2\3\4")
    )
    reason = "The commit records of a stored member are masked."
    yield good("inside", reason, chain, {"inner.bsar": TWO.file})

    hello, world = HASHES[b"hello"], HASHES[b"world"]
    chain = Chain().add(*FIRST, chunk_hashes((0, 5, hello)))
    rows = chunk_hashes((5, 5, world), (-7, 4, HASHES[b"lowo"]))
    chain = chain.add(SECOND[0], rows, SECOND[1], squeezed(chunk_hashes((0, 5, hello))))
    reason = "Chunks may overlap, go backwards, span increments, and come before their data."
    yield good("chunk-hashes", reason, chain, A, ABC)


def after_plain() -> Iterator[Case]:
    chain = PLAIN.add(*SECOND).add(changes(removal(b"b")))
    reason = "A plain archive is generation 1."
    yield good("after-plain", reason, chain, A, ABC, A | {"c": b"hello"})
    chain = PAGED_PLAIN.add(*SECOND, pages=True)
    yield good("after-plain-pages", "So is one with pages.", chain, A, ABC)
    chain = PLAIN.add(*SECOND, gap=START + b"begun")
    yield good("after-plain-gap", "A gap follows a plain archive.", chain, A, ABC)

    items = [
        Item(b".", "dir", mode=0o755),
        Item(b"d", "dir", mode=0o755),
        whole(b"d/a", 5, bits=SHARED | LINKED),
        Item(b"d-copy", size=5, records=copy_record(1)),
        link(b"d.link", b"d/a", distance=2),
    ]
    chain = plain(entries(*items), data(b"hello")).add(changes(whole(b"d/a", 3)), data(b"new"))
    tree: Tree = {".": "dir", "d": "dir", "d/a": b"hello", "d-copy": b"hello", "d.link": "hardlink"}
    reason = "When their source is replaced, a plain archive's copy stays and its link follows."
    yield good("after-plain-copy", reason, chain, tree, tree | {"d/a": b"new"})

    chain = plain(entries(whole(b"z", 2), whole(b"a", 3)), data(b"hello"))
    chain = chain.add(changes(moved(b"a", 5, 0)), full=True)
    reason = "A full increment follows a plain archive whose names are not tidy."
    yield good("after-untidy", reason, chain, {"z": b"he", "a": b"llo"}, A)

    block = entries(whole(b"a", 5)).extended(declared(b"?", required=0))
    file = plain(block, data(b"hello"), Block(162, b"?")).file
    reason = "An ignorable `generation` makes no increment, so kind 162 may hold anything."
    yield Case("good-generations-none", reason, file, files=[b"hello"])


def entry_cases() -> Iterator[Case]:
    items = [Item(b".", "dir", mode=0o755), Item(b"d", "dir", mode=0o755), whole(b"d/a", 5)]
    chain = Chain().add(changes(*items, whole(b"e")), data(b"hello"))
    odd = removal(b"d", mode=0o7777, owner=(1, 2, b"u", b"g"), time=(-1, 5))
    chain = chain.add(changes(odd, removal(b"never"), removal(b"."), whole(b"f")))
    before: Tree = {".": "dir", "d": "dir", "d/a": b"hello", "e": b""}
    reason = "A removal drops exactly its name, which may be `.` or have no entry."
    yield good("removals", reason, chain, before, {"d/a": b"hello", "e": b"", "f": b""})

    items = [whole(b"z", 1), removal(b"a"), whole(b"z", 2), whole(b"a", 1)]
    items += [whole(b"gone", 1), removal(b"gone")]
    chain = ONE.add(changes(*items), data(b"12345"))
    reason = "An increment's names are unsorted and repeated; the last counts."
    yield good("repeated-names", reason, chain, A, {"a": b"4", "z": b"23"})

    items = [Item(b"a", "dir", mode=0o755), whole(b"a/b"), whole(b"a-b"), whole(b"a.b")]
    chain = ONE.add(changes(*items)).add(changes(Item(b"a", "symlink", extras=strings(b".."))))
    tree: Tree = {"a": "dir", "a/b": b"", "a-b": b"", "a.b": b""}
    reason = "A file becomes a directory, then a symbolic link with an entry left under it."
    yield good("kinds", reason, chain, A, tree, tree | {"a": "symlink"})

    chain = ONE.add(changes(link(b"b", b"a"), link(b"c", b"z"), whole(b"z", 2)), data(b"hi"))
    chain = chain.add(changes(whole(b"a", 3)), data(b"new"))
    chain = chain.add(changes(removal(b"z"), removal(b"c")))
    tree = {"a": b"hello", "b": "hardlink", "c": "hardlink", "z": b"hi"}
    trees: list[Tree] = [A, tree, tree | {"a": b"new"}, {"a": b"new", "b": "hardlink"}]
    reason = "A link's source is carried over, sorts later, or is replaced after it."
    yield good("links", reason, chain, *trees)

    chain = ONE.add(changes(link(b"b", b"nothing"), link(b"b", b"a")))
    reason = "A link that is replaced in its own increment needs no source."
    yield good("replaced-link", reason, chain, A, A | {"b": "hardlink"})

    given_up = Item(b"a", size=9, records=data_record(4) + ABANDON)
    astray = Item(b"c", records=reused(2**63 - 11, 1) + ABANDON)
    chain = ONE.add(changes(given_up, moved(b"b", 3, 6), astray), data(b"lost"))
    reason = "Abandoned files keep the old entry, lend their data, and may name absent bytes."
    yield good("abandoned", reason, chain, A, A | {"b": b"ost"})

    stamps = b"".join(map(signed_varint, (2**63 - 1, -(2**63), 2**63 - 1, 5, 2, -1)))
    items = [whole(b"b"), Item(b"c", records=ABANDON), Item(b"d", "dir", mode=0o755), whole(b"e")]
    chain = ONE.add(changes(*items, stamps=stamps))
    reason = "Each file has a stamp, an abandoned one too, and their sums wrap around."
    yield good("stamps", reason, chain, A, A | {"b": b"", "d": "dir", "e": b""})


def content_cases() -> Iterator[Case]:
    chain = Chain().add(changes(whole(b"a", 5)), data(b"he"), data(b"l"), data(b"lo"))
    chain = chain.add(changes(moved(b"b", 4, 1)))
    items = [whole(b"c", 5), moved(b"d", 8, 1), Item(b"e", records=reused(-9, 1) + END)]
    chain = chain.add(changes(*items), data(b"wo"), data(b"rld"))
    second = A | {"b": b"ello"}
    third = second | {"c": b"world", "d": b"elloworl", "e": b"h"}
    reason = "From records span blocks and increments, one of which has no data."
    yield good("from", reason, chain, A, second, third)

    chain = Chain().add(
        changes(moved(b"a", 5, 0), flags=0),
        changes(moved(b"b", 2, 3), whole(b"c", 5), first=1),
        data(b"hello"),
    )
    reason = "From records name later bytes of their own increment; each block counts from 0."
    yield good("from-forward", reason, chain, {"a": b"hello", "b": b"lo", "c": b"hello"})

    records = hole_record(70000) + reused(0, 2) + hole_record(1) + data_record(1) + reused(0, 3)
    chain = ONE.add(changes(Item(b"a", records=records + hole_record(2) + END)), data(b"!"))
    reason = "Holes, new data and old data in one file."
    yield good("holes", reason, chain, A, {"a": bytes(70000) + b"he\0!llo\0\0"})

    chain = ONE.add(
        changes(Item(b"b", size=9, records=reused(3, 2)), flags=0),
        changes(flags=CONTINUES, first=1, continued=data_record(3) + reused(1, 2)),
        data(b"new"),
        changes(
            whole(b"c", 1),
            flags=CONTINUES | LAST,
            first=1,
            position=3,
            continued=reused(4, 2) + END,
        ),
        data(b"!"),
    )
    reason = "A file stays open over entries blocks, and has its stamp only in the first."
    yield good("open-file", reason, chain, A, A | {"b": b"lonewelon", "c": b"!"})


def healed_cases() -> Iterator[Case]:
    paged = ONE.add(*SECOND, pages=True).file
    first_entries = len(START) + HEADER_LENGTH
    for name, reason, file in (
        ("commit", "A length in the last commit record is wrong.", flipped(TWO.file, -35, b"\xff")),
        ("marker", "The last commit record's marker is wrong.", flipped(TWO.file, -61, b"\xff")),
        ("earlier-commit", "A bit of an earlier record.", flipped(TWO.file, len(ONE.file) - 40)),
        ("start", "A bit of the second start.", flipped(TWO.file, len(ONE.file) + 1)),
        ("data", "A bit of data that both use.", flipped(TWO.file, TWO.file.index(b"hello"))),
        ("descriptor", "The copy stands in.", flipped(TWO.file, first_entries + 12, b"\xff" * 8)),
        ("page", "A later increment's page.", flipped(paged, len(ONE.file) + 256, b"\xff" * 128)),
    ):
        yield Case(f"good-healed-generations-{name}", reason, file, "healed", trees=(A, ABC))


def unfinished_cases() -> Iterator[Case]:
    at, appended = len(ONE.file), PLAIN.add(*SECOND).file
    paged = PAGED_PLAIN.add(*SECOND, pages=True).file
    for name, reason, file in (
        ("start", "The file ends within the second start.", TWO.file[: at + 3]),
        ("front", "It ends in the second increment's data.", TWO.file[: TWO.file.index(b"rld")]),
        ("no-commit", "A whole increment lacks its record.", TWO.file[:-HEADER_LENGTH]),
        ("cut-commit", "The last record lacks a byte.", TWO.file[:-1]),
        ("zeroed-commit", "A power cut left zeros in the record.", TWO.file[:-40] + bytes(40)),
        ("zeros", "Zeros follow a commit record.", ONE.file + bytes(100)),
        ("plain-in-start", "Part of a start follows a plain archive.", PLAIN.file + START[:5]),
        ("plain-start", "A bare start follows a plain archive.", PLAIN.file + START),
        ("plain-no-commit", "An increment without a record follows one.", appended[:-61]),
        ("plain-pages", "Part of an increment follows one, both with pages.", paged[:-300]),
    ):
        yield Case(f"unfinished-{name}", reason, file, "unfinished", trees=(A,))
    three = TWO.add(changes(removal(b"a")))
    case = Case("unfinished-third", "Two generations are finished.", three.file[:-99], "unfinished")
    yield replace(case, trees=(A, ABC))


def cases() -> Iterator[Case]:
    for more in (layouts, after_plain, entry_cases, content_cases, healed_cases, unfinished_cases):
        yield from more()
