"""encryption.md, "The note" and "Data": what a secret makes of one outer archive."""

import hmac
from dataclasses import dataclass

from . import cipher
from .archive import Archive
from .blocks import DATA
from .conventions import Cut, Damaged, Fields, Invalid, NotArchive, little, must
from .envelope import Envelope, last_and_tag
from .features import note

SHORTEST = 4096


@dataclass
class Opened:
    archive: Archive
    secret: bytes
    ancestors: dict[int, bytes]
    """The secret of each index that its note names."""


def read_note(envelope: Envelope, secret: bytes) -> bytes | None:
    if not hmac.compare_digest(cipher.check_of(secret), envelope.check):
        return None
    return cipher.decrypt(secret, cipher.NOTE_NONCE, envelope.note, envelope.associated)


def opened(archive: Archive, secret: bytes) -> Opened | None:
    """`History` has seen to it that the archive stands where it says."""
    text = read_note(archive.envelope, secret) if archive.envelope else None
    if text is None:
        return None
    fields = Fields(text, "a note")
    fields.take(32)
    ancestors: dict[int, bytes] = {}
    before, own = -1, archive.descriptor.place if archive.descriptor else 0
    while fields.left():
        index = fields.u32()
        must(before < index < own, "the indices of a note do not rise to its own")
        ancestors[index], before = fields.take(32), index
    return Opened(archive, secret, ancestors)


def plain_text(outer: Opened) -> bytes:
    blocks = [block for block in outer.archive.blocks if block.header.kind == DATA]
    parts = []
    for block in blocks:
        last, tag = last_and_tag(block)
        nonce = cipher.nonce(block.header.position, last)
        part = cipher.decrypt(outer.secret, nonce, block.decode() + tag)
        if part is None or last != (block is blocks[-1]):
            raise Damaged(f"block {block.header.number} is unauthentic")
        parts.append(part)
        if any(block.header.mask):
            note("encryption masked")
    note("encryption data-blocks" if len(parts) > 1 else "encryption one-block")
    must(len(parts[-1]) >= 8, "the inner archive's length does not lie in one block")
    return b"".join(parts)


def inner_archive(outer: Opened) -> Archive:
    text = plain_text(outer)
    length = little(text[-8:])
    must(len(text) >= SHORTEST, "the plain text is too short")
    must(length <= len(text) - 8, "the inner archive's length is past the plain text")
    must(not any(text[length:-8]), "more than zeros follow the inner archive")
    try:
        inner = Archive(text[:length])
    except (NotArchive, Cut) as failure:
        # The tags hold, so this is what was written.
        raise Invalid(f"the inner archive is not whole: {failure}") from None
    must(not inner.has_pages, "the inner archive has pages")
    must(inner.envelope is None, "the inner archive is encrypted")
    must(inner.length == length, "the inner archive is shorter than its stated length")
    which = [d and (d.number, d.place) for d in (inner.descriptor, outer.archive.descriptor)]
    must(which[0] == which[1], "the inner and the outer archive are not the same generation")
    if outer.archive.has_pages:
        note("encryption pages")
    return inner
