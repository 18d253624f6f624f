"""Holds the reader and the writer here to the test vectors of encryption.md."""

import re
from pathlib import Path

from reader import cipher, envelope
from reader.outer import read_note

from .encrypting import Lock, encryption
from .fresh import same

PAGE = Path(__file__).parent.parent / "encryption.md"


def read() -> dict[str, bytes]:
    text = PAGE.read_text().partition("```vectors\n")[2].partition("```")[0]
    rows = re.findall(r"^(\S+)((?: +[0-9a-f]+\n)+)", text, re.MULTILINE)
    return {name: bytes.fromhex(digits) for name, digits in rows}


def check(_: Path) -> None:
    take = (vectors := read()).pop
    lock = Lock(take("salt"), take("archive-key"), for_recipients=b"age")
    secret, plain = take("secret"), take("plain")
    same(lock.secret, secret, "the secret")
    same(cipher.key_of(secret), take("key"), "the key")
    same(cipher.check_of(secret), take("check"), "the check")
    for name, position, last in ("first", 0, 0), ("last", 131_072, 1):
        text, tag = take(f"{name}-block"), take(f"{name}-mac")
        block = lock.block(plain, position, last)
        same((block.raw, block.parameters), (text, encryption(bytes([last]) + tag)), name)
        same(cipher.decrypt(secret, cipher.nonce(position, last), text + tag), plain, name)
    value, descriptor, note = take("envelope"), take("descriptor"), take("note")
    same(lock.envelope(note, descriptor), value, "the envelope")
    same(read_note(envelope.parse(value, descriptor), secret), note, "the note")
    same(vectors, {}, "the vectors that are not checked")
