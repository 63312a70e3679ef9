"""Every instruction set against dense least squares. The shapes cross the widths of lanes and blocks."""

import copy
import dataclasses
import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetcp import _core
from hetcp._filters import Filters
from tests.detection.background.naive import Column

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
NO_RAMPS = np.zeros((0, 2), np.int64)


@pytest.fixture(params=[(9, False), (40, True), (141, True)], ids=str)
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
        shocks = {n // 3: (rng.uniform(1, 9), 0), n // 2: (0, rng.uniform(0, 0.1)), n - 2: (2, 0.5)}
        columns.append(Column(values, level, excess, time, rng.uniform(0.1, 1, 2) * [50, 0.1], shocks, model))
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
        np.array(list(columns[0].shocks), np.int64),
        np.array([list(column.shocks.values()) for column in columns], float),
        simd,
    )


def test_solver(columns, simd):
    others = np.random.default_rng(0).normal(size=(len(columns), len(columns[0].time)))
    for values in None, others:
        found = filters(columns, simd).solve(MODELS, values)
        for j, column in enumerate(columns):
            wanted = column.projection @ (column.values if values is None else values[j])[column.seen]
            assert_allclose(found[j, column.seen], wanted, atol=1e-6)
            assert not found[j, ~column.seen].any()


def test_likelihoods(columns, simd):
    models = np.vstack([MODELS * [k, 1, 1, k, k, k, 1, 1] for k in range(1, 8)])
    found = filters(columns, simd).likelihoods(models, 1, 3, _core.Stop())
    wanted = [[dataclasses.replace(each, model=m).likelihood() for m in models] for each in columns[1:3]]
    assert_allclose(found, np.transpose(wanted, (2, 0, 1)), rtol=1e-6)


def test_the_smoother(columns, simd):
    n = len(columns[0].time)
    ramps = np.array([[3, 4], [3, 7], [n // 2, n - 3]])
    z, precision, innovations, level, _, of_ramps = filters(columns, simd).smooth(MODELS, ramps, False)
    for j, column in enumerate(columns):
        first, last = np.flatnonzero(column.seen)[[0, -1]]
        inside = slice(first + 1, last + 1)
        for kind, shapes in enumerate([column.steps, column.bends]):
            wanted = np.array(column.tests(shapes))[:, inside]
            assert_allclose([z[kind, j, inside], precision[kind, j, inside]], wanted, 1e-4, 1e-5)
        assert not np.delete(precision[:, j], inside, axis=1).any()
        assert_allclose(level[j, first:], column.smoothed_level()[first:], 1e-6, 1e-6)
        assert_allclose(innovations[j, column.seen][1:], column.innovations(), 1e-4, 1e-5)
        shapes = np.column_stack([column.steps[:, start:end].mean(axis=1) for start, end in ramps])
        is_inside = (ramps[:, 0] > first) & (ramps[:, 1] <= last + 1)
        assert_allclose(of_ramps[:, j], np.array(column.tests(shapes)) * is_inside, 1e-4, 1e-5)


def test_flips(columns, simd):
    rng, kernel = np.random.default_rng(0), filters(columns, simd)
    bits = rng.integers(0, 2**16, (2, len(columns[0].time)), np.uint16)
    weights = rng.uniform(0.1, 1, len(columns))
    found = kernel.flipped_maxima(kernel.smooth(MODELS, NO_RAMPS, True)[4], weights, bits, _core.Stop())
    for replicate in range(32):
        signs = 1 - 2 * (bits[replicate // 16].astype(int) >> replicate % 16 & 1)
        squares = np.array([each.tests(each.steps, each.flipped(signs))[0] for each in columns]) ** 2
        assert_allclose(found[:, replicate], [(weights @ squares).max(), squares.max()], 1e-4)


def test_a_huge_step_costs_its_neighbours_no_digits(simd):
    column, found = copy.copy(make_columns(40, True)[2]), []
    values, column.shocks = column.values, {20: (1e18, 0)}
    for size in (0, 1e6):
        column.values = values + size * (np.arange(40) >= 20)
        found.append(filters([column], simd).smooth(MODELS[2:3], NO_RAMPS, False)[0])
    assert np.abs(found[0]).max() > 1
    assert_allclose(*found, atol=1e-4)


def test_arrays_that_do_not_fit_are_refused():
    kernel = filters(make_columns(9, False), "baseline")
    with pytest.raises(ValueError, match="do not fit"):
        kernel.smooth(MODELS[:2], NO_RAMPS, False)
    with pytest.raises(ValueError, match="outside the data"):
        kernel.smooth(MODELS, np.array([[3, 10]]), False)
    with pytest.raises(ValueError, match="do not fit"):
        kernel.likelihoods(MODELS, 0, 6, _core.Stop())
