"""Read and write bsar archives.

>>> import bsar
>>> bsar.pack("notes.bsar", "notes")
>>> with bsar.open("notes.bsar") as archive:
...     text = archive.read("notes/today")
"""

from ._archive import Archive, history, open, verify
from ._records import Entry, Generation, Outcome, Report
from ._writing import add, pack
from .errors import (
    BsarError,
    BsarWarning,
    DamagedError,
    IncompleteError,
    InvalidError,
    KeyNeededError,
    LimitError,
    NotArchiveError,
    NotEncryptedError,
    UnsupportedError,
    WrongKeyError,
)

__all__ = [
    "Archive",
    "BsarError",
    "BsarWarning",
    "DamagedError",
    "Entry",
    "Generation",
    "IncompleteError",
    "InvalidError",
    "KeyNeededError",
    "LimitError",
    "NotArchiveError",
    "NotEncryptedError",
    "Outcome",
    "Report",
    "UnsupportedError",
    "WrongKeyError",
    "add",
    "history",
    "open",
    "pack",
    "verify",
]
