"""Encrypted archives whose checksums all hold, with one fault each or without the right key."""

from collections.abc import Iterator
from dataclasses import replace

from reader.keys import NO_KEYS, Keys

from .case import Case
from .encrypting import (
    ARCHIVE_KEY,
    FOR_ADA,
    LABEL,
    LOCK,
    Lock,
    encrypted,
    enveloped,
    note_of,
    outer,
    outer_front,
    padded,
)
from .good_encryption import ADA, BY_PASSPHRASE, HELLO, ONE, PASSPHRASE, THIRD, TWO
from .good_generations import SECOND
from .increments import changes, moved
from .wrapping import age_file, identity, scrypt, seeded, x25519
from .writer import Block, archive, data, flipped, one_file, whole

TEXT = padded(HELLO)
# The inner archive lies in the first block, so its checksums do not notice what befalls the others.
CUTS = 1024, 2048, 3072


def bad(name: str, reason: str, file: bytes, result: str = "invalid", keys: Keys = ADA) -> Case:
    return Case(f"bad-encrypted-{name}", reason, file, result, keys=keys)


def changed_blocks() -> Iterator[Case]:
    # Here the file's content fills the second and third blocks.
    text = padded(one_file(data(bytes(3300))))
    a, b, c, d = LOCK.blocks(text, CUTS)
    # XORing in the CRC's polynomial leaves every CRC over the plain text as it was.
    changed = replace(b, raw=flipped(b.raw, 100, bytes.fromhex("410671db01")))
    foreign = Lock(seeded("another salt")).blocks(text, CUTS)[1]
    for name, reason, blocks in (
        ("changed-block", "Ciphertext is changed, and the inner CRCs hold.", [a, changed, c, d]),
        ("dropped-block", "A data block is left out.", [a, c, d]),
        ("reordered-blocks", "Two blocks of equal plain text change places.", [a, c, b, d]),
        ("foreign-block", "A block is another archive's, with the same key.", [a, foreign, c, d]),
        ("last-early", "Two blocks are the last.", [a, LOCK.block(text[1024:2048], 1024, 1), c, d]),
    ):
        yield bad(name, reason, outer(blocks), "damaged")

    cut = LOCK.blocks(TEXT + bytes(8), [len(TEXT)])[0]
    reason = "The last block is cut off, and what is left would be a whole plain text."
    yield bad("cut-end", reason, outer([cut]), "damaged")
    forged = replace(cut, parameters=flipped(cut.parameters, -17, b"\1"))
    reason = "The last block is cut off, and the one before is marked as the last."
    yield bad("last-forged", reason, outer([forged]), "damaged")

    case = bad("clear-block", "A data block is not encrypted.", outer([a, data(bytes(1024)), c, d]))
    yield replace(case, may_be_damage=True)


def envelopes() -> Iterator[Case]:
    blocks = LOCK.blocks(TEXT)
    wider = age_file(ARCHIVE_KEY, x25519("ada"), x25519("eve"))
    note = LOCK.envelope()[-49:]
    file = outer(blocks, Lock(for_recipients=wider).envelope()[:-49] + note)
    yield bad("changed-envelope", "A recipient is added, under the old note.", file, "damaged")
    file = encrypted(HELLO, Lock(check=seeded("check")))
    yield bad("check", "The check is wrong, and the note's tag holds.", file, "damaged")

    front = outer_front(*([block] for block in LOCK.blocks(TEXT, [2048])))
    other = Lock(for_recipients=wider).envelope()
    file = archive(*enveloped(front[:2], LOCK.envelope()), *enveloped(front[2:], other))
    yield bad("two-envelopes", "The entries blocks have different envelopes.", file)
    file = archive(*enveloped(outer_front(blocks, name=b"x"), LOCK.envelope()))
    yield bad("outer-entries", "The outer file has another name than `-`.", file)

    lock = Lock(for_recipients=age_file(ARCHIVE_KEY + b"?", x25519("ada")))
    yield bad("age-length", "The age file holds 33 bytes.", encrypted(HELLO, lock))
    lock = Lock(for_recipients=FOR_ADA.replace(b"\n---", b"\n-> added\n\n---"))
    yield bad("age-mac", "The age file's header fails its MAC.", encrypted(HELLO, lock))

    file = encrypted(HELLO, Lock(suite=207))
    yield Case("unsupported-encrypted-suite", "A new suite.", file, "unsupported", "207", keys=ADA)


