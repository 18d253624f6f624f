#!/usr/bin/env python3
"""Runs bsar beside the peers on PATH, and writes the tables and the chart in docs/.

Every round trip is checked. Run it on an idle machine; it takes about a quarter of an hour.
"""

import argparse
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import chart
import corpus
from tools import PEERS, SEVEN_ZIP, Cost, Result, Tool, bsar, measure, round_trip

ROOT = Path(__file__).resolve().parent.parent
HEADLINE_LEVELS = [0, 1, 5, 9]
MEMBER = "tree/src/net/http/server.go"


@dataclass(frozen=True)
class Setup:
    command: Path
    corpus: Path
    work: Path
    rounds: int

    def race(self, tools: list[Tool], source: Path, once: Iterable[Tool] = ()) -> dict[str, Result]:
        """The tools take turns on `source`. Each keeps its best time in each direction."""
        once, runs = set(once), dict[str, list[Result]]()
        for turn in range(self.rounds):
            for tool in tools:
                if turn == 0 or not (tool.slow or tool in once):
                    print(f"{source.name}: {tool.name}", file=sys.stderr)
                    result = round_trip(tool, source, self.archive(tool))
                    runs.setdefault(tool.name, []).append(result)
        return {
            name: Result(
                results[0].size,
                fastest(result.pack for result in results),
                fastest(result.unpack for result in results),
            )
            for name, results in runs.items()
        }

    def archive(self, tool: Tool) -> Path:
        return self.work / f"{tool.name}.packed"


def fastest(costs: Iterable[Cost]) -> Cost:
    return min(costs, key=lambda cost: cost.seconds)


def added(costs: list[Cost]) -> Cost:
    seconds, cpu = sum(cost.seconds for cost in costs), sum(cost.cpu_seconds for cost in costs)
    return Cost(seconds, cpu, max(cost.peak_mb for cost in costs))


