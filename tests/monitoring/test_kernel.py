"""Every instruction set against dense algebra. The shapes cross the widths of the lanes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hetcp import _core
from hetcp._stream import take_rows
from hetcp.monitoring import _state as at
from hetcp.monitoring._scoring import Scoring
from hetcp.monitoring._seasons import _response
from hetcp.monitoring._state import State

# White, phi, memory, walk, steady walk, curve.
MODELS = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0.1, 0.6, 1.3, 0, 0, 0],
        [0.4, 0.9, 0.7, 0, 0, 1e-3],
        [0.8, 0.5, 0.2, 0.05, 0, 0],
        [0.5, 0, 0, 0, 0.3, 0.01],
    ]
)


@pytest.fixture(params=["baseline", "avx2", "avx512"])
def take(request):
    if request.param not in _core.instruction_sets():
        pytest.skip(f"this processor has no {request.param}")

    def run(state, values, elapsed=None, turns=None, threshold=np.inf, dimension=1, variances=None):
        elapsed = np.ones(len(values)) if elapsed is None else elapsed
        scoring = Scoring(dimension, dimension)
        scores, rest = take_rows(
            state, scoring, values, elapsed, turns, threshold, False, request.param, _core.Stop(), variances
        )
        return scores, *rest

    return run


def started(p, models=MODELS[:1], harmonics=(), follows=False, wild=1e9):
    state = State.blank(p, list(harmonics))
    state.traits[:6, :p] = models[np.arange(p) % len(models)].T
    state.traits[[at.IS_NOISY, at.FOLLOWS, at.WILD, at.LEAST_NOISE], :p] = [[1], [follows], [wild], [1e-6]]
    return state


def covariance(model, levels, elapsed):
    """From independent sources: the first level, of variance 1, and four in each row."""
    (white, phi, memory, walk, steady, curve), n = model, len(levels)
    sources = iter(np.eye(4 * n + 1))
    level, slope, slow, rows = next(sources), 0, 0, []
    for variance, dt in zip(levels, elapsed, strict=True):
        slope = slope + np.sqrt(curve * dt) * next(sources)
        level = level + dt * slope + np.sqrt(dt * (walk * variance + steady)) * next(sources)
        slow = phi**dt * slow + np.sqrt(memory * variance * (1 - phi ** (2 * dt))) * next(sources)
        rows.append(level + slow + np.sqrt(white * variance) * next(sources))
    return np.array(rows) @ np.array(rows).T


def window_score(terms, signatures, lengths, dimension):
    """Each by row and column: a row's part in the score of the step, and in its precision."""
    (rows, p), squares, flips = terms.shape, terms.sum(axis=0) ** 2, (terms**2).sum(axis=0)
    spreads, precisions = rows * terms.var(axis=0, ddof=1), (signatures**2).sum(axis=0)
    scales = np.maximum(precisions + 1e-300, np.maximum(spreads, 0.33 * flips) / (1 + 2 / np.sqrt(rows)))
    known = (precisions / scales).sum()
    if known <= 0.5:
        return 0
    variance = max((spreads / scales).sum(), 0.33 * (flips / scales).sum(), 0.9 * known)
    ratio = max((squares / scales).sum() / variance, 1)
    square = max(dimension * known / p, 1) * (ratio - 1) ** 2 / (ratio + 1)
    if p >= 5 and rows >= 8:
        square = max(square, (squares / scales).max() * known / variance - 2 * np.log(p))
    return np.sqrt(square) + 0.27 * np.log(np.clip(np.floor(lengths.sum() / p + 0.5), 1, rows))


@pytest.mark.parametrize(("p", "models"), [(1, MODELS[:1]), (3, MODELS[:1]), (5, MODELS), (9, MODELS)])
def test_innovations_and_scores(take, p, models):
    rng, n = np.random.default_rng(p), 70
    values = rng.normal(size=(n, p)) * np.linspace(1, 2, n)[:, None] + 3 * (np.arange(n)[:, None] > 45)
    values[rng.random((n, p)) < 0.1] = values[20] = np.nan
    elapsed = 1.0 + rng.poisson(0.3, n)
    scores, _, levels, innovations, weights = take(started(p, models), values, elapsed, dimension=p)

    standard, errors, steps = np.zeros((n, p)), np.ones((n, p)), np.zeros((n, n, p))
    for j in range(p):
        seen = np.flatnonzero(np.isfinite(values[:, j]))
        whole = covariance(models[j % len(models)], levels[:, j], elapsed)
        root = np.linalg.cholesky(whole[np.ix_(seen, seen)])
        standard[seen, j], errors[seen, j] = np.linalg.solve(root, values[seen, j]), root.diagonal()
        steps[seen, :, j] = np.linalg.solve(root, np.tri(n)[seen])
    assert_allclose(np.nan_to_num(innovations / np.sqrt(levels)), standard, atol=1e-9)
    assert_allclose(weights, np.isfinite(values) / errors**2, rtol=1e-9)

    filled, expected = np.flatnonzero(np.isfinite(values).any(axis=1)), np.zeros(n)
    for start, first in enumerate(filled):
        life = 6 * (start & -start or 256)
        for end in range(start + 3, min(start + life, len(filled)) + 1):
            rows = filled[start:end]
            step = steps[rows, first]
            score = window_score(step * standard[rows], step, step * errors[rows], p)
            expected[rows[-1]] = max(expected[rows[-1]], score)
    assert expected.max() > 3
    assert_allclose(scores, expected, rtol=1e-7)


