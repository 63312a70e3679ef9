"""A study that cannot go on ends with the cause, and never resumes stale results."""

import json
import os
import sys
import threading
import time
import types

import joblib
import pytest

from hetcp import study
from tests.conftest import KILLED_WORKERS

DESIGN = {"n": 20, "p": 2}
OPTIONS = {"runs": 3, "rng": 0}
LEVELS = {"pvalue": 0.5}


@pytest.fixture
def cluster():
    import dask
    from distributed import LocalCluster

    with (
        dask.config.set(KILLED_WORKERS),
        LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as local,
    ):
        yield local


def after(checkpoint, failure):
    """Two methods, of which the second fails once the first is saved."""

    def fails(data, rng):
        for _ in range(100):
            time.sleep(0 if checkpoint.exists() else 0.05)
        failure()

    return {"fine": lambda data, rng: 0.5, "fails": fails}


def test_a_task_that_kills_its_workers(cluster, tmp_path):
    methods = after(path := tmp_path / "c.json", lambda: os._exit(1))
    with pytest.raises(OSError, match="killed each Dask worker"):
        study.size(DESIGN, methods, scheduler=cluster.scheduler_address, checkpoint=path, **OPTIONS)
    assert list(json.loads(path.read_text())["cells"]) == ["0:fine"]
    cluster.wait_for_workers(1)  # closing one that is still starting fails


def test_a_worker_without_the_module_and_a_cluster_that_closes(cluster, monkeypatch):
    from distributed import Client

    module = types.ModuleType("only_here")
    exec("def method(data, rng): return 0.5", module.__dict__)
    monkeypatch.setitem(sys.modules, "only_here", module)
    with (
        Client(cluster),
        joblib.parallel_config(backend="dask"),
        pytest.raises(ImportError, match="cannot load.*only_here"),
    ):
        study.size(DESIGN, module.method, **OPTIONS)

    closing = threading.Timer(1, cluster.close)
    closing.start()
    with pytest.raises(OSError, match="cluster closed"):
        study.size(
            DESIGN, lambda data, rng: time.sleep(2) or 0.5, scheduler=cluster.scheduler_address, runs=500
        )
    closing.join()


def level():
    return next(LEVELS[name] for name in ["pvalue"])


@pytest.mark.parametrize("method", [lambda data, rng: LEVELS["pvalue"], lambda data, rng: level()])
def test_a_changed_global_refuses_the_checkpoint(method, tmp_path, monkeypatch):
    for _ in range(2):
        study.size(DESIGN, method, checkpoint=tmp_path / "c.json", n_jobs=1, **OPTIONS)
    monkeypatch.setitem(LEVELS, "pvalue", 0.01)
    with pytest.raises(ValueError, match=r"other settings \(global values\)"):
        study.size(DESIGN, method, checkpoint=tmp_path / "c.json", n_jobs=1, **OPTIONS)


def test_size_gives_a_generator_no_change_points():
    design = {"generator": lambda rng, change_points: [[len(change_points)]], "change_points": [5]}
    table = study.size(design, lambda data, rng: data != [[0]], n_jobs=1, **OPTIONS)
    assert table["rejection_rate"].tolist() == [0]


def test_the_multiprocessing_backend_is_refused_clearly():
    with (
        joblib.parallel_config(backend="multiprocessing"),
        pytest.raises(ValueError, match="use the backend 'loky'"),
    ):
        study.size(DESIGN, **OPTIONS)
