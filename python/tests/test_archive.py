import io
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import bsar
import pytest

RECIPIENT = "age1teake9kdym02rz2h7zafdqpkz2s5fc4l60qjsu00syqgwzrtgcfq977dfw"
IDENTITY = "AGE-SECRET-KEY-1CD7FG0QQRYQN3UWUA9CQ3HAVZWZAYAQAG556VDYPQMRMKRXLPZLQNXH4MG"


@pytest.mark.parametrize(
    "form", [str, Path, Path.read_bytes, lambda it: io.BytesIO(it.read_bytes())]
)
def test_any_source_gives_the_same_files(tree, form):
    with bsar.open(form(Path("a.bsar"))) as archive:
        assert {it.name: archive.read(it) for it in archive if it.is_file} == tree
        assert archive.entry("d/link").link_target == "noise" and "d/gone" not in archive
        assert archive.entry("d/noise").mtime_ns == os.stat("d/noise").st_mtime_ns
        assert archive.verify().is_intact
        assert archive.extract_all("out").entries == len(archive.names()) == 7
    assert {name: Path("out", name).read_bytes() for name in tree} == tree
    with pytest.raises(ValueError, match="closed"):
        archive.names()


def test_a_member_is_a_seekable_file(tree):
    archive = bsar.open("a.bsar")
    with archive.open("d/noise") as file:
        assert file.seek(-10, os.SEEK_END) == 699_990 and file.read() == tree["d/noise"][-10:]
        file.seek(300_000)
        assert file.read(5) == tree["d/noise"][300_000:300_005] and file.tell() == 300_005
        file.seek(1 << 40)
        assert file.read() == b""
    assert io.TextIOWrapper(archive.open("d/table.csv")).readlines()[3] == "2,4\n"


def test_generations_and_keys(tree):
    Path("key").write_text(IDENTITY)
    assert bsar.add("b.bsar", ["d"], recipients=RECIPIENT, protect=5).generation == 1
    Path("d/noise").write_text("new")
    assert bsar.add("b.bsar", "d", identities="key").generation == 2
    assert bsar.add("b.bsar", "d", identities=[Path("key")]).generation is None
    assert [it.changed for it in bsar.history("b.bsar", identities=IDENTITY)] == [0, 1]
    assert bsar.open("b.bsar", identities="key").read("d/noise") == b"new"
    bsar.open("b.bsar", identities="key", generation=1).extract_all("out", "d/noise")
    assert Path("out/d/noise").read_bytes() == tree["d/noise"] and os.listdir("out/d") == ["noise"]
    assert not bsar.verify("b.bsar").content_checked

    bsar.pack("c.bsar", "noise", directory="d", passphrase="word", level=0)
    assert bsar.open("c.bsar", passphrase="word").read("noise") == b"new"
    with pytest.raises(bsar.WrongKeyError):
        bsar.open("c.bsar", passphrase="other")
    with pytest.raises((bsar.BsarError, ValueError)):
        bsar.add("new.bsar", "d", identities="key")
    assert not Path("new.bsar").exists()


def test_each_failure_has_its_type(tree):
    good = Path("a.bsar").read_bytes()
    ruined = good[:5000] + bytes(9000) + good[14_000:]
    bsar.pack("secret.bsar", "d/link", recipients=[RECIPIENT])
    for call, error in [
        (lambda: bsar.open("gone"), FileNotFoundError),
        (lambda: bsar.open("d"), IsADirectoryError),
        (lambda: bsar.open(b"text"), bsar.NotArchiveError),
        (lambda: bsar.open(io.StringIO("text")), TypeError),
        (lambda: bsar.open("secret.bsar"), bsar.KeyNeededError),
        (lambda: bsar.open(good, identities=IDENTITY), bsar.NotEncryptedError),
        (lambda: bsar.open(good, generation=2), ValueError),
        (lambda: bsar.open(good, generation=-1), ValueError),
        (lambda: bsar.pack("b.bsar", "d", level=-1), ValueError),
        (lambda: bsar.open(good).read("gone"), KeyError),
        (lambda: bsar.open(good).read("d"), ValueError),
        (lambda: bsar.open(good, max_unpacked=1000).read("d/noise"), bsar.LimitError),
        (lambda: bsar.open(ruined).read("d/noise"), bsar.DamagedError),
        (lambda: bsar.open(ruined).open("d/noise").read(1), bsar.DamagedError),
        (lambda: bsar.open(ruined).extract_all("out"), bsar.DamagedError),
        (lambda: bsar.verify(good[:5000]), bsar.DamagedError),
        (lambda: bsar.open(good).extract_all(), bsar.IncompleteError),
        (lambda: bsar.pack("a.bsar", "d"), FileExistsError),
        (lambda: bsar.pack("b.bsar", "d", level=10), ValueError),
    ]:
        with pytest.raises(error):
            call()
    with pytest.raises(bsar.IncompleteError) as caught:
        bsar.pack("b.bsar", ["d", "gone"])
    assert "gone" in pickle.loads(pickle.dumps(caught.value)).problems[0]


