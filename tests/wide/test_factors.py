"""Noise that the columns share: its factors, and the second look at the columns' own parts."""

from types import SimpleNamespace

import numpy as np
import pytest

import hetcp
from hetcp._data.panel import make_robust_panel
from hetcp._noise.cells import cells_of
from hetcp._noise.factors import shared_noise, weighted_scores
from hetcp._noise.model import for_tails, noise_from_steps
from hetcp.detection.own_parts import unconfirmed
from tests.rates import assert_rate
from tests.wide.designs import is_found, shared, stepped, under_a_factor, with_gaps, with_slow_own_parts

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")


def factors_in(data):
    panel = make_robust_panel(data)
    return shared_noise(cells_of(panel), panel.center / panel.unit)


def detect(data, seed=0, **options):
    return hetcp.detect(data, rng=seed, n_jobs=1, n_resamples=199, **options)


def test_scores_are_each_rows_weighted_least_squares():
    rng = np.random.default_rng(0)
    values, loadings, precisions = rng.normal(size=(6, 9)), rng.normal(size=(9, 2)), rng.uniform(1, 4, 9)
    weights = rng.random((6, 9)) * (rng.random((6, 9)) > 0.2)
    roots = np.sqrt(weights * precisions)
    wanted = [
        np.linalg.lstsq(loadings * r[:, None], y * r, rcond=None)[0]
        for y, r in zip(values, roots, strict=True)
    ]
    np.testing.assert_allclose(weighted_scores(values, weights, loadings, precisions), wanted, atol=1e-6)


@pytest.mark.parametrize("count", [0, 1, 3])
@pytest.mark.parametrize("gaps", [0, 0.15])
def test_the_factors_are_counted(count, gaps):
    found = [factors_in(with_gaps(shared(seed, 300, 60, count), seed, gaps)) for seed in range(20)]
    assert_rate([(each.count if each else 0) == count for each in found], 0.95, 1)


def test_neither_steps_nor_alike_neighbours_are_a_factor():
    assert not factors_in(hetcp.simulate(300, 30, change_points=range(30, 300, 30), shift=5, rng=0))
    assert not factors_in(hetcp.simulate(300, 50, covariance="ar0.5", rng=0))


def test_steps_under_a_strong_factor_are_no_second_one():
    generators = map(np.random.default_rng, range(12))
    cases = [under_a_factor(rng.standard_normal((400, 10)), rng, 20, size=12, movers=3) for rng in generators]
    assert_rate([factors_in(data).count == 1 for data, _ in cases], 0.95, 1)
    assert_rate([np.isin(points, detect(data).change_points).all() for data, points in cases], 0.85, 1)


def test_a_second_factor_with_heavy_tails_is_counted():
    def draw(rng):
        scores = np.column_stack([3 * rng.standard_normal(300), rng.standard_t(3, 300)])
        return scores @ rng.standard_normal((2, 30)) + rng.standard_normal((300, 30))

    assert_rate([factors_in(draw(np.random.default_rng(seed))).count == 2 for seed in range(20)], 0.95, 1)


@pytest.mark.parametrize("factors", [1, 3])
def test_a_step_in_three_columns_shows_through_the_factors(factors):
    results = [detect(stepped(shared(seed, factors=factors), 1.2), seed) for seed in range(12)]
    assert_rate([is_found(each, 100) for each in results], 0.9, 1)
    assert_rate([bool(len(each.drifting)) for each in results], 0, 0.02)
    assert any("share" in note for note in results[0].notes)


def test_a_shift_along_the_factor_is_still_found():
    assert_rate([is_found(detect(stepped(shared(s), 3, slice(None)), s), 100) for s in range(12)], 0.95, 1)


def test_timings_on_all_scales_with_gaps_and_late_starts():
    def timings(seed):
        data = with_gaps(np.exp(0.05 * stepped(shared(seed), 1.5)) * np.logspace(-6, 6, 30), seed, 0.1)
        data[:60, 20:] = np.nan
        return data

    results = [detect(timings(seed), seed) for seed in range(10)]
    assert_rate([is_found(each, 100) and len(each.change_points) == 1 for each in results], 0.85, 1)


def test_order_scale_and_threads_change_nothing():
    data = stepped(shared(1, factors=3), 1.5)
    order, found = np.random.default_rng(0).permutation(30), hetcp.detect(data, rng=0, n_jobs=1)
    moved = found.contributions().query("moved")["column"]
    other = hetcp.detect(1e6 * data[:, order], rng=0, n_jobs=2)
    assert other.change_points.tolist() == found.change_points.tolist() != []
    assert set(order[other.contributions().query("moved")["column"]]) == set(moved)


