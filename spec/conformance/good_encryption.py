"""Valid encrypted archives, and the keys that open them."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from reader.age import Stanza
from reader.keys import Keys

from . import samples
from .case import Case, Tree
from .coders import protected
from .encrypting import (
    ARCHIVE_KEY,
    LOCK,
    Lock,
    Pairs,
    encrypted,
    encryption,
    enveloped,
    note_of,
    outer_front,
    padded,
    plain_pair,
)
from .fresh import run
from .good_generations import ABC, FIRST, SECOND, A
from .increments import changes, removal
from .wrapping import (
    age_file,
    identity,
    recipient,
    scrypt,
    seeded,
    ssh_ed25519,
    ssh_identity,
    x25519,
)
from .writer import Block, archive, data, entries, flipped, one_file, whole

HELLO = one_file(data(b"hello"))
ADA = Keys(identities=(identity("ada"),))
PASSPHRASE = "correct horse"
BY_PASSPHRASE = Lock(for_passphrase=age_file(ARCHIVE_KEY, scrypt(PASSPHRASE)), for_recipients=b"")
ONE = Pairs().add(*FIRST)
TWO = ONE.add(*SECOND)
THIRD = changes(removal(b"b"))
AC: Tree = {"a": b"hello", "c": b"hello"}


def good(name: str, reason: str, file: bytes, keys: Keys = ADA, content: bytes = b"hello") -> Case:
    return Case(f"good-encrypted-{name}", reason, file, files=[content], keys=keys)


def with_generations(name: str, reason: str, file: bytes, *trees: Tree, keys: Keys = ADA) -> Case:
    return Case(f"good-encrypted-{name}", reason, file, trees=trees, keys=keys)


def key_cases() -> Iterator[Case]:
    file = encrypted(HELLO, BY_PASSPHRASE)
    yield good("passphrase", "A passphrase opens it.", file, Keys(PASSPHRASE))

    # The ligature tells Form C from Form KC.
    both = Lock(for_passphrase=age_file(ARCHIVE_KEY, scrypt("caf\u00e9 \ufb01n \ud55c")))
    keys = Keys("cafe\u0301 \ufb01n \u1112\u1161\u11ab")
    reason = "It has both kinds of key, and the passphrase is given in decomposed form."
    yield good("decomposed", reason, encrypted(HELLO, both), keys)
    reason = "It has both kinds of key, and the identity opens it."
    yield good("both", reason, encrypted(HELLO, both), ADA)

    unknown = Stanza(b"example.org/token", [b"?"], bytes(48))
    lock = Lock(for_recipients=age_file(ARCHIVE_KEY, unknown, x25519("bob"), x25519("ada")))
    keys = Keys(identities=(f"# Two keys\n{identity('eve')}\n{identity('ada')}",))
    reason = "The last X25519 stanza is for the last identity. The first stanza is unknown."
    yield good("x25519", reason, encrypted(HELLO, lock), keys)

    lock = Lock(for_recipients=age_file(ARCHIVE_KEY, ssh_ed25519("bob"), ssh_ed25519("ada")))
    keys = Keys(identities=(ssh_identity("ada"),))
    yield good("ssh-ed25519", "The second of two SSH keys opens it.", encrypted(HELLO, lock), keys)


def layouts() -> Iterator[Case]:
    content = samples.prose(4000)
    text = padded(one_file(data(content)))
    a, b, c, d, e = LOCK.blocks(text, [1, 30, 2000, len(text) - 8])
    b = replace(b, parameters=encryption(b"?", required=0) + b.parameters + encryption(b"?"))
    front = outer_front([a, b], [replace(c, mask=b"mask"), Block(128, b"?")], [d, e])
    front = enveloped(enveloped(front, LOCK.envelope()), b"?")
    reason = "Three entries blocks; tiny and masked data blocks; no zeros; extensions to skip."
    yield good("blocks", reason, archive(*front), content=content)

    file = encrypted(HELLO)
    yield good("pages", "The outer archive has pages.", protected(file, 128, m=1))
    case = good("", "A bit of ciphertext is corrected before its tag counts.", flipped(file, 700))
    yield replace(case, name="good-healed-encrypted", result="healed")


def generations() -> Iterator[Case]:
    pairs = plain_pair(entries(whole(b"a", 5)), data(b"hello")).add(*SECOND, pages=True)
    reason = "An increment with pages follows a plain archive."
    yield with_generations("after-plain", reason, pairs.outer.file, A, ABC)

    key = seeded("another archive key")
    pairs = Pairs().add(*FIRST, lock=BY_PASSPHRASE)
    pairs = pairs.add(*SECOND, lock=Lock(b"", key, b"", age_file(key, x25519("ada"))))
    reason = "The archive key changes. The identity unwraps only the second, which names the first."
    yield with_generations("new-key", reason, pairs.outer.file, A, ABC)

    pairs = TWO.add(THIRD, note=note_of([(1, TWO.secrets[1])]), gap=b"gap")
    reason = "The third increment vouches for the first only through the second."
    yield with_generations("indirect", reason, pairs.outer.file, A, ABC, AC)


def packed_cases(bsar: str, scratch: Path) -> Iterator[Case]:
    """These differ each time, but only the first time counts."""
    content, path = samples.prose(2000), scratch / "a.bsar"
    (scratch / "passphrase").write_text(PASSPHRASE)
    (scratch / "ada").write_text(identity("ada"))
    run("ssh-keygen", "-q", "-t", "rsa", "-b", "2048", "-N", "", "-C", "", "-f", scratch / "rsa")

    def pack(*options: str | Path) -> bytes:
        return run(bsar, "pack", "-", "-", *options, stdin=content)

    file = pack("--encrypt", "--passphrase-file", scratch / "passphrase")
    yield good("packed-passphrase", "`bsar pack --encrypt`.", file, Keys(PASSPHRASE), content)
    file = pack("--recipient", scratch / "rsa.pub", "--protect", "10")
    keys = Keys(identities=((scratch / "rsa").read_text(),))
    yield good("packed-ssh-rsa", "`bsar pack --protect 10` for an RSA key.", file, keys, content)

    options: list[str | Path] = ["-C", scratch, "--recipient", recipient("ada")]
    for name in "ab":
        (scratch / name).write_bytes(content)
        os.chmod(scratch / name, 0o644)
    run(bsar, "add", path, "a", *options)
    run(bsar, "add", path, "b", *options, "--identity", scratch / "ada")
    trees = {"a": content}, {"a": content, "b": content}
    yield with_generations("packed-generations", "`bsar add`, twice.", path.read_bytes(), *trees)


def cases(bsar: str) -> Iterator[Case]:
    for more in (key_cases, layouts, generations):
        yield from more()
    with TemporaryDirectory() as scratch:
        yield from packed_cases(bsar, Path(scratch))
