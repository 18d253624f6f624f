#!/usr/bin/env python3
"""Times reading a tree through `bsar mount`, beside squashfuse with xz.

usage: benches/mount.py [--bsar PATH] [--rounds N] TREE

Each round mounts afresh. Each time is the best of its rounds. It needs mksquashfs and squashfuse.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

READERS = {
    "`diff -r`": 'diff -r --no-dereference "$0" "$1"',
    "eight readers": 'find "$1" -type f -print0 | xargs -0 -P 8 -n 200 cat > /dev/null',
}


def measure(mount: list[str | Path], script: str, tree: Path, view: Path) -> tuple[float, int]:
    """The seconds to mount and run the script, and the peak memory of the mount in MiB."""
    started = time.perf_counter()
    with subprocess.Popen([*mount, view]) as process:
        while not view.is_mount():
            if process.poll() is not None:
                raise SystemExit(f"{mount[0]} has failed")
            time.sleep(0.002)
        try:
            subprocess.run(["sh", "-c", script, tree, view], check=True)
            seconds = time.perf_counter() - started
        finally:
            subprocess.run(["fusermount3", "-u", view], check=True)
        return seconds, os.wait4(process.pid, 0)[2].ru_maxrss >> 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tree", type=Path, metavar="TREE")
    parser.add_argument(
        "--bsar", type=Path, default=Path(__file__).parent.parent / "target/release/bsar"
    )
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        archive, image, view = (Path(work, name) for name in ("tree.bsar", "tree.squashfs", "view"))
        view.mkdir()
        subprocess.run([args.bsar, "pack", "-q", archive, "-C", args.tree, "."], check=True)
        subprocess.run(
            ["mksquashfs", args.tree, image, "-comp", "xz", "-quiet", "-no-progress"], check=True
        )
        mounts: dict[str, list[str | Path]] = {
            "bsar": [args.bsar, "mount", "-q", archive],
            "bsar `--memory 64M`": [args.bsar, "mount", "-q", "--memory", "64M", archive],
            "squashfuse, xz": ["squashfuse", "-f", image],
        }
        print(f"| | {', s | '.join(READERS)}, s | peak, MiB |\n| --- |" + " ---: |" * 3)
        for name, mount in mounts.items():
            best = [
                min(measure(mount, script, args.tree, view) for _ in range(args.rounds))
                for script in READERS.values()
            ]
            times = " | ".join(f"{seconds:.2f}" for seconds, _ in best)
            print(f"| {name} | {times} | {max(peak for _, peak in best)} |")


if __name__ == "__main__":
    main()