def test_min_size_and_n_changes_hold_across_both_looks():
    data = stepped(stepped(shared(2), 2, row=100), 12, slice(None), row=110)
    assert np.diff([0, *detect(data, min_size=30).change_points, 200]).min() >= 30
    assert [len(detect(data, n_changes=count).change_points) for count in (0, 1, 4)] == [0, 1, 4]


def test_gaps_do_not_raise_the_dimension_of_steps_far_above_that_of_rows():
    """The steps themselves have 1.8 times as much."""
    data = with_gaps(shared(0, n=4000), 0)
    scaled = np.nan_to_num(data / np.nanstd(data, axis=0))
    covariance = scaled.T @ scaled
    wanted = np.trace(covariance) ** 2 / (covariance**2).sum()
    assert noise_from_steps(cells_of(make_robust_panel(data))).dimension == pytest.approx(wanted, rel=0.3)


def test_a_weak_factor_lowers_the_dimension_far_out_and_changes_do_not():
    def shrinkage(data):
        cells = cells_of(make_robust_panel(data))
        return for_tails(cells, noise := noise_from_steps(cells)).dimension / noise.dimension

    assert shrinkage(shared(0, n=600, strength=0.33)) < 0.6
    assert shrinkage(hetcp.simulate(600, 10, change_points=range(29, 600, 30), shift=2, rng=0)) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(("factors", "strength", "gaps"), [(1, 1, 0), (3, 1, 0), (1, 0.33, 0), (1, 1, 0.25)])
def test_both_looks_together_keep_the_level(factors, strength, gaps):
    noises = (with_gaps(shared(seed, 300, 30, factors, strength), seed, gaps) for seed in range(200))
    assert_rate([len(detect(data, seed).change_points) > 0 for seed, data in enumerate(noises)], 0.01, 0.065)


@pytest.mark.slow
def test_a_factor_that_hides_the_own_parts_dependence_gives_no_false_changes():
    results = [detect(with_slow_own_parts(seed), seed) for seed in range(50)]
    assert_rate([len(each.change_points) > 0 for each in results], 0, 0.06)
    doubted = [each for each in results if "doubtful change" in " ".join(each.notes)]
    assert len(doubted) >= 5
    assert not any(each.verdict == "No change in the mean was found." for each in doubted)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "columns"), [(3, slice(3)), (2, slice(None))])
def test_steps_beside_slow_own_parts_are_found_also_along_the_factor(size, columns):
    draws = (stepped(with_slow_own_parts(seed), size, columns) for seed in range(12))
    assert_rate([is_found(detect(data, seed), 150, 10) for seed, data in enumerate(draws)], 0.9, 1)


def model_with(splits, memory, plain=()):
    return SimpleNamespace(
        splits=splits,
        memory=memory,
        intervals=lambda level: np.array([[split - 3, split + 3] for split in splits]).reshape(-1, 2),
        prepared=SimpleNamespace(plain=[SimpleNamespace(split=split) for split in plain]),
    )


def test_a_lone_change_stands_if_it_is_plain_or_the_factors_show_it_or_they_hide_nothing():
    first, own = model_with([40, 80, 120, 160], 0.1, plain=[81]), model_with([160], 0.8)
    assert unconfirmed([40, 80, 120], first, own, model_with([124], 0)) == [40]
    assert unconfirmed([40, 80, 120], first, own, model_with([], 0)) == [40, 120]
    assert unconfirmed([40, 80, 120], first, own, model_with([], 0.8)) == []


@pytest.mark.slow
@pytest.mark.parametrize("odd", [3, 12])
@pytest.mark.parametrize("kind", ["read in every other row", "counters"])
def test_columns_without_noisy_steps_tell_nothing_of_the_factors(kind, odd):
    def mixed(seed):
        data = stepped(shared(seed), 2)
        if kind == "counters":
            data[:, -odd:] = np.outer(np.arange(len(data)), np.arange(1, odd + 1))
        else:
            data[::2, -odd:] = np.nan
        return data

    precisions = factors_in(mixed(0)).precisions
    assert not precisions[-odd:].any() and precisions[:-odd].all()
    assert_rate([is_found(detect(mixed(seed), seed), 100) for seed in range(6)], 0.9, 1)
