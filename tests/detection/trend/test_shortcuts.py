"""What spares the search its work must be taken where it applies, and change no answer."""

import numpy as np
import pytest
from scipy.signal import lfilter

import hetcp
from hetcp.detection.design import selection as seasons
from hetcp.detection.trend import choice
from hetcp.detection.trend.criterion import fit_trend
from hetcp.detection.trend.hypergrid import Hypergrid, hypergrid_for
from hetcp.detection.trend.neighbours import all_of
from hetcp.detection.trend.series import Series

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
N = 900
ROWS = np.arange(N)


@pytest.mark.parametrize("is_wide", [False, True])
def test_a_third_of_the_models_holds_each_columns_best(is_wide):
    white, other = np.random.default_rng(0).normal(size=(2, 3, N))
    backgrounds = [0, ROWS / 90, 0.2 * other.cumsum(axis=1), 3 * np.sin(ROWS / 90), 15 * np.exp(-ROWS / 60)]
    noises = [white, lfilter([1], [1, -0.6], white), lfilter([1], [1, 0.4], white)]
    values = np.vstack([background + noise for background in backgrounds for noise in noises])
    ones = np.ones(values.shape, np.float32)
    series = Series(values, ones, 0 * ones, np.ones(N), np.ones(45))
    hypergrid = hypergrid_for(N, True, False, is_wide)
    every = Hypergrid(hypergrid.parameters, hypergrid.log_prior, N)
    vars(every)["graph"] = all_of(every.parameters)
    found, wanted = (fit_trend(series, each, (), 1) for each in (hypergrid, every))
    assert np.isfinite(found.best.sums[1]).mean() < 0.4
    best = [((N - 1) * np.log(fit.best.sums[0]) + fit.best.sums[1]).min(axis=1) for fit in (found, wanted)]
    assert best[0] == pytest.approx(best[1], abs=0.5)
    assert found.criterion == pytest.approx(wanted.criterion, abs=1)


def many_steps(rng, p=12):
    rows, steps = np.arange(30, N, 30) + rng.integers(-8, 8, 29), np.zeros((N, p))
    steps[rows] = rng.normal(0, 3, (29, p))
    return steps.cumsum(axis=0) + rng.normal(size=(N, p)), rows


def searches(monkeypatch, module, name):
    calls, search = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(1) or search(*given))
    return calls


def test_many_steps_on_faint_slow_noise_go_straight_to_the_scan(monkeypatch):
    calls, rng = searches(monkeypatch, choice, "_weighed"), np.random.default_rng(0)
    data, rows = many_steps(rng)
    found = hetcp.detect(data + lfilter([0.2], [1, -0.94], rng.normal(size=(N, 12)), axis=0), rng=0)
    assert not calls and set(rows) <= set(found.change_points) and len(found.change_points) <= 31


@pytest.mark.parametrize("movement", ["walks", "a shared walk", "lines"])
def test_many_steps_on_a_moving_level_do_not(movement):
    rng = np.random.default_rng(0)
    data, rows = many_steps(rng)
    moves = {"walks": rng.normal(0, 0.4, (N, 12)), "a shared walk": rng.normal(0, 0.4, (N, 1))}
    found = hetcp.detect(data + moves.get(movement, np.full((N, 1), 0.08)).cumsum(axis=0), rng=0)
    assert len(found.drifting) and len(np.setxor1d(found.change_points, rows)) <= 3


def test_nor_do_the_many_steps_that_a_pilot_sees_in_long_memory(monkeypatch):
    calls, rng = searches(monkeypatch, choice, "_weighed"), np.random.default_rng(0)
    for _ in range(6):
        parts = (
            lfilter([(1 - r**2) ** 0.5], [1, -r], rng.normal(size=(N, 10)), axis=0) for r in (0.5, 0.9, 0.99)
        )
        data = (
            sum(parts) / 2 + rng.normal(size=(N, 10)) + 3 * (ROWS >= 400)[:, None] * rng.choice([-1, 1], 10)
        )
        assert 400 in hetcp.detect(data, n_resamples=99, rng=0).change_points
    assert len(calls) == 6


def test_a_smooth_season_has_no_staircase_of_steps_for_a_rival(monkeypatch):
    calls, noise = searches(monkeypatch, seasons, "pilot"), np.random.default_rng(0).normal(size=(N, 8))
    assert hetcp.detect(noise + 4 * np.sin(ROWS * np.pi / 15)[:, None], rng=0).periods == (30,)
    assert not calls


def test_long_series_give_the_same_in_blocks(monkeypatch):
    white, other = np.random.default_rng(0).normal(size=(2, N, 3))
    data = white + 0.4 * other.cumsum(axis=0) + (3 * np.sin(ROWS * np.pi / 6) + 15 * (ROWS >= 400))[:, None]
    wanted = hetcp.detect(data, rng=0)
    for module in "_utils.blocks", "detection.design.cycle":
        monkeypatch.setattr(f"hetcp.{module}.BLOCK_CELLS", 1000)
    found = hetcp.detect(data, rng=0)
    assert found.change_points.tolist() == wanted.change_points.tolist() == [400]
    np.testing.assert_allclose(found.fitted(), wanted.fitted(), atol=1e-3)


def test_side_by_side_stages_change_nothing():
    data = many_steps(np.random.default_rng(0))[0] + np.sin(ROWS / 70)[:, None] / 3
    one, two = (hetcp.detect(data, rng=0, n_jobs=threads).to_dict() for threads in (1, 2))
    assert one == two and len(one["change_points"]) >= 29
