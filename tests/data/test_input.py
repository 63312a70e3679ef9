"""Odd input that must work, and bad input that must be refused in clear words."""

import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetcp
from hetcp._data.panel import noise_scales
from hetcp.segmentation._intervals import seeded_intervals
from tests import naive

BASE = np.arange(30.0).reshape(10, 3) % 7


def with_cell(value, dtype=float):
    data = BASE.astype(dtype)
    data[4, 1] = value
    return data


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_cell(np.nan), "row 4, column 1 is missing.*nan_policy='omit'"),
        (with_cell(-np.inf), "row 4, column 1 is infinite"),
        (with_cell(None, object), "row 4, column 1 is missing"),
        (with_cell(pd.NA, object).tolist(), "row 4, column 1 is missing"),
        (with_cell(-(2**31), np.int32), "row 4, column 1 is missing"),
        (pd.DataFrame(with_cell(-(2**31), np.int32)), "row 4, column 1 is missing"),
        (pd.DataFrame(with_cell(-(2**31), np.int32)).astype("Int32"), "row 4, column 1 is missing"),
        (np.ma.masked_equal(with_cell(99), 99), "row 4, column 1 is missing"),
        (list(np.ma.masked_equal(with_cell(99), 99)), "row 4, column 1 is missing"),
        (
            pd.DataFrame(with_cell(np.nan), list("ABCDEFGHIJ"), list("xyz")).astype("Float64"),
            r"row 4 \(label E\), column 'y'",
        ),
        (with_cell("1.5", object).tolist(), "row 4, column 1 holds the text '1.5'"),
        (pd.DataFrame({"a": range(5), "b": list("vwxyz")}), "row 0, column 'b' holds the text"),
        (
            pd.DataFrame({"a": range(5)} | dict.fromkeys("tu", pd.date_range("2024", periods=5))),
            "column 't' holds datetime.*index",
        ),
        (pd.Series([1, 2, 3, 4], dtype="category"), "category"),
        (BASE.astype(complex), "complex"),
        ([[1, 2], [3, 4], [5], [6, 7]], "ragged: row 0 has 2 values and row 2 has 1"),
        (np.zeros((5, 2, 2)), "3 dimensions"),
        (BASE[:3], "at least 4 rows, and the data has 3"),
        ([], "at least 4 rows"),
        (BASE[:, :0], "no columns"),
        ("data.csv", "read_table"),
        ({"a": [1, 2, 3, 4]}, "not dict"),
        (BASE * 1e200, "rescale"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(ValueError, match=message):
        hetcp.single_change_test(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0.0001}, "alpha=0.0001 is too small for n_resamples=999.*n_resamples=9999"),
        ({"alternative": "any", "n_resamples": 19}, "n_resamples=39"),
        ({"alpha": 5}, "alpha must"),
        ({"n_resamples": 9.5}, "n_resamples must be a whole number"),
        ({"n_resamples": True}, "n_resamples must be a whole number"),
        ({"multipliers": "normal"}, "multipliers must be one of"),
        ({"multipliers": np.ones((99, 9))}, r"shape \(n_resamples, 10\)"),
        ({"multipliers": np.full((99, 10), np.nan)}, "finite"),
        ({"nan_policy": "drop"}, "nan_policy"),
        ({"standardize": "no"}, "standardize must be True or False"),
        ({"rng": -1}, "rng"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"min_size": 6}, "min_size=6 needs at least 12 rows"),
        ({"dependence": 4}, "dependence=4 needs at least 12 rows"),
        ({"dependence": "yes"}, "dependence must"),
        ({"intervals": "all"}, "intervals must"),
        ({"intervals": [[0, 10], [2, 11]]}, r"intervals\[1\] is \[2, 11\)"),
        ({"intervals": [[0.5, 10]]}, "whole numbers"),
        ({"intervals": [[0, 3]]}, "too short"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        hetcp.segment(BASE, **options)


def test_containers_and_memory_layouts_agree(steps):
    whole = np.round(steps * 10)
    frozen = whole.copy()
    frozen.flags.writeable = False
    forms = [
        whole.astype(np.int16),
        whole.astype(np.float32),
        whole.astype(">f8"),
        np.asfortranarray(whole),
        frozen,
        whole.tolist(),
        pd.DataFrame(whole).astype("Int64"),
        np.repeat(whole, 2, axis=1)[:, ::2],
        np.column_stack([whole, np.full(90, 0.1)]),
    ]
    wanted = hetcp.single_change_test(whole, rng=0).null_distribution
    for form in forms:
        assert_allclose(
            hetcp.single_change_test(form, rng=0.0, n_resamples=999.0).null_distribution, wanted, rtol=1e-10
        )
    assert np.array_equal(whole, frozen)


def test_omitted_cells_are_zero_after_centring_and_positions_refer_to_the_input(steps):
    steps[[0, 12, 13, 70]] = steps[[3, 40], [2, 5]] = np.nan
    before = steps.copy()
    kept = np.nan_to_num(steps - np.nanmean(steps, axis=0))[~np.isnan(steps).all(axis=1)]
    result = hetcp.single_change_test(steps, nan_policy="omit")
    assert result.statistic == pytest.approx(naive.Statistic(kept).peak(0, 86)[0])
    found = hetcp.segment(steps, nan_policy="omit", intervals=[(10, 50), (40, 90)], rng=0)
    assert found.segments == [(0, 30), (30, 60), (60, 90)]
    assert_allclose(found.means.loc[1], np.nanmean(steps[30:60], axis=0))
    assert np.array_equal(steps, before, equal_nan=True)


def test_rs_own_na_is_omitted_like_nan(steps):
    from_r = steps.copy()
    steps[5, 2], from_r.view(np.uint64)[5, 2] = np.nan, 0x7FF00000000007A2
    first, second = (hetcp.segment(data, nan_policy="omit", rng=0).threshold for data in (steps, from_r))
    assert first == second


def test_warnings(steps):
    gap = steps.copy()
    gap[20:35, 4] = np.nan
    dates = pd.date_range("2024", periods=90)
    for data, message in [
        (gap, "Column 4 has a long gap: 15 missing rows from row 20"),
        (steps * ([1] * 11 + [50]), "Column 11 dominates.*standardize=True"),
        (pd.DataFrame(steps, index=dates[::-1]), "newest first"),
        (pd.DataFrame(steps, index=np.roll(dates, 3)), "not sorted: 2024-01-01"),
    ]:
        with pytest.warns(hetcp.HetcpWarning, match=message):
            hetcp.single_change_test(data, nan_policy="omit")


def test_a_huge_shift_is_not_taken_for_noise():
    noise = hetcp.simulate(2000, 3, rng=0)
    shifted = noise + np.outer(np.arange(2000) >= 700, [1e4, 0, 0])
    assert_allclose(noise_scales(shifted, None), noise_scales(noise, None), rtol=0.01)
    assert hetcp.single_change_test(shifted, n_resamples=19).location == 700  # and no warning


def test_standardizing_removes_units(steps):
    units = np.logspace(-6, 6, 12)
    plain, scaled = (hetcp.segment(steps * u, standardize=True, rng=0) for u in (1, units))
    assert_allclose(scaled.statistics, plain.statistics)
    assert_allclose(scaled.means, plain.means * units)


def test_quadratic_procedures_refuse_and_name_the_alternative():
    with pytest.raises(ValueError, match="at most 50,000 rows.*seeded"):
        hetcp.multiple_change_test(np.zeros(50_001))
    with pytest.raises(ValueError, match="limit is 50,000,000.*seeded"):
        hetcp.segment(np.zeros(200_000), intervals=1000)


def test_a_long_series_is_analysed_and_says_what_was_left_out():
    result = hetcp.analyze(
        hetcp.simulate(10_001, 2, change_points=[4000], shift=5, rng=0), n_resamples=99, rng=0
    )
    assert result.change_points.tolist() == [4000]
    assert result.multiple is None
    assert "Left out: the multiple-change test" in result.summary()


@pytest.mark.parametrize("n", [4, 37, 5001, 100_000])
def test_seeded_intervals(n):
    intervals = seeded_intervals(n, 2)
    lengths = intervals[:, 1] - intervals[:, 0]
    assert intervals[0].tolist() == [0, n]
    assert intervals.min() == 0 and intervals.max() == n and lengths.min() >= 4
    assert lengths.sum() <= 2 * n * np.log2(n)


@pytest.mark.parametrize("function", ["multiple_change_test", "detect"])
def test_ctrl_c_ends_a_run_that_would_take_hours(function):
    program = f"""
import signal, sys, threading, time, hetcp
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
data = hetcp.simulate(40_000, 20, rng=0)
def announce():
    while threading.active_count() < 3:
        time.sleep(0.01)
    print("running", flush=True)
    if sys.platform == "win32":  # which sends Ctrl-C only to a whole console
        signal.raise_signal(signal.SIGINT)
threading.Thread(target=announce).start()
hetcp.{function}(data, n_resamples=9_999_999)
"""
    with subprocess.Popen(
        [sys.executable, "-c", program],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as run:
        try:
            assert run.stdout.readline() == "running\n"
            if sys.platform != "win32":
                run.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in run.communicate(timeout=120)[1]
        finally:
            run.kill()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no interval timer")
def test_ctrl_c_while_the_threads_start_leaves_no_lock_held():
    program = """
import signal, time
from hetcp._utils.threads import run_tasks
signal.signal(signal.SIGALRM, signal.default_int_handler)
heard = 0
for k in range(3000):
    try:
        signal.setitimer(signal.ITIMER_REAL, 1e-5 + k * 2e-7)
        run_tasks(lambda *_: time.sleep(2e-4), 100, threads=2, cost=1e12, progress=False)
    except KeyboardInterrupt:
        heard += 1
print(heard)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert int(run.stdout) > 2950  # Python itself drops one that falls into a weak reference's callback


@pytest.mark.parametrize("function", [hetcp.segment, hetcp.detect])
def test_progress_bar(steps, capsys, function):
    function(steps, progress=True)
    assert "block" in capsys.readouterr().err
    function(steps)
    assert capsys.readouterr().err == ""
