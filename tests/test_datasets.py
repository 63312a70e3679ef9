"""load_acgh against a loopback server, with a stand-in file of the right shape."""

import contextlib
import hashlib
import http.server
import io
import tarfile
import threading

import numpy as np
import pandas as pd
import pytest
import rdata

from hetcp import datasets

VALUES = np.arange(2215 * 43.0).reshape(2215, 43) % 11
CURRENT, ARCHIVED = (f"/{path}" for path in datasets._PACKAGE_PATHS)


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "ACGH.RData"
    rdata.write_rda(path, {"ACGH": {"data": VALUES, "individual": np.arange(3, 46, dtype=np.int32)}})
    return path.read_bytes()


def package(content):
    packed, member = io.BytesIO(), tarfile.TarInfo("ecp/data/ACGH.RData")
    member.size = len(content)
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


@pytest.fixture
def served(content, monkeypatch, tmp_path):
    files, released = {}, threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path not in files:
                self.send_error(404)
            elif files[self.path] is None:
                released.wait(30)
            else:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(files[self.path])

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setattr(datasets, "_CRAN", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(datasets, "_SHA256", hashlib.sha256(content).hexdigest())
        monkeypatch.setattr(datasets, "_from_installed_ecp", lambda: None)
        monkeypatch.setattr(datasets, "_cache", lambda: tmp_path / "cache")
        monkeypatch.delenv("HETCP_DATA", raising=False)
        yield files
        released.set()
        server.shutdown()


@pytest.mark.parametrize("where", [CURRENT, ARCHIVED])
def test_download_then_cache(served, content, tmp_path, where):
    served[where] = package(content)
    frame = datasets.load_acgh()
    assert np.array_equal(frame, VALUES)
    assert (frame.index[0], frame.index.name, frame.columns[0]) == (1, "locus", "3")
    assert [path.name for path in (tmp_path / "cache").iterdir()] == ["ACGH.RData"]
    served.clear()
    pd.testing.assert_frame_equal(datasets.load_acgh(), frame)


def test_a_damaged_cache_is_replaced(served, content, tmp_path):
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache" / "ACGH.RData").write_bytes(content[:99])
    served[CURRENT] = package(content)
    assert np.array_equal(datasets.load_acgh(), VALUES)
    assert (tmp_path / "cache" / "ACGH.RData").read_bytes() == content


@pytest.mark.parametrize("fault", ["checksum", "cut", "page", "stall", "absent"])
def test_a_failed_download_lists_the_ways_out_and_caches_nothing(
    served, content, tmp_path, monkeypatch, fault
):
    answers = {
        "checksum": package(content + b"x"),
        "cut": package(content)[:200],
        "page": b"<html>",
        "stall": None,
    }
    if fault == "stall":
        monkeypatch.setattr(datasets, "_STALL_SECONDS", 0.2)
    if fault in answers:
        served[CURRENT] = answers[fault]
    with pytest.raises(FileNotFoundError, match="pass its path.*HETCP_DATA.*install ecp"):
        datasets.load_acgh()
    assert not (tmp_path / "cache").exists()


def test_a_path_or_the_environment_comes_first(served, content, tmp_path, monkeypatch):
    (tmp_path / "ACGH.RData").write_bytes(content)
    assert np.array_equal(datasets.load_acgh(tmp_path / "ACGH.RData"), VALUES)
    monkeypatch.setenv("HETCP_DATA", str(tmp_path))
    assert np.array_equal(datasets.load_acgh(), VALUES)
    with pytest.raises(FileNotFoundError, match="other.RData does not exist"):
        datasets.load_acgh(tmp_path / "other.RData")


@pytest.mark.parametrize("status", [200, 302])
def test_an_endless_reply_is_cut_off(status, monkeypatch):
    sent, enough = [], 2**27

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status if self.path == "/" else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            with contextlib.suppress(OSError):
                while sum(sent) < enough:
                    sent.append(self.wfile.write(bytes(2**16)))

    monkeypatch.setattr(datasets, "_MAX_BYTES", 2**20)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            with pytest.raises(OSError, match="larger than 1 MiB"):
                datasets._fetch(f"http://127.0.0.1:{server.server_port}/")
        finally:
            server.shutdown()
    assert sum(sent) < enough  # which leaves room for the sockets' buffers
