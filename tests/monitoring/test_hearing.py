"""Changes that a monitor must not sleep through, each beside a stream that must not ring."""

import numpy as np
import pytest

import hetcp
from hetcp import _plain
from hetcp.detection.plain.scan import RUN_RULES
from hetcp.monitoring._monitor import bytes_of
from tests.rates import assert_rate

RUNS = 12


def rows_that_ring(data, history, **options):
    monitor = hetcp.Monitor(data[:history], rng=0, n_jobs=1, **{"patience": 10**5} | options)
    return [alarm.row for alarm in monitor.update(data[history:])]


def assert_rings(draw, history, ranges, runs=RUNS, **options):
    """Once in each range of rows, and nowhere else."""
    found = [rows_that_ring(draw(np.random.default_rng(seed)), history, **options) for seed in range(runs)]
    pairs = ([*zip(rows, ranges, strict=False)] for rows in found if len(rows) == len(ranges))
    right = sum(all(low <= row <= high for row, (low, high) in own) for own in pairs)
    assert_rate(np.arange(runs) < right, 0.9, 1)


def calmed_walk(rng):
    """It wanders in the history, and then comes to rest."""
    return np.append(rng.normal(size=200).cumsum()[::-1], np.zeros(100)) + rng.normal(0, 0.1, 300)


@pytest.mark.slow
def test_a_plain_change_rings_though_the_history_wanders_more():
    def draw(rng, size):
        data = calmed_walk(rng)
        data[200:] += data[199] + size * (np.arange(100) >= 85)
        return data

    assert_rings(lambda rng: draw(rng, 2), 200, [(285, 295)])
    assert_rings(lambda rng: draw(rng, 0), 200, [])


@pytest.mark.parametrize("size", [0.8, 20])
def test_the_rule_of_ten_rows_against_its_formula(size):
    """Beside an earlier spike, no run is the farthest. So only the two sides' means can tell."""
    values = np.random.default_rng(0).normal(0, 0.1, (90, 2))
    values[20], values[60:, 1] = 50, values[60:, 1] + size
    before, after, time = values[50:60, 1], values[60:70, 1], np.arange(90.0)
    is_plain = after.mean() - before.mean() > 12 * np.sqrt((before.var() + after.var()) / 2)
    rest = np.zeros(2, np.int64), np.full(2, 8, np.int64), np.zeros(2), RUN_RULES | {"finest": 0}, 12, 12
    assert is_plain == (size > 1) and _plain.first_at_end(values, time, 30, *rest) == [(1, 60, 70)] * int(
        is_plain
    )
    assert (
        _plain.first_at_end(values, time, 71, *rest)
        == _plain.first_at_end(values[:69], time[:69], 30, *rest)
        == []
    )


@pytest.mark.parametrize(("later", "ranges"), [(22, [(130, 142)]), (20, [])])
def test_the_noise_of_a_faster_level_is_learnt_at_once(later, ranges):
    levels = np.repeat([100, 20, later], [100, 30, 40])
    assert_rings(lambda rng: levels * rng.normal(1, 0.02, 170), 80, ranges, direction="up")


@pytest.mark.parametrize("share", [1, 0.5])
def test_the_recovery_from_an_outage_of_zeros_rings(share):
    levels = np.repeat([1, 0, share], [150, 40, 60])
    assert_rings(lambda rng: levels * rng.normal(100, 1, 250), 100, [(150, 156), (190, 196)])


def test_after_a_history_of_zeros_each_step_rings_once():
    means = np.repeat([0, 20, 40], [120, 300, 30])
    assert_rings(lambda rng: rng.poisson(means), 100, [(120, 126), (420, 430)])


@pytest.mark.slow
@pytest.mark.parametrize(("later", "ranges"), [(5, [(200, 207)]), (0.3, [])])
def test_an_outbreak_among_small_counts(later, ranges):
    assert_rings(lambda rng: rng.poisson(np.repeat([0.3, later], [200, 8])), 150, ranges, runs=50)


def creeping(rng, steps=17, size=1.005):
    return 100 * size ** ((np.arange(270) - 100) // 10).clip(0, steps) * rng.normal(1, 0.01, 270)


@pytest.mark.slow
def test_small_changes_add_up_to_min_shift():
    options = {"direction": "up", "min_shift": "5%"}
    assert_rings(creeping, 100, [(190, 265)], **options)
    assert_rings(lambda rng: creeping(rng, steps=6), 100, [], **options)
    data = creeping(np.random.default_rng(0))
    (alarm,) = hetcp.Monitor(data[:100], rng=0, **options).update(data[100:])
    assert 5 <= alarm.shifts[0] <= 9 and alarm.change_point < 170


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "ranges"),
    [
        ((100, 103, 106), [(200, 230)]),
        ((100, 80, 86), [(200, 210)]),
        ((100, 97, 103), [(200, 230)]),
        ((100, 103, 100), []),
    ],
)
def test_what_counts_toward_min_shift(levels, ranges):
    means = np.repeat(levels, [150, 50, 60])
    assert_rings(lambda rng: rng.normal(means, 0.3), 100, ranges, direction="up", min_shift="5%")


@pytest.mark.parametrize("seed", range(3))
def test_how_rows_are_cut_changes_none_of_this(seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(np.repeat([0, 20, 0, 9], [120, 50, 40, 60]))
    data = np.column_stack(
        [creeping(rng), counts, np.repeat([100, 20, 22], [130, 40, 100]) * rng.normal(1, 0.02, 270)]
    )
    whole, parts = (hetcp.Monitor(data[:100], rng=0, min_shift={0: "5%"}) for _ in range(2))
    pieces = np.split(data[100:], np.sort(rng.choice(170, 60, replace=False)))
    assert [alarm for rows in pieces for alarm in parts.update(rows)] == whole.update(data[100:]) != []
    assert bytes_of(parts) == bytes_of(whole)
