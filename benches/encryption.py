#!/usr/bin/env python3
"""Measures what encryption adds to the time and the size, key derivation aside.

usage: benches/encryption.py [--bsar PATH] [--rounds N] FILE...

Packs and unpacks each FILE with and without a recipient, in turns, and prints a Markdown table of
the totals. Each time is the best of its rounds. It needs `age-keygen`.
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

from tools import measure

LEVELS = [5, 0]
COMMANDS = {
    "pack": "{bsar} pack -q -f -j 2 -{level} {archive} {input}",
    "unpack": "{bsar} unpack -q -j 2 {archive} -C {folder}",
}


def totals(bsar: Path, level: int, file: Path, rounds: int, work: Path) -> list[list[float]]:
    """The seconds to pack and to unpack, and the size: first plain, then encrypted."""
    times: dict[tuple[bool, str], list[float]] = {}
    flags = {"pack": " --recipient {work}/public", "unpack": " --identity {work}/key"}
    for turn in range(2 * rounds):
        # Neither always goes first.
        encrypts = turn % 4 in (1, 2)
        for name, line in COMMANDS.items():
            cost = measure(
                line + flags[name] * encrypts,
                file.parent,
                bsar=bsar,
                level=str(level),
                archive=work / f"{encrypts}.bsar",
                input=file.name,
                folder=work / "out",
                work=work,
            )
            times.setdefault((encrypts, name), []).append(cost.seconds)
        subprocess.run(["cmp", file, work / "out" / file.name], check=True)
        shutil.rmtree(work / "out")
    return [
        [min(times[encrypts, name]) for name in COMMANDS]
        + [(work / f"{encrypts}.bsar").stat().st_size]
        for encrypts in (False, True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="Measures the cost of encryption.")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    default = Path(__file__).parent.parent / "target/release/bsar"
    parser.add_argument("--bsar", type=Path, default=default)
    parser.add_argument("--rounds", type=int, default=15)
    args = parser.parse_args()
    print("| level | pack, s | encrypted | unpack, s | encrypted | bytes | encrypted |")
    print("| --- |" + " ---: |" * 6)
    with tempfile.TemporaryDirectory() as folder:
        work, bsar = Path(folder), args.bsar.resolve()
        make = "age-keygen -o key && age-keygen -y key > public"
        subprocess.run(make, shell=True, cwd=work, check=True, capture_output=True)
        for level in LEVELS:
            each = [totals(bsar, level, file.absolute(), args.rounds, work) for file in args.files]
            cells = [f"`-{level}`"]
            for column, form in enumerate([".2f", ".2f", ",.0f"]):
                plain, hidden = (sum(file[side][column] for file in each) for side in (0, 1))
                cells += [format(plain, form), f"{hidden / plain - 1:+.1%}"]
            print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
