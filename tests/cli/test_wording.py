"""Messages name flags and count rows as the file does, and leave users' names alone."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import hetcp
from hetcp._data.grid import Grid
from hetcp.analysis import _allowances


@pytest.mark.parametrize("name", ["row 2", "alpha=3", "min_size"])
@pytest.mark.parametrize("flags", [[], ["--by", "site"], ["--rows", "10:", "--by", "site"]])
def test_names_and_row_numbers(cli, steps, tmp_path, name, flags):
    steps[70, 0] = np.nan
    frame = pd.DataFrame({name: steps[:, 0], "b": steps[:, 1], "site": np.repeat(["x", "y"], 45)})
    frame.to_csv(tmp_path / "x.csv", index=False)
    error = cli("analyze", tmp_path / "x.csv", *flags)[2]
    assert "data row 71" in error and f"column '{name}' is missing" in error and "--nan-policy omit" in error


def test_compare_takes_the_flag_that_it_advises(cli, r, steps, tmp_path):
    np.save(tmp_path / "x.npy", steps[:50, :3] * [1, 1, 1000])
    assert "--standardize" in cli("compare", tmp_path / "x.npy", "--n-resamples", 19)[1]
    code, out, _ = cli("compare", tmp_path / "x.npy", "--n-resamples", 19, "--standardize")
    assert code == 0 and "dominates" not in out


def test_the_advice_on_drift_leads_to_the_change_in_slope(cli, tmp_path):
    np.save(tmp_path / "x.npy", hetcp.simulate(200, 2, change_points=[120], shift=5, rng=0).cumsum(axis=0))
    assert "--differences" in cli("detect", tmp_path / "x.npy")[1]
    assert (
        "The mean changes after row 120 in both columns"
        in cli("detect", tmp_path / "x.npy", "--differences")[1]
    )


def test_a_label_has_the_digits_that_tell_rows_apart():
    values = np.random.default_rng(0).normal(size=600) + 9 * (np.arange(600) >= 402)
    series = pd.Series(values, pd.Index(1991 + np.arange(600) / 260, name="time"))
    assert "at time 1992.5462," in hetcp.detect(series, rng=0).verdict


@pytest.mark.parametrize(("count", "words"), [(0, "no change was sought"), (1, "the best change, at 30")])
def test_a_count_that_was_asked_for(count, words):
    values = np.random.default_rng(0).normal(size=60) + 9 * (np.arange(60) >= 30)
    assert hetcp.detect(values, n_changes=count, rng=0).verdict.startswith(f"As asked, {words}")


def test_a_line_that_is_flat_for_the_most_part_has_no_slope():
    rows = np.arange(100.0)
    trend = SimpleNamespace(
        wanders=np.array([False]),
        drifts=np.array([True]),
        log_scale=SimpleNamespace(columns=[]),
        outline=(rows.astype(int), np.maximum(rows - 70, 0)[:, None]),
    )
    model = SimpleNamespace(trend=trend, bends=(), prepared=SimpleNamespace(grid=Grid(rows, (rows,))))
    fit = SimpleNamespace(model=model, panel=SimpleNamespace(columns=pd.RangeIndex(1), unit=np.ones(1)))
    assert _allowances._movement(fit).startswith("The data drift along a line that bends.")
