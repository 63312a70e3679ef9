"""For each mechanism of the model, a case that needs it."""

import dataclasses

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.backgrounds import Moving
from benchmarks.designs import STEPS, Design
from hetcp._data.panel import make_robust_panel
from hetcp._noise.autoregression import Dependence
from hetcp._noise.cells import cells_of
from hetcp._noise.model import noise_from_steps
from hetcp.detection.flat.pilot import PilotFit, pilot
from hetcp.detection.trend import bends, choice
from hetcp.detection.trend.factor import common_factor
from hetcp.detection.trend.hypergrid import hypergrid_for
from hetcp.detection.trend.search import Search
from hetcp.detection.trend.series import series_of
from hetcp.detection.trend.sharpness import is_plainly_flat
from tests.detection.trend.cases import detect, line_with_steps, noise, points, rows
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")


def fit(found):
    return found._fit.model.trend.moving.fit


def cells(data):
    return cells_of(make_robust_panel(data))


def test_a_quick_rise_is_one_change():
    data = noise(600) + 0.02 * rows(600) + 12 * np.clip((rows(600) - 290) / 20, 0, 1)
    found = detect(data)
    assert found.change_points.tolist() == [pytest.approx(300, abs=3)]
    assert found.contributions()["shift"].item() == pytest.approx(12, abs=1)
    assert (found.events["end"] - found.events["start"]).tolist() == [pytest.approx(20, abs=4)]


def test_a_staircase_of_steps_is_merged_into_a_ramp():
    series = series_of(cells(noise(600) + 10 * np.clip((rows(600) - 290) / 24, 0, 1)), np.arange(600))[0]
    search = Search.of(series, hypergrid_for(600, False, False), 1)
    merged = search.backward(search.from_steps([295, 302, 309]))
    assert [each.width for each in merged.interventions] == [pytest.approx(24, abs=3)]


def test_a_quick_run_of_steps_is_one_change():
    found = detect(line_with_steps(1, [(300, 40), (303, -15), (306, 20)], 600))
    assert found.change_points.tolist() == [300]
    assert found.contributions()["shift"].item() == pytest.approx(45, abs=2)


def test_a_long_staircase_of_steps_is_not_one_change():
    edges = 300 + np.random.default_rng(0).integers(6, 15, 20).cumsum()
    found = points(line_with_steps(1, [(edge, 15 + k % 3 * 10) for k, edge in enumerate(edges)], 900))
    assert len(found) >= 3
    assert set(found) <= set(edges)


def test_a_sharp_bend_is_no_step_and_hides_none():
    data = noise(400) + 0.8 * np.maximum(rows(400) - 150, 0)
    assert points(data) == []
    assert points(data + 2.5 * (rows(400) >= 280)) == [pytest.approx(280, abs=2)]


def test_the_jolts_of_a_walk_are_its_own_movement():
    walks = [np.random.default_rng(k).laplace(size=(3000, 1)).cumsum(axis=0) for k in range(4)]
    for walk in walks:
        walk[1000:] += 11
    assert [points(walk) for walk in walks] == [[]] * 4
    assert points(walks[0] + 60 * (rows(3000) >= 2000)) == [2000]


def test_a_step_in_a_quiet_stretch_need_not_exceed_the_movement_of_a_loud_one():
    level = np.where(rows(900) < 300, 0.05, 1)
    slow = [lfilter([1], [1, -0.93], level * noise(900, 1, k), axis=0) for k in range(12)]
    assert_rate([bool(points(data)) for data in slow], 0, 0.05)
    assert_rate([150 in points(data + 0.6 * (rows(900) >= 150)) for data in slow], 0.95, 1)


@pytest.mark.slow
def test_a_step_in_a_loud_stretch_must_exceed_the_movement_there():
    """Against the usual movement alone, 6.5% of these have a step."""
    level = np.where(rows(600) < 400, 1, 5)
    slow = [lfilter([1, -0.6], [1, -0.93], level * noise(600, 1, k), axis=0) for k in range(200)]
    assert_rate([bool(points(data, alpha=0.05)) for data in slow], 0, 0.015)
    assert_rate([500 in points(data + 60 * (rows(600) >= 500)) for data in slow[:10]], 0.98, 1)


@pytest.mark.slow
def test_steps_do_not_make_up_for_the_grid_of_slow_noises():
    draws = [Design(300, 60, arma=(0.96, -0.8)).draw(np.random.default_rng(k)) for k in range(16)]
    assert_rate([bool(points(data, alpha=0.05)) for data in draws], 0, 0.08)
    assert 150 in points(draws[0] + (rows(300) >= 150))


