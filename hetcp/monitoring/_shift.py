"""Where a change began and how large it is, once a score has passed the threshold."""

import math
from typing import NamedTuple

import numpy as np

from hetcp._noise.by_cell import bridged, outlier_excess
from hetcp._utils.blocks import spread_over
from hetcp.detection.trend.interventions import STEP, Intervention
from hetcp.detection.trend.series import Series
from hetcp.detection.trend.smoother import Smoother
from hetcp.detection.trend.state_space import CURVE, SLOPED, STEADY_WALK
from hetcp.monitoring import _state as at
from hetcp.monitoring._recent import Recent
from hetcp.monitoring._state import State

CONTEXT, CONTEXT_ROWS = 6, 256  # times the window, and at least: the rows that it is judged among
FEWEST_BEFORE = 16
SAMPLED_ROWS = 63  # for a centre and a scale, which only spare the filters digits
CLEAR = 3.0  # standard errors, and more among many columns
FARTHEST = 1e7  # in SDs; the filters keep their digits up to here


class Shift(NamedTuple):
    """Per column, in the kernel's units."""

    start: int
    before: np.ndarray
    sizes: np.ndarray
    errors: np.ndarray

    @property
    def z(self) -> np.ndarray:
        return self.sizes / self.errors

    @property
    def is_clear(self) -> np.ndarray:
        return self.z**2 >= CLEAR**2 + 2 * math.log(len(self.sizes))


def shift_found(state: State, recent: Recent, steps: list[tuple[int, np.ndarray]], earliest: int) -> Shift:
    """`steps` are the earlier ones, each with its columns. It begins at `earliest` or later."""
    start, now, p = int(state.counters[at.FOUND_START]), state.rows, recent.values.shape[1]
    recent = recent.last(max(CONTEXT * (now - start), CONTEXT_ROWS))
    first, window = now - len(recent), _of_window(state, start, p)
    if start - first < min(FEWEST_BEFORE, start):
        return window
    seen = np.isfinite(recent.steady.T)
    columns = np.flatnonzero(seen.any(axis=1))
    series, scales = _series(recent, seen[columns], columns, state.traits[at.FOLLOWS, columns] > 0)
    models = state.traits[at.MODEL, columns].T.copy()
    models[:, [STEADY_WALK, CURVE]] /= scales[:, None] ** 2
    models[state.columns[at.P11, columns] > 0, SLOPED] = 1  # also after a bend
    free = 1e3 + series.ranges**2
    interventions = [
        Intervention(row - first, STEP, free * np.isin(columns, own))
        for row, own in steps
        if first < row < now
    ]
    ones, naming = np.ones(len(columns)), np.full(len(columns), 2 * math.log(p))
    smoother = Smoother(series.filters(tuple(interventions)), 0, models, ones, ones, naming)
    # Windows begin at few rows, so the best of them is only near the change.
    low, high = max(2 * start - now, earliest, first + 1), max(now - 2, start + 1)
    row = min(low, start) - first
    row += int(smoother.gains(row, high - first).by_kind[STEP].argmax())
    (z,), (precision,) = smoother.scores([(row, row + 1)])
    sizes, errors, before = np.zeros(p), np.full(p, np.inf), window.before.copy()
    known = precision > 0
    errors[columns[known]] = scales[known] / np.sqrt(precision[known])
    sizes[columns[known]] = z[known] * errors[columns[known]]
    # Beyond the filters' digits, the last values say all.
    for j in columns[np.abs(sizes[columns]) > FARTHEST / 2 * scales]:
        sizes[j] = np.median(recent.steady[seen[j], j][-3:]) - before[j]
    return Shift(first + row, before, sizes, errors)


def is_sudden(shift: Shift, state: State, recent: Recent) -> bool:
    """Whether a step explains these rows clearly better than a further slope does, along the change."""
    time, scales = recent.elapsed.cumsum(), np.sqrt(np.median(recent.levels, axis=0))
    values = np.ma.masked_invalid(
        (recent.steady - np.outer(time, state.columns[at.A1, : len(scales)])) / scales
    )
    along = (values - values.mean(axis=0)).filled(0) @ shift.z / np.linalg.norm(shift.z)

    def explained(shape: np.ndarray) -> float:
        return float((along @ (shape - shape.mean())) ** 2 / (len(shape) * shape.var() + 1e-300))

    step = explained(np.arange(state.rows - len(time), state.rows) >= shift.start)
    return step > explained(time) + CLEAR**2 * max((along @ along - step) / len(time), 1)


def _of_window(state: State, start: int, p: int) -> Shift:
    sums = state.window_from(start)
    sums = np.zeros((at.SUMS, p)) if sums is None else sums[:, :p]
    variances = 1 / np.maximum(sums[at.PRECISION], 1e-300)
    sizes = sums[at.SCORE] * variances
    before = state.columns[at.A0, :p] - sizes * (1 - sums[at.LEFT0])
    return Shift(start, before, sizes, np.sqrt(variances / state.traits[at.TRUST, :p]))


def _series(
    recent: Recent, seen: np.ndarray, columns: np.ndarray, follows: np.ndarray
) -> tuple[Series, np.ndarray]:
    """Also the SDs that the columns were divided by."""
    levels = recent.levels.T[columns]
    few = spread_over(len(recent), SAMPLED_ROWS)
    scales = np.sqrt(np.median(levels[:, few], axis=1))
    values = bridged(recent.steady.T[columns], seen, recent.elapsed.cumsum())
    values = ((values - np.median(values[:, few], axis=1, keepdims=True)) / scales[:, None]).clip(
        -FARTHEST, FARTHEST
    )
    levels = (levels / scales[:, None] ** 2).clip(1e-6, 1e12)
    wild = outlier_excess(values, levels * np.where(follows, 1, 10)[:, None])
    excess = np.where(seen, wild, np.inf)
    levels, excess = (np.ascontiguousarray(each, np.float32) for each in (levels, excess))
    return Series(np.ascontiguousarray(values), levels, excess, recent.elapsed, np.ones(len(columns))), scales
