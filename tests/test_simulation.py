import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetcp import simulate

LAG = np.abs(np.subtract.outer(range(4), range(4)))
OWN = np.array([[2, 1, 0, 0], [1, 2, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1]]) / 2


@pytest.mark.parametrize(
    ("covariance", "wanted"),
    [("identity", LAG == 0), ("ar0.5", 0.5**LAG), ("ar0.8", 0.8**LAG), ("cs", 0.5 ** (LAG > 0)), (OWN, OWN)],
)
def test_covariances(covariance, wanted):
    n = 100_000
    assert_allclose(np.cov(simulate(n, 4, covariance=covariance, rng=0).T), wanted, atol=4.5 * (2 / n) ** 0.5)


def test_trends():
    i, noise = np.arange(1, 11), simulate(10, 4, rng=0)
    curves = {
        "A1": [0.2] * 5 + [0.6] * 5,
        "A2": i / 10,
        "A3": 0.2 * (1 + np.cos(i / 10 ** (4 / 5)) ** 2),
        "A4": 0.2 + 0.1 * np.log(1 + abs(i - 5)),
    }
    for name in [*curves, "A1+A2", "A1+A3", "A1+A4"]:
        wanted = np.column_stack([curves[name[:2]]] * 2 + [curves[name[-2:]]] * 2)
        assert_allclose(simulate(10, 4, trend=name, rng=0) / noise, wanted)
    assert_allclose(simulate(10, 4, trend=lambda u: u, rng=0), simulate(10, 4, trend="A2", rng=0))


def test_means():
    assert simulate(5, 1, trend=0, change_points=[1, 3], shift=2).ravel().tolist() == [0, 2, 2, 0, 0]
    jumps = simulate(3, 2, trend=0, change_points=[1, 2], shift=[[1, 0], [1, 5]], mean=[0, 0, 10])
    assert jumps.tolist() == [[0, 0], [1, 0], [12, 15]]


def test_autocorrelated_noise_is_stationary_from_the_first_row():
    data = simulate(3, 100_000, autocorrelation=0.6, rng=0)
    assert_allclose(np.cov(data), 0.6 ** LAG[:3, :3], atol=4.5 * (2 / 100_000) ** 0.5)


@pytest.mark.parametrize(
    "options",
    [
        {"trend": "A9"},
        {"trend": [1, 2]},
        {"trend": -1},
        {"covariance": "ar1.5"},
        {"covariance": -np.eye(4)},
        {"change_points": [10]},
        {"change_points": [5, 3]},
        {"shift": [1, 2]},
        {"autocorrelation": 1},
    ],
)
def test_errors_name_the_argument(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        simulate(10, 4, **options)
