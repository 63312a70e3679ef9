"""The noise's compiled loops against NumPy and SciPy, or against their formulas written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_toeplitz

from hetcp import _robust
from hetcp._noise.dimension import effective_dimension, local_dimension, redundancy


def draws(n):
    rng = np.random.default_rng(n)
    return [rng.normal(size=n), rng.poisson(0.5, n) * 1.0, np.arange(n) * 1.0, np.zeros(n)]


@pytest.mark.parametrize("n", [1, 2, 7, 100, 4500])
@pytest.mark.parametrize("share", [0, 0.5, 0.68, 1])
def test_quantiles(n, share):
    assert_allclose(_robust.quantile(draws(n), share), np.quantile(draws(n), share, axis=1))
    for values in draws(n):
        assert _robust.quantile(values, share) == pytest.approx(np.quantile(values, share))
        for reach in 0, 2, 90:
            windows = np.lib.stride_tricks.sliding_window_view(
                np.pad(values, reach, "reflect"), 2 * reach + 1
            )
            wanted = np.sort(windows)[:, round(2 * reach * share)]
            assert_array_equal(_robust.running_quantile(values, reach, share), wanted)


def test_running_means_and_their_loss():
    values, weights, caps = np.random.default_rng(0).uniform(0.1, 3, (3, 40))
    means, apart = _robust.RunningMeans(values, weights, 1.2), np.abs(np.subtract.outer(range(40), range(40)))

    def mean(is_near):
        return np.maximum(is_near @ (values * weights) / (is_near @ weights), 1.2)

    others = mean((apart > 1) & (apart <= 5))
    assert_allclose(means.at(5), mean(apart <= 5))
    wanted = (np.minimum(values / others, caps) + np.log(others)) * weights
    assert means.loss(5, 1, caps, 3) == pytest.approx(wanted[::3].sum())


@pytest.mark.parametrize("p", [1, 8, 19])
def test_sums_over_cells(p):
    rng = np.random.default_rng(p)
    seen = (rng.random((60, p)) < 0.9).astype(np.uint8)
    noise, weights = (rng.standard_t(2, (60, p)) * seen).astype("f"), rng.uniform(0.5, 2, 60)
    squares = noise**2.0 * weights[:, None]
    caps = [1.5 * np.sort(squares[::3, j])[-1 - int(seen[::3, j].sum()) // 10] for j in range(p)]
    found = _robust.capped_squares(noise, seen, weights, np.full(p, 1.5), 3)
    assert_allclose(found, np.minimum(squares, caps).sum(axis=0), rtol=1e-5)

    products, apart = (
        noise @ noise.T / np.sqrt(np.outer(weights, weights)),
        np.subtract.outer(*[range(60)] * 2),
    )
    is_pair, norms = np.isin(np.abs(apart), [2, 3, 4]), np.diag(products)
    wanted = [norms * (is_pair @ norms), (is_pair * products**2).sum(axis=1)]
    assert_allclose(_robust.lagged_products(noise, weights, 2, 4), wanted, rtol=1e-4, atol=1e-6)

    for lag, found in enumerate(_robust.autocovariances(noise, seen, 3)):
        pairs = (seen[lag:] & seen[: 60 - lag]).sum(axis=0)
        assert_allclose(found, (noise[lag:] * noise[: 60 - lag]).sum(axis=0) / pairs, rtol=1e-4, atol=1e-6)


def test_levinson_solves_the_yule_walker_equations():
    covariances = np.array([2, 1, 0.2, -0.1])
    coefficients, rest = _robust.levinson(np.tile(covariances[:, None, None], (1, 3, 1)))
    for order in 1, 2, 3:
        wanted = solve_toeplitz(covariances[:order], covariances[1 : order + 1])
        assert_allclose(coefficients[:, order - 1, 0], np.pad(wanted, (0, 3 - order)))
        assert rest[order - 1, 0] == pytest.approx(2 - wanted @ covariances[1 : order + 1])


@pytest.mark.parametrize("copies", [1, 4, 24])
def test_every_estimate_of_the_dimension_counts_copies_once(copies):
    noise = np.random.default_rng(0).normal(size=(2000, 24 // copies)).repeat(copies, axis=1)
    local = np.median(local_dimension(noise.astype("f"), np.ones(2000), 1))
    found = [effective_dimension(noise), local, 24 / redundancy(noise.T).mean()]
    assert found == pytest.approx([24 / copies] * 3, rel=0.1)


def test_arrays_that_do_not_fit_are_refused():
    noise, seen = np.ones((5, 2), "f"), np.ones((5, 2), np.uint8)
    for call in (
        lambda: _robust.quantile([], 0.5),
        lambda: _robust.running_quantile(np.ones(3), 1, 2),
        lambda: _robust.RunningMeans(np.ones(3), np.ones(2), 0),
        lambda: _robust.capped_squares(noise, seen, np.ones(4), np.ones(2), 1),
        lambda: _robust.lagged_products(noise, np.ones(4), 1, 2),
        lambda: _robust.autocovariances(noise, seen[1:], 1),
    ):
        with pytest.raises(ValueError, match=r"fit|needs"):
            call()
