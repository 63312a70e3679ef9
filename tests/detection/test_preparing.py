"""Cells that are no evidence: held values, spikes and bursts."""

import numpy as np
import pytest

import hetcp
from hetcp._data.panel import make_robust_panel
from hetcp._noise.bursts import burst_cells
from hetcp._noise.cells import cells_of

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")


def detect(data, **options):
    return hetcp.detect(data, **{"rng": 0, "alpha": 0.005, "n_resamples": 199} | options)


def points(data, **options):
    return detect(data, **options).change_points.tolist()


def noise(n, p=1):
    return np.random.default_rng(0).normal(size=(n, p))


@pytest.mark.parametrize("hold", [2, 5, 8])
def test_held_values_are_no_new_evidence(hold):
    data = np.repeat(noise(100), hold, axis=0)
    found = detect(data)
    assert found.change_points.tolist() == []
    assert f"{100 * (hold - 1):,} values only repeat the reading before" in found.summary()
    data[60 * hold :] += 6
    found = detect(data)
    assert found.change_points.tolist() == [60 * hold]
    assert found.means.iloc[1, 0] == pytest.approx(data[60 * hold :].mean())


def test_values_held_for_uneven_times():
    assert points(np.repeat(noise(120), np.random.default_rng(1).integers(1, 15, 120), axis=0)) == []


def test_a_stuck_sensor_is_no_segment_but_a_dead_one_is():
    data = noise(400) + 20
    data[149], data[150:200] = 21, 21.5
    assert points(data) == []
    data[150:200] = 0
    assert points(data) == [150, 200]


@pytest.mark.parametrize("count", [12, 35])
def test_noiseless_steps_are_not_held_values(count):
    rng = np.random.default_rng(0)
    lengths = rng.integers(10, 60, count)
    assert points(np.repeat(rng.normal(size=count), lengths)) == lengths.cumsum()[:-1].tolist()


def test_rare_counts_are_not_held_values():
    found = detect(np.random.default_rng(0).poisson(np.repeat([0.3, 1.2], 300)))
    assert found.change_points.tolist() == [pytest.approx(300, abs=10)]
    assert "repeat" not in found.summary()


def with_excursions(starts, length=6):
    data = noise(800)
    for start in starts:
        data[start : start + length] += 15
    return data


def test_bursts_that_recur_are_noise():
    starts = [50, 130, 260, 300, 480, 610, 745]
    data = with_excursions(starts)
    found = detect(data + 3 * (np.arange(800) >= 400)[:, None])
    assert found.change_points.tolist() == [pytest.approx(400, abs=2)]
    assert found.outliers["row"].tolist() == [start + k for start in starts for k in range(6)]
    assert points(data, trend=None) == [start + k for start in starts for k in (0, 6)]


def test_a_few_excursions_are_segments_even_among_spikes():
    data = with_excursions([200, 500])
    data[[30, 99, 333, 410, 555, 640, 700]] += 15
    assert points(data) == [200, 206, 500, 506]


def test_short_segments_among_as_many_long_ones_stay():
    edges = [40, 46, 110, 170, 230, 236, 300, 360, 420, 426, 490, 550, 610, 616, 680, 740]
    assert points(noise(800)[:, 0] + 15 * (np.searchsorted(edges, np.arange(800), "right") % 2)) == edges


def test_frequent_spikes_meet_by_chance():
    data = noise(800)
    data[np.random.default_rng(1).random(800) < 0.04] += 15
    data[400:402] += 15
    assert points(data) == points(data, trend=None) == []


def test_a_large_season_hides_no_bursts():
    found = detect(
        with_excursions([50, 130, 260, 300, 480, 610])[:, 0] + 50 * np.sin(np.arange(800) * np.pi / 6)
    )
    assert "repeats every 12 rows" in found.summary()
    assert (len(found.change_points), len(found.outliers)) == (0, 36)


def test_a_few_bursts_in_a_long_series():
    assert points(np.vstack([with_excursions([50, 260, 480, 610, 700]), noise(20_000)[800:]])) == []


def test_the_tail_of_skewed_noise_is_kept_where_its_cells_meet():
    data = np.random.default_rng(0).normal(size=2000)
    data[::22] = 30
    data[[318, 319, 604, 605]] = [5.0, 5.0, 30, 30]
    marks = burst_cells(cells_of(make_robust_panel(data)), may_last=True)
    assert np.flatnonzero(marks).tolist() == [604, 605]
