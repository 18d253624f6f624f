"""Has the command pack new archives, and compares what the Python reader makes of them."""

import io
import json
import os
import stat
import subprocess
import tarfile
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

from reader import command, features
from reader.archive import Archive

from . import coders, samples, writer
from .case import Json

Check = tuple[str, Callable[[Path], None]]
"""A name, and a function that is given an empty directory."""

CHAINS = (
    "store rle lz77 huffman arith arith-static ranks mix runs bwt+ranks bwt+mix bwt+runs "
    "lz77+huffman bwt+mtf+rle+huffman rle+bwt+mtf+rle+arith "
    "filter+repeats+sieve+bwt+mtf+arith-static"
)


def same(found: object, expected: object, what: str) -> None:
    if found != expected:
        raise AssertionError(f"{what}: found {found!r:.600}, expected {expected!r:.600}")


def run(*arguments: str | Path, stdin: bytes = b"") -> bytes:
    done = subprocess.run(arguments, input=stdin, capture_output=True, timeout=60)
    same(done.returncode, 0, f"the status of {arguments[1]} ({done.stderr.decode()})")
    return done.stdout


def python_reader(*arguments: str | Path, status: int = 0) -> list[Json]:
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as messages:
        found = command.main([str(argument) for argument in arguments])
    same(found, status, f"the reader's status ({messages.getvalue()})")
    return [json.loads(line) for line in output.getvalue().splitlines()]


def snapshot(root: Path) -> dict[str, tuple[object, ...]]:
    """All that the Python reader restores of a tree."""
    tree: dict[str, tuple[object, ...]] = {}
    for path in root.rglob("*"):
        status = path.lstat()
        content = path.read_bytes() if stat.S_ISREG(status.st_mode) else None
        target = os.readlink(path) if path.is_symlink() else None
        links = 0 if stat.S_ISDIR(status.st_mode) else status.st_nlink
        name = os.fsencode(path.relative_to(root)).decode("latin-1")
        tree[name] = status.st_mode, status.st_mtime_ns, links, target, content
    return tree


def round_trip(bsar: Path, scratch: Path, options: str, needs: str = "") -> None:
    """Packs scratch/in. `needs` names features without which the check would prove too little."""
    source, archive = scratch / "in", scratch / "a.bsar"
    run(bsar, "pack", archive, "-C", source, *options.split(), "--", *sorted(os.listdir(source)))
    features.exercised.clear()
    expected = snapshot(source)
    listed = python_reader("list", archive)
    same(sorted(entry["name"] for entry in listed), sorted(expected), "the names")
    for entry in listed:
        status = (source / os.fsdecode(entry["name"].encode("latin-1"))).lstat()
        same(entry["owner"][:2], [status.st_uid, status.st_gid], "an owner")
    python_reader("unpack", archive, scratch / "out")
    found = snapshot(scratch / "out")
    same(sorted(found), sorted(expected), "the unpacked names")
    for name in expected:
        same(found[name], expected[name], name)
    same({need for need in needs.split(", ") if need} - features.exercised, set(), "not exercised")


def one_input(bsar: Path, content: bytes, options: str, needs: str, scratch: Path) -> None:
    (scratch / "in").mkdir()
    (scratch / "in/file").write_bytes(content)
    round_trip(bsar, scratch, options, needs)


def tree(bsar: Path, options: str, scratch: Path) -> None:
    root = scratch / "in"
    (root / "dir/empty").mkdir(parents=True)
    for name in ("dir/text", "same-text", os.fsdecode(b"odd \xff\n")):
        (root / name).write_bytes(samples.prose(5000))
    (root / "nothing").touch(0o400)
    os.utime(root / "nothing", ns=(0, 1_234_567_890_123_456_789))
    (root / "hard").hardlink_to(root / "dir/text")
    (root / "soft").symlink_to("dir/missing")
    os.mkfifo(root / "fifo")
    with (root / "sparse").open("wb") as file:
        file.seek(1 << 20)
        file.write(b"island")
        file.truncate(2 << 20)
    needs = "entry dir, entry symlink, entry hardlink, entry fifo, record copy"
    if (root / "sparse").stat().st_blocks * 512 < 1 << 20:
        needs += ", record hole"
    round_trip(bsar, scratch, options, needs)


