"""Several rows with one label."""

import numpy as np
import pandas as pd
import pytest

import hetcp
from tests.rates import assert_rate


def timings(seed, step=0.0, commits=60):
    """Each commit has a speed of its own, which its 3 to 7 timings share."""
    rng = np.random.default_rng(seed)
    counts, speeds = rng.integers(3, 8, commits), rng.normal(size=commits) + step * (np.arange(commits) >= 35)
    seconds = 100 + speeds.repeat(counts) + rng.normal(0, 0.2, counts.sum())
    return pd.DataFrame(
        {"commit": np.repeat([f"c{k:02d}x" for k in range(commits)], counts), "seconds": seconds}
    )


@pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
def test_the_variation_between_commits_is_noise_and_a_change_lies_between_them():
    assert_rate([len(hetcp.detect(timings(seed), rng=seed).change_points) > 0 for seed in range(60)], 0, 0.06)
    frame = timings(0, step=8)
    found = hetcp.detect(frame, rng=0, alpha=0.01)
    assert found.labels.tolist() == ["c35x"] and found.change_points[0] == (frame["commit"] < "c35x").sum()
    assert "repeated measurements" in found.summary() and len(found.fitted()) == len(frame)


def test_the_result_is_that_of_the_labels_means():
    frame = timings(1, step=5)
    found, means = hetcp.detect(frame, rng=0), hetcp.detect(frame.groupby("commit").mean(), rng=0)
    columns = ["label", "statistic", "pvalue", "lower_label", "upper_label"]
    pd.testing.assert_frame_equal(found.to_frame()[columns], means.to_frame()[columns])


def test_repeated_dates_keep_their_season_and_covariates():
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=140)
    heat = rng.normal(size=140)
    daily = 5 * (days.day_of_week > 4) + 3 * heat + 6 * (np.arange(140) >= 80) + rng.normal(size=140)
    frame = pd.DataFrame(
        {"y": daily.repeat(3) + rng.normal(0, 0.1, 420), "heat": heat.repeat(3)}, days.repeat(3)
    )
    found = hetcp.detect(frame, covariates="heat", rng=0, alpha=0.01)
    assert found.change_points.tolist() == [240] and found.periods == (7,)


def test_rows_of_different_series_are_not_pooled():
    frame = timings(0).groupby("commit").head(2).assign(machine=["old", "new"] * 60).set_index("commit")
    with pytest.warns(hetcp.HetcpWarning, match="'machine' shows the rows to hold several series"):
        assert "repeated measurements" not in hetcp.detect(frame, rng=0).summary()


@pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
def test_too_few_labels_are_rows_with_a_warning():
    frame = pd.DataFrame({"y": np.repeat([0, 0, 9, 9], 20) + np.random.default_rng(0).normal(size=80)})
    found = hetcp.detect(frame.set_axis(pd.date_range("2024-01-01", periods=4).repeat(20)), rng=0)
    assert 40 in found.change_points and any("only 4 runs" in text for text in found.warnings)


def test_a_file_names_the_commit(cli, tmp_path):
    timings(0, step=8).to_csv(tmp_path / "t.csv", index=False)
    code, printed, _ = cli("detect", tmp_path / "t.csv")
    assert code == 0 and "at c35x" in printed and "repeated measurements" in printed
