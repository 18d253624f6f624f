"""Lists or unpacks a bsar archive.

exit status: 0 good, 1 a file could not be read or written, 2 wrong usage, 3 not an archive,
4 cut, 5 damaged, 6 unsupported, 7 invalid
"""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

from . import features, restore
from .archive import Archive
from .conventions import Failure
from .entries import Entry


def describe(entry: Entry) -> dict[str, object]:
    """An entry as JSON. Each character of a string stands for the byte of that number."""
    uid, gid, user, group = entry.owner
    description: dict[str, object] = {
        "name": entry.name.decode("latin-1"),
        "kind": entry.kind,
        "size": entry.size,
        "mode": entry.mode,
        "owner": [uid, gid, user.decode("latin-1"), group.decode("latin-1")],
        "time": [entry.seconds, entry.nanoseconds],
    }
    if entry.target:
        description["target"] = entry.target.decode("latin-1")
    if entry.kind in ("char", "block"):
        description["device"] = list(entry.device)
    if entry.xattrs:
        description["xattrs"] = [[part.decode("latin-1") for part in x] for x in entry.xattrs]
    return description


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="reader", description=__doc__)
    parser.add_argument("--features", action="store_true", help="name the features that were met")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("list", help="print a JSON line for each entry").add_argument("archive")
    unpack = commands.add_parser("unpack", help="restore the entries under a new directory")
    unpack.add_argument("archive")
    unpack.add_argument("directory")
    arguments = parser.parse_args(argv)

    def report(message: object) -> None:
        print(f"{arguments.archive}: {message}", file=sys.stderr)

    problems = []
    try:
        archive = Archive(Path(arguments.archive).read_bytes())
        if arguments.command == "list":
            for entry in archive.entries:
                print(json.dumps(describe(entry)))
        else:
            problems = restore.unpack(archive.entries, archive.data_stream(), arguments.directory)
    except Failure as failure:
        report(f"{failure.name}: {failure}")
        return failure.status
    except (OSError, MemoryError) as error:
        report(str(error) or "out of memory")
        return 1
    for place, count in Counter(archive.healed).items():
        report(f"healed: {place} ({count})")
    for problem in problems:
        report(problem)
    if arguments.features:
        report(f"features: {', '.join(sorted(features.exercised))}")
    return 1 if problems else 0
