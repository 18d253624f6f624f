"""What the generator knows of one archive."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zlib import crc32

from reader.archive import content
from reader.command import describe
from reader.generations import Generation, History
from reader.keys import NO_KEYS, Keys

ARCHIVES = Path(__file__).parent / "archives"
MANIFEST = Path(__file__).parent / "manifest.jsonl"

Json = dict[str, Any]
Tree = dict[str, Any]
"""By name, the bytes of each file and the kind of each other entry."""


@dataclass
class Case:
    name: str
    reason: str
    file: bytes
    result: str = "good"
    """Or `healed`, `unfinished`, or the name of a failure."""
    mention: str = ""
    """What a refusal as unsupported must say."""
    files: list[bytes] | None = None
    """The content of each file, where it is known without decoding."""
    may_be_damage: bool = False
    """It is invalid, but container.md lets a reader take that for damage."""
    only_verify: bool = False
    """Only a reader that verifies has to see the fault."""
    trees: tuple[Tree, ...] = ()
    """What each finished generation holds."""
    keys: Keys = NO_KEYS
    """What to read it with: at most one identity file."""


def good(name: str, reason: str, file: bytes, files: list[bytes] | None = None) -> Case:
    return Case(f"good-{name}", reason, file, files=files)


def healed(name: str, reason: str, file: bytes, files: list[bytes]) -> Case:
    return Case(f"good-healed-{name}", reason, file, "healed", files=files)


def bad(name: str, reason: str, file: bytes, result: str = "invalid") -> Case:
    return Case(f"bad-{name}", reason, file, result)


def unsupported(name: str, reason: str, file: bytes, mention: str) -> Case:
    return Case(f"unsupported-{name}", reason, file, "unsupported", mention)


def listing(generation: Generation) -> list[Json]:
    """The entries as the manifest gives them."""
    data_stream = generation.data_stream()
    rows = [describe(entry) for entry in generation.entries]
    for row, entry in zip(rows, generation.entries, strict=True):
        if entry.kind == "file":
            row["crc32"] = crc32(b"".join(content(entry, data_stream)))
    return rows


def listings(history: History) -> Json:
    """The manifest's `entries` and, unless the file is a plain archive alone, its `generations`."""
    keys: Json = {"entries": listing(history.generation())}
    if not history.is_plain:
        keys["generations"] = {str(n): listing(history.generation(n)) for n in history.numbers}
    return keys


def keys_of(row: Json) -> Keys:
    return Keys(row.get("passphrase"), (row["identity"],) if "identity" in row else ())


def read_manifest() -> dict[str, Json]:
    rows = (json.loads(line) for line in MANIFEST.read_text().splitlines())
    return {row["archive"]: row for row in rows}
