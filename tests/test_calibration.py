"""Error rates of the paper's procedures and their extensions."""

import functools

import numpy as np
import pytest

import hetcp
from hetcp import study
from hetcp._noise.dependence import dependence_warnings
from hetcp.detection import survey
from hetcp.study._replicate import table3_design
from tests.rates import assert_rate

quick = functools.partial(functools.partial, n_resamples=99)
SINGLE, MULTIPLE = quick(hetcp.single_change_test), quick(hetcp.multiple_change_test)
SEGMENT = quick(hetcp.segment, intervals=200)

pytestmark = pytest.mark.slow


def alarms(design, method, runs):
    rate = study.size(design, {"method": method}, runs=runs, rng=0, n_jobs=1)["rejection_rate"][0]
    return np.arange(runs) < round(rate * runs)


@pytest.mark.parametrize(
    ("method", "runs", "low"),
    [
        (SINGLE, 2000, 0.045),
        (MULTIPLE, 1000, 0.02),
        (SEGMENT, 1000, 0.01),
        (quick(SINGLE, alternative="sparse"), 600, 0.02),
        (quick(SINGLE, alternative="any"), 600, 0.02),
    ],
    ids=["single", "multiple", "segment", "sparse", "any"],
)
def test_false_alarms_under_a_moving_variance(method, runs, low):
    assert_rate(alarms({"n": 100, "p": 100, "trend": "A2"}, method, runs), low, 0.05)


def test_that_check_fails_a_bootstrap_that_ignores_the_variance():
    def shuffled(data, rng):
        null = SINGLE(np.random.default_rng(rng).permutation(data), rng=rng)
        return SINGLE(data, rng=rng).statistic > null.critical_value

    with pytest.raises(AssertionError):
        assert_rate(alarms({"n": 100, "p": 100, "trend": "A2"}, shuffled, 2000), 0.045, 0.05)


def test_standardizing_keeps_the_level_in_very_wide_data():
    assert_rate(alarms({"n": 40, "p": 600}, quick(SINGLE, standardize=True), 400), 0.03, 0.06)


def test_missing_cells_keep_the_level():
    def with_holes(data, rng):
        data[np.random.default_rng(rng).random(data.shape) < 0.2] = np.nan
        return SINGLE(data + 100, nan_policy="omit", rng=rng)

    assert_rate(alarms({"n": 60, "p": 40, "trend": "A2"}, with_holes, 600), 0.04, 0.05)


def test_serial_dependence(monkeypatch):
    models, fit_model = {}, survey.fit_model

    def fit_once(panel, *rest):  # the three methods see the same draws
        if (key := panel.values.tobytes()) not in models:
            models[key] = fit_model(panel, *rest)
        return models[key]

    monkeypatch.setattr(survey, "fit_model", fit_once)
    design = {"n": 200, "p": 50, "trend": "A2", "autocorrelation": 0.3}
    for method in (SINGLE, MULTIPLE, SEGMENT):
        assert_rate(alarms(design, method, 20), 0.85, 1)
        assert_rate(alarms(design, quick(method, dependence="auto"), 100), 0, 0.07)


@pytest.mark.parametrize(
    ("phi", "changes", "low", "high"),
    [(0.3, [], 0.98, 1), (0.999, [], 0.98, 1), (0, [], 0, 0.02), (0, [75, 150, 160], 0, 0.02)],
)
def test_the_dependence_diagnostic(phi, changes, low, high):
    series = (
        hetcp.simulate(300, 50, trend="A2", autocorrelation=phi, change_points=changes, rng=i)
        for i in range(200)
    )
    assert_rate([bool(dependence_warnings(data)) for data in series], low, high)


def test_analyze_names_the_option_for_dependence():
    data = hetcp.simulate(300, 50, autocorrelation=0.5, rng=0)
    with pytest.warns(hetcp.HetcpWarning, match="dependence='auto'"):
        hetcp.analyze(data, n_resamples=99, rng=0)
    assert "correlated over" in hetcp.analyze(data, dependence="auto", n_resamples=99, rng=0).notes[-1]
    with pytest.warns(hetcp.HetcpWarning, match="random walk"):
        hetcp.single_change_test(data.cumsum(axis=0), dependence="auto")


def test_recentering_uncovers_a_masked_change():
    series = [
        hetcp.simulate(600, 50, change_points=[150, 450], shift=[[0.3], [10]], rng=i) for i in range(30)
    ]
    assert SEGMENT(series[0], rng=0).change_points.tolist() == [450]
    with pytest.warns(hetcp.HetcpWarning, match="misses 1 plain change"):
        assert "recenter=True" in hetcp.analyze(series[0], n_resamples=99, rng=0).summary()
    found = [SEGMENT(data, recenter=True, rng=0).change_points for data in series]
    assert_rate([len(k) == 2 and abs(k[0] - 150) <= 10 and k[1] == 450 for k in found], 0.95, 1)


def test_intervals_cover_weak_changes_in_high_noise():
    design = {name: value for name, value in table3_design("weak", "A2").items() if name != "name"}
    covered = []
    for seed in range(150):
        for row in SEGMENT(hetcp.simulate(**design, rng=seed), rng=seed).confint().itertuples():
            covered.append(
                row.lower <= min([30, 60, 90], key=lambda k: abs(k - row.change_point)) <= row.upper
            )
    assert len(covered) > 200
    assert_rate(covered, 0.92, 0.99)


def test_contributions_match_welch_and_see_past_noisy_columns():
    noise = np.where(np.arange(100) < 80, 1.0, 5.0)
    data = hetcp.simulate(
        200, 100, trend=noise[None], change_points=[100], shift=2.0 * (np.arange(100) < 10), rng=0
    )
    found = hetcp.segment(data, standardize=True, rng=0)
    table, (k,) = found.contributions(), found.change_points
    assert sorted(table["column"][:10]) == list(range(10))
    before, after, table = data[:k], data[k:], table.sort_values("column")
    np.testing.assert_allclose(table["shift"], after.mean(axis=0) - before.mean(axis=0))
    np.testing.assert_allclose(
        table["std_error"] ** 2, before.var(axis=0, ddof=1) / k + after.var(axis=0, ddof=1) / (200 - k)
    )


@pytest.mark.parametrize("method", [SINGLE, SEGMENT], ids=["single", "segment"])
@pytest.mark.parametrize("alternative", ["sparse", "any"])
def test_sparse_changes_are_found(method, alternative):
    design = {"n": 100, "p": 200, "shift": 1.5 * (np.arange(200) < 2)}
    rate = study.power(design, quick(method, alternative=alternative), runs=40, rng=0, n_jobs=1)[
        "rejection_rate"
    ][0]
    assert_rate(np.arange(40) < round(40 * rate), 0.9, 1)


def test_the_variance_test_keeps_its_level_where_the_limit_law_does_not():
    design, test = {"n": 200, "p": 20}, functools.partial(hetcp.variance_test, n_resamples=199)
    assert_rate(alarms(design, test, 200), 0.04, 0.05)
    assert_rate(alarms(design, functools.partial(test, calibration="asymptotic"), 200), 0.25, 0.5)
