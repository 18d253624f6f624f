import http.server
import random
import threading
from pathlib import Path

import bsar
import pytest


@pytest.fixture(autouse=True)
def installed_package_in_an_empty_directory(tmp_path, monkeypatch):
    assert not Path(bsar.__file__).is_relative_to(Path(__file__).parents[1])
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tree():
    """`d`, with the content of each file, and `a.bsar` made from it."""
    files = {
        "d/noise": random.Random(1).randbytes(700_000),
        "d/sub/caf\udce9": b"",
        "d/table.csv": b"a,b\n" + b"".join(b"%d,%d\n" % (it, it * it) for it in range(1000)),
    }
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content)
    Path("d/link").symlink_to("noise")
    Path("d/sub/hard").hardlink_to("d/table.csv")
    bsar.pack("a.bsar", "d")
    return files | {"d/sub/hard": files["d/table.csv"]}


@pytest.fixture
def server(tmp_path):
    """Serves the directory with ranges. Gives its URL, and the size of each answer."""
    sent = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            data = (tmp_path / self.path[1:]).read_bytes()
            asked = self.headers.get("Range")
            self.send_response(206 if asked else 200)
            if asked:
                first, last = map(int, asked.removeprefix("bytes=").split("-"))
                self.send_header("Content-Range", f"bytes {first}-{last}/{len(data)}")
                data = data[first : last + 1]
            self.send_header("Content-Length", len(data))
            self.end_headers()
            return data

        def do_GET(self):
            data = self.do_HEAD()
            sent.append(len(data))
            self.wfile.write(data)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever).start()
        yield f"http://127.0.0.1:{running.server_port}", sent
        running.shutdown()
