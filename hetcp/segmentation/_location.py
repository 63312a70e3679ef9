"""Confidence intervals for the location of a change."""

import dataclasses
import math

import numpy as np

from hetcp import _core
from hetcp._data.panel import Panel
from hetcp._engine.decision import critical_value
from hetcp._engine.gram import Rows
from hetcp._engine.replicates import replicate
from hetcp._engine.scan import dense_scan, whole_range
from hetcp._engine.settings import Settings
from hetcp._utils.threads import serial_blas
from hetcp.segmentation._contributions import column_shifts
from hetcp.segmentation._wbs import Round

SHRINK_ERRORS, SMALLEST_SHRINK = 2.0, 0.25


def location_intervals(panel: Panel, found: Round, settings: Settings, level: float) -> np.ndarray:
    """The lowest and highest plausible split of each change, judged between its two neighbours."""
    residuals = panel.residuals(found.splits)
    shifts, errors = column_shifts(panel, found.splits, settings.dependence, residuals)
    bounds, limits = panel.bounds(found.splits), []
    for i, change in enumerate(found.changes):
        start, stop = bounds[i][0], bounds[i + 1][1]
        window, noise, jump = panel.values[start:stop], residuals[start:stop], np.nan_to_num(shifts[i])
        if change.is_sparse:
            columns, unit = _shifted_columns(jump, np.nan_to_num(errors[i]))
            window, noise, jump = (part[..., columns] / unit for part in (window, noise, jump))
        local = settings
        if not isinstance(settings.multipliers, str):
            local = dataclasses.replace(settings, multipliers=settings.multipliers[:, start:stop])
        limits.append(start + _interval(window, noise, jump, change.split - start, local, level))
    return np.array(limits, dtype=np.int64).reshape(-1, 2)


def _shifted_columns(jump: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns that stand out, and their scales; the rest would only blur a sparse change."""
    unit = np.maximum(errors, 1e-12 * np.abs(jump).max())
    scores = np.abs(jump) / unit
    columns = np.flatnonzero(scores >= min(scores.max(), math.sqrt(2 * math.log(len(jump)))))
    return columns, unit[columns]


def _interval(
    window: np.ndarray, noise: np.ndarray, jump: np.ndarray, split: int, settings: Settings, level: float
) -> np.ndarray:
    """All splits whose statistic is within a bootstrapped margin of the estimate's.

    The margin depends on the noise near the change but little on the size of the jump, which
    detection overestimates. So this covers better than quantiles of bootstrapped locations.
    """
    n, gap, side = len(window), settings.gap, settings.min_size
    if min(split, n - split) < side:
        return np.array([1, n - 1])
    trace = _core.Trace(1, n)
    centred = np.ascontiguousarray(window - window.mean(axis=0))
    dense_scan(Rows(centred, settings), whole_range(n), side)[0].maxima(
        np.ones((1, n, _core.LANES)), _core.Stop(), trace
    )
    pair_counts = math.prod((rows - gap) * (rows - gap - 1.0) for rows in (split, n - split))
    squared_jump = trace.path[split] * float(n) ** 3 / pair_counts  # unbiased, unlike |jump|^2
    if squared_jump <= 0 or not jump.any():
        return np.array([1, n - 1])

    # Residuals are smaller than the noise by the mean that was fitted to them.
    sizes = np.repeat([split, n - split], [split, n - split])
    noise = np.ascontiguousarray(noise * np.sqrt(sizes / (sizes - 1))[:, None])
    with serial_blas():
        along_jump = noise @ (jump * math.sqrt(squared_jump / (jump @ jump)))
    # Detection favours overestimated jumps, so plant one from the low end of its error range.
    error = 2 * math.sqrt(np.sum((along_jump / sizes) ** 2))
    shrink = max(1 - SHRINK_ERRORS * error / squared_jump, SMALLEST_SHRINK)
    squared_jump, along_jump = squared_jump * shrink, along_jump * math.sqrt(shrink)
    scan, cost = dense_scan(Rows(noise, settings), whole_range(n), side)
    shortfalls = replicate(
        lambda w, stop, _: scan.shortfalls(w, stop, along_jump, split, squared_jump),
        n,
        settings,
        cost=cost + 30 * n,
        scratch_rows=scan.work_rows + 3 * n,
    )[1:]
    plausible = np.flatnonzero(trace.path >= trace.path[split] - critical_value(shortfalls, 1 - level))
    # Splits closer to an end than `side` cannot be judged, so reaching that far takes them in.
    low, high = plausible[0], plausible[-1]
    return np.array([1 if low == side < split else low, n - 1 if split < high == n - side else high])