def test_damage_that_heals_is_told(tree):
    flipped = bytearray(Path("a.bsar").read_bytes())
    flipped[5000] ^= 1
    archive = bsar.open(flipped)
    assert archive.read("d/noise") == tree["d/noise"] and archive.healed
    assert not archive.verify().is_intact
    with pytest.warns(bsar.BsarWarning, match="damaged"):
        archive.extract_all("out")
    Path("d/new").write_bytes(tree["d/noise"][::-1])
    bsar.add("a.bsar", "d")
    cut = Path("a.bsar").read_bytes()[:-200_000]
    with pytest.warns(bsar.BsarWarning, match="unfinished"):
        assert bsar.open(cut).generation == 1
    assert not bsar.verify(cut).is_intact


def test_what_a_file_object_raises_comes_through(tree):
    class Failing(io.BytesIO):
        def read(self, size):
            if size > 100_000:
                raise ZeroDivisionError
            return super().read(size)

    with pytest.raises(ZeroDivisionError):
        bsar.open(Failing(Path("a.bsar").read_bytes())).read("d/noise")


def test_the_gil_is_released(tree):
    # Only this interpreter can feed the pipe that the call waits on.
    os.mkfifo("pipe")
    feeder = threading.Timer(0.1, Path("pipe").write_bytes, [Path("a.bsar").read_bytes()])
    feeder.start()
    assert bsar.verify("pipe").is_intact
    archive = bsar.open(io.BytesIO(Path("a.bsar").read_bytes()), memory=1 << 20)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(archive.read, list(tree) * 8)) == list(tree.values()) * 8


def test_a_forked_child_can_work(tree):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(bsar.verify, ["a.bsar"]).get(timeout=60).is_intact


def test_an_entry_of_another_generation_is_refused(tree):
    bsar.add("b.bsar", "d/noise")
    Path("d/noise").write_text("longer" * 200_000)
    bsar.add("b.bsar", "d/noise")
    with pytest.raises(ValueError, match="another archive"):
        bsar.open("b.bsar").read(bsar.open("b.bsar", generation=1).entry("d/noise"))


def test_extract_all_passes_on_what_a_file_object_raises(tree):
    class Failing(io.BytesIO):
        def read(self, size):
            if size > 300_000:
                raise ConnectionResetError
            return super().read(size)

    with pytest.raises(ConnectionResetError):
        bsar.open(Failing(Path("a.bsar").read_bytes())).extract_all("out")


READING_AHEAD = """
import io, os, time, bsar
class Slow(io.BytesIO):
    def read(self, size):
        time.sleep(0.3 if size > 500_000 else 0)
        return super().read(size)
archive = bsar.open(Slow(open("b.bsar", "rb").read()))
file = archive.open("large")
start = file.read(1_500_000)
if not os.fork():
    os._exit(not start + file.read() == archive.read("large") == open("large", "rb").read())
assert os.wait()[1] == 0
file.read(1_100_000)
"""


def test_reading_ahead_neither_hangs_a_fork_nor_aborts_the_exit():
    Path("large").write_bytes(os.urandom(6_000_000))
    bsar.pack("b.bsar", "large", level=0)
    subprocess.run([sys.executable, "-c", READING_AHEAD], check=True, timeout=60)
