import pickle
import random
import subprocess
import sys
from pathlib import Path

import bsar
import dask.dataframe as dd
import fsspec
import pandas as pd
import pytest


def test_pandas_reads_a_member(tree, server):
    for archive in ["a.bsar", f"{server[0]}/a.bsar"]:
        assert pd.read_csv(f"bsar://d/table.csv::{archive}").equals(pd.read_csv("d/table.csv"))
        assert len(dd.read_csv(f"bsar://d/*.csv::{archive}", blocksize=3000)) == 1000


def test_it_lists_and_reads_like_a_file_system(tree):
    bsar.pack("b.bsar", ["d/sub/hard", "d/noise"])
    files = fsspec.filesystem("bsar", fo="b.bsar")
    assert files.ls("/", detail=False) == ["d"] and files.isdir("d/sub")
    assert files.find("") == ["d/noise", "d/sub/hard"] and files.size("d/noise") == 700_000
    assert files.cat_file("d/noise", -20, -10) == tree["d/noise"][-20:-10]
    files.get("d", "out", recursive=True)
    assert Path("out/sub/hard").read_bytes() == tree["d/sub/hard"]
    with pytest.raises(FileNotFoundError):
        files.open("d/gone")
    with pytest.raises(OSError, match="Read-only"):
        files.open("d/new", "wb")


def test_a_pickled_one_keeps_its_generation(tree):
    pickled = pickle.dumps(fsspec.filesystem("bsar", fo="a.bsar"))
    Path("d/noise").write_text("new")
    bsar.add("a.bsar", "d")
    assert len(pickled) < 1000 and pickle.loads(pickled).cat("d/noise") == tree["d/noise"]
    assert fsspec.open("bsar://d/noise::a.bsar").open().read() == b"new"


def test_dask_workers_fetch_only_their_own_members(server):
    url, sent = server
    Path("d").mkdir()
    for number in range(6):
        Path(f"d/{number}.csv").write_text("a\n" + "1\n" * (number + 1))
    Path("d/large").write_bytes(random.Random(1).randbytes(30 << 20))
    bsar.pack("a.bsar", "d", level=0, solid=False)
    example = Path(__file__).parents[1] / "examples/dask_workers.py"
    lines = subprocess.check_output(
        [sys.executable, example, f"{url}/a.bsar"], text=True
    ).splitlines()
    assert [it.split(",")[0] for it in lines] == [f"d/{it}.csv: {it + 1} rows" for it in range(6)]
    assert len({it.split()[-1] for it in lines}) == 2
    assert sum(sent) < 10 << 20


def test_the_manual_works():
    Path("data").mkdir()
    Path("data/flights.csv").write_text("from,to\n" + "LHR,JFK\n" * 500)
    manual, found = (Path(__file__).parents[2] / "docs/python.md").read_text(), {}
    for example in manual.split("```python")[1:]:
        exec(example.split("```")[0], found)
    assert len(found["flights"]) == 500 and found["line"] == b"LHR,JFK\n"


def test_a_pickled_one_does_not_depend_on_the_working_directory(tree, monkeypatch):
    kind = fsspec.get_filesystem_class("bsar")
    systems = [kind(fo="a.bsar"), kind("a.bsar")]
    pickled = pickle.dumps(systems)
    monkeypatch.chdir("d")
    assert [it.cat("d/noise") for it in pickle.loads(pickled)] == [tree["d/noise"]] * 2
    with pytest.raises(OSError, match="Read-only"):
        systems[0].mkdir("new")
