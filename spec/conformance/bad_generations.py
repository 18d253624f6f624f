"""Files with generations that must be refused. Each has one fault."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from reader.blocks import ENTRIES, HEADER_LENGTH
from reader.descriptor import AFTER_PLAIN, FULL
from reader.entries import EXTENSIONS, LINKED, SHARED

from .case import Case, bad, unsupported
from .coders import lz77, staged
from .good_generations import FIRST, ONE, PAGED_PLAIN, PLAIN, SECOND, TWO
from .increments import (
    Chain,
    changes,
    declared,
    described,
    from_record,
    link,
    moved,
    removal,
    reused,
)
from .writer import (
    ABANDON,
    CONTINUES,
    END,
    LAST,
    WHOLE,
    Block,
    Item,
    copy_record,
    data,
    data_record,
    entries,
    extension,
    flipped,
    hole_record,
    one_file,
    varints,
    whole,
)

Fault = tuple[str, str, Chain]
HALVES = changes(whole(b"b"), flags=0), changes(whole(b"c"), first=1)
# These also fit a rule that calls them damage: stray bytes, or an index that is not the next.
MISPLACED = {"commit-length", "stray-bytes", "two-chains"}


def descriptor_faults() -> Iterator[Fault]:
    for name, reason, stated in (
        ("flag", "A descriptor has an unknown flag.", {"flags": 4}),
        ("nanoseconds", "A whole second of nanoseconds.", {"nanoseconds": 10**9}),
        ("data-start", "data_start is not the length of the joint stream.", {"data_start": 4}),
        ("protection", "The protection is 2^32.", {"protection": 2**32}),
        ("hamming", "The Hamming size is 2^32.", {"hamming": 2**32}),
    ):
        yield name, reason, ONE.add(*SECOND, stated=stated)
    for name, reason, stated in (
        ("number-zero", "A number is not above its index.", {"number": 0}),
        ("first-not-full", "The first increment is not full.", {"flags": 0}),
        ("first-after-plain", "Index 0 is after plain.", {"flags": FULL | AFTER_PLAIN}),
        ("first-data-start", "Index 0 has a data_start.", {"data_start": 1}),
        ("first-previous-id", "Index 0 has a previous_id.", {"previous_id": 1}),
    ):
        yield name, reason, Chain().add(*FIRST, stated=stated)
    chain = Chain().add(*FIRST, stated={"gap": 1}, commit={"gap": 0})
    yield "first-gap", "Index 0 has a gap.", chain
    chain = Chain().add(*FIRST, stated={"number": 5}).add(*SECOND, stated={"number": 5})
    yield "number-repeated", "Two generations have the same number.", chain
    chain = ONE.add(*SECOND, stated={"number": 2**32 + 2}, commit={"number": 2})
    yield "number-huge", "A number is above 2^32.", chain

    def changed(change: Callable[[bytes], bytes]) -> Chain:
        return ONE.add(*SECOND, describe=lambda front, value: described(front, change(value)))

    yield "descriptor-short", "A descriptor lacks a byte.", changed(lambda v: v[:-1])
    yield "descriptor-long", "A byte follows a descriptor.", changed(lambda v: v + b"\0")

    def differing(front: list[Block], value: bytes) -> list[Block]:
        return described(front[:1], value) + described(front[1:], flipped(value, -5, b"\1"))

    chain = ONE.add(*HALVES, describe=differing)
    yield "descriptors-differ", "Two entries blocks state different levels.", chain
    chain = ONE.add(*HALVES, describe=lambda front, v: described(front[:1], v) + front[1:])
    yield "descriptor-missing", "The second entries block has no descriptor.", chain
    blocks = entries(whole(b"b"), flags=0), HALVES[1]
    chain = ONE.add(*blocks, describe=lambda front, v: front[:1] + described(front[1:], v))
    yield "descriptor-late", "Only the second entries block has a descriptor.", chain
    chain = ONE.add(entries(whole(b"b")), describe=lambda front, _: front)
    yield "plain-committed", "A plain archive has a commit record.", chain


def commit_faults() -> Iterator[Fault]:
    for name, wrong in (
        ("sixth byte", {"after_plain": 2}),
        ("plain_id", {"plain_id": 9}),
        ("index", {"place": 2}),
        ("number", {"number": 3}),
        ("data end", {"data_end": 9}),
    ):
        chain = ONE.add(*SECOND, commit=wrong)
        yield f"commit-{name.replace(' ', '-')}", f"A commit record's {name} is wrong.", chain
    length = len(TWO.file) - len(ONE.file) - HEADER_LENGTH
    padded = ONE.add(*SECOND, commit={"length": length + 1}).file
    chain = Chain(padded[:-HEADER_LENGTH] + b"?" + padded[-HEADER_LENGTH:])
    yield "commit-length", "The length counts a stray byte after the footer.", chain
    yield "commit-length-huge", "The length is 2^63.", ONE.add(*SECOND, commit={"length": 2**63})
    chain = ONE.add(*SECOND, gap=b"gap", stated={"gap": 0}, commit={"gap": 3})
    yield "commit-gap", "The record has the true gap, and the descriptor another.", chain
    chain = replace(PLAIN, file=PLAIN.file + b"?").add(*SECOND)
    yield "stray-bytes", "The gap leaves out a byte after the plain archive.", chain
    yield "two-chains", "Two files with generations are joined.", Chain(ONE.file + ONE.file)
    file = PLAIN.file + PAGED_PLAIN.file
    yield "two-plain", "A plain archive with pages follows a plain archive.", Chain(file)


def entry_faults() -> Iterator[Fault]:
    def file(records: bytes, size: int | None = None) -> Item:
        return Item(b"b", size=size, records=records)

    for name, reason, *items in (
        ("removal-bit", "A removal is linked.", removal(b"a", bits=LINKED)),
        (
            "removal-extension",
            "A removal has an ignorable extension.",
            removal(b"a", bits=EXTENSIONS, extras=varints(1) + extension(b"x")),
        ),
        ("removal-name", "A removal names a path outside.", removal(b"../a")),
        ("link-distance", "A hard link has a distance.", whole(b"b"), link(b"c", b"b", 1)),
        ("link-missing", "A link's source does not exist.", link(b"b", b"nothing")),
        ("link-outside", "A link names a path outside.", link(b"b", b"../escaped")),
        ("link-removed", "A link's source is removed.", link(b"b", b"a"), removal(b"a")),
        ("link-to-directory", "A link to a directory.", Item(b"d", "dir"), link(b"e", b"d")),
        ("link-to-link", "A link to a link.", link(b"b", b"a"), link(b"c", b"b")),
        ("link-to-itself", "A link replaces its own source.", link(b"a", b"a")),
        ("link-to-abandoned", "A link to an abandoned file.", file(ABANDON), link(b"c", b"b")),
        ("shared", "A file is shared.", whole(b"b", bits=SHARED)),
        ("copy", "A copy record.", whole(b"a"), file(copy_record(1), 0)),
        ("record-unknown", "There is no record 7.", file(b"\7")),
        ("from-hole", "A hole follows a from.", file(from_record(0) + hole_record(1) + END)),
        ("from-end", "An end follows a from.", file(from_record(0) + END)),
        ("from-abandon", "An abandon follows a from.", file(from_record(0) + ABANDON)),
        ("from-twice", "A from follows a from.", file(from_record(0) + reused(0, 1) + END)),
        ("from-empty", "A from before a whole of size 0.", moved(b"b", 0, 0)),
        ("from-unsized", "A from and a whole without a size.", file(from_record(0) + WHOLE)),
        ("from-late", "A from and a whole are not first.", file(reused(0, 1) + b"\6\0\0", 2)),
        ("from-past-end", "A from ends a byte past the data.", moved(b"b", 5, 1)),
        ("from-negative", "A from starts at -1.", moved(b"b", 2, -1)),
        ("from-huge", "An abandoned from ends past 2^63.", file(reused(2**63 - 1, 2) + ABANDON)),
        ("from-replaced", "A replaced file's from is past the data.", moved(b"b", 6, 0), file(END)),
        ("from-size", "From records pass the size.", file(reused(0, 3) + END, 2)),
    ):
        yield name, reason, ONE.add(changes(*items))

    chain = ONE.add(changes(link(b"b", b"a"))).add(changes(removal(b"a")))
    yield "link-orphaned", "A later increment removes a link's source.", chain
    chain = ONE.add(changes(link(b"b", b"a")), full=True)
    yield "link-dropped", "A full listing leaves out a link's source.", chain
    chain = ONE.add(changes(moved(b"b", 5, 5))).add(changes(whole(b"c", 5)), data(b"world"))
    yield "from-later-increment", "A from names the next increment's data.", chain
    rest = changes(flags=CONTINUES | LAST, first=1, continued=data_record(1) + END)
    chain = ONE.add(changes(file(from_record(0)), flags=0), rest)
    yield "from-split", "A from ends its block.", chain
    rest = changes(flags=CONTINUES | LAST, first=1, continued=from_record(0) + WHOLE)
    chain = ONE.add(changes(file(b"", 5), flags=0), rest)
    yield "from-whole-continued", "A from and a whole are not in their entry's block.", chain
    chain = ONE.add(changes(moved(b"b", 5, 5)), data(b"world"))
    yield "from-only", "Only a from names some data.", chain
    chain = ONE.add(changes(whole(b"b"), position=5))
    yield "data-position", "The data position counts in the joint stream.", chain
    many = file(reused(0, 1) + reused(-1, 1) * 131071 + END)
    raw = changes(many).raw
    run = raw.index(reused(-1, 1)) + 4
    block = replace(staged(raw, "lz77", lz77(raw, [(run, 4 * 131070, 4)])), kind=ENTRIES)
    yield "limit-records", "One record too many, counting each from.", ONE.add(block)

    yield "stamps-none", "The eleventh column is missing.", ONE.add(entries(whole(b"b")))
    for name, reason, item, stamps in (
        ("short", "A file has half a stamp.", whole(b"b"), b"\0"),
        ("left-over", "A directory has a stamp.", Item(b"d", "dir"), b"\0\0"),
        ("abandoned", "An abandoned file has no stamp.", file(ABANDON), b""),
    ):
        yield f"stamps-{name}", reason, ONE.add(changes(item, stamps=stamps))


def damaged_cases() -> Iterator[Case]:
    other = Chain().add(changes(whole(b"a", 5)), data(b"other"))
    added, three = TWO.file[len(ONE.file) :], TWO.add(changes(moved(b"d", 5, 5))).file
    for name, reason, file in (
        ("other-predecessor", "An increment was made after another archive.", other.file + added),
        ("lost-first", "The first generation is missing.", added),
        ("lost-middle", "The second of three is missing.", ONE.file + three[len(TWO.file) :]),
        (
            "lost-data",
            "Two errors in a codeword of data that the newest uses.",
            flipped(TWO.file, TWO.file.index(b"hello"), b"\1\1"),
        ),
        (
            "commit-archive-id",
            "A commit record has another archive_id.",
            ONE.add(*SECOND, commit={"archive_id": 9}).file,
        ),
    ):
        yield bad(f"generations-{name}", reason, file, "damaged")
    for name, where, length in (
        ("front", "in the first increment's data", ONE.file.index(b"llo")),
        ("before-commit", "where the first commit record should start", -HEADER_LENGTH),
        ("commit", "in the first commit record", -20),
    ):
        yield bad(f"generations-cut-{name}", f"The file ends {where}.", ONE.file[:length], "cut")


def unsupported_cases() -> Iterator[Case]:
    file = one_file(data(b"hello").extended(declared(b"?")))
    yield unsupported("generation-on-data", "It is unknown on a data block.", file, "generation")
    needs = varints(1) + extension(b"example.org/socket", required=1)
    chain = ONE.add(changes(removal(b"b", bits=EXTENSIONS, extras=needs)))
    reason = "A new kind of entry in an increment."
    yield unsupported("generations-entry-kind", reason, chain.file, "example.org/socket")
    chain = ONE.add(SECOND[0].extended(extension(b"example.org/cipher", required=1)), SECOND[1])
    reason = "Only the second increment needs an extension."
    yield unsupported("generations-extension", reason, chain.file, "example.org/cipher")


def cases() -> Iterator[Case]:
    yield from unsupported_cases()
    yield from damaged_cases()
    for name, reason, chain in (*descriptor_faults(), *commit_faults(), *entry_faults()):
        name = name.replace("_", "-")
        case = bad(f"generations-{name}", reason, chain.file)
        yield replace(case, may_be_damage=name in MISPLACED)
    chain = ONE.add(changes(link(b"b", b"nothing"))).add(changes(removal(b"b")))
    reason = "A link lacks its source, but not in the newest generation."
    yield replace(bad("generations-link-missing-earlier", reason, chain.file), only_verify=True)
