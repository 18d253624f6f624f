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

from conformance import fresh, fresh_recoding, fresh_sectors, fresh_transforms
from conformance.case import ARCHIVES, Json, listing, read_manifest
from conformance.fresh import Check, run, same
from reader import features, restore
from reader.archive import Archive
from reader.conventions import Failure

# The command's exit statuses for each result. A cut that takes only the tail can be repaired.
STATUSES = {"good": {0}, "healed": {3}, "cut": {3, 4}, "damaged": {4}}
STATUSES |= {"invalid": {1}, "unsupported": {1}, "not an archive": {1}}
# Unpacking a file goes by the table, and so never reads an ignorable block.
UNSEEN_BY_UNPACK = {"bad-ignorable-position.bsar"}
# Their fronts are whole, so their files may be delivered with a warning.
WHOLE_FRONT = {"bad-cut-before-footer.bsar", "bad-cut-footer.bsar"}


def python_reads(row: Json, covered: set[str], scratch: Path) -> None:
    file = (ARCHIVES / row["archive"]).read_bytes()
    same(crc32(file), row["crc32"], "the archive's own CRC")
    features.exercised.clear()
    try:
        archive = Archive(file)
        entries = listing(archive)
    except Failure as failure:
        same(failure.name, row["result"], f"the result ({failure})")
        same(row.get("mention", "") in str(failure), True, f"whether '{failure}' names the feature")
        return
    same(entries, row.get("entries", row["result"]), "the entries")
    if row["result"] == "good":
        same(archive.healed, [], "the damage")
    elif "sector" in row["archive"]:
        same(bool(archive.healed), True, "whether the damage is reported")
    covered |= features.exercised
    restore.unpack(archive.entries, archive.data_stream(), str(scratch / "out"))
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
        if row["archive"] in WHOLE_FRONT and unpacked.returncode == 0:
            same(b"warning" in unpacked.stderr, True, "whether unpack warns")
        elif not row.get("may_be_damage") and not unseen:
            same({unpacked.returncode} - statuses, set(), f"unpack's status ({unpacked.stderr!r})")
        return

    listed = [
        from_command(json.loads(line)) for line in run(bsar, "list", "--json", path).splitlines()
    ]
    unlisted = ("crc32", "xattrs")
    expected = [{k: v for k, v in entry.items() if k not in unlisted} for entry in row["entries"]]
    same(listed, expected, "the entries")
    current = {entry["name"]: entry for entry in row["entries"]}
    for name, entry in current.items():
        parent = current.get(name.rpartition("/")[0], {"kind": "dir"})
        if entry["kind"] == "file" and parent["kind"] == "dir":
            content = (scratch / "out" / os.fsdecode(name.encode("latin-1"))).read_bytes()
            same((len(content), crc32(content)), (entry["size"], entry["crc32"]), name)


def checks(bsar: Path) -> Iterator[Check]:
    manifest = read_manifest()
    yield "manifest", lambda _: same(set(os.listdir(ARCHIVES)) ^ set(manifest), set(), "unmatched")
    covered: set[str] = set()
    for name, row in manifest.items():
        yield f"Python reads {name}", partial(python_reads, row, covered)
        yield f"the command reads {name}", partial(command_reads, bsar, row)
    yield "coverage", lambda _: same(covered ^ features.ALL, set(), "features not exercised")
    for module in fresh, fresh_transforms, fresh_recoding, fresh_sectors:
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