def test_copies_of_a_column_add_no_evidence():
    data = np.hstack([line_with_steps(1, []), noise(300, 1, 1).cumsum(axis=0), noise(300, 1, 2)])
    copies = np.repeat(data, 8, axis=1) + 0.05 * noise(300, 24, 3)
    assert points(copies) == []
    assert points(copies + 4 * (rows(300) >= 120)) == [120]
    assert fit(detect(copies)).series.weights.sum() < 8


def test_a_weak_shared_trend_counts_once():
    design = Moving("weak shared line", 500, 6, 2.5)
    assert_rate(
        [design.is_right(points(design.draw(np.random.default_rng(k)), alpha=0.05)) for k in range(20)],
        0.75,
        1,
    )


def test_a_flat_column_among_wandering_ones_does_not_drift():
    def draw(k):
        walks = 0.4 * noise(60, 60, k + 9).cumsum(axis=0)
        return noise(60, 60, k) + walks * (np.arange(60) >= 3)

    drifting = np.array([np.isin(range(60), detect(draw(k)).drifting) for k in range(8)])
    assert drifting[:, 3:].mean() > 0.6
    assert_rate(drifting[:, :3].ravel(), 0, 0.05)


def test_quiet_rows_count_for_more():
    data = noise(400) * np.where(rows(400) < 200, 0.05, 1) + rows(400) / 50
    assert pytest.approx(100, abs=2) in points(data + 0.15 * (rows(400) >= 100))


def test_a_column_has_a_noise_level_of_its_own():
    data = line_with_steps(5, [], 600)
    data[:, 2] = noise(600, 1, 1)[:, 0] * np.where(np.arange(600) < 300, 1, 0.02)
    assert points(data) == []
    data[450:, 2] += 0.1
    assert points(data) == [450]


def test_a_sensor_at_its_limit_makes_its_other_rows_no_clearer():
    data = line_with_steps(3, [], 900)
    data[:, 1] = np.where(np.arange(900) < 100, noise(900, 1, 1)[:, 0], 40)
    found = detect(data)
    assert found.change_points.tolist() == [100]
    assert found.threshold < 1.3 * detect(line_with_steps(3, [], 900)).threshold


def test_lesser_outliers_do_not_hide_a_step():
    data = line_with_steps(1, [(300, 2.5)], 600)
    data[[40, 130, 296, 305, 470]] += [[7], [-7], [7], [-7], [7]]
    found = detect(data)
    assert found.change_points.tolist() == [pytest.approx(300, abs=2)]
    assert len(found.outliers) >= 3


def test_a_steep_line_is_no_noise():
    data = noise(300) + 500 * np.abs(rows(300) - 100) + 6 * (rows(300) >= 200)
    assert points(data) == [200]


def test_a_long_walk_is_no_chain_of_bends():
    data = noise(4000, 4) + 0.09 * noise(4000, 4, 1).cumsum(axis=0) + 3 * (rows(4000) >= 1500)
    found = detect(data)
    assert found.change_points.tolist() == [1500]
    assert len(found._fit.model.trend.moving.fit.interventions) == 1


@pytest.mark.slow
def test_the_prior_on_bends_adds_no_steps_to_a_curve(monkeypatch):
    curves = [Moving("curve", p=6, step=0).draw(np.random.default_rng(k)) for k in range(120)]
    with_prior = np.array([len(points(data)) for data in curves])
    monkeypatch.setattr(bends, "BENDS_RECUR", 0)
    assert_rate(with_prior > [len(points(data)) for data in curves], 0, 0.01)


