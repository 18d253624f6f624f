"""What a user gives a reader to decrypt with. Nothing here needs `cryptography`."""

from typing import NamedTuple


class UnusableKey(Exception):
    """The fault is in a key, and not in the archive."""


class Keys(NamedTuple):
    passphrase: str | None = None
    identities: tuple[str, ...] = ()
    """The text of each identity file."""

    def __bool__(self) -> bool:
        return self.passphrase is not None or bool(self.identities)


NO_KEYS = Keys()
