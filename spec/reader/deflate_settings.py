"""deflate.md, "Settings": how the stream's writer looked for matches."""

from typing import NamedTuple

from .conventions import must
from .deflate_flags import EVEN, LIKELY, Flags
from .features import note

GOOD = 4, 4, 4, 4, 4, 8, 8, 8, 32, 32
LAZY = 0, 0, 0, 0, 4, 16, 16, 32, 128, 258
NICE = 8, 8, 16, 32, 16, 32, 128, 128, 258, 258
DEPTH = 0, 4, 8, 32, 16, 32, 128, 256, 1024, 4096
INSERT = 0, 4, 5, 6, 0, 0, 0, 0, 0, 0


class Settings(NamedTuple):
    good: int
    lazy: int
    nice: int
    depth: int
    insert: int
    insert_last: bool
    shortest: int
    reach: int
    reach_of_three: int
    hash_bits: int
    effort: int
    patience: int


def read_settings(flags: Flags) -> Settings:
    level = 9 if flags.flag("level-9", EVEN) else flags.usually("level", 6, 4)
    must(level <= 9, "a deflate level is above 9")
    note(f"deflate-level {level}")
    settings = Settings(
        flags.usually("good", GOOD[level], 9),
        flags.usually("lazy", LAZY[level], 9),
        flags.usually("nice", NICE[level], 9),
        flags.usually("depth", DEPTH[level], 13),
        flags.usually("insert", INSERT[level], 9),
        not flags.flag("last-left-out", LIKELY),
        flags.usually("shortest", 3, 4),
        flags.usually("reach", 32506, 16),
        flags.usually("reach_of_three", 4096 if level >= 4 else 32768, 16),
        flags.usually("hash_bits", 15, 5),
        flags.usually("effort", 32, 6),
        flags.usually("patience", 8191, 13),
    )
    must(settings.shortest >= 3, "shortest is below 3")
    must(settings.reach <= 32768, "reach is above 32,768")
    must(settings.hash_bits <= 16, "hash_bits is above 16")
    must(settings.effort <= 32, "effort is above 32")
    must(not (settings.insert and settings.lazy), "neither insert nor lazy is 0")
    return settings
