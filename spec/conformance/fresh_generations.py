"""Has the command add, remove and prune generations, and reads each with the Python reader."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

from reader import features
from reader.conventions import Invalid
from reader.generations import History
from reader.keys import Keys

from . import samples
from .fresh import Check, python_reader, run, same, snapshot
from .increments import Chain, changes


class Backups:
    """A tree, its archive, and what the tree was in each generation."""

    def __init__(self, bsar: Path, scratch: Path) -> None:
        self.bsar, self.scratch, self.archive = bsar, scratch, scratch / "a.bsar"
        self.root = scratch / "in/tree"
        self.root.mkdir(parents=True)
        self.states: dict[int, dict[str, tuple[object, ...]]] = {}
        self.identity: Path | None = None
        """What opens the archive, if it is encrypted."""

    @property
    def key(self) -> list[str | Path]:
        return ["--identity", self.identity] if self.identity else []

    def record(self) -> None:
        self.states[max(self.states, default=0) + 1] = snapshot(self.root.parent)

    def store(self, command: str, options: str = "", *more: str) -> None:
        arguments = *options.split(), *more, *self.key
        run(self.bsar, command, self.archive, "-C", self.root.parent, "tree", *arguments)
        self.record()

    def remove(self, name: str) -> None:
        """From the archive and the tree. The directory keeps its time, as its entry does."""
        run(self.bsar, "remove", self.archive, f"tree/{name}", *self.key)
        path = self.root / name
        status = path.parent.stat()
        path.unlink()
        os.utime(path.parent, ns=(status.st_atime_ns, status.st_mtime_ns))
        self.record()

    def prune(self, keep: int) -> None:
        run(self.bsar, "prune", self.archive, "--keep-last", str(keep), *self.key)
        self.states = dict(list(self.states.items())[-keep:])

    def compare(self, needs: str) -> None:
        """`needs` names features without which the check would prove too little."""
        features.exercised.clear()
        keys = Keys(identities=(self.identity.read_text(),) if self.identity else ())
        history = History(self.archive.read_bytes(), keys=keys)
        history.generation()
        found = history.numbers, history.unfinished, history.healed
        same(found, (list(self.states), False, []), "the numbers, the end and the damage")
        for number, expected in self.states.items():
            out = Path(mkdtemp(dir=self.scratch)) / "out"
            python_reader("unpack", "--generation", str(number), self.archive, out, *self.key)
            tree = snapshot(out)
            same(sorted(tree), sorted(expected), f"the names of generation {number}")
            for name in expected:
                same(tree[name], expected[name], f"{name} in generation {number}")
        same(set(needs.split(", ")) - features.exercised, set(), "not exercised")


def life(bsar: Path, first: str, options: str, needs: str, scratch: Path) -> None:
    backups = Backups(bsar, scratch)
    root = backups.root
    (root / "dir").mkdir()
    # Noise is stored, which spares the Python reader its slow decoders.
    (root / "dir/moves").write_bytes(samples.noise(30_000, seed=1))
    (root / "grows").write_bytes(samples.noise(100_000, seed=2))
    for name in ("dir/text", "same-text", "linked"):
        (root / name).write_bytes(samples.prose(300))
    (root / "other-name").hardlink_to(root / "linked")
    (root / "soft").symlink_to("dir/text")
    with (root / "sparse").open("wb") as file:
        file.seek(1 << 18)
        file.write(b"island")
        file.truncate(1 << 19)
    backups.store(first, options)

    (root / "dir/moves").rename(root / "moved")
    with (root / "grows").open("ab") as file:
        file.write(samples.noise(5000, seed=3))
    (root / "a-link").hardlink_to(root / "linked")
    backups.store("add", options)

    backups.remove("dir/text")
    # The source of the other two names, and then the first of them.
    backups.remove("a-link")

    with (root / "sparse").open("r+b") as file:
        file.write(b"shore")
    (root / "linked").write_bytes(b"changed under both names")
    (root / "same-text").chmod(0o600)
    (root / "soft").unlink()
    (root / "soft").mkdir()
    backups.store("add", options)

    common = "record from, entry link-by-name"
    if (root / "sparse").stat().st_blocks * 512 < 1 << 18:
        common += ", record hole"
    backups.compare(f"{common}, from earlier, entry removal, generation delta, {needs}")
    backups.prune(keep=3)
    (root / "moved").rename(root / "dir/back")
    backups.store("add", options)
    backups.compare(f"{common}, generation first")


def interrupted(bsar: Path, first: str, scratch: Path) -> None:
    """An unfinished end becomes the next gap."""
    backups = Backups(bsar, scratch)
    (backups.root / "old").write_bytes(b"old")
    backups.store(first)
    finished = backups.archive.stat().st_size
    (backups.root / "new").write_bytes(b"new")
    backups.store("add")
    # With more of it there, the next `add` would finish it.
    os.truncate(backups.archive, finished + 100)
    del backups.states[2]
    listed = python_reader("list", backups.archive, status=8)
    same([entry["name"] for entry in listed], ["tree", "tree/old"], "the names")
    same(python_reader("list", "--generation", "1", backups.archive), listed, "generation 1")
    backups.store("add")
    backups.compare("generation gap")


def before_a_bad_record(bsar: Path, scratch: Path) -> None:
    """A finished generation is read by its number, whatever follows."""
    backups = Backups(bsar, scratch)
    backups.store("add")
    expected = python_reader("list", backups.archive)
    chain = Chain(backups.archive.read_bytes(), count=1, number=1)
    backups.archive.write_bytes(chain.add(changes(), commit={"length": 2**63}).file)
    python_reader("list", backups.archive, status=Invalid.status)
    same(python_reader("list", "--generation", "1", backups.archive), expected, "generation 1")
    same(run(bsar, "list", "--generation", "1", backups.archive).count(b"\n"), 1, "the lines")


def checks(bsar: Path) -> Iterator[Check]:
    for first, options, needs in (
        ("add", "", "block chunk-hashes"),
        ("pack", "-m store", "generation after-plain, record copy"),
        ("add", "-m store --block-size 16K --protect 5", "generation pages, block sector-parity"),
        ("pack", "-m store --protect 5", "generation after-plain, generation pages"),
    ):
        yield f"generations after {first} {options}", partial(life, bsar, first, options, needs)
    for first in "add", "pack":
        yield f"an unfinished end after {first}", partial(interrupted, bsar, first)
    yield "a generation before a bad commit record", partial(before_a_bad_record, bsar)
