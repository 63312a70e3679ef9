"""Rows whose precision the user knows, from weights or from an exposure.

    Var e[t] is in proportion to v[t] + c

v is the known variance, such as 1 / exposure. c is overdispersion: noise that more exposure does not average
out, as in a negative binomial or a random-effects model. It is the likeliest on a grid, given the steps
between rows, and 0 unless it pays its penalty.
"""

import dataclasses

import numpy as np

from hetcp import _multiscale
from hetcp._noise.cells import Cells
from hetcp._noise.model import SAMPLED_ROWS
from hetcp._priors import OVERDISPERSION_PENALTY
from hetcp._utils.blocks import spread_over

OVERDISPERSIONS = np.geomspace(1e-2, 1e2, 17)  # times the median of v
WIDEST = 1e4  # the ratio of a row's variance to the median, up and down
CLIPPED = 16  # times the mean square, so that a change or an outlier does not pass for overdispersion


def _relative(variances: np.ndarray) -> np.ndarray:
    return (variances / np.median(variances)).clip(1 / WIDEST, WIDEST)


def is_overdispersed(cells: Cells, known: np.ndarray) -> bool:
    return not np.allclose(cells.precisions * _relative(known), 1)


def with_variances(cells: Cells, known: np.ndarray | None) -> Cells:
    """With the rows' variances, whose median is 1."""
    if known is None or not np.ptp(known):
        return cells
    known = _relative(known)
    rows = spread_over(cells.n - 1, SAMPLED_ROWS)
    steps, has_step = (each[rows] for each in _multiscale.steps(cells.values, cells.seen))
    squares, has_step = steps.astype(float) ** 2, has_step * (cells.resolution > 0)
    of_steps = dataclasses.replace(cells, variances=known).step_variances()[rows]
    counts = np.maximum(has_step.sum(axis=0), 1)

    def misfit(extra: float) -> float:
        scaled = squares / (of_steps + extra)
        means = np.minimum(scaled, CLIPPED * scaled.sum(axis=0) / counts).sum(axis=0) / counts
        return float((np.log((of_steps + extra) * (means + 1e-300)) * has_step).sum())

    extra = min([0, *OVERDISPERSIONS], key=lambda extra: misfit(extra) + OVERDISPERSION_PENALTY * (extra > 0))
    return dataclasses.replace(cells, variances=(known + extra) / (1 + extra))
