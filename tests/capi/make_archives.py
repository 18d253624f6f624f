"""Writes the archives that the C interface is tested on: make_archives.py BSAR DIRECTORY."""

import io
import json
import random
import subprocess
import sys
import tarfile
from pathlib import Path

RECIPIENT = "age1teake9kdym02rz2h7zafdqpkz2s5fc4l60qjsu00syqgwzrtgcfq977dfw"


def make_tar(numbers: bytes) -> bytes:
    """A tar file is the one input whose metadata doesn't depend on who runs the test."""
    entries = [
        ("d", tarfile.DIRTYPE, "", b""),
        ("d/hello", tarfile.REGTYPE, "", b"hello\n"),
        ("d/again", tarfile.LNKTYPE, "d/hello", b""),
        ("d/link", tarfile.SYMTYPE, "hello", b""),
        ("d/caf\xe9\n", tarfile.REGTYPE, "", b""),
        ("d/numbers", tarfile.REGTYPE, "", numbers),
    ]
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=tarfile.GNU_FORMAT, encoding="latin-1") as tar:
        for name, kind, target, content in entries:
            info = tarfile.TarInfo(name)
            info.type, info.linkname, info.size = kind, target, len(content)
            info.mode, info.uid, info.gid, info.mtime = 0o750, 12, 34, -5
            tar.addfile(info, io.BytesIO(content))
    return out.getvalue()


def main(bsar: str, directory: Path) -> None:
    dice = random.Random(1)
    numbers = b"".join(b"%d\n" % dice.randrange(1000) for _ in range(100_000))
    (directory / "numbers").write_bytes(numbers)
    path = directory / "good.bsar"
    pack = [bsar, "pack", "-q", "--block-size", "64K", "--from-tar", "-", str(path)]
    subprocess.run(pack, input=make_tar(numbers), check=True)

    listing = subprocess.check_output([bsar, "list", "--blocks", "--json", str(path)])
    blocks = [json.loads(line) for line in listing.splitlines()]
    at = [block["offset"] for block in blocks if block["kind"] == "data"][3] + 500
    good = path.read_bytes()
    damaged = {
        "flipped": good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :],
        "ruined": good[:at] + dice.randbytes(2000) + good[at + 2000 :],
        "cut": good[:at],
        "doubled": good + good,
    }
    for name, content in damaged.items():
        (directory / f"{name}.bsar").write_bytes(content)

    grown = directory / "grown.bsar"
    grown.write_bytes(good)
    subprocess.run([bsar, "remove", "-q", str(grown), "d/hello"], check=True)
    (directory / "unfinished.bsar").write_bytes(grown.read_bytes()[: len(good) + 50])

    (directory / "passphrase").write_text("caf\xe9", encoding="utf-8")
    locks = ["--passphrase-file", str(directory / "passphrase"), "--recipient", RECIPIENT]
    pack = [bsar, "pack", "-q", *locks, "--from-tar", "-", str(directory / "encrypted.bsar")]
    subprocess.run(pack, input=make_tar(numbers), check=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
