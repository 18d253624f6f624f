"""Holds the command and the Python reader to the conformance archives, and to each other."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

from conformance import fresh, fresh_generations, fresh_recoding, fresh_sectors, fresh_transforms
from conformance.case import ARCHIVES, Json, listings, read_manifest
from conformance.fresh import Check, run, same
from reader import features, restore
from reader.conventions import Failure
from reader.generations import History

# The command's exit statuses for each result. A cut that takes only the tail can be repaired.
STATUSES = {"good": {0}, "healed": {3}, "cut": {3, 4}, "damaged": {4}}
STATUSES |= {"invalid": {1}, "unsupported": {1}, "not an archive": {1}, "unfinished": {1, 3, 4}}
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
        history = History(file)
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
    elif "sector" in row["archive"] or "generations" in row:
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


def command_reads(bsar: Path, row: Json, scratch: Path) -> None:
    path = ARCHIVES / row["archive"]
    verified = subprocess.run([bsar, "verify", path], capture_output=True, text=True, timeout=60)
    statuses = STATUSES[row["result"]] | ({3, 4} if row.get("may_be_damage") else set())
    same({verified.returncode} - statuses, set(), f"verify's status ({verified.stderr})")
    message = verified.stderr.replace(str(path), "")
    same(row.get("mention", "") in message, True, f"whether '{message}' names the feature")

    unpack: list[str | Path] = [bsar, "unpack", "--overwrite", path, "-C", scratch / "out"]
    unpacked = subprocess.run(unpack, capture_output=True, timeout=60)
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

    listed = subprocess.run([bsar, "list", "--json", path], capture_output=True, timeout=60)
    if row["result"] == "unfinished":
        for done in listed, unpacked:
            same({done.returncode} - statuses, set(), f"{done.args[1]}'s status")
            same(b"unfinished" in done.stderr.replace(bytes(path), b""), True, "whether it says so")
    else:
        same(listed.returncode, 0, f"list's status ({listed.stderr!r})")
    delivered(row["entries"], listed.stdout, scratch / "out", "generations" in row)
    if "generations" in row:
        command_reads_each(bsar, path, row["generations"], scratch)


def command_reads_each(bsar: Path, path: Path, generations: Json, scratch: Path) -> None:
    history = subprocess.run([bsar, "history", "--json", path], capture_output=True, timeout=60)
    numbers = [str(json.loads(line)["generation"]) for line in history.stdout.splitlines()]
    same(numbers, list(generations), "the numbers of the generations")
    for number, entries in generations.items():
        out = scratch / number / "out"
        out.parent.mkdir()
        unpack: list[str | Path] = [bsar, "unpack", "--generation", number, path, "-C", out]
        unpacked = subprocess.run(unpack, capture_output=True, timeout=60)
        same(set(os.listdir(out.parent)) - {"out"}, set(), "what is beside the destination")
        if len(restorable(entries)) == len(entries):
            same(unpacked.returncode, 0, f"unpack's status for {number} ({unpacked.stderr!r})")
        delivered(entries, run(bsar, "list", "--json", "--generation", number, path), out, True)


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
    for module in fresh, fresh_transforms, fresh_recoding, fresh_sectors, fresh_generations:
        for name, check in module.checks(bsar):
            yield f"freshly packed: {name}", check


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bsar", type=Path, help="the command")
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
