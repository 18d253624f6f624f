"""Writes the conformance archives and their manifest. See conformance/README.md."""

import argparse
import json
from itertools import chain
from pathlib import Path
from zlib import crc32

from conformance import (
    bad_container,
    bad_encryption,
    bad_generations,
    bad_jpeg,
    bad_methods,
    bad_recoding,
    bad_transforms,
    bad_zstd,
    good_container,
    good_deflate,
    good_encryption,
    good_generations,
    good_jpeg,
    good_methods,
    good_recoding,
    good_transforms,
    good_zstd,
    lineages,
    sector_parity,
)
from conformance.case import ARCHIVES, MANIFEST, Case, Json, Tree, listings, read_manifest
from reader.generations import History


def holds(entries: list[Json], tree: Tree) -> bool:
    found = {e["name"]: (e["size"], e["crc32"]) if "crc32" in e else e["kind"] for e in entries}
    return found == {n: (len(c), crc32(c)) if isinstance(c, bytes) else c for n, c in tree.items()}


def manifest_row(case: Case) -> Json:
    row: Json = {"archive": f"{case.name}.bsar", "reason": case.reason, "result": case.result}
    if case.mention:
        row["mention"] = case.mention
    if case.may_be_damage:
        row["may_be_damage"] = True
    if case.only_verify:
        row["only_verify"] = True
    if case.keys.passphrase is not None:
        row["passphrase"] = case.keys.passphrase
    if case.keys.identities:
        (row["identity"],) = case.keys.identities
    if case.result in ("good", "healed", "unfinished"):
        row |= listings(History(case.file, keys=case.keys))
        found = [(entry["size"], entry["crc32"]) for entry in row["entries"] if "crc32" in entry]
        if case.files is not None and found != [(len(f), crc32(f)) for f in case.files]:
            raise SystemExit(f"{case.name} does not hold what was put into it")
        generations = row.get("generations", {}).values()
        if len(generations) != len(case.trees) or not all(map(holds, generations, case.trees)):
            raise SystemExit(f"{case.name} does not have the generations that were put into it")
    row["crc32"] = crc32(case.file)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bsar", type=Path, help="the command, which packs some of the archives")
    parser.add_argument("--refreeze", action="store_true", help="replace the good archives too")
    arguments = parser.parse_args()

    old = {} if arguments.refreeze else read_manifest()
    rows = {name: row for name, row in old.items() if name.startswith("good-")}
    files = {}
    for case in chain(
        good_container.cases(),
        good_methods.cases(str(arguments.bsar.resolve())),
        good_recoding.cases(str(arguments.bsar.resolve())),
        good_deflate.cases(),
        good_jpeg.cases(str(arguments.bsar.resolve())),
        good_transforms.cases(str(arguments.bsar.resolve())),
        good_zstd.cases(str(arguments.bsar.resolve())),
        bad_container.cases(),
        bad_methods.cases(),
        bad_recoding.cases(),
        bad_jpeg.cases(),
        bad_transforms.cases(),
        bad_zstd.cases(),
        lineages.cases(),
        sector_parity.cases(),
        good_generations.cases(),
        bad_generations.cases(),
        good_encryption.cases(str(arguments.bsar.resolve())),
        bad_encryption.cases(),
    ):
        name = f"{case.name}.bsar"
        assert name not in files, f"two cases are named {case.name}"
        if name not in rows:
            rows[name], files[name] = manifest_row(case), case.file

    ARCHIVES.mkdir(exist_ok=True)
    for path in ARCHIVES.glob("*.bsar"):
        if path.name not in rows and (arguments.refreeze or not path.name.startswith("good-")):
            path.unlink()
    for name, file in files.items():
        (ARCHIVES / name).write_bytes(file)
    lines = (json.dumps(rows[name], separators=(",", ":")) + "\n" for name in sorted(rows))
    MANIFEST.write_text("".join(lines))
    print(f"{len(files)} written, {len(rows) - len(files)} left frozen")


if __name__ == "__main__":
    main()
