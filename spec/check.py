"""Holds the command and the Python reader to the conformance archives, and to each other."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

from conformance import (
    fresh,
    fresh_encryption,
    fresh_generations,
    fresh_recoding,
    fresh_sectors,
    fresh_transforms,
    vectors,
)
from conformance.case import ARCHIVES, Json, keys_of, listings, read_manifest
from conformance.fresh import Check, same
from reader import features, restore
from reader.conventions import Failure
from reader.generations import History

# The command's exit statuses for each result. A cut that takes only the tail can be repaired.
STATUSES = {"good": {0}, "healed": {3}, "cut": {3, 4}, "damaged": {4}}
STATUSES |= {"invalid": {1}, "unsupported": {1}, "not an archive": {1}, "unfinished": {1, 3, 4}}
STATUSES |= {"key needed": {1}, "wrong key": {1}, "not encrypted": {1}, "too costly": {1}}
# Unpacking a file goes by the table, and so never reads an ignorable block.
UNSEEN_BY_UNPACK = {"bad-ignorable-position.bsar"}
# Their fronts are whole, so their files may be delivered with a warning.
WHOLE_FRONT = {"bad-cut-before-footer.bsar", "bad-cut-footer.bsar"}
# Their one increment is whole, so they may be read as files with an unfinished end.
WHOLE_INCREMENT = {"bad-generations-cut-before-commit.bsar", "bad-generations-cut-commit.bsar"}


def python_reads(row: Json, covered: set[str], scratch: Path) -> None:
    file = (ARCHIVES / row["archive"]).read_bytes()
    same(crc32(file), row["crc32"], "the archive's own CRC")
    features.exercised.clear()
    try:
        history = History(file, keys=keys_of(row))
        found = listings(history)
    except Failure as failure:
        same(failure.name, row["result"], f"the result ({failure})")
        same(row.get("mention", "") in str(failure), True, f"whether '{failure}' names the feature")
        return
    same(found["entries"], row.get("entries", row["result"]), "the entries")
    same(found.get("generations"), row.get("generations"), "the generations")
    same(history.unfinished, row["result"] == "unfinished", "whether the end is unfinished")
    if row["result"] != "healed":
        same(history.healed, [], "the damage")
    elif "sector" in row["archive"] or "generations" in row or keys_of(row):
        same(bool(history.healed), True, "whether the damage is reported")
    covered |= features.exercised
    newest = history.generation()
    restore.unpack(newest.entries, newest.data_stream(), str(scratch / "out"))
    same(os.listdir(scratch), ["out"], "what is beside the destination")


def from_command(entry: Json) -> Json:
    """A line of `bsar list --json` in the terms of the manifest."""

    def text(key: str) -> str:
        exact = entry.get(f"{key}_hex", entry.get(key, "").encode().hex())
        return bytes.fromhex(exact).decode("latin-1")

    row = {"name": text("path"), "kind": entry["type"], "size": entry["size"]}
    row |= {"mode": entry["mode"], "time": [entry["mtime"], entry["mtime_ns"]]}
    row["owner"] = [entry["uid"], entry["gid"], text("user"), text("group")]
    if "target" in entry:
        row["target"] = text("target")
    if "major" in entry:
        row["device"] = [entry["major"], entry["minor"]]
    return row


@dataclass
class Command:
    """The command, with one archive and its keys."""

    bsar: Path
    path: Path
    keys: list[str | Path]

    def __call__(self, *arguments: str | Path) -> subprocess.CompletedProcess[bytes]:
        # Without a terminal, it cannot ask for a passphrase.
        return subprocess.run(
            [self.bsar, *arguments, self.path, *self.keys],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=60,
            start_new_session=True,
        )


def command_reads(bsar: Path, row: Json, scratch: Path) -> None:
    command = Command(bsar, ARCHIVES / row["archive"], [])
    for key, option in ("passphrase", "--passphrase-file"), ("identity", "--identity"):
        if key in row:
            (scratch / key).write_bytes(row[key].encode())
            command.keys += [option, scratch / key]
    (scratch / "work").mkdir()
    command_gives(command, row, scratch / "work")


def command_gives(command: Command, row: Json, scratch: Path) -> None:
    path, verified = command.path, command("verify")
    message = verified.stderr.decode().replace(str(path), "")
    statuses = STATUSES[row["result"]] | ({3, 4} if row.get("may_be_damage") else set())
    if row["result"] == "key needed" and not command.keys:
        same(verified.returncode, 0, f"verify's status without a key ({message})")
        said = verified.stdout.decode().replace(str(path), "") + message
        same("key" in said, True, f"whether '{said}' tells that the content is not checked")
    else:
        same({verified.returncode} - statuses, set(), f"verify's status ({message})")
    same(row.get("mention", "") in message, True, f"whether '{message}' names the feature")

    unpacked = command("unpack", "--overwrite", "-C", scratch / "out")
    same(set(os.listdir(scratch)) - {"out"}, set(), "what is beside the destination")
    if "entries" not in row:
        unseen = row.get("only_verify") or row["archive"] in UNSEEN_BY_UNPACK
        if row["archive"] in WHOLE_INCREMENT:
            statuses |= STATUSES["unfinished"]
        if row["archive"] in WHOLE_FRONT and unpacked.returncode == 0:
            same(b"warning" in unpacked.stderr, True, "whether unpack warns")
        elif not row.get("may_be_damage") and not unseen:
            same({unpacked.returncode} - statuses, set(), f"unpack's status ({unpacked.stderr!r})")
        return

    listed = command("list", "--json")
    if row["result"] == "unfinished":
        for done in listed, unpacked:
            same({done.returncode} - statuses, set(), f"{done.args[1]}'s status")
            same(b"unfinished" in done.stderr.replace(bytes(path), b""), True, "whether it says so")
    else:
        same(listed.returncode, 0, f"list's status ({listed.stderr!r})")
    delivered(row["entries"], listed.stdout, scratch / "out", "generations" in row)
    if "generations" in row:
        command_reads_each(command, row["generations"], scratch)


def command_reads_each(command: Command, generations: Json, scratch: Path) -> None:
    history = command("history", "--json")
    numbers = [str(json.loads(line)["generation"]) for line in history.stdout.splitlines()]
    same(numbers, list(generations), "the numbers of the generations")
    for number, entries in generations.items():
        out = scratch / number / "out"
        out.parent.mkdir()
        unpacked = command("unpack", "--generation", number, "-C", out)
        same(set(os.listdir(out.parent)) - {"out"}, set(), "what is beside the destination")
        if len(restorable(entries)) == len(entries):
            same(unpacked.returncode, 0, f"unpack's status for {number} ({unpacked.stderr!r})")
        listed = command("list", "--json", "--generation", number)
        same(listed.returncode, 0, f"list's status for {number} ({listed.stderr!r})")
        delivered(entries, listed.stdout, out, True)


def restorable(entries: list[Json]) -> dict[str, Json]:
    """The current entry of each name, without those under a file or a link."""
    current = {entry["name"]: entry for entry in entries}
    return {
        name: entry
        for name, entry in current.items()
        if current.get(name.rpartition("/")[0], {"kind": "dir"})["kind"] == "dir"
    }


def delivered(entries: list[Json], lines: bytes, out: Path, links_by_name: bool) -> None:
    """Holds what the command listed, and what it unpacked into `out`, to the manifest."""

    def place(name: str) -> Path:
        return out / os.fsdecode(name.encode("latin-1"))

    listed = [from_command(json.loads(line)) for line in lines.splitlines()]
    unlisted = ("crc32", "xattrs")
    expected = [{k: v for k, v in entry.items() if k not in unlisted} for entry in entries]
    same(listed, expected, "the entries")
    for name, entry in restorable(entries).items():
        if entry["kind"] == "file":
            content = place(name).read_bytes()
            same((len(content), crc32(content)), (entry["size"], entry["crc32"]), name)
        elif entry["kind"] == "hardlink" and links_by_name:
            same(place(name).samefile(place(entry["target"])), True, f"whether {name} is linked")


def checks(bsar: Path) -> Iterator[Check]:
    manifest = read_manifest()
    yield "manifest", lambda _: same(set(os.listdir(ARCHIVES)) ^ set(manifest), set(), "unmatched")
    covered: set[str] = set()
    for name, row in manifest.items():
        yield f"Python reads {name}", partial(python_reads, row, covered)
        yield f"the command reads {name}", partial(command_reads, bsar, row)
    yield "coverage", lambda _: same(covered ^ features.ALL, set(), "features not exercised")
    yield "the test vectors of encryption", vectors.check
    modules = fresh, fresh_transforms, fresh_recoding, fresh_sectors, fresh_generations
    for module in *modules, fresh_encryption:
        for name, check in module.checks(bsar):
            yield f"freshly packed: {name}", check


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bsar", type=Path, help="the command")
    os.environ.pop("BSAR_PASSPHRASE", None)
    passed = failed = 0
    for name, check in checks(parser.parse_args().bsar.resolve()):
        with TemporaryDirectory() as scratch:
            try:
                check(Path(scratch))
                passed += 1
            except (AssertionError, Failure, OSError, subprocess.SubprocessError) as error:
                print(f"FAILED {name}: {error}", flush=True)
                failed += 1
    print(f"{passed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
