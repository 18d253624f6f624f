#!/usr/bin/env python3
"""Measures generations beside zpaq, restic and borg, and writes the tables in docs/generations.md.

Every restore is checked. Run it on an idle machine; it takes about ten minutes, and 11 GB of disk.
"""

import os
import random
import shlex
import shutil
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import versions
from compare import ROOT, Setup, added, arguments, fastest, publish, set_up, table
from scale import make_tree
from tools import Cost, measure

GIGABYTE = 10**9


@dataclass(frozen=True)
class Keeper:
    """Command lines that keep the folder `work` in {store}, and restore it under `out`."""

    name: str
    add: str
    restore: str
    start: str = "true"


def bsar(setup: Setup, flags: str = "") -> Keeper:
    program = f"{shlex.quote(str(setup.command))} -q -j 2"
    return Keeper(
        "bsar", f"{program} add {flags} {{store}} work", f"{program} unpack {{store}} -C out"
    )


RESTIC = Keeper(
    "restic",
    "restic -q -r {store} backup work",
    "restic -q -r {store} restore latest --target out",
    "restic -q -r {store} init",
)
PEERS = [
    Keeper(
        "zpaq -m3",
        "zpaq add {store}.zpaq work -m3 -threads 2 2>&1",
        "zpaq extract {store}.zpaq work -to out/work -threads 2 2>&1",
    ),
    RESTIC,
    Keeper(
        "borg, zstd 3",
        "borg create -C zstd,3 {store}::{{now:%s.%f}} work",
        "sh -c 'mkdir out; cd out; borg extract $0::$(borg list --short --last 1 $0)' {store}",
        "borg init -e none {store} 2>&1",
    ),
]


class Store:
    """One tool's backup of a folder of its own."""

    def __init__(self, keeper: Keeper, setup: Setup) -> None:
        self.keeper, self.home = keeper, Path(tempfile.mkdtemp(dir=setup.work))
        self.work, self.kept = self.home / "work", self.home / "kept"
        self.kept.mkdir()
        self.run(keeper.start)

    def run(self, line: str) -> Cost:
        os.sync()
        return measure(line, self.home, store=self.kept / "store")

    def add(self) -> Cost:
        return self.run(self.keeper.add)

    def size(self) -> int:
        return sum(path.stat().st_size for path in self.kept.rglob("*") if path.is_file())

    def restore(self) -> Cost:
        cost = self.run(self.keeper.restore)
        subprocess.run(["diff", "-rq", self.work, self.home / "out/work"], check=True)
        shutil.rmtree(self.home / "out")
        return cost


def days(setup: Setup) -> dict[str, str]:
    ours, rows, results = bsar(setup), [], {}
    fresh = replace(ours, name="`bsar pack` each day", add=ours.add.replace(" add ", " pack -f "))
    found = [peer for peer in PEERS if shutil.which(peer.add.split()[0])]
    for keeper in [ours, fresh, *found]:
        store, sizes, costs = Store(keeper, setup), [], []
        for day in versions.build(setup.corpus):
            shutil.rmtree(store.work, ignore_errors=True)
            shutil.copytree(day, store.work)
            costs.append(store.add())
            sizes.append(store.size())
        rounds = 1 if keeper.name.startswith("zpaq") else setup.rounds
        restore = fastest(store.restore() for _ in range(rounds)).seconds
        growth = sum(sizes[1:]) if keeper is fresh else sizes[-1] - sizes[0]
        later = added(costs[1:]).seconds
        results[keeper.name] = (sizes[0] + growth, growth, later, restore)
        times = (f"{it:.1f}" for it in (costs[0].seconds, later, restore))
        rows.append([keeper.name, f"{sizes[0]:,}", f"{growth:,}", *times])
        shutil.rmtree(store.home)
    ratios = [
        [
            f"bsar against {name}",
            *(f"{a / b:.2f}" for a, b in zip(results["bsar"], it, strict=True)),
        ]
        for name, it in results.items()
        if name != "bsar"
    ]
    head = ["tool", "day 1, bytes", "days 2 to 4, bytes", "day 1, s", "days 2 to 4, s", "restore s"]
    return {
        "days": table(head, rows),
        "ratios": table(
            ["ratio", "all bytes", "later bytes", "later time", "restore time"], ratios
        ),
    }


