"""Builds four days of one working folder, from PyPI and from the everyday files.

Each day has a new release of some code, a tar file of it, a longer log, a database with a few
changed rows, and photos that are moved on the third day. An unchanged file keeps its time.
"""

import filecmp
import itertools
import os
import shutil
import sqlite3
import sys
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

import kinds

RELEASES = ["5.0.4", "5.0.6", "5.0.7", "5.1"]
FIRST_DAY, DAY = 1_700_000_000, 86_400


def fill(today: Path, day: int, everyday: Path, database: Path) -> None:
    with tempfile.TemporaryDirectory() as wheels:
        download = ["download", "--no-deps", f"django=={RELEASES[day - 1]}"]
        kinds.output_of(sys.executable, "-m", "pip", *download, cwd=Path(wheels))
        with zipfile.ZipFile(next(Path(wheels).iterdir())) as wheel:
            wheel.extractall(today / "code")
    plain = ["--sort=name", "--owner=0", "--group=0", "--mode=a=rX,u+w", "--mtime=@0"]
    kinds.output_of("tar", *plain, "-cf", "code.tar", "code", cwd=today)
    with next((everyday / "csv").glob("*-flights.csv")).open("rb") as log:
        (today / "events.log").write_bytes(b"".join(itertools.islice(log, 240_000 + day * 20_000)))
    with closing(sqlite3.connect(database)) as shop, shop:
        shop.execute("update phrases set freq = freq + 1 where id % 4001 = ?", (day,))
    shutil.copy(database, today)
    shutil.copytree(everyday / "photos", today / ("inbox" if day < 3 else "album"))


def set_times(today: Path, before: Path, day: int) -> None:
    for new in (path for path in today.rglob("*") if path.is_file()):
        old = before / new.relative_to(today)
        is_same = old.is_file() and filecmp.cmp(old, new, shallow=False)
        time = old.stat().st_mtime if is_same else FIRST_DAY + DAY * day
        os.utime(new, (time, time))


def build(everyday: Path) -> list[Path]:
    """Adds the days to the folder of everyday files, unless it has them."""
    kinds.build(everyday)
    folder, days = everyday / "versions", range(1, len(RELEASES) + 1)
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=everyday) as work:
            made, database = Path(work, "versions"), Path(work, "shop.db")
            shutil.copy(next((everyday / "sqlite").glob("*-wubi-jidian86.db")), database)
            for day in days:
                fill(made / str(day), day, everyday, database)
                set_times(made / str(day), made / str(day - 1), day)
            made.rename(folder)
    return [folder / str(day) for day in days]