def table(head: list[str], rows: Iterable[list[str]]) -> str:
    lines = [head, ["---"] + ["---:"] * (len(head) - 1), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def cells(result: Result) -> list[str]:
    times = [f"{cost.seconds:.2f}" for cost in (result.pack, result.unpack)]
    return [f"{result.size:,}", *times, f"{result.peak_mb:.0f}"]


COLUMNS = ["bytes", "pack s", "unpack s", "peak MB"]


def five_files(setup: Setup) -> dict[str, str]:
    levels = {level: bsar(setup.command, level) for level in range(10)}
    tools = [*levels.values(), *(peer for peer in PEERS if peer.found())]
    once = [tool for level, tool in levels.items() if level not in (0, 1, 5)]
    by_file = {name: setup.race(tools, setup.corpus / name, once) for name in corpus.FILES}
    totals = {}
    for tool in tools:
        each = [results[tool.name] for results in by_file.values()]
        pack, unpack = added([it.pack for it in each]), added([it.unpack for it in each])
        totals[tool.name] = Result(sum(it.size for it in each), pack, unpack)

    def ratios(ours: str, peer: str) -> list[str]:
        a, b = totals[ours], totals[peer]
        times = [a.pack.seconds / b.pack.seconds, a.unpack.seconds / b.unpack.seconds]
        return [f"{ours} against {peer}", *(f"{it:.2f}" for it in [a.size / b.size, *times])]

    pairs = [("bsar -5", peer) for peer in ("bsc", "bzip3", "7-Zip", "zstd -3")]
    pairs += [("bsar -0", "zstd -3"), ("bsar -1", "lbzip2 -9")]
    pairs += [("bsar -9", "xz -6"), ("bsar -9", "bzip3")]
    shown = [name for name in ("bsar -5", "bsar -9", "bsc", "xz -6", "7-Zip") if name in totals]
    points = [
        chart.Point(name, result.size / 1e6, (result.pack.seconds, result.unpack.seconds))
        for name, result in totals.items()
    ]
    size = sum((setup.corpus / name).stat().st_size for name in corpus.FILES)
    return {
        "chart": chart.draw(points, size / 1e6),
        "totals": table(["tool", *COLUMNS], ([name, *cells(it)] for name, it in totals.items())),
        "ratios": table(
            ["ratio", "size", "pack time", "unpack time"],
            (ratios(ours, peer) for ours, peer in pairs if peer in totals),
        ),
        "files": table(
            ["bytes", *shown],
            ([name, *(f"{it[tool].size:,}" for tool in shown)] for name, it in by_file.items()),
        ),
    }


def tree(setup: Setup) -> dict[str, str]:
    program = shlex.quote(str(setup.command))
    ours = [f"{program} list {{archive}}", f"{program} cat -j 2 {{archive}} {MEMBER}"]
    lookups = {bsar(setup.command, level): ours for level in HEADLINE_LEVELS}
    if SEVEN_ZIP.found():
        lookups[SEVEN_ZIP] = ["7z l {archive}", f"7z e -so {{archive}} {MEMBER}"]
    results = setup.race(list(lookups), setup.corpus / "tree", [bsar(setup.command, 9)])
    rows = []
    for tool, lines in lookups.items():
        archive = setup.archive(tool)
        costs = [
            fastest(measure(line, setup.work, archive=archive) for _ in range(setup.rounds))
            for line in lines
        ]
        rows.append([tool.name, *cells(results[tool.name]), *(f"{it.seconds:.3f}" for it in costs)])
    return {"tree": table(["tool", *COLUMNS, "list s", "one file s"], rows)}


def shapes(setup: Setup) -> dict[str, str]:
    default, rows = bsar(setup.command, 5), []

    def row(name: str, source: Path, tool: Tool = default) -> None:
        result = setup.race([tool], source, [tool] if "ten" in name else [])[tool.name]
        size, costs = source.stat().st_size, (result.pack, result.unpack)
        speeds = [f"{size / 1e6 / cost.seconds:.0f}" for cost in costs]
        cores = ", ".join(f"{cost.cpu_seconds / cost.seconds:.1f}" for cost in costs)
        peaks = ", ".join(f"{cost.peak_mb:.0f}" for cost in costs)
        rows.append([name, f"{size / 1e6:.0f}", f"{result.size / size:.3%}", *speeds, cores, peaks])

    prose, made = setup.corpus / "prose", setup.work / "made"
    row("prose", prose)
    row("prose as one block", prose, bsar(setup.command, 5, "--block-size 40M"))
    row("prose as three blocks", prose, bsar(setup.command, 5, "--block-size 13M"))
    for name in corpus.HARD_CASES:
        corpus.write_hard_case(name, made, 200_000_000)
        row(name, made)
    for name, times in [("the five files joined", 1), ("the same, ten times", 10)]:
        corpus.join([setup.corpus / name for name in corpus.FILES] * times, made)
        row(name, made)
    head = ["input", "MB", "packed size", "pack MB/s", "unpack MB/s", "cores busy", "peak MB"]
    return {"shapes": table(head, rows)}


def publish(page: Path, pieces: dict[str, str]) -> None:
    """Puts each table between its two comments in the page, and the chart beside it."""
    words = page.read_text()
    for name, piece in pieces.items():
        if name == "chart":
            page.with_suffix(".svg").write_text(piece)
            continue
        print(piece, end="\n\n")
        marks = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
        words = re.sub(marks, rf"\g<1>{piece}\n\g<2>", words, flags=re.DOTALL)
    page.write_text(words)


def arguments(description: str | None, corpus_name: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    default = ROOT / "target" / corpus_name
    parser.add_argument("--corpus", type=Path, default=default, help="built if absent")
    parser.add_argument("--bsar", type=Path, help="the command; by default a new release build")
    parser.add_argument("--rounds", type=int, default=3, help="turns for the fast tools")
    return parser


@contextmanager
def set_up(args: argparse.Namespace) -> Iterator[Setup]:
    if args.bsar is None:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    command = (args.bsar or ROOT / "target/release/bsar").resolve()
    with tempfile.TemporaryDirectory() as work:
        yield Setup(command, args.corpus.resolve(), Path(work), max(args.rounds, 1))


def main() -> None:
    parts = {"files": five_files, "tree": tree, "shapes": shapes}
    parser = arguments(__doc__, "corpus")
    parser.add_argument("--only", choices=parts, action="append", help="run just this part")
    args = parser.parse_args()
    with set_up(args) as setup:
        corpus.build(setup.corpus)
        for name in args.only or parts:
            publish(ROOT / "docs/benchmarks.md", parts[name](setup))


if __name__ == "__main__":
    main()
