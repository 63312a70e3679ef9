"""The bound beyond the replicates, against a few hundred times as many of them."""

import numpy as np
import pytest

from hetcp._data.panel import make_robust_panel
from hetcp._engine.settings import make_settings
from hetcp._noise.cells import cells_of
from hetcp.detection.calibration import calibrate
from hetcp.detection.tail import Tail

LEVEL, RUNS = 5e-4, 150


def bounded(panel, maxima, level=LEVEL):
    return Tail(maxima, make_settings(panel, alpha=level, bounds_tail=True))


@pytest.mark.parametrize("p", [1, 6])
def test_the_bound_keeps_its_level_and_wastes_little(p):
    panel = make_robust_panel(np.random.default_rng(p).standard_t(5, (60, p)))
    settings = make_settings(panel, n_resamples=999 * RUNS, rng=0)
    maxima = calibrate(cells_of(panel), np.ones(60), [], settings, None).null.maxima
    thresholds = [bounded(panel, own).threshold(LEVEL) for own in maxima.reshape(RUNS, -1)]
    counts, promised = [(maxima > each).sum() for each in thresholds], LEVEL * len(maxima)
    assert promised / 10 < np.mean(counts) < promised + 2 * np.sqrt(promised)


@pytest.mark.parametrize("level", [0.05, 0.004, 1e-5])
@pytest.mark.parametrize("spread", [0, 1])
def test_a_score_passes_the_threshold_just_if_its_pvalue_does(level, spread):
    tail = bounded(make_robust_panel(np.eye(5)), spread * np.random.default_rng(0).normal(size=999), level)
    threshold = tail.threshold(level)
    assert tail.pvalue(threshold + 1e-6) <= level < tail.pvalue(threshold - 1e-6)
    assert (np.diff([tail.pvalue(score) for score in np.linspace(-1, 30, 300)]) <= 0).all()
