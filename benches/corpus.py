"""Builds the benchmark's inputs: real data from Debian 12 packages, and made-up hard cases."""

import gzip
import lzma
import random
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

FILES = ["prose", "tables", "program", "genomes", "tree.tar"]
PACKAGES = ["dict-gcide", "unicode-data", "libz3-4", "kleborate-examples", "golang-1.19-src"]
HARD_CASES = ["zeros", "period 3", "period 1000", "Fibonacci", "random"]


def join(sources: Iterable[Path], target: Path, opener: Callable[..., Any] = open) -> None:
    with target.open("wb") as out:
        for source in sources:
            with opener(source, "rb") as stream:
                shutil.copyfileobj(stream, out)


def build(folder: Path) -> None:
    """Fills `folder` with the five files and `tree/`, unless they are there."""
    if all((folder / name).exists() for name in [*FILES, "tree"]):
        return
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as work:
        subprocess.run(["apt-get", "download", *PACKAGES], cwd=work, check=True)
        for package in Path(work).glob("*.deb"):
            subprocess.run(["dpkg-deb", "--extract", package, work], check=True)
        share = Path(work, "usr/share")
        join([share / "dictd/gcide.dict.dz"], folder / "prose", gzip.open)
        join(sorted(share.glob("unicode/*.txt")), folder / "tables")
        join(Path(work).glob("usr/lib/*/libz3.so.4"), folder / "program")
        join(sorted(share.glob("doc/kleborate/*/data/*.fna.xz")), folder / "genomes", lzma.open)
        shutil.rmtree(folder / "tree", ignore_errors=True)
        (share / "go-1.19").rename(folder / "tree")
        fixed = ["--sort=name", "--owner=0", "--group=0", "--numeric-owner", "--mtime=@0"]
        subprocess.run(["tar", "-cf", Path(work, "tar"), *fixed, "tree"], cwd=folder, check=True)
        Path(work, "tar").rename(folder / "tree.tar")


def write_hard_case(name: str, target: Path, size: int) -> None:
    """Writes about `size` bytes, in small pieces: a child's peak memory counts this process's."""
    dice = random.Random(1)
    # A Fibonacci string is its own pattern, with each letter replaced by a Fibonacci string.
    short, long = b"a", b"ab"
    while len(long) < 100_000:
        short, long = long, long + short
    periods = {"zeros": b"\0" * 1000, "period 3": b"abc" * 333, "period 1000": dice.randbytes(1000)}
    with target.open("wb") as out:
        for letter in long:
            if out.tell() >= size:
                break
            if name == "Fibonacci":
                out.write(long if letter == ord("a") else short)
            else:
                out.write(periods[name] * 100 if name in periods else dice.randbytes(100_000))
