"""Real schedulers and workers on the loopback address, which lack hetcp or have another version."""

import contextlib
import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import hetcp
from hetcp import study

STAND_INS = {
    "none": "raise ModuleNotFoundError(\"No module named 'hetcp'\")",
    "older": "__version__ = '0.1.0'",
}
DATA = np.random.default_rng(0).normal(size=(80, 2)) + 9 * (np.arange(80) >= 50)[:, None]


@contextlib.contextmanager
def dask(folder, stand_in, *words):
    """Run where a stand-in, if one is named, hides the installed package."""
    folder.mkdir()
    if stand_in:
        (folder / "hetcp").mkdir()
        (folder / "hetcp" / "__init__.py").write_text(STAND_INS[stand_in])
    command = [sys.executable, "-m", "dask", *map(str, words), "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    paths = {"PYTHONPATH": str(folder)} if stand_in else {}
    with subprocess.Popen(command, cwd=folder, env=os.environ | paths, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Of a scheduler without hetcp."""
    folder = tmp_path_factory.mktemp("cluster")
    with dask(
        folder / "scheduler", "none", "scheduler", "--port", 0, "--scheduler-file", file := folder / "address"
    ):
        for _ in range(600):
            with contextlib.suppress(OSError, ValueError):
                found = json.loads(file.read_text())["address"]
                break
            time.sleep(0.1)
        yield found


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "cause"), [("none", "no working hetcp"), ("older", "hetcp 0.1.0")])
def test_a_worker_with_the_wrong_hetcp_is_named(address, tmp_path, kind, cause):
    with dask(tmp_path / "worker", kind, "worker", address, "--no-nanny"):
        with pytest.raises(ImportError, match=f"a Dask worker has {cause}"):
            hetcp.detect(DATA, each=True, scheduler=address, rng=0)
        with pytest.raises(ImportError, match=f"a Dask worker has {cause}"):
            study.size({"n": 20, "p": 2}, runs=3, scheduler=address, rng=0)


@pytest.mark.slow
def test_the_scheduler_needs_no_hetcp(address, tmp_path):
    with dask(tmp_path / "worker", None, "worker", address, "--no-nanny"):
        found = hetcp.detect(DATA, each=True, scheduler=address, rng=0)
    assert found.verdict == hetcp.detect(DATA, each=True, rng=0).verdict
