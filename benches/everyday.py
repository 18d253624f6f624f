#!/usr/bin/env python3
"""Packs each kind of everyday file beside 7-Zip and zstd, and writes the table and chart in docs/.

Every round trip is checked. Run it on an idle machine; it takes about six minutes.
"""

from pathlib import Path

import chart
import kinds
from compare import ROOT, added, arguments, publish, set_up, table
from tools import SEVEN_ZIP, Result, Tool, bsar

ZSTD = Tool(
    "zstd -3", "tar -I 'zstd -3 -T2' -cf {archive} {input}", "tar -xf {archive} -C {folder}"
)


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def rows(sizes: dict[str, int], results: list[dict[str, Result]]) -> list[list[str]]:
    """`results` has each tool's, by kind."""
    shares = [
        [kind, f"{size / 1e6:.1f}", *(f"{tool[kind].size / size:.3f}" for tool in results)]
        for kind, size in sizes.items()
    ]
    runs, total = [list(tool.values()) for tool in results], sum(sizes.values())
    totals = [f"{sum(run.size for run in tool) / total:.3f}" for tool in runs]
    packs = [f"{added([run.pack for run in tool]).seconds:.1f}" for tool in runs]
    unpacks = [f"{added([run.unpack for run in tool]).seconds:.1f}" for tool in runs]
    peaks = [f"{max(run.peak_mb for run in tool):.0f}" for tool in runs]
    return [
        *shares,
        ["all", f"{total / 1e6:.1f}", *totals],
        ["pack, seconds", "", *packs],
        ["unpack, seconds", "", *unpacks],
        ["peak MB", "", *peaks],
    ]


def main() -> None:
    with set_up(arguments(__doc__, "everyday").parse_args()) as setup:
        kinds.build(setup.corpus)
        default, best = (bsar(setup.command, level) for level in (5, 9))
        tools = [tool for tool in (default, best, SEVEN_ZIP, ZSTD) if tool.found()]
        sizes = {kind: size_of(setup.corpus / kind) for kind in kinds.KINDS}
        races = {kind: setup.race(tools, setup.corpus / kind, [best]) for kind in sizes}
    results = {tool.name: {kind: races[kind][tool.name] for kind in sizes} for tool in tools}
    shares = {
        name: {kind: it.size / sizes[kind] for kind, it in by_kind.items()}
        | {"all": sum(it.size for it in by_kind.values()) / sum(sizes.values())}
        for name, by_kind in results.items()
    }
    figures = table(["folder", "MB", *results], rows(sizes, list(results.values())))
    publish(ROOT / "docs/recoding.md", {"kinds": figures, "chart": chart.draw_kinds(shares)})


if __name__ == "__main__":
    main()
