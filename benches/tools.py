"""How to run each compressor on two threads, and what a run costs."""

import os
import shlex
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Tool:
    """Command lines, in which {input}, {archive}, {folder} and {output} stand for paths."""

    name: str
    pack: str
    unpack: str
    slow: bool = False

    def found(self) -> bool:
        return shutil.which(shlex.split(self.pack)[0]) is not None


def bsar(command: Path, level: int, extra: str = "") -> Tool:
    program = shlex.quote(str(command))
    return Tool(
        f"bsar -{level}",
        f"{program} pack -q -j 2 -{level} {extra} {{archive}} {{input}}",
        f"{program} unpack -q -j 2 {{archive}} -C {{folder}}",
    )


def stream(name: str, threads: str, slow: bool = False) -> Tool:
    program = name.split()[0]
    pack = f"{name} {threads} -c {{input}} > {{archive}}"
    return Tool(name, pack, f"{program} {threads} -d -c {{archive}} > {{output}}", slow)


SEVEN_ZIP = Tool(
    "7-Zip", "7z a -t7z -mmt=2 {archive} {input}", "7z x -mmt=2 -o{folder} {archive}", slow=True
)
PEERS = [
    Tool("bsc", "bsc e {input} {archive}", "bsc d {archive} {output}"),
    stream("lbzip2 -9", "-n 2"),
    stream("zstd -3", "-q -T2"),
    stream("bzip3", "-j 2", slow=True),
    stream("xz -6", "-T2", slow=True),
    SEVEN_ZIP,
]


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_mb: float


@dataclass(frozen=True)
class Result:
    size: int
    pack: Cost
    unpack: Cost

    @property
    def peak_mb(self) -> float:
        return max(self.pack.peak_mb, self.unpack.peak_mb)


def measure(line: str, cwd: Path, **paths: Path | str) -> Cost:
    line = line.format(**{key: shlex.quote(str(path)) for key, path in paths.items()})
    env = os.environ | {"OMP_NUM_THREADS": "2"}
    start = time.perf_counter()
    child = subprocess.Popen(
        f"exec {line}", shell=True, cwd=cwd, env=env, stdout=subprocess.DEVNULL
    )
    _, child.returncode, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if child.returncode != 0:
        raise SystemExit(f"failed: {line}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def round_trip(tool: Tool, source: Path, archive: Path) -> Result:
    """Packs and unpacks a file or a folder, and checks what comes back. The archive stays."""
    folder = archive.with_name("unpacked")
    output = folder / source.name
    archive.unlink(missing_ok=True)
    folder.mkdir()
    # Otherwise a tool would wait for the disk: for its input, or to take another's output.
    subprocess.run(
        f"tar -cf - {shlex.quote(source.name)} | cat >/dev/null",
        shell=True,
        cwd=source.parent,
        check=True,
    )
    os.sync()
    pack = measure(tool.pack, source.parent, input=source.name, archive=archive)
    unpack = measure(tool.unpack, source.parent, archive=archive, folder=folder, output=output)
    if subprocess.run(["diff", "-rq", "--no-dereference", source, output]).returncode != 0:
        raise SystemExit(f"{tool.name} did not restore {source}")
    shutil.rmtree(folder)
    return Result(archive.stat().st_size, pack, unpack)
