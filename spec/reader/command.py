"""Lists or unpacks a bsar archive.

exit status: 0 good, 1 a file could not be read or written, 2 wrong usage, 3 not an archive,
4 cut, 5 damaged, 6 unsupported, 7 invalid, 8 delivered from a file with an unfinished end
"""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

from . import features, restore
from .conventions import Failure
from .entries import Entry
from .generations import History

UNFINISHED = 8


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
    listing = commands.add_parser("list", help="print a JSON line for each entry")
    unpack = commands.add_parser("unpack", help="restore the entries under a new directory")
    for command in listing, unpack:
        command.add_argument("archive")
        command.add_argument("--generation", type=int, metavar="N", help="default: the newest")
    unpack.add_argument("directory")
    arguments = parser.parse_args(argv)

    def report(message: object) -> None:
        print(f"{arguments.archive}: {message}", file=sys.stderr)

    problems = []
    try:
        history = History(Path(arguments.archive).read_bytes(), arguments.generation)
        if arguments.generation not in (None, *history.numbers):
            report(f"there is no finished generation {arguments.generation}")
            return 2
        state = history.generation(arguments.generation)
        if arguments.command == "list":
            for entry in state.entries:
                print(json.dumps(describe(entry)))
        else:
            problems = restore.unpack(state.entries, state.data_stream(), arguments.directory)
    except Failure as failure:
        report(f"{failure.name}: {failure}")
        return failure.status
    except (OSError, MemoryError) as error:
        report(str(error) or "out of memory")
        return 1
    for place, count in Counter(history.healed).items():
        report(f"healed: {place} ({count})")
    for problem in problems:
        report(problem)
    if arguments.features:
        report(f"features: {', '.join(sorted(features.exercised))}")
    if history.unfinished and arguments.generation is None:
        report(f"unfinished end: generation {history.numbers[-1]} is the newest finished one")
        return UNFINISHED
    return 1 if problems else 0
