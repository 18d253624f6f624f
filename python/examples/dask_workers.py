"""Counts the rows of each CSV file in an archive behind a URL, on a local Dask cluster.

usage: dask_workers.py URL

Each worker is a process. It gets only the pickled file system and a name, and fetches the blocks of
its own member by range requests. Given a scheduler's address, `Client` does so on many machines.
"""

import os
import sys

import fsspec
import pandas as pd
from dask.distributed import Client


def count_rows(archive: fsspec.AbstractFileSystem, name: str) -> tuple[int, int]:
    with archive.open(name) as file:
        return len(pd.read_csv(file)), os.getpid()


def main(url: str) -> None:
    archive = fsspec.filesystem("bsar", fo=url)
    names = archive.glob("**/*.csv")
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        tasks = [client.submit(count_rows, archive, name, pure=False) for name in names]
        for name, (rows, process) in zip(names, client.gather(tasks), strict=True):
            print(f"{name}: {rows} rows, read by process {process}")


if __name__ == "__main__":
    main(sys.argv[1])
