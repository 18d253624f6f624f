"""Lists or unpacks a bsar archive.

exit status: 0 good, 1 a file could not be read or written, 2 wrong usage, 3 not an archive,
4 cut, 5 damaged, 6 unsupported, 7 invalid, 8 delivered from a file with an unfinished end,
9 key needed, 10 wrong key, 11 not encrypted, 12 too costly
"""

import argparse
import json
import sys
from collections import Counter
from functools import partial
from pathlib import Path

from . import features, restore
from .conventions import Failure, NotEncrypted
from .entries import Entry
from .generations import History
from .keys import Keys, UnusableKey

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


def read_keys(passphrase_file: Path | None, identity_files: list[Path]) -> Keys:
    def text(path: Path) -> str:
        try:
            return path.read_bytes().decode()
        except UnicodeDecodeError:
            raise UnusableKey(f"{path} is not UTF-8") from None

    passphrase = None
    if passphrase_file:
        passphrase = text(passphrase_file).partition("\n")[0].removesuffix("\r")
    return Keys(passphrase, tuple(map(text, identity_files)))


def wrapped_key(file: bytes, for_passphrase: bool) -> bytes:
    """An age file of the newest finished generation. Nothing vouches for it."""
    envelope = History(file).increments[-1].archive.envelope
    if envelope is None:
        raise NotEncrypted("the newest generation has no envelope")
    if for_passphrase and not envelope.for_passphrase:
        raise UnusableKey("no passphrase opens it")
    if for_passphrase or not envelope.for_recipients:
        return envelope.for_passphrase
    return envelope.for_recipients


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="reader", description=__doc__)
    parser.add_argument("--features", action="store_true", help="name the features that were met")
    commands = parser.add_subparsers(dest="command", required=True)
    listing = commands.add_parser("list", help="print a JSON line for each entry")
    unpack = commands.add_parser("unpack", help="restore the entries under a new directory")
    for command in listing, unpack:
        command.add_argument("archive")
        command.add_argument("--generation", type=int, metavar="N", help="default: the newest")
        option = partial(command.add_argument, type=Path, metavar="FILE")
        option("--identity", action="append", default=[], help="age identities, or an SSH key")
        option("--passphrase-file", help="its first line is the passphrase, in UTF-8")
    unpack.add_argument("directory")
    wrapped = commands.add_parser("wrapped-key", help="print the newest archive key's age file")
    wrapped.add_argument("archive")
    wrapped.add_argument("--for-passphrase", action="store_true", help="not that for recipients")
    return parser.parse_args(argv)


def main(argv: list[str]) -> int:
    arguments = parse_arguments(argv)

    def report(message: object) -> None:
        print(f"{arguments.archive}: {message}", file=sys.stderr)

    problems = []
    try:
        file = Path(arguments.archive).read_bytes()
        if arguments.command == "wrapped-key":
            sys.stdout.buffer.write(wrapped_key(file, arguments.for_passphrase))
            return 0
        keys = read_keys(arguments.passphrase_file, arguments.identity)
        history = History(file, arguments.generation, keys)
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
    except ImportError as error:
        report(f"decrypting needs the package `cryptography`: {error}")
        return 1
    except (OSError, MemoryError, UnusableKey) as error:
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
