#!/usr/bin/env python3
"""Time pack, list and unpack on a million small files, beside tar with zstd.

Each command runs with at most 256 open files. A tenth of the files is measured too, to show that
time grows in step with their number. Run it after `cargo build --release`:

    python3 benches/scale.py [--files N] [--work DIR]
"""

import argparse
import os
import random
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

OPEN_FILES = 256
PER_DIRECTORY = 1000
PARTS = 10
WORDS = b"alpha block cursor delta entry file group hole index join key link".split()
RELEASE_BUILD = Path(__file__).resolve().parent.parent / "target/release/bsar"


def make_tree(tree: Path, files: int) -> None:
    """Writes `files` files of about 20 to 400 bytes, spread evenly over tree/0 to tree/9."""
    rng = random.Random(1)
    per_part = files // PARTS
    for number in range(files):
        part, place = divmod(number, per_part)
        directory = f"{tree}/{part}/{place // PER_DIRECTORY:04}"
        if place % PER_DIRECTORY == 0:
            os.makedirs(directory)
        words = rng.choices(WORDS, k=rng.randrange(3, 70))
        with open(f"{directory}/file-{number:07}.txt", "wb", buffering=0) as file:
            file.write(b"%d %s\n" % (number, b" ".join(words)))


def warm(tree: Path) -> None:
    """Reads every file, so that the tool that runs first does not pay the disk for the other."""
    for directory, _, names in os.walk(tree):
        for name in names:
            with open(f"{directory}/{name}", "rb", buffering=0) as file:
                file.read()


def measure(command: list[str], work: Path) -> str:
    """Runs `command`, and returns its wall time and the peak memory of its largest process."""
    os.sync()
    start = time.perf_counter()
    child = subprocess.Popen(command, cwd=work, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode != 0:
        sys.exit(f"scale.py: {' '.join(command)} ended with status {child.returncode}")
    return f"{seconds:.2f} s, {usage.ru_maxrss * 1024 / 1e6:.0f} MB"


def commands(tool: str, bsar: str, archive: str, tree: str, out: str) -> list[list[str]]:
    """How `tool` packs, lists and unpacks."""
    if tool == "bsar":
        return [
            [bsar, "pack", "-q", "-f", archive, tree],
            [bsar, "list", archive],
            [bsar, "unpack", "-q", archive, "-C", out],
        ]
    return [
        ["tar", "--zstd", "-cf", archive, tree],
        ["tar", "--zstd", "-tf", archive],
        ["tar", "--zstd", "-xf", archive, "-C", out],
    ]


def run(bsar: str, files: int, work: Path, check: bool) -> None:
    tree = work / f"tree-{files}"
    if not tree.exists():
        make_tree(tree, files)
    tools = ["bsar"]
    if shutil.which("tar") and shutil.which("zstd"):
        tools.append("tar with zstd")
    resource.setrlimit(resource.RLIMIT_NOFILE, (OPEN_FILES, OPEN_FILES))

    print("| files | tool | pack | list | unpack | archive bytes |")
    print("| --- | --- | --- | --- | --- | --- |")
    restored = []
    for count, name in [(files // PARTS, f"{tree.name}/0"), (files, tree.name)]:
        for tool in tools:
            # Nothing is deleted between runs: ext4 is slow to reuse the inodes of deleted files.
            out = Path(tempfile.mkdtemp(prefix="out-", dir=work))
            archive = out / "archive"
            steps = commands(tool, bsar, str(archive), name, str(out))
            warm(work / name)
            cells = " | ".join(measure(step, work) for step in steps)
            size = archive.stat().st_size
            print(f"| {count:,} | {tool} | {cells} | {size:,} |", flush=True)
            if tool == "bsar":
                restored.append((work / name, out / name))
    for original, copy in restored if check else []:
        subprocess.run(["diff", "-rq", original, copy], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--files", type=int, default=1_000_000)
    parser.add_argument("--bsar", type=Path, default=RELEASE_BUILD)
    parser.add_argument(
        "--work", type=Path, help="keep all files here, and reuse the tree next time"
    )
    parser.add_argument("--no-check", action="store_true", help="do not compare what was unpacked")
    args = parser.parse_args()
    if args.files <= 0 or args.files % PARTS:
        parser.error(f"--files must be a positive multiple of {PARTS}")
    if not args.bsar.is_file():
        parser.error(f"{args.bsar} is missing: run cargo build --release")
    bsar = str(args.bsar.resolve())
    if args.work:
        args.work.mkdir(parents=True, exist_ok=True)
        run(bsar, args.files, args.work.resolve(), not args.no_check)
    else:
        with tempfile.TemporaryDirectory() as work:
            run(bsar, args.files, Path(work), not args.no_check)


if __name__ == "__main__":
    main()
