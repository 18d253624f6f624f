#!/usr/bin/env python3
"""Measures bsar on small files, beside tar with zstd, and writes the tables in docs/backups.md.

Every round trip is checked. Run it on an idle Linux machine; it takes about three minutes, and
10 GB in /dev/shm.
"""

import os
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import corpus
from compare import COLUMNS, ROOT, Setup, arguments, cells, publish, set_up, table
from everyday import ZSTD
from scale import make_tree
from tools import bsar, round_trip

# With this many, the pool always has a thread free, and the calling thread takes over no batch.
AMPLE_THREADS = 16


def race(setup: Setup) -> dict[str, str]:
    source, ours = setup.work / "tree", bsar(setup.command, 5)
    make_tree(source, 200_000)
    results = setup.race([ours, ZSTD], source)
    a, b = results[ours.name], results[ZSTD.name]
    ratios = [a.size / b.size, a.pack.seconds / b.pack.seconds, a.unpack.seconds / b.unpack.seconds]
    rows = [
        ["bsar", *cells(a)],
        ["tar with `zstd -3 -T2`", *cells(b)],
        ["ratio", *(f"{ratio:.2f}" for ratio in ratios), ""],
    ]
    return {"race": table(["200,000 files", *COLUMNS], rows)}


def million(setup: Setup) -> dict[str, str]:
    source, tool = setup.work / "tree", bsar(setup.command, 5)
    make_tree(source, 1_000_000)
    result = round_trip(tool, source, setup.archive(tool))
    peaks = [f"{cost.peak_mb:.0f}" for cost in (result.pack, result.unpack)]
    head = ["1,000,000 files", "bytes", "pack, peak MB", "unpack, peak MB"]
    return {"million": table(head, [["bsar", f"{result.size:,}", *peaks]])}


def calling_share(command: list[str | Path], cwd: Path) -> float:
    """Runs `command`, and returns its first thread's share of its CPU time."""
    child = subprocess.Popen(command, cwd=cwd)
    os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
    nanoseconds = int(Path(f"/proc/{child.pid}/task/{child.pid}/schedstat").read_text().split()[0])
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode != 0:
        raise SystemExit(f"failed: {command}")
    return nanoseconds / 1e9 / (usage.ru_utime + usage.ru_stime)


def shares(setup: Setup, threads: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory(dir=setup.work) as work:
        archive, options = Path(work, "archive"), ["-q", f"-j{threads}"]
        pack = calling_share([setup.command, "pack", *options, archive, "tree"], setup.corpus)
        unpack = calling_share([setup.command, "unpack", *options, archive], Path(work))
        subprocess.run(["diff", "-rq", setup.corpus / "tree", Path(work, "tree")], check=True)
    return pack, unpack


def serial(setup: Setup) -> dict[str, str]:
    corpus.build(setup.corpus)
    rows = []
    for threads in (AMPLE_THREADS, 2):
        runs = [shares(setup, threads) for _ in range(setup.rounds)]
        medians = (sorted(each)[len(each) // 2] for each in zip(*runs, strict=True))
        rows.append([f"`-j {threads}`", *(f"{share:.1%}" for share in medians)])
    return {"serial": table(["the calling thread's share", "pack", "unpack"], rows)}


def main() -> None:
    parts = {"race": race, "million": million, "serial": serial}
    parser = arguments(__doc__, "corpus")
    parser.add_argument("--only", choices=parts, action="append", help="run just this part")
    parser.add_argument("--work", type=Path, default=Path("/dev/shm"), help="where files are made")
    args = parser.parse_args()
    with set_up(args) as setup:
        for name in args.only or parts:
            with tempfile.TemporaryDirectory(dir=args.work) as work:
                publish(ROOT / "docs/backups.md", parts[name](replace(setup, work=Path(work))))


if __name__ == "__main__":
    main()
