import functools
import json
import os
import subprocess
import sys
import time
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import hetcp
from hetcp import study
from hetcp.study import _replicate
from hetcp.study._cells import Schedule, run_cells
from hetcp.study._replicate import published

DESIGNS = study.grid(n=30, p=5, trend=["A0", "A2"], shift=[0.3, 0.6])
SINGLE = functools.partial(hetcp.single_change_test, n_resamples=19)
OPTIONS = {"runs": 60, "rng": 1, "alpha": [0.05, 0.5]}


@pytest.fixture(scope="module")
def serial():
    return study.power(DESIGNS, {"test": SINGLE}, n_jobs=1, **OPTIONS)


def test_a_tidy_table(serial):
    assert len(serial) == 8 and set(serial["change_points"]) == {(15,)}
    rate = serial["rejection_rate"]
    np.testing.assert_allclose(serial["std_error"], np.sqrt(rate * (1 - rate) / 60))
    assert rate.nunique() > 4


def test_local_workers_give_the_same_result_on_one_thread_each(serial):
    def checked(data, rng):
        from threadpoolctl import threadpool_info

        assert hetcp._utils.threads.thread_count(None) == 1
        assert all(pool["num_threads"] == 1 for pool in threadpool_info())
        return SINGLE(data, rng=rng)

    assert_frame_equal(study.power(DESIGNS, {"test": checked}, n_jobs=2, **OPTIONS), serial)


def test_dask_gives_the_same_result_when_a_worker_is_killed(serial, tmp_path):
    from distributed import LocalCluster

    marker = tmp_path / "killed"

    def dies_once(data, rng):
        if rng % 13 == 0 and not marker.exists():
            marker.write_text(str(os.getpid()))
            os._exit(1)
        return SINGLE(data, rng=rng)

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        result = study.power(DESIGNS, {"test": dies_once}, scheduler=cluster.scheduler_address, **OPTIONS)
    assert int(marker.read_text()) != os.getpid()
    assert_frame_equal(result, serial)


def test_a_killed_study_resumes(serial, tmp_path):
    program = f"""
import os, sys, time, hetcp
def method(data, rng):
    open("calls", "a").write(".")
    while os.path.exists("study.json") and not os.path.exists("go on"):
        time.sleep(0.01)
    return hetcp.single_change_test(data, n_resamples=19, rng=rng)
table = hetcp.study.power({DESIGNS}, {{"test": method}}, n_jobs=1, checkpoint="study.json", **{OPTIONS})
print(table["rejection_rate"].tolist())
"""
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, cwd=tmp_path) as first:
        while first.poll() is None and not (tmp_path / "study.json").exists():
            time.sleep(0.01)
        first.kill()
    assert len(json.loads((tmp_path / "study.json").read_text())["cells"]) == 1
    (tmp_path / "calls").unlink()
    (tmp_path / "go on").touch()
    assert json.loads(subprocess.check_output(command, cwd=tmp_path)) == serial["rejection_rate"].tolist()
    assert len((tmp_path / "calls").read_text()) == 3 * 60


def test_a_checkpoint_from_other_settings_is_refused_and_kept(tmp_path):
    def threshold(cut):
        return lambda data, rng: bool(data[0, 0] > cut)

    path = tmp_path / "study.json"
    usual = {
        "designs": DESIGNS[0],
        "methods": threshold(0),
        "runs": 9,
        "rng": 1,
        "n_jobs": 1,
        "checkpoint": path,
    }
    first, stored = study.size(**usual), path.read_bytes()
    assert_frame_equal(study.size(**usual | {"rng": None}), first)
    for name, change in [
        ("runs", {"runs": 8}),
        ("seed", {"rng": 2}),
        ("designs", {"designs": DESIGNS[2]}),
        ("methods", {"methods": threshold(1)}),
        ("methods", {"methods": lambda data, rng: True}),
    ]:
        with pytest.raises(ValueError, match=rf"other settings \({name}\)"):
            study.size(**usual | change)
    assert path.read_bytes() == stored
    for content, message in [
        ("a,b", "not a hetcp checkpoint"),
        (json.dumps(json.loads(stored) | {"version": 9}), "upgrade"),
    ]:
        path.write_text(content)
        with pytest.raises(ValueError, match=message):
            study.size(**usual)
        assert path.read_text() == content