def test_plainly_flat_data_are_spared_the_search(monkeypatch):
    monkeypatch.setattr(choice, "series_of", None)
    assert points(noise(600, 5) + 3 * (rows(600) // 200 == 1)) == [200, 400]
    with pytest.raises(TypeError, match="not callable"):
        detect(noise(600, 5) + rows(600) / 400)


def test_a_warm_up_is_a_background():
    found = [detect(noise(600, 1, k) + 25 * np.exp(-rows(600) / 30)) for k in range(10)]
    assert_rate([bool(fit(each).interventions) for each in found], 0, 0.05)


def test_negative_dependence_makes_no_steps():
    draws = [lfilter([1], [1, 0.9], noise(600, 1, k), axis=0) + rows(600) / 50 for k in range(30)]
    assert_rate([bool(points(data)) for data in draws], 0, 0.02)
    assert_rate([300 in points(data + 5 * (rows(600) >= 300)) for data in draws[:10]], 0.95, 1)


def test_many_steps_on_a_line():
    edges = np.random.default_rng(0).integers(12, 30, 30).cumsum()
    data = noise(700) + rows(700) / 10 + 5 * (np.searchsorted(edges, rows(700), "right") % 2)
    assert sum(np.abs(np.subtract.outer(points(data), edges)).min(axis=0) <= 1) >= 28


def test_a_step_in_one_of_many_columns_and_again():
    data = noise(200, 60) + 0.3 * noise(200, 60, 1).cumsum(axis=0)
    data[120:, 7] += 7
    own = cells(data)
    many = pilot(own, Dependence.none(60), 1)
    found = choice.moving_level(lambda: own, np.arange(200.0), many, True, 0.01, 1).moving.fit
    assert [(each.row, np.flatnonzero(each.variances).tolist()) for each in found.interventions] == [
        (120, [7])
    ]
    evidence = found.smoother(())
    assert evidence.gains(120, 121).by_kind[0][0] > evidence.scores([(120, 121)])[0][0, 7] ** 2 - 15
    penalties = found.smoother(found.interventions).naming
    assert penalties[7] < penalties[8] - 5


def test_a_shared_walk_is_one_column_of_the_model():
    data = Moving("shared walk", 400, 8).draw(np.random.default_rng(0)) + noise(400, 1, 1).cumsum(axis=0) / 2
    assert points(data) == []
    assert points(data + (-1) ** np.arange(8) * (rows(400) >= 250)) == [pytest.approx(250, abs=4)]


def test_a_large_step_does_not_tilt_the_common_factor():
    data = noise(400, 8) + noise(400, 1, 1).cumsum(axis=0) / 4
    data[200:] += 5 * (np.arange(8) % 3 - 1)
    loadings = detect(data)._fit.model.trend.moving.reflection.loadings
    assert abs(loadings.sum()) / np.sqrt(8) > 0.98


def test_columns_that_are_alike_teach_each_other():
    found = detect(noise(200, 30) + 0.15 * noise(200, 30, 1).cumsum(axis=0))
    assert np.unique(fit(found).models, axis=0, return_counts=True)[1].max() >= 25


def test_lines_and_slow_noise_are_not_plainly_flat():
    stepped, line = (cells(noise(600) + level) for level in (30 * (rows(600) >= 300), rows(600) / 400))
    slow = dataclasses.replace(stepped, values=stepped.values + np.sin(rows(600) / 5))
    sketch = PilotFit(Dependence.none(1), [300], [300], noise_from_steps(stepped), np.inf)
    assert [is_plainly_flat(each, sketch) for each in (stepped, slow, line)] == [True, False, False]


@pytest.mark.parametrize("name", ["stairs10", "mix"])
def test_flat_ground_is_kept(name):
    found = [detect(STEPS[name].draw(np.random.default_rng(k)), alpha=0.05) for k in range(16)]
    assert_rate([len(each.change_points) >= 6 for each in found], 0.9, 1)


@pytest.mark.slow
def test_many_weak_steps_beat_slow_noise():
    draws = [STEPS["19 weak, A2"].draw(np.random.default_rng(k)) for k in range(12)]
    assert_rate([len(points(data, alpha=0.05)) >= 14 for data in draws], 0.8, 1)


def test_a_burst_of_noise_with_a_common_factor_is_no_change():
    design = Design(120, 50, level="burst", law="common factor")
    draws = [cells(design.draw(np.random.default_rng(k))) for k in range(150)]
    assert_rate([bool(pilot(each, Dependence.none(50), 1).hints) for each in draws], 0, 0.25)
    assert points(design.draw(np.random.default_rng(0)) + 3 * (rows(120) >= 40)) == [40]


@pytest.mark.parametrize("shared", [0, 0.1])
def test_among_very_many_steps_a_factor_must_exceed_chance(shared):
    found = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        data = rng.normal(size=(4000, 8)) + shared * rng.normal(size=(4000, 1)).cumsum(axis=0)
        series = series_of(cells_of(make_robust_panel(data)), np.arange(4000.0))[0]
        found.append(common_factor(series, list(range(40, 4000, 40))) is not None)
    assert sum(found) >= 18 if shared else sum(found) <= 2
