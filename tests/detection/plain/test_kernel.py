"""The compiled scan against its naive twin."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hetcp import _plain
from hetcp.detection.plain.scan import RUN_RULES
from tests.detection.plain import naive


def eventful(seed, n=150):
    """Steps, a spike, runs inside and at both ends, rounded values, and a louder stretch."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n) * np.where(np.arange(n) > 90, 2, 1) + 0.1 * rng.normal(size=n).cumsum()
    x[rng.integers(n)] += 20
    for start in (0, rng.integers(20, 120), n - 5):
        x[start : start + rng.integers(3, 9)] += rng.choice([-1, 1]) * rng.uniform(5, 40) * rng.integers(2)
    x[rng.integers(20, n - 20) :] += rng.uniform(6, 25) * (seed % 2)
    return x.round(1 if seed % 3 else 0)


@pytest.mark.parametrize("n", [3, 4, 5, 60])
def test_spikes(n):
    x = np.random.default_rng(n).standard_cauchy(n)
    assert_array_equal(_plain.without_spikes(x, 1.0), naive.without_spikes(x, 1.0))
    assert (_plain.without_spikes(x, 0.5) != x).any()


@pytest.mark.parametrize("seed", [1, 3, 5, 7])
def test_windows(seed):
    x, shapes = eventful(seed), [(10, 0), (10, 4), (15, 0), (28, 14), (80, 0)]
    time = np.random.default_rng(seed).choice([1.0, 1, 1, 1, 9], len(x)).cumsum()
    sds, expected = np.linspace(2, 1.5, len(shapes)), []
    for (side, gap), own in zip(shapes, sds, strict=True):
        margins = naive.margins(x, time, side, gap, own, 3.0, 0.9)
        for passes, group in itertools.groupby(range(len(margins)), (margins > 1).__getitem__):
            best = max(group, key=margins.__getitem__)
            expected += [(margins[best], best, side, gap)] * bool(passes)
    assert expected
    assert_allclose(_plain.separated(x, time, np.array(shapes, np.int64), sds, 3.0, 0.9), expected)


def test_runs():
    rules, count = RUN_RULES | {"finest": 0.8, "most_beside": 30, "longest": 10}, 0
    for x in map(eventful, range(12)):
        expected = [
            (margin, start, end)
            for start in range(len(x))
            for end in range(start + 3, min(start + 10, len(x)) + 1)
            if (margin := naive.run_margin(x, start, end, rules) or naive.run_margin(-x, start, end, rules))
        ]
        assert_allclose(_plain.far_runs(x, rules), expected)
        count += bool(expected)
    assert count >= 6


def test_arrays_that_do_not_fit_are_refused():
    x, shapes = np.zeros(30), np.array([[10, 0]], np.int64)
    with pytest.raises(ValueError, match="do not fit"):
        _plain.separated(x, x[1:], shapes, np.ones(1), 1.0, 0.1)
    with pytest.raises(ValueError, match="do not fit"):
        _plain.far_runs(x, RUN_RULES | {"finest": 0.1, "longest": 1000})
