"""What a segmentation says about its changes: where they may lie, and which columns moved."""

import numpy as np
from numpy.testing import assert_allclose

import hetcp


def widths(found, level=0.95):
    limits = found.confint(level)
    return (limits["upper"] - limits["lower"]).to_numpy()


def test_intervals_widen_with_their_level():
    found = hetcp.segment(hetcp.simulate(400, 10, change_points=[200], shift=0.3, rng=0), rng=0)
    low, middle, high = (widths(found, level).item() for level in (0.5, 0.9, 0.99))
    assert low < middle < high


def test_the_interval_of_a_sparse_change_is_not_blurred_by_the_other_columns():
    data = hetcp.simulate(100, 3000, change_points=[50], shift=3.0 * (np.arange(3000) == 7), rng=0)
    found = hetcp.segment(data, alternative="sparse", intervals=1, n_resamples=99, rng=0)
    assert abs(found.change_points.item() - 50) <= 1
    assert widths(found).item() <= 3  # all columns together give about 20


def test_standard_errors_have_bartlett_weights_under_dependence():
    data = hetcp.simulate(200, 3, change_points=[90], shift=5, autocorrelation=0.5, rng=0)
    found = hetcp.segment(data, dependence=4, rng=0)
    variance = 0
    for part in np.split(data, [found.change_points.item()]):
        rows, noise = np.arange(len(part)), part - part.mean(axis=0)
        weights = np.maximum(1 - np.abs(rows[:, None] - rows) / 6, 0)
        variance += np.diag(noise.T @ weights @ noise) / (len(part) * (len(part) - 6))
    assert_allclose(found.contributions().sort_values("column")["std_error"] ** 2, variance)
