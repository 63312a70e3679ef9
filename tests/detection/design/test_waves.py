"""The tables and the solver against waves and matrices that are written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hetcp
from hetcp._data.panel import make_robust_panel
from hetcp._noise.cells import cells_of
from hetcp.detection.design.cycle import USER, make_cycle
from hetcp.detection.design.errors import errors_of
from hetcp.detection.design.regression import Regression
from hetcp.detection.trend.hypergrid import coarse_hypergrid
from hetcp.segmentation._result import fit_of

TIME = np.delete(np.arange(150.0), [4, 60, 61, 99])


@pytest.mark.parametrize("period", [7, 12, 9.3])
def test_tables_are_sums_of_waves(period):
    cycle, rng = make_cycle(period, TIME, TIME, True, USER), np.random.default_rng(0)
    coefficients = rng.normal(size=(2, cycle.terms, cycle.harmonics, 2)) @ [1, 1j]
    values = rng.normal(size=(2, len(TIME)))
    assert np.sum(cycle.values(coefficients) * values) == pytest.approx(
        np.sum(coefficients.conj() * cycle.sums(values)).real
    )
    waves = np.exp(2j * np.pi * np.outer(np.arange(1, cycle.harmonics + 1), cycle.clock) / period)
    line = (TIME - TIME.mean()) / TIME.std()
    coefficients[:, 2:] = 0
    wanted = (coefficients[:, 0] @ waves + coefficients[:, 1] @ waves * line).real
    assert_allclose(cycle.values(coefficients), wanted, atol=1e-9 if cycle.is_whole else 0.01)


def test_a_fit_is_penalised_least_squares():
    rng = np.random.default_rng(0)
    data = rng.normal(size=len(TIME)) + TIME / 20 + 3 * (TIME % 7 > 4) + 40 * (TIME > 80)
    cells = cells_of(make_robust_panel(data))
    errors = errors_of(cells, lambda: cells, TIME)
    before = Regression(errors, coarse_hypergrid(150), 1, (), errors.steps())
    before = before.with_cycle(make_cycle(7, TIME, TIME, True, USER))
    after, trend = before.refitted(), before.trend()
    (pattern,) = after.patterns
    filters, n = trend.series.filters(before.interventions), len(TIME)
    inverse = np.vstack([filters.solve(trend.models, row[None].copy()) for row in np.eye(n)])
    inverse *= errors.noise.factors**2 / trend.variances
    units = np.eye(pattern.ratios.size).reshape(-1, *pattern.ratios.shape[1:])
    design = pattern.cycle.values(np.concatenate([units, 1j * units])).T
    prior = np.tile((pattern.ratios / before.precisions(pattern.cycle)).ravel(), 2)
    covariance = design * prior @ design.T
    wanted = np.linalg.solve(np.eye(n) + covariance @ inverse, covariance @ inverse @ errors.response[0])
    error = after.fitted()[0] - wanted
    assert np.ptp(wanted) > 0.5
    assert error @ inverse @ error < 0.1


def test_the_replicates_are_as_large_as_if_they_went_through_the_design():
    """There, each replicate's residuals would be those of its flipped rows on the design."""
    rng, n, period = np.random.default_rng(0), 120, 30
    data = rng.normal(size=(n, 20)) + np.tile(rng.normal(0, 9, (period, 20)), (n // period, 1))
    cells = fit_of(hetcp.detect(data, periods=period, rng=0)).model.cells
    flipped = rng.choice([-1, 1], (400, n, 1)) * cells.residuals(np.ones(n), [], leverage=True)[0]
    design = np.eye(period)[np.arange(n) % period]
    through = (np.eye(n) - design @ np.linalg.pinv(design)) @ flipped
    noise = rng.normal(size=(400, n, 20)) / cells.unit
    truth = (np.eye(n) - design @ np.linalg.pinv(design)) @ noise
    for side in 4, 30, 60:
        ours, theirs, true = (
            np.mean((each[:, :side].sum(axis=1) - each[:, side : 2 * side].sum(axis=1)) ** 2)
            for each in (flipped, through, truth)
        )
        assert theirs == pytest.approx(true, rel=0.2)
        assert ours == pytest.approx(theirs * (1 if side >= period else 4 / 3), rel=0.15)
