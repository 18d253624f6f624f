"""encryption.md, "Keys": from the keys of a user to the archive key of an envelope."""

from itertools import product

from . import age, identities, stanzas
from .conventions import KeyNeeded, WrongKey, must
from .envelope import Envelope
from .features import note
from .keys import Keys, UnusableKey


class Keyring:
    def __init__(self, keys: Keys) -> None:
        if keys.passphrase == "":
            raise UnusableKey("the passphrase is empty")
        self.passphrase = keys.passphrase
        self.identities = [key for text in keys.identities for key in identities.parse(text)]
        self.tried: dict[bytes, bytes | None] = {}
        """What the passphrase gave for each age file, since scrypt is slow."""

    def archive_key(self, envelope: Envelope) -> bytes:
        has_a_kind = False
        if envelope.for_recipients and self.identities:
            has_a_kind = True
            if key := self.by_identities(age.parse(envelope.for_recipients)):
                return key
        if (file := envelope.for_passphrase) and self.passphrase:
            has_a_kind = True
            if file not in self.tried:
                self.tried[file] = by_passphrase(age.parse(file), self.passphrase)
            if key := self.tried[file]:
                return key
        if has_a_kind:
            raise WrongKey("no stanza is for the keys that were given")
        raise KeyNeeded(f"it takes {'an identity' if envelope.for_recipients else 'a passphrase'}")

    def by_identities(self, file: age.File) -> bytes | None:
        kinds = [stanza.kind for stanza in file.stanzas]
        must(stanzas.SCRYPT not in kinds, "the age file for recipients has an scrypt stanza")
        for stanza, identity in product(file.stanzas, self.identities):
            if (file_key := stanzas.by_identity(stanza, identity)) is not None:
                note(f"stanza {stanza.kind.decode()}")
                return age.archive_key(file, file_key)
        return None


def by_passphrase(file: age.File, passphrase: str) -> bytes | None:
    kinds = [stanza.kind for stanza in file.stanzas]
    must(kinds == [stanzas.SCRYPT], "the age file for a passphrase is not one scrypt stanza")
    file_key = stanzas.by_passphrase(file.stanzas[0], passphrase)
    if file_key is None:
        return None
    note("stanza scrypt")
    return age.archive_key(file, file_key)