def test_a_version_1_checkpoint_opens(tmp_path):
    method = [["_named_method", []], [], {"name": "single", "alpha": 0.05}]
    settings = {"designs": [{"n": 30, "p": 5}], "methods": {"single": method}, "runs": 2, "seed": 7}
    cells = {"0:single": [{"pvalue": 0.01, "statistic": 1.0}, {"pvalue": 0.5, "statistic": 0.1}]}
    path = tmp_path / "study.json"
    path.write_text(json.dumps({"version": 1, "kind": "study", "settings": settings, "cells": cells}))
    assert study.size({"n": 30, "p": 5}, runs=2, n_jobs=1, checkpoint=path)["rejection_rate"][0] == 0.5


def test_estimation_with_own_generator_and_method():
    design = {
        "generator": lambda rng, change_points: rng.standard_t(5, (40, 2)),
        "change_points": [10, 20, 30],
    }
    row = study.estimation(design, {"fixed": lambda data, rng: [10, 40]}, runs=3, n_jobs=1).iloc[0]
    assert (row["count_error"], row["mse"], row["exact"], row["mse_se"]) == (-2, 4, 0, 0)
    assert row["ari"] == pytest.approx(study.adjusted_rand_index([10, 20, 30], [10], 40))


def test_adjusted_rand_index_by_counting_pairs():
    a, b = (np.searchsorted(points, np.arange(30), side="right") for points in ([7, 19], [9, 15, 26]))
    same_a, same_b = (np.array([x[i] == x[j] for i, j in combinations(range(30), 2)]) for x in (a, b))
    chance = same_a.sum() * same_b.sum() / len(same_a)
    wanted = ((same_a & same_b).sum() - chance) / ((same_a.sum() + same_b.sum()) / 2 - chance)
    assert study.adjusted_rand_index([7, 19], [9, 15, 26], 30) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"n": 30, "p": 5, "delta": 1},), "delta"),
        (({"n": 30},), "p must"),
        ((DESIGNS, "cusum"), "cusum"),
        ((DESIGNS, lambda data, rng: "yes"), "must return a p-value"),
        ((DESIGNS, [SINGLE, SINGLE]), "same name"),
    ],
)
def test_bad_studies(arguments, message):
    with pytest.raises(ValueError, match=message):
        study.size(*arguments, runs=1, n_jobs=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["table1", "table2", "table3", "figure1"])
def test_replicate_runs_every_published_cell(r, cli, tmp_path, monkeypatch, name):
    monkeypatch.setattr("hetcp.study._replicate.QUICK_NULL_DRAWS", 19)
    plot = ["--plot", tmp_path / "curves.png"] if name == "figure1" else []
    code, out, _ = cli(
        "replicate", name, "--quick", "--runs", 2, "--n-jobs", 1, "--output", tmp_path / "x.csv", *plot
    )
    table = pd.read_csv(tmp_path / "x.csv")
    assert code == 0
    if name == "figure1":
        assert set(table["method"]) == {"bootstrap", "sn", "sn, size-adjusted"} and plot[1].exists()
    else:
        assert len(table[table["method"] != "rademacher"]) == len(published(name))
        assert f"({published(name).iloc[0, -1]:.3f})" in out


def replicated(experiment, runs, wanted):
    """The bootstrap's results on those of an experiment's designs that `wanted` picks."""

    def run(designs, methods):
        chosen = [design for design in designs if wanted(design)]
        return run_cells(chosen, {"bootstrap": methods["bootstrap"]}, Schedule(runs, 0, 1, None, None, False))

    return experiment(run, 19)


@pytest.mark.parametrize(
    ("experiment", "wanted", "cells"),
    [
        (
            _replicate._table1,
            lambda d: (d["n"], d["covariance"]) == (100, "cs") and d["trend"] in ("A1", "A2"),
            4,
        ),
        (_replicate._table2, lambda d: (d["covariance"], d["trend"]) == ("ar0.5", "A1"), 6),
    ],
    ids=["table1", "table2"],
)
def test_rejection_rates_agree_with_the_paper(experiment, wanted, cells):
    table = replicated(experiment, 300, wanted)
    pooled = (300 * table["rejection_rate"] + 1000 * table["paper"]) / 1300
    error = np.sqrt(pooled * (1 - pooled) * (1 / 300 + 1 / 1000))
    assert len(table) == cells
    assert ((table["rejection_rate"] - table["paper"]).abs() <= 3.5 * error).all(), table
    np.testing.assert_allclose(table["z"] * error, table["rejection_rate"] - table["paper"])


def test_accuracy_agrees_with_the_paper():
    table = replicated(_replicate._table3, 60, lambda d: d["name"] == "weak" and d["trend"] in ("A0", "A2"))
    error = table["ari_se"] * np.sqrt(1 + 60 / 200)  # the paper has 200 runs
    assert len(table) == 2
    assert ((table["ari"] - table["paper_ari"]).abs() <= 3.5 * error).all(), table
