"""`detect` on many groups: at a level that the replicates alone cannot reach, on threads, and on Dask."""

import functools
import json
import os
import threading
import time

import numpy as np
import pandas as pd
import pytest

import hetcp
from hetcp._data.panel import make_robust_panel
from hetcp._utils import cluster as dask_tasks
from hetcp._utils.threads import run_tasks
from hetcp.analysis import _side_by_side
from hetcp.analysis._side_by_side import Group, side_by_side
from tests.conftest import KILLED_WORKERS
from tests.wide.designs import shared, stepped


@pytest.fixture(scope="module")
def sites():
    """Forty groups of 40 rows, of which the fourth steps after row 25, and the sixth has an outlier."""
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(1600, 2)), columns=["x", "y"])
    frame.iloc[145:160] += 5
    frame.iloc[210, 0] = 99
    return frame.assign(site=[f"s{k // 40}" for k in range(1600)])


@pytest.fixture(scope="module")
def on_one_thread(sites):
    return hetcp.detect(sites, by="site", rng=0, n_jobs=1)


@pytest.fixture(scope="module")
def cluster():
    import dask
    from distributed import LocalCluster

    with (
        dask.config.set(KILLED_WORKERS),
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as local,
    ):
        yield local
        local.wait_for_workers(2)  # closing one that is still starting fails


def numbered(count):
    return [Group(f"g{k}", make_robust_panel(np.full(4, k)), "python", [k]) for k in range(count)]


def test_many_groups_need_no_more_replicates(sites, on_one_thread):
    changes = on_one_thread.to_frame()
    assert changes[["group", "change_point"]].to_numpy().tolist() == [["s3", 25]]
    assert changes["pvalue"][0] < 1 / 1000 and changes["adjusted_pvalue"][0] == pytest.approx(0.01)
    assert on_one_thread.settings["n_resamples"] == 999
    assert "row 210, column" in " ".join(on_one_thread.groups["s5"].notes)


def test_threads_and_the_settings_repeat_the_result(sites, on_one_thread):
    assert hetcp.detect(sites, **on_one_thread.settings, n_jobs=3).to_dict() == on_one_thread.to_dict()


def test_only_detect_says_that_the_level_does_not_bound_plain_changes(sites, on_one_thread):
    assert "listed whatever the level" in on_one_thread.notes[0]
    (level, *_) = hetcp.analyze(sites[:80], by="site", rng=0).notes
    assert "Bonferroni" in level and "whatever the level" not in level


def test_given_replicates_are_counted(sites):
    found = hetcp.detect(sites[:480], by="site", rng=0, n_resamples=399)
    assert found.to_frame()["pvalue"].tolist() == [1 / 400]
    with pytest.raises(ValueError, match="too small for n_resamples=399"):
        hetcp.detect(sites, by="site", n_resamples=399)


def test_a_group_that_drops_out_costs_no_second_run(sites, monkeypatch):
    frame, calls, fit = sites[:160].copy(), [], hetcp.analysis._detect.fit_model
    frame.iloc[122:, :2] = np.nan
    monkeypatch.setattr(hetcp.analysis._detect, "fit_model", lambda *given: calls.append(1) or fit(*given))
    found = hetcp.detect(frame, by="site", rng=0)
    assert len(calls) == 3 and found.groups["s0"].alpha == 0.05 / 3
    assert "Left out: group s3" in " ".join(found.notes)


def test_one_bar_counts_the_groups(sites, capsys):
    hetcp.detect(sites[:200], by="site", rng=0, progress=True)
    shown = capsys.readouterr().err
    assert "/5" in shown and "block" not in shown


def test_a_failed_group_stops_the_work_inside_the_others():
    started, steps = threading.Event(), []

    def run(panel, **_):
        if panel.center[0]:
            started.wait(10)
            raise ValueError("it fails")
        started.set()
        for _ in range(2000):
            steps.extend(run_tasks(lambda *_: time.sleep(0.01), 1, threads=1, cost=0, progress=False))

    with pytest.raises(ValueError, match="in group g1: it fails"):
        side_by_side(run, numbered(2), 2, None, False)
    assert len(steps) < 2000


def test_a_scheduler_needs_groups_and_an_address(sites):
    with pytest.raises(ValueError, match="name them with by"):
        hetcp.detect(sites[["x"]], scheduler="tcp://127.0.0.1:8786")
    with pytest.raises(ValueError, match="must be an address"):
        hetcp.detect(sites, by="site", scheduler=8786)


def test_dask_gives_the_result_of_one_machine(sites, on_one_thread, cluster):
    found = hetcp.detect(sites, by="site", rng=0, scheduler=cluster.scheduler_address)
    assert found.to_dict() == on_one_thread.to_dict()
    assert found.groups["s3"].fitted().equals(on_one_thread.groups["s3"].fitted())
    with pytest.raises(ValueError, match=r"in group s\d+: .*period"):
        hetcp.detect(sites, by="site", periods=30, scheduler=cluster.scheduler_address)


def test_each_column_runs_on_dask_too(cluster):
    data = stepped(shared(0, p=8), 4)
    here, there = (
        hetcp.detect(data, each=True, rng=0, scheduler=s) for s in (None, cluster.scheduler_address)
    )
    assert there.to_dict() == here.to_dict() and there.timeline()["count"].max() == 3


def test_the_command_on_a_moving_seasonal_level(cli, cluster, tmp_path):
    rng, rows = np.random.default_rng(0), np.arange(800)
    walk = rng.normal(size=800).cumsum() / 2 + rng.normal(size=800) + 6 * np.sin(rows * np.pi / 6)
    pd.DataFrame({"site": rows // 400, "x": walk + 20 * (rows > 600)}).to_csv(tmp_path / "x.csv", index=False)
    words = "detect", tmp_path / "x.csv", "--by", "site", "--json", "--seed", 1
    here, there = (cli(*words, *more)[1] for more in ([], ["--scheduler", cluster.scheduler_address]))
    assert here == there and "--trend none" in there and len(json.loads(there)["changes"]) == 1


def test_a_lost_worker_costs_nothing_and_a_deadly_group_is_named(cluster, tmp_path):
    def run(panel, marker, **_):
        if panel.center[0] == 7 and not (marker and marker.exists()):
            if marker:
                marker.touch()
            os._exit(1)
        return panel.center[0]

    once, always = (functools.partial(run, marker=marker) for marker in (tmp_path / "killed", None))
    assert side_by_side(once, numbered(20), 1, cluster.scheduler_address, False) == list(range(20))
    assert (tmp_path / "killed").exists()
    with pytest.raises(OSError, match="group g7 killed each Dask worker"):
        side_by_side(always, numbered(8)[7:], 1, cluster.scheduler_address, False)


def test_a_worker_with_another_version_is_refused(sites, cluster, monkeypatch):
    monkeypatch.setattr(dask_tasks, "__version__", "9.9")
    with pytest.raises(ImportError, match=r"this machine has hetcp 9\.9; install the same"):
        hetcp.detect(sites[:80], by="site", scheduler=cluster.scheduler_address)


def test_a_scheduler_without_workers(sites, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(_side_by_side, "PATIENCE", 0.5)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty,
        pytest.raises(OSError, match=f"no worker .* 'dask worker {empty.scheduler_address}'"),
    ):
        hetcp.detect(sites[:80], by="site", scheduler=empty.scheduler_address)
