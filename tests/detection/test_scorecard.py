"""A seeded slice of benchmarks/scorecard.py."""

import functools

import numpy as np
import pytest

import hetcp
from benchmarks.designs import DEPENDENT, INDEPENDENT, MISSING, STEPS, STRONG_MEMORY, Design
from tests.rates import assert_rate

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")]
DESIGNS = INDEPENDENT | DEPENDENT | MISSING | STEPS | STRONG_MEMORY


@functools.cache
def fits(name, runs, dependence="auto"):
    draws = (DESIGNS[name].draw(np.random.default_rng(run)) for run in range(runs))
    return [
        hetcp.detect(x, n_resamples=99, dependence=dependence, rng=k, n_jobs=1) for k, x in enumerate(draws)
    ]


def alarms(*arguments):
    return [len(fit.change_points) > 0 for fit in fits(*arguments)]


def test_false_alarms_with_independent_rows():
    names = [
        "120 x 50, A2",
        "120 x 50, t3 rows",
        "200 x 1, burst",
        "300 x 5, volatile",
        "10% missing, 300 x 1",
    ]
    assert_rate([alarm for name in names for alarm in alarms(name, 80)], 0.03, 0.05)


def test_false_alarms_with_dependent_rows():
    assert_rate(alarms("300 x 1, ARMA 0.9 0", 60) + alarms("300 x 20, ARMA 0.6 0", 30), 0, 0.05)
    with pytest.raises(AssertionError):
        assert_rate(alarms("300 x 1, ARMA 0.6 0", 20, None), 0, 0.05)


def test_a_real_change_brings_no_false_ones_out_of_strong_dependence():
    assert_rate([fit.change_points.tolist() != [150] for fit in fits("AR 0.9, one step", 12)], 0, 0.1)


def test_a_step_in_moving_average_noise_is_found():
    found = [fit.change_points for fit in fits("ARMA 0.5 0.5, one step", 12)]
    assert_rate([len(points) != 1 or abs(points[0] - 150) > 2 for points in found], 0, 0.1)


def test_a_change_in_slope_is_no_staircase_of_steps():
    draws = (hetcp.simulate(200, 2, change_points=[120], shift=5, rng=k).cumsum(axis=0) for k in range(12))
    assert_rate([len(hetcp.detect(x, n_resamples=99, rng=0).change_points) > 0 for x in draws], 0, 0.1)


def test_dependent_noise_is_no_trend():
    draws = (Design(300, 5, arma=(0, 0.8)).draw(np.random.default_rng(run)) for run in range(12))
    assert_rate([len(hetcp.detect(x, n_resamples=19, rng=0).drifting) > 0 for x in draws], 0, 0.05)


def test_wide_random_walks_with_growing_noise_have_no_steps():
    draws = (hetcp.simulate(150, 300, trend="A2", autocorrelation=0.95, rng=run) for run in range(8))
    assert_rate([len(hetcp.detect(x, n_resamples=99, rng=0).change_points) > 0 for x in draws], 0, 0.05)


@pytest.mark.parametrize(
    ("name", "least"),
    [("Table 3 weak A2", 0.93), ("heavy tails", 0.85), ("mixed units", 0.95), ("AR, three, A2", 0.95)],
)
def test_accuracy(name, least):
    design = DESIGNS[name]
    scores = [
        hetcp.study.adjusted_rand_index(design.changes, fit.change_points, design.n) for fit in fits(name, 20)
    ]
    assert np.mean(scores) + 3.5 * np.std(scores, ddof=1) / np.sqrt(len(scores)) >= least
    # A method that fails half of the time must not pass on its wide error.
    assert_rate(np.array(scores) > 0.8, 0.85, 1)


def test_intervals_cover():
    covered = [
        any(low <= k <= high for k in DESIGNS[name].changes)
        for name in ("Table 3 weak A2", "heavy tails", "mixed units", "AR, three, A2")
        for fit in fits(name, 20)
        for low, high in fit.confint()[["lower", "upper"]].to_numpy()
    ]
    assert_rate(covered, 0.92, 1)


@pytest.mark.parametrize(
    "shape", [np.cumsum, lambda noise: noise + 0.05 * np.arange(200)], ids=["walk", "line"]
)
def test_drift_is_called_drift(shape):
    found = [
        hetcp.detect(shape(hetcp.simulate(200, 1, rng=k)[:, 0]), n_resamples=99, rng=k) for k in range(40)
    ]
    assert_rate(["drift" in fit.verdict for fit in found], 0.9, 1)
