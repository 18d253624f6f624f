"""Valid blocks of `btree`, `rows` and `words`: some packed by the command, some spelled out."""

from collections.abc import Iterator

from reader.chain import Step

from . import samples
from .case import Case, good
from .coders import coded, decoded, staged
from .columns import NULL, edited, integer, page, parts, place, plus, text, typed
from .good_methods import pack
from .writer import file_each, one_file, varints


def packed_cases(bsar: str) -> Iterator[Case]:
    for name, what, content, options in (
        ("btree", "a database", samples.database(300), "-m btree+zstd"),
        ("rows", "a table", samples.table(600), "-m rows+zstd"),
        ("words", "text", samples.prose(1500) * 180, "-m words+zstd"),
    ):
        file = pack(bsar, content, *options.split())
        yield good(f"packed-{name}", f"`bsar pack {options}` of {what}.", file, [content])


def page_kinds() -> Case:
    layout = page(24, 13, 1, place(), gap=2) + page(20, 10, 1, place())
    layout += page(30, 5, 1, place(), gap=1) + page(25, 2, 1, place()) + page(8, 13, 0, b"")
    keys, children = integer(300) + integer(-2), integer(2**32 + 7) + plus(-8)
    group = varints(4, 2, 0, 2), keys, children, text(b"ab") + edited(1, b"c") + plus(1), NULL
    raw = b"<<\x0dfb\0\1top\0\x10" + bytes(6) + b"\5\x82\x2c\3\x11\0ab"
    raw += b"\x0afb\0\1top\0\x0f" + bytes(5) + b"\4\2\x11ac"
    raw += b"|\5fb\0\1toplast\0\x11" + bytes(3) + b"\0\0\0\7" + b"\xff" * 8 + b"\xfe"
    raw += b"\2fb\0\1toplast\0\x12" + bytes(4) + b"\xff\xff\xff\xff\2\2\x09"
    raw += b"\x0dfb\0\0top>>"
    block = staged(raw, "btree", *parts(layout, group, between=b"<<|>>"))
    reason = "Every kind of page, all from one group, and a page that is only a header."
    return good("btree-kinds", reason, one_file(block), [raw])


def page_fields() -> Case:
    edges = [sign * 2**bits + d for bits in range(7, 56, 8) for sign in (1, -1) for d in (-1, 0)]
    fields = [plus(0), edited(0, b""), NULL, *map(integer, (1, 2, -1, *edges, 2**63 - 1))]
    fields += [plus(1), plus(-1), plus(-(2**63)), text(b"\6\xff text"), integer(5), NULL]
    fields += [typed(19, b"\0\1\2"), typed(1, b"\1"), edited(7, b"s"), plus(1), edited(1, b"")]
    fields += [text(b""), *(typed(t, bytes(m)) for t, m in enumerate((0, 1, 2, 3, 4, 6, 8, 8)))]
    fields += [*map(typed, range(8, 14)), typed(140, bytes(64)), text(b"long " * 26)]
    fields += [edited(129, b"to the column's end")]
    count = len(fields)
    values = varints(2) * count, b"", b"", b"".join(fields)

    edges = [2**bits + d for bits in range(7, 57, 7) for d in (-1, 0)]
    keys = b"".join(map(integer, (0, *edges, 0x0123456789ABCDEF, 2**63 - 1))) + plus(1)
    layout = page(1000, 10, count, place(run=count)) + page(240, 13, 20, place(run=20), group=1)
    blocks = [decoded(1240, "btree", *parts(layout, values, (bytes(20), keys, b"")))]

    wide = varints(252, 254, 256), b"", b"", *[NULL * 3] * 126, NULL * 2, NULL
    blocks.append(decoded(420, "btree", *parts(page(420, 10, 3, place(run=3)), wide)))
    reason = "Every tag and serial type, varints of every length, and records without fields."
    return good("btree-fields", reason, file_each(blocks))


def page_layouts() -> Case:
    places = place(3) + place(-4, free=4, run=2) + place(2, free=0) + place(0, run=1)
    places += place(-4, free=1)
    layout = page(64, 13, 6, places, last=3, group=2) + page(17, 5, 1, place(), group=2)
    layout += page(12, 10, 0, b"", last=4)
    unused = b"", b"", b"", b""
    group = varints(0, 7, 0, 0, 3, 0, 7), plus(1) * 4, b""
    stream, aside = parts(layout, unused, unused, group, leftovers=b"odd!FREE?endODDfull")
    blocks = [decoded(93, "btree", stream, aside)]

    layout = page(65536, 10, 257, place(run=257))
    stream, aside = parts(layout, (varints(3) * 257, b"", b""), leftovers=b"x" * 257)
    blocks.append(decoded(65536, "btree", stream, aside))
    blocks.append(staged(b"no pages", "btree", *parts(b"", between=b"no pages")))
    reason = "Jumps, free blocks, odd cells, unused groups, the largest page, and no pages."
    return good("btree-layouts", reason, file_each(blocks))


