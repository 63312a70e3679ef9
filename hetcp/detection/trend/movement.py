"""How far the level moves by itself, which a step must exceed to be seen.

With m the means of consecutive stretches of h rows, less the jumps, and s^2 the white noise's variance:

    movement^2 = mean((m[k + 1] - 2 m[k] + m[k - 1])^2) - 6 s^2 / h

That is Hadamard's variance, which a line does not raise.
"""

import numpy as np

from hetcp._noise.by_cell import bridged
from hetcp._utils.blocks import blocks
from hetcp.detection.trend.criterion import TrendFit
from hetcp.detection.trend.jumps import Jump
from hetcp.detection.trend.state_space import CURVE, STEADY_WALK, WHITE

GLANCE, GLANCE_ROWS = 1 / 20, 150  # the eye compares stretches of this part of the series, or so many rows


def own_movement(fit: TrendFit, jumps: list[Jump]) -> np.ndarray:
    """Per column, the SD of second differences between such stretches, beyond that of white noise."""
    series = fit.series
    parts = blocks(series.p, series.n)
    return np.concatenate([_of_columns(fit, jumps, part) for part in parts])


def loudness(fit: TrendFit, jump: Jump) -> np.ndarray:
    """Per column, that movement near a jump over its usual size, as far as it follows the noise level."""
    series, span = fit.series, _glance(fit.series.n)
    near = series.level[:, max(jump.first - span, 0) : jump.last + span].mean(axis=1)
    keeps_pace = fit.models[:, [STEADY_WALK, CURVE]].any(axis=1)
    return np.where(keeps_pace, 1, np.sqrt(near / series.usual_levels))


def _glance(n: int) -> int:
    return min(max(round(GLANCE * n), 2), GLANCE_ROWS)


def _of_columns(fit: TrendFit, jumps: list[Jump], part: slice) -> np.ndarray:
    series = fit.series
    rest = np.zeros(series.values[part].shape)
    for jump in jumps:
        rest[:, jump.first : jump.last + 1] += jump.sizes[part, None] / (jump.last + 1 - jump.first)
    rest = bridged(
        series.values[part] - rest.cumsum(axis=1), np.isfinite(series.excess[part]), series.elapsed.cumsum()
    )
    span = _glance(series.n)
    sums = np.pad(rest.cumsum(axis=1), ((0, 0), (1, 0)))[:, :: max(span // 4, 1)]
    lag = round(span / max(span // 4, 1))
    span = lag * max(span // 4, 1)
    for _ in range(3):
        sums = sums[:, lag:] - sums[:, :-lag]
    squares = (sums / span) ** 2
    usual = np.minimum(squares, 4 * np.quantile(squares, 0.8, axis=1, keepdims=True)).mean(axis=1)
    white = fit.models[part, WHITE] * fit.variances[part] * series.usual_levels[part]
    return np.sqrt(np.maximum(usual - 6 * white / span, 0))