def contents() -> Iterator[Case]:
    yield bad("note-cut", "The note ends within its label.", encrypted(HELLO, note=LABEL[:-1]))
    file = encrypted(HELLO, note=note_of([(0, LOCK.secret)]))
    yield bad("note-index", "The note names its own archive.", file)
    file = outer(LOCK.blocks(padded(HELLO, len(TEXT) - 7)))
    yield bad("length", "The inner archive's length reaches into its own field.", file)
    yield bad("nested", "The inner archive is encrypted.", encrypted(encrypted(HELLO)))


def generations() -> Iterator[Case]:
    first: list[Block] = []

    def keep(blocks: list[Block]) -> list[Block]:
        first.extend(blocks)
        return blocks

    pairs = ONE.add(*SECOND, change=keep).add(THIRD, change=lambda blocks: [first[0], blocks[1]])
    reason = "A data block is that of the generation before."
    yield bad("older-block", reason, pairs.outer.file, "damaged")

    pairs = ONE.add(*SECOND, associated=lambda value: flipped(value, -1))
    reason = "The descriptor's Hamming size is not the one that the note was sealed with."
    yield bad("changed-descriptor", reason, pairs.outer.file, "damaged")

    diverged = ONE.add(changes(whole(b"b", 5), moved(b"c", 5, 0)), data(b"other"))
    pairs = diverged.add(THIRD, note=note_of(enumerate(TWO.secrets)))
    reason = "The second increment is a diverged copy's, with the same archive key and fitting ids."
    yield bad("diverged", reason, pairs.outer.file, "damaged")

    pairs = ONE.add(changes(moved(b"a", 5, 0)), note=LABEL, inner={"full": True})
    reason = "A full increment uses data of one that its note does not name."
    yield bad("unnamed-ancestor", reason, pairs.outer.file, "damaged")

    file = ONE.outer.add(changes(whole(b"a", 5)), data(b"clear"), full=True).file
    yield bad("clear-generation", "A generation is appended without encryption.", file, "damaged")

    pairs = ONE.add(*SECOND, inner={"stated": {"number": 3}})
    yield bad("inner-number", "The inner increment has another number.", pairs.outer.file)
    pairs = ONE.add(*SECOND, inner={"stated": {"data_start": 6}})
    yield bad("inner-data-start", "The inner increment's `data_start` is wrong.", pairs.outer.file)


def key_cases() -> Iterator[Case]:
    file, keys = encrypted(HELLO, BY_PASSPHRASE), Keys(PASSPHRASE)
    yield bad("no-key", "No key is given.", file, "key needed", NO_KEYS)
    yield bad("other-kind", "It takes a passphrase, and an identity is given.", file, "key needed")
    yield bad("wrong-passphrase", "Another passphrase.", file, "wrong key", Keys("wrong horse"))
    eve = Keys(identities=(identity("eve"),))
    yield bad("wrong-identity", "Another identity.", encrypted(HELLO), "wrong key", eve)
    yield bad("stripped", "The inner archive stands alone.", HELLO, "not encrypted")
    for work in 21, 63:
        stanza = scrypt(PASSPHRASE, stated=work)
        file = encrypted(
            HELLO, replace(BY_PASSPHRASE, for_passphrase=age_file(ARCHIVE_KEY, stanza))
        )
        yield bad(f"work-{work}", f"scrypt's work factor is {work}.", file, "too costly", keys)


def cases() -> Iterator[Case]:
    for more in (changed_blocks, envelopes, contents, generations, key_cases):
        yield from more()
