"""Fitting the coefficients and their errors by turns, until neither moves.

Cycles barely resemble a trend or a step, so their turns end at the best fit. A covariate that drifts can
resemble both. Its turns may then end early, and other starts are tried.
"""

import dataclasses
import math

import numpy as np

from hetcp._priors import CLOSE
from hetcp.detection.design.regression import Regression
from hetcp.detection.trend.criterion import TrendFit
from hetcp.detection.trend.interventions import STEP, Intervention, in_order
from hetcp.detection.trend.search import Search
from hetcp.detection.trend.smoother import gain
from hetcp.detection.trend.state_space import WHITE, is_flat, is_straight

MOST_REFITS, SETTLED = 6, 2.0  # the gain below which a fit is left as it is
CHANCE_STEPS = 0.05  # the share of runs in which noise pays the criterion's penalty for a step
HIDES = 0.2  # the share of a step that covariates must be able to make up, to hide it


def settled(fit: Regression) -> Regression:
    """Refitted until the criterion stays."""
    for _ in range(0 if fit.is_empty else MOST_REFITS):
        before, fit = fit.criterion, fit.refitted()
        if abs(before - fit.criterion) < SETTLED * fit.errors.weights.sum():
            break
    return fit


def converged(fit: Regression) -> Regression:
    """Covariates must have settled before a step is sought, or it would stand for their error.

    Plain least squares is tried first. It is all that is needed if it leaves a flat level.
    """
    if not fit.linear:
        return fit.refitted()
    if not fit.patterns:
        white = np.zeros(fit.hyperparameters.models.shape)
        white[:, WHITE] = 1
        plain = fit.changed(fit.hyperparameters._replace(models=white)).refitted()
        if (
            is_flat(models := plain.hyperparameters.models).all()
            and plain.criterion < fit.criterion + CLOSE / 2
        ):
            return plain if np.array_equal(models, white) else settled(plain)
    fit = settled(fit)
    return _or_flat(fit) if fit.patterns or is_straight(fit.hyperparameters.models).all() else fit


def _or_flat(fit: Regression) -> Regression:
    """A trend and a covariate that drifts can make up for each other, and a fit by turns then stays there.

    The later stages would find that trend too faint, and cut it into steps. So a flat level is tried afresh.
    """
    if not fit.linear or is_flat(fit.hyperparameters.models).all():
        return fit
    flat = settled(fit.changed(hypergrid=fit.hypergrid.flat).refitted())
    return flat.changed(hypergrid=fit.hypergrid) if flat.criterion < fit.criterion + CLOSE / 2 else fit


def sure_of_steps(before: Regression, stepped: Regression, alpha: float) -> Regression:
    """Covariates that are fitted beside a chance step bend toward it, and it then passes any test.

    That happens about as often as `CHANCE_STEPS`, so at a finer level the steps must gain more.
    """
    if not before.linear or alpha >= CHANCE_STEPS:
        return stepped
    before = converged(before)
    return stepped if before.criterion - stepped.criterion > 2 * math.log(CHANCE_STEPS / alpha) else before


def with_hidden_step(fit: Regression, trend: TrendFit, search: Search) -> Regression:
    """A covariate that drifts takes up most of a step, which then pays only if both are fitted anew."""
    if not (linear := fit.linear):
        return fit
    steps = [each for each in search.additions(trend) if each.kind == STEP]
    if not steps:
        return fit
    known = sorted({each.row for each in fit.interventions if each.kind == STEP})
    shares = linear.shares_of_steps([each.row for each in steps], known)
    rows = [step.row for step, share in zip(steps, shares, strict=True) if _may_pay(step, share, trend)]
    if not rows:
        return fit
    free = in_order([*fit.interventions, *trend.series.free_steps(rows)])
    trend = (wider := fit.changed(fit.hyperparameters, interventions=free).refitted()).trend()
    wider = wider.with_trend(dataclasses.replace(search, series=trend.series).refined(trend))
    return wider if wider.criterion < fit.criterion else fit


def _may_pay(step: Intervention, share: float, trend: TrendFit) -> bool:
    """Whether it might, once the covariates give back the `share` of it that they have taken."""
    sizes, precisions = step.estimates
    squares, weights = sizes**2 * precisions / max(1 - share, 1e-6), trend.series.weights
    most = max(weights.sum() * gain(np.average(squares, weights=weights)), gain(squares.max()))
    return share > HIDES and bool(most > trend.penalty(1) / 2)
