"""Messages name flags and count rows as the file does, and leave users' names alone."""

import numpy as np
import pandas as pd
import pytest

import hetcp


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
