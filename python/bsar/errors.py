"""What can go wrong. A failure of the system is an `OSError`, and a bad argument a `ValueError`."""

from collections.abc import Sequence


class BsarError(Exception):
    """The base of the errors here."""


class NotArchiveError(BsarError):
    """The input is something else."""


class UnsupportedError(BsarError):
    """The archive needs a newer bsar."""


class DamagedError(BsarError):
    """Data is lost: the archive is cut, damaged beyond healing, or not authentic."""


class InvalidError(BsarError):
    """The archive's checksums hold, but it breaks a rule of the format."""


class LimitError(BsarError):
    """Reading would pass `memory` or `max_unpacked`."""


class KeyNeededError(BsarError):
    """The archive is encrypted, and no key of its kind was given."""


class WrongKeyError(BsarError):
    """The key does not open the archive."""


class NotEncryptedError(BsarError):
    """A key was given, but the archive is not encrypted. Someone may have replaced it."""


class IncompleteError(BsarError):
    """The job got to its end, but some entries failed. `problems` has a line for each."""

    def __init__(self, message: str, problems: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.problems = list(problems)


class BsarWarning(UserWarning):
    """Something that you should know, though the call did its job."""
