"""Has the command encrypt, and decrypts with the Python reader and with age."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from reader import cipher
from reader.conventions import KeyNeeded, NotEncrypted, WrongKey
from reader.generations import History
from reader.outer import opened

from . import samples
from .case import ARCHIVES
from .encrypting import note_of
from .fresh import Check, python_reader, run, same
from .fresh_generations import Backups
from .good_encryption import TWO
from .increments import changes, moved
from .wrapping import identity
from .writer import data, whole

READER = Path(__file__).parent.parent / "reader"


def new_key(kind: str, path: Path) -> str:
    """Writes an identity file, and gives its recipient."""
    if kind == "X25519":
        run("age-keygen", "-o", path)
        return run("age-keygen", "-y", path).decode().strip()
    size = ["-b", "2048"] if kind == "ssh-rsa" else []
    run("ssh-keygen", "-q", "-t", kind.removeprefix("ssh-"), *size, "-N", "", "-f", path)
    return path.with_suffix(".pub").read_text().strip()


def for_recipient(bsar: Path, kind: str, scratch: Path) -> None:
    backups, key = Backups(bsar, scratch), scratch / "key"
    (backups.root / "text").write_bytes(samples.prose(3000))
    (backups.root / "noise").write_bytes(samples.noise(300_000))
    recipients = "--recipient", new_key("X25519", scratch / "other")
    backups.store("pack", "-m store", *recipients, "--recipient", new_key(kind, key))
    backups.identity = key
    backups.compare(f"stanza {kind}, encryption data-blocks")

    wrapped = run(sys.executable, READER, "wrapped-key", backups.archive)
    archive_key = run("age", "-d", "-i", key, stdin=wrapped)
    same(len(archive_key), 32, "the length of what age unwraps")
    outer = History(backups.archive.read_bytes()).increments[0].archive
    assert outer.envelope
    secret = cipher.extract(outer.envelope.salt, archive_key)
    same(opened(outer, secret) is not None, True, "whether that opens the archive")

    new_key(kind, scratch / "wrong")
    python_reader("list", backups.archive, "--identity", scratch / "wrong", status=WrongKey.status)
    python_reader("list", backups.archive, status=KeyNeeded.status)


def for_passphrase(bsar: Path, scratch: Path) -> None:
    """Each reader is given another form of it, and neither the composed one."""
    (scratch / "one").write_bytes("\u212b e\u0301\n".encode())
    (scratch / "other").write_bytes("A\u030a \u00e9\r\n".encode())
    archive = scratch / "a.bsar"
    run(bsar, "pack", archive, "-", "--encrypt", "--passphrase-file", scratch / "one", stdin=b"hi")
    python_reader("unpack", archive, scratch / "out", "--passphrase-file", scratch / "other")
    same((scratch / "out/stdin").read_bytes(), b"hi", "the content")


def life(bsar: Path, first: str, options: str, needs: str, scratch: Path) -> None:
    backups = Backups(bsar, scratch)
    root, old, new = backups.root, scratch / "old", scratch / "new"
    (root / "moves").write_bytes(samples.noise(30_000, seed=1))
    (root / "text").write_bytes(samples.prose(300))
    (root / "other-name").hardlink_to(root / "text")
    backups.store(first, options, "--recipient", new_key("X25519", old))
    backups.identity = old
    (root / "moves").rename(root / "moved")
    backups.store("add")
    backups.remove("text")
    # So many that the last note does not name them all.
    for number in range(9):
        (root / f"{number}").write_bytes(b"%d" % number)
        backups.store("add")
    (root / "last").touch()
    backups.store("add", "", "--recipient", new_key("ssh-ed25519", new))
    backups.identity = new
    backups.compare(f"from earlier, entry removal, ancestor indirect, {needs}")
    backups.prune(keep=3)
    (root / "moved").rename(root / "back")
    backups.store("add")
    backups.compare("from earlier, encryption generations, stanza ssh-ed25519")


def past_an_unnamed_increment(bsar: Path, scratch: Path) -> None:
    """A generation that needs nothing of it is read, though no reader may call the file intact."""
    archive, key = scratch / "a.bsar", scratch / "key"
    front = changes(whole(b"new", 3), moved(b"old", 5, 0)), data(b"new")
    pairs = TWO.add(*front, note=note_of([(0, TWO.secrets[0])]), inner={"full": True})
    archive.write_bytes(pairs.outer.file)
    key.write_text(identity("ada"))
    python_reader("unpack", archive, scratch / "python", "--identity", key)
    run(bsar, "unpack", archive, "-C", scratch / "command", "--identity", key)
    for out in "python", "command":
        found = {path.name: path.read_bytes() for path in (scratch / out).iterdir()}
        same(found, {"new": b"new", "old": b"hello"}, f"the files from {out}")


def without_cryptography(scratch: Path) -> None:
    """`-S` hides the installed packages."""
    new_key("X25519", scratch / "key")
    key = ["--identity", str(scratch / "key")]
    for name, arguments, status in (
        ("bad-encrypted-stripped", ["list"], 0),
        ("bad-encrypted-stripped", ["list", *key], NotEncrypted.status),
        ("good-encrypted-x25519", ["list"], KeyNeeded.status),
        ("good-encrypted-x25519", ["wrapped-key"], 0),
    ):
        command = [sys.executable, "-S", str(READER), *arguments, str(ARCHIVES / f"{name}.bsar")]
        done = subprocess.run(command, capture_output=True, timeout=60)
        same(done.returncode, status, f"the status for {name} ({done.stderr!r})")


def checks(bsar: Path) -> Iterator[Check]:
    for kind in "X25519", "ssh-ed25519", "ssh-rsa":
        yield f"encrypted for {kind}", partial(for_recipient, bsar, kind)
    yield "encrypted with a passphrase", partial(for_passphrase, bsar)
    for first, options, needs in (
        ("add", "", "ancestor from-newest"),
        ("pack", "--protect 5", "encryption after-plain, encryption pages"),
    ):
        name = f"encrypted generations after {first} {options}"
        yield name, partial(life, bsar, first, options, needs)
    yield "an increment that no note names", partial(past_an_unnamed_increment, bsar)
    yield "plain Python", without_cryptography
