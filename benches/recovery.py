#!/usr/bin/env python3
"""Damages a protected archive in seeded ways and repairs it, beside par2.

usage: benches/recovery.py [--bsar PATH] [--seeds N] [--par2-seeds N] [--only PART] FILE...

Packs the FILEs, which should come to about 40 MB packed, and prints Markdown tables. The exit
status is 1 if bsar fails a row that it must survive, or ever returns wrong bytes with status 0.
"""

from __future__ import annotations

import argparse
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

SECTOR = 4096
PERCENT = "5"
# The counts in the table are for an archive of this size, and shrink in proportion.
FULL_SIZE = 40_000_000
SMALL_SIZES = [20_000, 50_000, 100_000, 200_000, 400_000, 2_000_000, 4_000_000]
PARTS = ["table", "limits", "small", "cost"]

Damage = Callable[[bytearray, random.Random, int], None]


def bits(count: int) -> Damage:
    def damage(data: bytearray, rng: random.Random, _seed: int) -> None:
        for bit in rng.sample(range(len(data) * 8), count):
            data[bit // 8] ^= 1 << bit % 8

    return damage


def sectors(count: int) -> Damage:
    def damage(data: bytearray, rng: random.Random, _seed: int) -> None:
        for sector in rng.sample(range(0, len(data), SECTOR), count):
            size = min(SECTOR, len(data) - sector)
            data[sector : sector + size] = rng.choice([bytes(size), rng.randbytes(size)])

    return damage


def run_of(percent: float) -> Damage:
    """Seeds in turn zero the run or cut it out: at the start, at the end, then anywhere."""

    def damage(data: bytearray, rng: random.Random, seed: int) -> None:
        size = int(len(data) * percent / 100)
        last = len(data) - size
        start = [0, last, rng.randrange(last)][min(seed // 2, 2)]
        data[start : start + size] = b"" if seed % 2 else bytes(size)

    return damage


def end_cut(percent: float) -> Damage:
    def damage(data: bytearray, _rng: random.Random, _seed: int) -> None:
        del data[-int(len(data) * percent / 100) :]

    return damage


def shifts(places: int) -> Damage:
    def damage(data: bytearray, rng: random.Random, _seed: int) -> None:
        for _ in range(places):
            size = rng.randint(1, 8)
            at = rng.randrange(len(data) - size)
            if rng.random() < 0.5:
                data[at:at] = rng.randbytes(size)
            else:
                del data[at : at + size]

    return damage


def mixed(bit_count: int, sector_count: int) -> Damage:
    def damage(data: bytearray, rng: random.Random, seed: int) -> None:
        bits(bit_count)(data, rng, seed)
        sectors(sector_count)(data, rng, seed)

    return damage


def required_rows(size: int) -> dict[str, Damage]:
    def scaled(count: int) -> int:
        return count * size // FULL_SIZE

    return {
        f"{scaled(3000):,} bits flipped": bits(scaled(3000)),
        f"{scaled(300)} sectors zeroed or scrambled": sectors(scaled(300)),
        "one run of 3.5% lost": run_of(3.5),
        "the last 2% cut off": end_cut(2),
        "bytes inserted or deleted in 3 places": shifts(3),
        f"{scaled(500)} bits and {scaled(100)} sectors": mixed(scaled(500), scaled(100)),
    }


def limit_rows() -> dict[str, Damage]:
    """Damage on either side of where each tool gives up."""
    return {
        **{f"{n:,} bits flipped": bits(n) for n in (90, 8000)},
        **{f"{n} sectors zeroed or scrambled": sectors(n) for n in (80, 400)},
        "one run of 4.5% lost": run_of(4.5),
    }


def timed(*command: str | Path, cwd: Path | None = None) -> tuple[int, float]:
    start = time.perf_counter()
    done = subprocess.run(command, cwd=cwd, capture_output=True, check=False)
    return done.returncode, time.perf_counter() - start


def must(*command: str | Path, cwd: Path | None = None) -> float:
    status, seconds = timed(*command, cwd=cwd)
    if status != 0:
        sys.exit(f"status {status} from: {' '.join(map(str, command))}")
    return seconds


@dataclass
class Outcome:
    tried: int
    times: list[float] = field(default_factory=list)

    def survived(self) -> bool:
        return len(self.times) == self.tried

    def count(self) -> str:
        return f"{len(self.times)} of {self.tried}" if self.tried else "not run"

    def slowest(self) -> str:
        return f"{max(self.times):.2f}" if self.times else "-"


@dataclass
class Subject:
    """A good file, and the command that repairs a damaged copy of it in place."""

    path: Path
    repair: list[str | Path]
    good: bytes = field(init=False)

    def __post_init__(self) -> None:
        self.good = self.path.read_bytes()

    def trial(self, damage: Damage, seeds: int) -> Outcome:
        outcome = Outcome(seeds)
        for seed in range(seeds):
            data = bytearray(self.good)
            damage(data, random.Random(seed), seed)
            self.path.write_bytes(data)
            status, seconds = timed(*self.repair)
            if status == 0 and self.path.read_bytes() != self.good:
                sys.exit(f"{self.repair[0]} gave wrong bytes with status 0, seed {seed}")
            if status == 0:
                outcome.times.append(seconds)
            # par2 keeps each damaged file as a numbered backup.
            for backup in self.path.parent.glob(f"{self.path.name}.[0-9]*"):
                backup.unlink()
        return outcome


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_head(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


class Bench:
    def __init__(self, bsar: Path, files: list[Path], work: Path) -> None:
        self.bsar, self.files, self.work = bsar, files, work

    def pack(self, name: str, files: list[Path], *options: str) -> float:
        archive = self.work / name
        archive.unlink(missing_ok=True)
        names = [file.name for file in files]
        return must(
            self.bsar,
            "pack",
            "--reproducible",
            *options,
            archive,
            *names,
            cwd=files[0].parent,
        )

    def protected(self, files: list[Path]) -> Subject:
        self.pack("protected.bsar", files, "--protect", PERCENT)
        path = self.work / "protected.bsar"
        return Subject(path, [self.bsar, "repair", path])

    def noise(self, size: int) -> list[Path]:
        path = self.work / "noise"
        rng = random.Random(size)
        with path.open("wb") as file:
            for start in range(0, size, 1 << 20):
                file.write(rng.randbytes(min(1 << 20, size - start)))
        return [path]

    def subjects(self, with_par2: bool) -> tuple[Subject, Subject]:
        ours = self.protected(self.files)
        self.pack("plain.bsar", self.files)
        plain, index = self.work / "plain.bsar", self.work / "plain.par2"
        theirs = Subject(plain, ["par2", "repair", "-q", index])
        size = len(theirs.good)
        print(f"Archive: {size:,} bytes. --protect {PERCENT} adds {len(ours.good) / size - 1:.2%}.")
        if with_par2:
            seconds = must("par2", "create", "-q", "-n1", f"-r{PERCENT}", index, plain)
            extra = sum(file.stat().st_size for file in self.work.glob("*.par2"))
            print(f"par2 -r{PERCENT} -n1 adds {extra / size:.2%}, in {seconds:.1f} s.")
        return ours, theirs

    def small(self, seeds: int) -> None:
        print_head("archive", "bits", "sectors", "3.5% run", "2% cut", "3 shifts", "mixed")
        for size in SMALL_SIZES:
            subject = self.protected(self.noise(size))
            rows = required_rows(size).items()
            # A share of less than one sector comes to no damage at all.
            cells = [
                "-" if " 0 sectors" in f" {name}" else subject.trial(damage, seeds).count()
                for name, damage in rows
            ]
            print_row(f"{size // 1000:,} KB", *cells)

    def cost(self, rounds: int) -> None:
        variants = [("--hamming", "0"), (), ("--protect", PERCENT)]
        print_head("input", "`--hamming 0`, s", "default", f"`--protect {PERCENT}`")
        for name, files in [
            ("the files", self.files),
            ("200 MB of noise", self.noise(200_000_000)),
        ]:
            times = [
                [self.pack("timed.bsar", files, *options) for options in variants]
                for _ in range(rounds)
            ]
            seconds = statistics.median(turn[0] for turn in times)
            ratios = [statistics.median(turn[i] / turn[0] for turn in times) for i in (1, 2)]
            print_row(name, f"{seconds:.2f}", *[f"{ratio:.2f}" for ratio in ratios])


def compare(
    ours: Subject, theirs: Subject, rows: dict[str, Damage], seeds: int, par2_seeds: int
) -> bool:
    print_head("damage", "bsar repairs", "slowest, s", "par2 repairs", "slowest, s")
    survived = True
    for name, damage in rows.items():
        our, their = ours.trial(damage, seeds), theirs.trial(damage, par2_seeds)
        print_row(name, our.count(), our.slowest(), their.count(), their.slowest())
        survived &= our.survived()
    return survived


def main() -> int:
    parser = argparse.ArgumentParser(description="Measures recovery from damage, beside par2.")
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="inputs, all in one directory",
    )
    parser.add_argument(
        "--bsar",
        type=Path,
        default=Path(__file__).parent.parent / "target/release/bsar",
    )
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--par2-seeds", type=int, default=3, help="0 leaves par2 out")
    parser.add_argument("--rounds", type=int, default=15, help="of each timed pack")
    parser.add_argument("--only", choices=PARTS, action="append", help="run this part; repeatable")
    args = parser.parse_args()
    files = [file.absolute() for file in args.files]
    parts = args.only or PARTS
    if not args.bsar.is_file():
        parser.error(f"{args.bsar} is missing; run cargo build --release")
    if len({file.parent for file in files}) > 1:
        parser.error("the files must be in one directory")
    if args.par2_seeds and not shutil.which("par2"):
        parser.error("par2 is not installed; give --par2-seeds 0 to go without")

    survived = True
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(args.bsar.resolve(), files, Path(work))
        if "table" in parts or "limits" in parts:
            ours, theirs = bench.subjects(args.par2_seeds > 0)
            if "table" in parts:
                survived = compare(
                    ours, theirs, required_rows(FULL_SIZE), args.seeds, args.par2_seeds
                )
            if "limits" in parts:
                compare(ours, theirs, limit_rows(), args.seeds, args.par2_seeds)
        if "small" in parts:
            bench.small(args.seeds)
        if "cost" in parts:
            bench.cost(args.rounds)
    return 0 if survived else 1


if __name__ == "__main__":
    sys.exit(main())