def row_codes() -> Case:
    many = b"a," * 255
    first = [
        (b"\0id=0998,00FE,x0fe;\xc3\xa9 z\r\n", b"id=0998,00FE,x0fe;\xc3\xa9 z\r\n"),
        (b"\xfd\1\2\xfe\1\3\xff\1\xff\3\n", b"id=1000,0101,x1fd;\xc3\xa9 z\r\n"),
        (b"\xfc\0\3key\xfc\2\0\xfd\1\xff\1new\n", b"key=1000,,x1fd;new\n"),
        (b"\xfc\0\1-\xfd\1\1\0\n", b"-=1001\n"),
        (b"\xfd\0\1\xfd\1\0\xfc\0\2!!\0\n", b"-=1001!!\n"),
        (b"\xfc\2\1?\0\n", b"-=1001!!?\n"),
    ]
    second = [
        (b"\xfd\0\1\xfc\0\4a\nb9\0,9\n", b"a\nb9,9\n"),
        (b"\xfd\2\1\xfd\1\xff\0\n", b"a\nb0,4\n"),
        (b"\1\n", b"a\n"),
        (b"\0\n", b"\n"),
        (b"\0" + b"9" * 45 + b" aF9 Af9 1_9\n", b"9" * 45 + b" aF9 Af9 1_9\n"),
        (b"\xfd\0\1\xfe\1\7\xff\1\7\xfd\2\1\0\n", b"0" * 45 + b" a00 A00 1_0\n"),
    ]
    third = [
        (b"\0" + many + b"7\n", many + b"7\n"),
        (b"\xfd\xff\1\0\n", many + b"8\n"),
        (b"\xfb\xfc\xff\n", many[:502] + b"\xfc\xff\n"),
    ]
    raw = stream = aside = b""
    for gap, pairs in (b"gap without an ending", first), (b"", []), (b"", second), (b"\n", third):
        lines = b"".join(line for _, line in pairs)
        raw += gap + lines
        stream += gap + b"".join(code for code, _ in pairs)
        aside += varints(len(gap), len(lines))
    blocks = [
        staged(raw + b"rest", "rows", stream + b"rest", aside),
        staged(b"no regions", "rows", b"no regions"),
    ]
    reason = "Every code, carries, line feeds within lines, and empty and adjacent regions."
    return good("rows-codes", reason, file_each(blocks), [block.raw for block in blocks])


def word_codes() -> Case:
    longest = b"fifteen letters"
    dictionary = b"\x0f" + longest + b"\xf0\x31h\x10\x02\0\n"
    stream = dictionary + b"gap" + b"\0\1" * 9 + b"\2\0\2\1\2\2" + b"\0" * 17 + b"\2\1" + b"rest"
    raw = b"gap" + longest * 18 + b"fifhf\0\n" + longest * 17 + b"frest"
    blocks = [staged(raw, "words", stream, varints(2, 5, 3, 277, 24, 0, 256, 19))]
    every = b"".join(bytes([1, byte]) for byte in range(256))
    raw = bytes(range(256))
    blocks.append(staged(raw, "words", every + raw, varints(256, 256, 0, 256, 256)))
    stream = every + b"\x0f" + longest + b"\1\0" * 17 + b"\0!"
    blocks.append(staged(longest * 17 + b"!", "words", stream, varints(0, 257, 0, 256, 36)))
    stream = every[:510] + b"\x0f" + longest + b"\xf0" * 254 + b"\x31h"
    stream += b"\xff\0" * 17 + b"\xff\xff\xfe"
    raw = longest * 17 + b"fifh\xfe"
    blocks.append(staged(raw, "words", stream, varints(255, 511, 0, 260, 37)))
    blocks.append(staged(b"no words", "words", b"no words", varints(0, 0)))
    blocks.append(staged(b"no regions", "words", b"\1ano regions", varints(0, 1)))
    reason = "Short and long codes, none of either, full dictionaries, and words that repeat."
    return good("words-codes", reason, file_each(blocks), [block.raw for block in blocks])


def no_input() -> Case:
    noise = varints(2, 0, 2 * 5, 0) + b"noise"
    sieve = Step("sieve", 5, len(noise))
    blocks = [
        coded(b"noise", [sieve, Step(stage, 0, len(aside))], noise + aside + stream)
        for stage, stream, aside in (
            ("zstd", b"\0", b""),
            ("btree", b"", varints(0, 0)),
            ("rows", b"", b""),
            ("rows", b"", varints(0, 0)),
            ("words", b"", varints(0, 0)),
            ("words", b"\1a", varints(1, 1)),
        )
    ]
    reason = "zstd, btree, rows and words are left no input."
    return good("transforms-no-input", reason, file_each(blocks), [b"noise"] * len(blocks))


def cases(bsar: str) -> Iterator[Case]:
    yield from packed_cases(bsar)
    yield from (page_kinds(), page_fields(), page_layouts())
    yield from (row_codes(), word_codes(), no_input())