def test_the_noise_level_of_one_column(take):
    values = np.random.default_rng(0).normal(size=(300, 1)) * np.repeat([1, 4, 0.5], 100)[:, None]
    _, _, levels, innovations, _ = take(started(1, follows=True, wild=36), values)
    slow, fast, expected = 1, 1, [1, 1]
    for half_square in np.diff(innovations[:-1, 0]) ** 2 / 2:
        size = min(half_square, 36 * expected[-1], 12 * max(slow, fast))
        slow, fast = slow + (size - slow) / 110, fast + (size - fast) / 7
        expected.append(max(slow, fast / 2))
    assert_allclose(levels[:, 0], expected, rtol=1e-9)


def test_waves_are_taken_out_and_learn(take):
    rng, n, p = np.random.default_rng(0), 40, 5
    state, values, turns = started(p, harmonics=[2, 1]), rng.normal(size=(n, p)), rng.random((n, 2))
    state.waves[..., :p] = rng.normal(size=(3, 4, p)) * [[1], [1], [0.05], [0.05]]
    waves, gains = (state.waves[:, k, :p] + 1j * state.waves[:, k + 1, :p] for k in (0, 2))
    _, steady, levels, innovations, weights = take(state, values, turns=turns)
    for t, (one, two) in enumerate(turns):
        phases = np.exp(2j * np.pi * np.array([[one], [2 * one], [two]]))
        assert_allclose(steady[t], values[t] - (waves * phases).real.sum(axis=0), atol=1e-10)
        waves += gains * phases.conj() * innovations[t] / np.sqrt(levels[t] * weights[t])


def test_a_run_of_far_cells_rings_if_they_are_alike(take):
    def rows_taken(last):
        values = np.concatenate([np.resize([1.0, -1, 0.5], 60), last, np.zeros(5)])[:, None]
        return len(take(started(1, follows=True, wild=36), values, threshold=50)[0])

    assert rows_taken([40, 41, 39]) == 63
    assert rows_taken([40, 90, 15]) == rows_taken([40, -40, 40]) == rows_taken([40, 41, 0]) == 68


def test_a_stream_may_be_cut_anywhere(take):
    values = np.random.default_rng(0).standard_t(3, (2000, 11))
    whole, cut = (started(11, MODELS, follows=True, wild=36) for _ in range(2))
    parts = [take(cut, rows)[0] for rows in np.split(values, [1, 2, 7, 1536, 1537])]
    assert_array_equal(np.concatenate(parts), take(whole, values)[0])
    for name, array in whole.arrays().items():
        assert_array_equal(array, cut.arrays()[name])


def test_arrays_that_do_not_fit_are_refused(take):
    for state, turns in (started(9), None), (started(3, harmonics=[2]), np.zeros((4, 2))):
        with pytest.raises(ValueError, match="do not fit"):
            take(state, np.zeros((4, 3)), turns=turns)


def test_known_variances_weigh_the_rows(take):
    """On a flat level, the filter's is the weighted mean of the rows so far, and of its start at 0."""
    rng = np.random.default_rng(0)
    values, variances, state = rng.normal(size=(40, 3)), rng.uniform(0.1, 9, 40), started(3)
    levels, innovations, weights = take(state, values, variances=variances)[2:]
    precisions = 1 / (levels * variances[:, None])
    totals = 1 + precisions.cumsum(axis=0)
    means = (precisions * values).cumsum(axis=0) / totals
    assert_allclose(state.columns[at.A0, :3], means[-1])
    assert_allclose(1 / weights[1:], 1 / totals[:-1] + 1 / precisions[1:])
    assert_allclose(innovations[1:], (values[1:] - means[:-1]) * np.sqrt(weights * levels)[1:])


def test_a_wave_beyond_half_a_turn_a_row_has_the_response_of_its_mirror_image():
    low, high = _response(np.pad(MODELS, ((0, 0), (0, 2))), np.array([0.45, 0.55])).T
    assert_allclose(high, low.conj())
