import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetcp
from hetcp.variance._schmidt import Blocks, null_z_scores, z_scores
from tests import naive


@pytest.mark.parametrize("n", [20, 57, 200, 333])
def test_z_and_higher_criticism_match_the_formulas(n):
    data = hetcp.simulate(n, 7, trend="A4", rng=n)
    result = hetcp.variance_test(data + 1e3, calibration="asymptotic", rng=0)
    z = [naive.schmidt_z(column) for column in data.T]
    assert_allclose(result.columns["z"], z, atol=1e-9)
    ordered = np.sort(stats.norm.sf(z))
    wanted = max(
        7**0.5 * ((i + 1) / 7 - ordered[i]) / (ordered[i] * (1 - ordered[i])) ** 0.5 for i in range(3)
    )
    assert result.statistic == pytest.approx(wanted, rel=1e-7)
    assert hetcp.higher_criticism(ordered, rng=0).statistic == pytest.approx(wanted)


@pytest.mark.parametrize("n", [23, 200, 333])
def test_the_fast_null_has_the_law_of_the_slow_one(n):
    rng = np.random.default_rng(0)
    fast, slow = null_z_scores(Blocks.for_rows(n), 30_000, rng), z_scores(rng.normal(size=(n, 30_000)))
    assert stats.ks_2samp(fast, slow).pvalue > 0.001


def test_the_moving_column_is_named_and_untestable_ones_are_set_aside():
    frame = pd.DataFrame(hetcp.simulate(2000, 5, rng=0), columns=list("abcde")).assign(flat=1.0)
    frame.loc[1000:, "c"] *= 4
    frame.loc[::30, "a"] = np.nan
    result = hetcp.variance_test(frame, nan_policy="omit", rng=0)
    assert result.reject
    assert result.columns["z"].idxmax() == "c" and result.columns.loc["c", "reject"]
    assert result.columns.loc["a", "z"] == pytest.approx(naive.schmidt_z(frame["a"].dropna().to_numpy()))
    assert np.isnan(result.columns.loc["flat", "pvalue"])


def test_far_more_columns_than_simulated_draws(monkeypatch):
    monkeypatch.setattr(hetcp.variance._test, "CELL_BUDGET", 0)
    moving = hetcp.variance_test(hetcp.simulate(100, 5000, trend="A1", rng=0), n_resamples=199, rng=0)
    assert moving.reject


def test_analyze_does_not_take_a_mean_change_for_a_variance_change():
    data = hetcp.simulate(1000, 10, change_points=[300], shift=10, rng=0)
    residuals = np.vstack([part - part.mean(axis=0) for part in (data[:300], data[300:])])
    checked = hetcp.analyze(data, n_resamples=99, rng=0).variance
    assert_allclose(checked.columns["z"], z_scores(residuals), atol=1e-9)


@pytest.mark.parametrize("pvalues", [[], [0.5, 1.2], [0.1, np.nan], [[0.1, 0.2]], ["a"]])
def test_bad_pvalues(pvalues):
    with pytest.raises(ValueError, match="pvalues"):
        hetcp.higher_criticism(pvalues)


def test_a_few_moving_columns_show_among_more_columns_than_draws(monkeypatch):
    """Uncapped, the largest z is in a fifth of the null data sets, so the p-value cannot fall below that."""
    monkeypatch.setattr(hetcp.variance._test, "CELL_BUDGET", 0)
    data = hetcp.simulate(1000, 5000, rng=0)
    data[500:, :30] *= 20
    assert hetcp.variance_test(data, n_resamples=199, rng=0).pvalue == 0.005


def test_columns_are_flagged_by_benjamini_hochberg():
    pvalues = np.array([0.04, 0.001, 0.012, 0.3, 0.014, 0.6, 0.035, 0.9, 0.5, 0.7])
    flagged = hetcp.higher_criticism(pvalues, rng=0).columns["reject"].to_numpy()
    assert flagged.tolist() == (stats.false_discovery_control(pvalues) <= 0.05).tolist()
    assert sorted(pvalues[flagged]) == [0.001, 0.012, 0.014]


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("smallest", [0.01, 0.1, 0.4])
def test_higher_criticism_of_a_few_pvalues_has_the_law_of_their_minimum(p, smallest):
    wanted = 1 - (1 - smallest) ** p
    result = hetcp.higher_criticism([smallest, 0.8, 0.9][:p], rng=0)
    assert result.pvalue == pytest.approx(wanted, abs=4 * (wanted * (1 - wanted) / 9999) ** 0.5)


def test_higher_criticism_of_uniform_pvalues_is_uniform():
    draws = np.random.default_rng(0).random((300, 20))
    pvalues = [
        hetcp.higher_criticism(row, n_resamples=499, rng=seed).pvalue for seed, row in enumerate(draws)
    ]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.001
