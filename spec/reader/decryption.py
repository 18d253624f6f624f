"""encryption.md, "Reading": which increments are vouched for, and their inner archives."""

from collections.abc import Callable

from . import cipher
from .archive import Archive
from .conventions import Damaged, KeyNeeded, WrongKey
from .features import note
from .keys import Keys
from .outer import Opened, inner_archive, opened
from .unwrapping import Keyring


def vouched_for(archives: list[Archive], start: Opened) -> dict[int, Opened]:
    """By index. `start` is the last of the archives."""
    found = {len(archives) - 1: start}
    for index in reversed(range(len(archives) - 1)):
        secrets = {other.ancestors[index] for other in found.values() if index in other.ancestors}
        for secret in secrets:
            if outer := opened(archives[index], secret):
                found[index] = outer
                note("ancestor named" if index in start.ancestors else "ancestor indirect")
    return found


class Decryption:
    def __init__(self, keys: Keys, healed: list[str]) -> None:
        self.keyring, self.healed = Keyring(keys), healed
        self.inner: dict[int, Archive] = {}
        """By index. Only one secret gives a check, so it does not matter who vouched."""

    def unwrapped(self, archive: Archive) -> Opened:
        if archive.envelope is None:
            raise Damaged("a generation is unauthentic: it is not encrypted")
        secret = cipher.extract(archive.envelope.salt, self.keyring.archive_key(archive.envelope))
        outer = opened(archive, secret)
        if outer is None:
            raise Damaged("a generation is unauthentic: its own secret does not open it")
        return outer

    def start(self, wanted: list[Archive], every: Callable[[], list[Archive]]) -> Opened:
        try:
            return self.unwrapped(wanted[-1])
        except (KeyNeeded, WrongKey):
            archives = every()
            found = vouched_for(archives, self.unwrapped(archives[-1]))
            if len(wanted) - 1 not in found:
                raise
            note("ancestor from-newest")
            return found[len(wanted) - 1]

    def read(
        self, wanted: list[Archive], every: Callable[[], list[Archive]]
    ) -> list[Archive | None]:
        """The inner archive of each outer one, or None if the last does not vouch for it.

        `every` gives the outer archives up to the newest.
        """
        found = vouched_for(wanted, self.start(wanted, every))
        for index in sorted(found.keys() - self.inner.keys()):
            self.inner[index] = inner_archive(found[index])
            self.healed += self.inner[index].healed
        return [self.inner[index] if index in found else None for index in range(len(wanted))]
