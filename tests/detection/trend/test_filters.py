"""Every instruction set against dense least squares. The shapes cross the widths of lanes and blocks."""

import copy
import dataclasses
import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetcp import _core
from hetcp._filters import Filters, ModelGraph, peak
from hetcp.detection.trend.interventions import Intervention
from hetcp.detection.trend.series import Series
from tests.detection.trend.naive import Column

# White, phi, memory, walk, steady walk, curve, settles, sloped.
MODELS = np.array(
    [
        [1, 0.9, 0, 0, 0, 0, 1, 0],
        [0, -0.6, 1.3, 0, 0, 0, 0, 1],
        [0.4, 0.9, 0.7, 0, 0, 1e-3, 0, 1],
        [0.8, 0.5, 0.2, 0.05, 0, 0, 0, 0],
        [1e-2, 0, 0, 0, 0.9, 0.1, 0, 1],
    ]
)


@pytest.fixture(params=[(9, False), (40, True), (141, True), (300, True)], ids=str)
def columns(request):
    return make_columns(*request.param)


@functools.cache
def make_columns(n, has_gaps):
    rng, columns = np.random.default_rng(n), []
    time = np.cumsum(1 + has_gaps * rng.poisson(0.3, n))
    for model in MODELS:
        level, excess = np.float32([rng.uniform(0.3, 3, n), 20.0 * (rng.random(n) < 0.1)]).astype(float)
        excess[rng.random(n) < 0.15 * has_gaps] = np.inf
        excess[: 2 * has_gaps] = np.inf
        values = 5 + rng.normal(size=n).cumsum() / 3 + rng.normal(size=n)
        interventions = {n // 3: (rng.uniform(1, 9), 0), n // 2: (0, rng.uniform(0, 0.1)), n - 2: (2, 0.5)}
        columns.append(
            Column(values, level, excess, time, rng.uniform(0.1, 1, 2) * [50, 0.1], interventions, model)
        )
    return columns


def filters(columns, simd):
    def stacked(name, dtype):
        return np.array([getattr(column, name) for column in columns], dtype)

    time = columns[0].time
    return Filters(
        stacked("values", float),
        stacked("level", np.float32),
        stacked("excess", np.float32),
        np.diff(time, prepend=time[0] - 1).astype(float),
        stacked("start_variances", float),
        np.int64([(row, kind) for row in columns[0].interventions for kind in (0, 1)]),
        np.array([list(column.interventions.values()) for column in columns], float)
        .reshape(len(columns), -1)
        .T.copy(),
        simd,
    )


def test_solver(columns, simd):
    others = np.random.default_rng(0).normal(size=(len(columns), len(columns[0].time)))
    found = filters(columns, simd).solve(MODELS, others.copy())
    for j, column in enumerate(columns):
        # The dense inverse is ill-conditioned, and its sixth decimal depends on the BLAS.
        assert_allclose(found[j, column.seen], column.projection @ others[j, column.seen], atol=1e-5)
        assert not found[j, ~column.seen].any()


@pytest.mark.parametrize("start", [0, 95])
def test_the_filters_see_a_ramp_as_a_step(start):
    rng, rows = np.random.default_rng(0), np.arange(600)
    values, interventions, as_steps = rng.normal(size=(5, 600)), [], 0
    for row, width in (100, 31), (330, 200), (400, 8):
        interventions.append(Intervention(row, 0, np.full(5, 9.0), width, rises=rng.normal(0, 9, 5)))
        shape = np.clip((rows - (row - width // 2) + 1) / width, 0, 1)
        as_steps += np.outer(interventions[-1].rises, (rows >= row) - shape)
    found = []
    for own, widths in (
        (values, interventions),
        (values + as_steps, [each._replace(width=1) for each in interventions]),
    ):
        series = Series(own, np.ones((5, 600), "f"), np.zeros((5, 600), "f"), np.ones(600), np.ones(5))
        vars(series)["ranges"] = np.ones(5)
        kernel = series.filters(widths, start)
        sums = kernel.likelihoods(chain(MODELS, [0], np.inf), np.full(5, 600.0), 0, 5, _core.Stop())
        found.append(np.append(sums, kernel.level(MODELS)))
    assert_allclose(*found, 1e-7, 1e-7)


def chain(models, starts, margin):
    """Each model's neighbours are the one before and the one after it."""
    neighbours = (np.arange(len(models))[:, None] + [-1, 1]).clip(0, len(models) - 1)
    return ModelGraph(models, np.int64(starts), np.int64(neighbours), margin)


def likelihoods(columns, simd, graph, first, last):
    counts = np.array([column.seen.sum() for column in columns], float)
    return filters(columns, simd).likelihoods(graph, counts, first, last, _core.Stop())


def test_likelihoods(columns, simd):
    models = np.vstack([MODELS * [k, 1, 1, k, k, k, 1, 1] for k in range(1, 5)])
    found = likelihoods(columns, simd, chain(models, [3], np.inf), 1, 3)
    wanted = [[dataclasses.replace(each, model=m).likelihood() for m in models] for each in columns[1:3]]
    assert_allclose(found, np.transpose(wanted, (2, 0, 1)), rtol=1e-6)
    own = filters(columns, simd).filter(MODELS, False)[0]
    assert_allclose(own.T, [column.likelihood() for column in columns], rtol=1e-6)


def test_the_climb_reaches_the_best_model_and_spares_the_hopeless():
    columns, models = make_columns(141, True), np.tile(MODELS[3], (60, 1))
    models[:, 3] = np.geomspace(1e-4, 1e4, 60)
    whole, part = (likelihoods(columns, "baseline", chain(models, [0], m), 3, 4)[:, 0] for m in (np.inf, 5))
    costs, is_tried = (columns[3].seen.sum() - 1) * np.log(whole[0]) + whole[1], np.isfinite(part[1])
    assert is_tried[costs < costs.min() + 5].all() and not is_tried[-15:].any()
    assert_allclose(part[:, is_tried], whole[:, is_tried])


def test_the_level_and_the_innovations(columns, simd):
    level, innovations = filters(columns, simd).level(MODELS), filters(columns, simd).filter(MODELS, True)[1]
    for j, column in enumerate(columns):
        first = column.seen.argmax()
        assert_allclose(level[j, first:], column.smoothed_level()[first:], 1e-5, 1e-5)
        assert_allclose(innovations[j, column.seen][1:], column.innovations(), 1e-4, 1e-5)


def trials_for(n):
    """A step and a bend into each row, and then ramps."""
    rows = np.arange(n, dtype=np.int64)[:, None]
    return np.vstack(
        [
            np.hstack([rows, rows + 1]),
            np.hstack([rows, rows]),
            [[3, 7], [n // 2, n - 3], [4, n - 2], [n // 9, n // 2]],
        ]
    )


def naive_scores(column):
    trials, (first, last) = trials_for(len(column.time)), np.flatnonzero(column.seen)[[0, -1]]
    shapes = [column.steps[:, a:b].mean(axis=1) if b > a else column.bends[:, a] for a, b in trials]
    is_inside = (trials[:, 0] > first) & (np.maximum(trials[:, 1] - 1, trials[:, 0]) <= last)
    return np.array(column.tests(np.column_stack(shapes))) * is_inside


def test_scores(columns, simd):
    found = filters(columns, simd).scores(MODELS, trials_for(len(columns[0].time)))
    assert_allclose(found, np.stack([naive_scores(column) for column in columns], axis=2), 1e-4, 1e-5)


def test_gains(columns, simd):
    n, rng = len(columns[0].time), np.random.default_rng(0)
    variances, weights, naming = rng.uniform(0.1, 1, (3, len(columns))) * [[0.5], [1], [4]]
    z, precision = np.stack([naive_scores(column) for column in columns], axis=2)
    squares, total = z**2 / variances, (precision > 0) @ weights
    mean = squares @ weights / np.maximum(total, 1e-9)

    def gain(square):
        return np.where(square > 1, square - 1 - np.log(square + 1e-300), 0)

    dense, sparse = total * gain(mean), (gain(squares) - naming).clip(0) @ weights
    assert (dense > sparse).any() and (sparse > dense).any()
    wanted = np.maximum(dense, sparse)
    found = filters(columns, simd).gains(MODELS, variances, weights, naming, 4, n - 1, trials_for(n)[2 * n :])
    for own, part in zip(found, (slice(4, n - 1), slice(n + 4, 2 * n - 1), slice(2 * n, None)), strict=True):
        assert_allclose(own, wanted[part], 1e-3, 1e-4)


def test_the_peak_among_open_places():
    gains = np.random.default_rng(0).normal(size=30) + 20 * np.isin(np.arange(30), [1, 6, 9, 27])
    is_open = np.isin(np.arange(30), [3, 4, *range(10, 25)])
    best = np.where(is_open, gains, -np.inf).argmax()
    leeway = 2 * np.log(np.exp((gains - gains[best])[is_open] / 2).sum())
    assert peak(gains, 2, 25, [(-4, 3), (5, 8), (7, 10), (29, 33)]) == pytest.approx(
        (best, gains[best], leeway)
    )
    assert peak(gains, 2, 25, [(0, 30)]) == (-1, -np.inf, 0)


def test_flips(columns, simd):
    rng, kernel = np.random.default_rng(0), filters(columns, simd)
    bits = rng.integers(0, 2**16, (5, len(columns[0].time)), np.uint16)
    variances, weights = rng.uniform(0.1, 1, (2, len(columns)))
    found = kernel.flipped_maxima(MODELS, variances, weights, bits, _core.Stop())
    for replicate in range(0, 80, 7):
        signs = 1 - 2 * (bits[replicate // 16].astype(int) >> replicate % 16 & 1)
        squares = np.array([each.tests(each.steps, each.flipped(signs))[0] for each in columns]) ** 2
        squares /= variances[:, None]
        assert_allclose(found[:, replicate], [(weights @ squares).max(), squares.max()], 1e-4)


def test_a_huge_step_costs_its_neighbours_no_digits(simd):
    column, found = copy.copy(make_columns(40, True)[2]), []
    values, column.interventions = column.values, {20: (1e18, 0)}
    for size in (0, 1e6):
        column.values = values + size * (np.arange(40) >= 20)
        found.append(filters([column], simd).scores(MODELS[2:3], trials_for(40))[0])
    assert np.abs(found[0]).max() > 1
    assert_allclose(*found, atol=1e-4)


def test_arrays_that_do_not_fit_are_refused():
    kernel = filters(make_columns(9, False), "baseline")
    with pytest.raises(ValueError, match="do not fit"):
        kernel.level(MODELS[:2])
    with pytest.raises(ValueError, match="outside the data"):
        kernel.scores(MODELS, np.int64([[3, 10]]))
    with pytest.raises(ValueError, match="do not fit"):
        likelihoods(make_columns(9, False), "baseline", chain(MODELS, [0], 1), 0, 6)