def unchanged(setup: Setup) -> dict[str, str]:
    rows = []
    for keeper in [bsar(setup), *([RESTIC] if shutil.which("restic") else [])]:
        store = Store(keeper, setup)
        make_tree(store.work, 200_000)
        store.add()
        idle, before = fastest(store.add() for _ in range(setup.rounds)), store.size()
        next(store.work.glob("5/0003/*")).write_text("changed")
        one = store.add()
        times = [f"{idle.seconds:.2f}", f"{idle.peak_mb:.0f}", f"{one.seconds:.2f}"]
        rows.append([keeper.name, *times, f"{store.size() - before:,}"])
        shutil.rmtree(store.home)
    head = ["200,000 files", "no change, s", "peak MB", "one file changed, s", "its bytes"]
    return {"unchanged": table(head, rows)}


def year(setup: Setup) -> dict[str, str]:
    store, rng = Store(bsar(setup), setup), random.Random(1)
    shutil.copytree(versions.build(setup.corpus)[0], store.work)
    code = sorted(store.work.rglob("*.py"))
    large = [store.work / name for name in ("code.tar", "events.log", "shop.db")]
    listing = f"{shlex.quote(str(setup.command))} list {{store}}"
    rows = []
    for generation in range(1, 366):
        store.add()
        if generation in (1, 365):
            opened = fastest(store.run(listing) for _ in range(setup.rounds))
            restore = fastest(store.restore() for _ in range(setup.rounds))
            costs = [f"{opened.seconds:.2f}", f"{restore.seconds:.1f}", f"{restore.peak_mb:.0f}"]
            rows.append([str(generation), f"{store.size():,}", *costs])
        for path in rng.sample(code, 10) + large:
            with path.open("r+b") as file:
                file.seek(rng.randrange(path.stat().st_size + 1))
                file.write(b"edited on day %d" % generation)
    return {"year": table(["generations", "bytes", "list s", "restore s", "peak MB"], rows)}


def memory(setup: Setup) -> dict[str, str]:
    """Noise is piped in, so that only the archive takes room."""

    def peak(store: Store, line: str) -> float:
        # A child of this process starts out with its memory, which is more than is to be measured.
        store.run(f"/usr/bin/time -f %M -o peak {line}")
        return int((store.home / "peak").read_text()) * 1024 / 1e6

    keeper, rows, peaks = bsar(setup, "-0"), [], []
    for gigabytes in (1, 10):
        store = Store(keeper, setup)
        os.mkfifo(store.home / "noise")
        source = f"head -c {gigabytes * GIGABYTE} /dev/urandom > noise"
        with subprocess.Popen(source, shell=True, cwd=store.home):
            first = peak(store, keeper.add.replace(" work", " - < noise"))
        store.work.write_text("a new file")
        peaks.append((first, peak(store, keeper.add)))
        rows.append([f"{gigabytes} GB", *(f"{it:.1f}" for it in peaks[-1])])
        shutil.rmtree(store.home)
    slopes = (f"{(large - small) / 9 * 1000:.0f}" for small, large in zip(*peaks, strict=True))
    head = ["content", "first `add`, peak MB", "a later one, peak MB"]
    return {"memory": table(head, [*rows, ["for each further TB", *slopes]])}


def main() -> None:
    parts = {"days": days, "unchanged": unchanged, "year": year, "memory": memory}
    parser = arguments(__doc__, "everyday")
    parser.add_argument("--only", choices=parts, action="append", help="run just this part")
    args = parser.parse_args()
    with set_up(args) as setup:
        cache = str(setup.work / "cache")
        os.environ.update(RESTIC_PASSWORD="bench", RESTIC_CACHE_DIR=cache, BORG_BASE_DIR=cache)
        for name in args.only or parts:
            publish(ROOT / "docs/generations.md", parts[name](setup))


if __name__ == "__main__":
    main()
