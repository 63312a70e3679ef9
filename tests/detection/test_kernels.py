"""Every instruction set against the naive formulas. The shapes cross the widths of lanes, slabs and tiles."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hetcp import _core, _multiscale
from tests.detection import naive

SHAPES = [(4, 1), (9, 3), (37, 5), (23, 101), (141, 9)]
MIX = {"own_cell": 0.25, "own_window": 0.6}
SHIFT, PRIOR = 0.4, 1.5


@functools.cache
def case(n, p):
    rng = np.random.default_rng([n, p])
    seen, weights = (rng.random((n, p)) > 0.15 * (n > 4)).view(np.uint8), rng.uniform(0.3, 3, n)
    inverse_scales = rng.uniform(0.5, 2, p) * (np.arange(p) != 1)
    noise = rng.normal(size=(n, p)) / np.sqrt(weights)[:, None]
    # Slow noise, so that the longest windows set some of the maxima.
    slow = noise + 0.25 * np.sin(np.arange(n) / 3)[:, None]
    flips = (1.5 * slow * seen * weights[:, None] * (inverse_scales > 0)).astype(np.float32)
    values = noise + 5 + 2 * (np.arange(n) > n // 3)[:, None]
    return naive.Series(values, seen, weights, inverse_scales, rng.uniform(1, p, n), flips)


def kernel(series, simd, is_pilot=False):
    arrays = series.values, series.seen, series.weights, series.inverse_scales, series.dimension
    if is_pilot:
        return _multiscale.WindowScan(*arrays, None, simd, prior_rows=PRIOR)
    return _multiscale.WindowScan(*arrays, series.flips, simd, **MIX, sparse_shift=SHIFT)


@functools.cache
def score(n, p, is_pilot, window):
    if is_pilot:
        return case(n, p).welch(*window, PRIOR)
    return (case(n, p).scores(*window, **MIX)[:, 0] + [0, SHIFT]).max()


def random_bits(n):
    return np.random.default_rng(n).integers(2**16, size=(3, n), dtype=np.uint16)


@functools.cache
def maxima(n, p):
    bits = random_bits(n)[:, None] >> np.arange(16)[:, None] & 1
    return case(n, p).maxima(1.0 - 2 * bits.reshape(-1, n), **MIX)


@pytest.mark.parametrize("is_pilot", [True, False])
@pytest.mark.parametrize(("n", "p"), SHAPES)
def test_the_best_window_of_each_split(simd, n, p, is_pilot):
    scan = kernel(case(n, p), simd, is_pilot)
    for start, end, floor in [(0, n, -np.inf), (n // 5, n - n // 7, 0.0)]:
        best = [max(score(n, p, is_pilot, w) for w in group) for _, group in naive.windows(start, end)]
        found = scan.above(floor, start, end, _core.Stop())
        assert_allclose(found["score"], [s for s in best if s > floor], atol=1e-6)
        named = [score(n, p, is_pilot, tuple(window[1:])) for window in found.tolist()]
        assert_allclose(found["score"], named, atol=1e-6)


@pytest.mark.parametrize("is_pilot", [True, False])
@pytest.mark.parametrize(("n", "p"), SHAPES[1:])
def test_any_one_window(simd, n, p, is_pilot):
    scan = kernel(case(n, p), simd, is_pilot)
    for window in [(0, 2, n), (1, n // 2, n - 1), (n - 3, n - 1, n)]:
        assert scan.score(*window, _core.Stop()) == pytest.approx(score(n, p, is_pilot, window), abs=1e-6)


@pytest.mark.parametrize(("n", "p"), SHAPES)
def test_the_replicates(simd, n, p):
    scan = kernel(case(n, p), simd)
    found = scan.maxima(random_bits(n), _core.Stop())
    assert_allclose(found, maxima(n, p), atol=2e-5)
    assert (found > 0).any() or n == 4
    parts = [scan.maxima(random_bits(n), _core.Stop(), part, 3) for part in range(3)]
    assert_allclose(np.max(parts, axis=0), found, atol=1e-6)


@pytest.mark.parametrize("n", [757, 3001])
def test_long_windows_flip_chunks_of_rows(simd, n):
    """Equal residuals add up within a chunk, so the long windows set the maxima."""
    ones = np.ones((n, 1))
    series = naive.Series(
        ones, ones.astype(np.uint8), ones[:, 0], ones[0], ones[:, 0], ones.astype(np.float32)
    )
    bits = random_bits(n)[:1]
    wanted = series.maxima(1.0 - 2 * (bits >> np.arange(16)[:, None] & 1), **MIX, units_from=n // 200)
    assert np.median(wanted[0]) > 3
    assert_allclose(kernel(series, simd).maxima(bits, _core.Stop()), wanted, atol=1e-4)


def test_a_huge_step_costs_its_neighbours_no_digits(simd):
    series = case(141, 9)
    stepped = naive.Series(**vars(series) | {"values": series.values + 1e13 * (np.arange(141) < 20)[:, None]})
    for is_pilot in (True, False):
        plain, beside = (
            kernel(s, simd, is_pilot).above(-9, 20, 141, _core.Stop()) for s in (series, stepped)
        )
        assert_array_equal(plain, beside)


def test_steps_reach_across_missing_cells():
    series = case(37, 5)
    steps, has_step = _multiscale.steps(series.values, series.seen)
    for j in range(5):
        rows = np.flatnonzero(series.seen[:, j])
        assert_array_equal(np.flatnonzero(has_step[:, j]), rows[1:] - 1)
        assert_allclose(steps[rows[1:] - 1, j], np.diff(series.values[rows, j]) / np.sqrt(2), rtol=1e-6)
    assert not steps[has_step == 0].any()


def test_residuals_and_the_filter():
    s, edges = case(37, 5), np.int64([0, 11, 37])
    found, means = _multiscale.residuals(s.values, s.seen, s.weights, s.inverse_scales, edges, True)
    coefficients = np.array([np.linspace(0.1, 0.5, 5), np.full(5, -0.2)])
    filtered, usable = _multiscale.filtered(s.values, s.seen, coefficients, edges[1:-1], means)
    for j in range(5):
        rows = np.flatnonzero(s.seen[:, j])
        x, w, side = s.values[rows, j], s.weights[rows], (rows >= 11).astype(int)
        totals = np.bincount(side, w)
        fitted = (np.bincount(side, w * x) / totals)[side]
        assert_allclose(means[side, j], fitted)
        wanted = (x - fitted) * s.inverse_scales[j] / np.sqrt(1 - w / totals[side])
        assert_allclose(found[rows, j], wanted, rtol=1e-5)
        weights = np.array([1, *-coefficients[:, j]])
        assert_array_equal(np.flatnonzero(usable[:, j]), rows[2:])
        assert_allclose(
            filtered[rows[2:], j], np.convolve(x - fitted, weights, "valid") + fitted[2:] * weights.sum()
        )


@pytest.mark.parametrize("shape", [[1.0], [1.0, 0.3, 0.5]])
def test_the_gain_of_a_step_is_that_of_least_squares(shape):
    s = case(37, 5)
    shapes = np.outer(shape, np.ones(5))
    found = _multiscale.step_gains(s.values, s.seen, s.weights, s.inverse_scales, shapes, 4, 33, 3.0)
    for split in range(4, 34):
        step = np.array([0.0] * split + shape + shape[-1:] * 37)[:37]
        gains = []
        for j in np.flatnonzero(s.inverse_scales):
            roots, x = np.sqrt(s.weights * s.seen[:, j]), s.values[:, j] * s.inverse_scales[j]
            design = roots[:, None] * np.column_stack([np.ones(37), step])
            flat, stepped = (np.linalg.lstsq(design[:, :k], roots * x, rcond=None)[1][0] for k in (1, 2))
            gains.append(flat - stepped)
        assert_allclose(found[:, split - 4], [sum(gains) - 4, np.maximum(np.array(gains) - 3, 0).sum()])


def test_arrays_that_do_not_fit_are_refused(simd):
    s = case(9, 3)
    with pytest.raises(ValueError, match="do not fit"):
        kernel(naive.Series(**vars(s) | {"weights": s.weights[1:]}), simd)
    with pytest.raises(ValueError, match="outside"):
        kernel(s, simd).above(0, 0, 10, _core.Stop())
    with pytest.raises(ValueError, match="as many rows"):
        kernel(s, simd).maxima(random_bits(8), _core.Stop())