def from_tar(bsar: Path, scratch: Path) -> None:
    """Devices and attributes come from a tar file, which takes no privileges to make."""
    with tarfile.open(scratch / "a.tar", "w", format=tarfile.PAX_FORMAT) as tar:
        for name, kind in (("char", tarfile.CHRTYPE), ("block", tarfile.BLKTYPE)):
            info = tarfile.TarInfo(name)
            info.type, info.devmajor, info.devminor, info.mtime = kind, 8, 300, 77
            info.uid, info.gid, info.uname, info.gname = 5, 6, "user", "group"
            info.pax_headers = {"SCHILY.xattr.user.note": "hello"}
            tar.addfile(info)
    run(bsar, "pack", scratch / "a.bsar", "--from-tar", scratch / "a.tar")
    common = {"size": 0, "mode": 0o644, "owner": [5, 6, "user", "group"], "time": [77, 0]}
    common |= {"device": [8, 300], "xattrs": [["user.note", "hello"]]}
    expected = [{"name": kind, "kind": kind, **common} for kind in ("char", "block")]
    same(python_reader("list", scratch / "a.bsar"), expected, "the entries")


def from_pipe(bsar: Path, _: Path) -> None:
    content = samples.prose(20000)
    archive = Archive(run(bsar, "pack", "-", "-", "--block-size", "4K", stdin=content))
    same([entry.size for entry in archive.entries], [len(content)], "the size")
    same(archive.data_stream(), content, "the content")


def recovery(bsar: Path, size: int, percent: int, lost: int, kind: str, _: Path) -> None:
    content = samples.noise(size)
    file = run(bsar, "pack", "-", "-", "-m", "store", "--protect", str(percent), stdin=content)
    features.exercised.clear()
    archive = Archive(writer.flipped(file, len(file) // 3, b"\xff" * lost))
    same(archive.data_stream(), content, "the content")
    same({"healed reed-solomon", f"pages {kind}"} - features.exercised, set(), "not exercised")


def small_groups(bsar: Path, _: Path) -> None:
    """Three groups of pages, which even at their smallest are too large to keep in the set."""
    content = samples.noise(660_000)
    inner = writer.one_file(writer.data(content, hamming=0))
    file = coders.protected(inner, 4096, m=1, G=6, M=2)
    same(run(bsar, "cat", "-", "f", stdin=file), content, "the command's content")
    file = writer.flipped(file[:270_000] + file[270_100:], 400_000, b"\xff" * 99)
    same(Archive(file).data_stream(), content, "the healed content")
    same(run(bsar, "cat", "-", "f", stdin=file), content, "the command's healed content")


def checks(bsar: Path) -> Iterator[Check]:
    text = samples.prose(3000) + samples.runs(100) + bytes(999)
    inputs = [(f"level {level}", text, f"-{level}", "stage bwt") for level in range(1, 10)]
    for chain in CHAINS.split():
        inputs.append((chain, text, f"-m {chain}", f"stage {chain.split('+')[-1]}"))
    inputs += [
        ("x86", samples.x86(40000), "", "filter x86-call, filter x86-load"),
        ("ARM64", samples.arm64(40000), "", "filter arm64-bl, filter arm64-adrp"),
        ("genome", samples.genome(40000), "", "filter lines, sieve dna, repeats mirrored"),
        ("base64", samples.mail(20000), "", "filter base64, filter crlf"),
        ("records", samples.records(20000), "", "filter columns, filter tiles"),
        ("noise", text * 9 + samples.noise(200_000) + text, "", "sieve noise, stage repeats"),
        ("an archive", writer.only(), "-m store", "block masked"),
        ("Hamming 4", text, "--hamming 4", "hamming columns"),
        ("Hamming off", text, "--hamming 0", "hamming none"),
    ]
    for name, content, options, needs in inputs:
        yield name, partial(one_input, bsar, content, options, needs)
    for options in ("", "--no-solid", "--block-size 1K --protect 20"):
        yield f"a tree {options}", partial(tree, bsar, options)
    yield "a tar file", partial(from_tar, bsar)
    yield "a pipe", partial(from_pipe, bsar)
    yield "compact pages", partial(recovery, bsar, 30_000, 20, 2000, "compact")
    yield "wide pages", partial(recovery, bsar, 1_100_000, 3, 5000, "wide")
    yield "groups of pages", partial(small_groups, bsar)
