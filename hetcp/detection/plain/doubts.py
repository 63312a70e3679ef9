"""Why a window that passes in its own column may yet be no plain change."""

import math

import numpy as np

from hetcp import _robust
from hetcp.detection.plain.candidates import Candidate, Candidates, View
from hetcp.detection.plain.scan import Window

LEFT_BY_FIT = 0.5  # of a change, which must show both with the regression and without
STRAYS = 0.1  # of a side's cells
BEYOND_LOUD = 1.5  # times the largest squared z that so many columns show by chance
MORE_COLUMNS = 0.1  # times their log: skewed noise makes a far run in one of many, so it must lie further out


def size_of(view: View, window: Window) -> float:
    """From one side to the other, or from both to the run between them."""
    rows, values = view.between(window.start, window.end)
    low, high = rows.searchsorted([window.gap_start, window.gap_end])
    if window.is_run:
        return float(_robust.median(values[low:high]) - _robust.median(np.delete(values, slice(low, high))))
    return float(_robust.median(values[high:]) - _robust.median(values[:low]))


def is_doubtful(candidate: Candidate, among: Candidates) -> bool:
    if candidate.window.is_run:
        is_near = candidate.window.margin < 1 + MORE_COLUMNS * math.log(among.raw.p)
        return is_near or _is_explained(candidate, among) or _is_just_loud(candidate, among)
    return _is_explained(candidate, among) or _flickers(candidate)


def _is_explained(candidate: Candidate, among: Candidates) -> bool:
    if among.raw is among.steady:
        return False
    window, (cells, column, *_) = candidate
    other = among.raw if cells is among.steady else among.steady
    own, without = (size_of(View(each, column), window) for each in (cells, other))
    return own * without < LEFT_BY_FIT * own**2


def _flickers(candidate: Candidate) -> bool:
    """Whether a side often lies at the other's level, as in two bursts whose pause passed for a spike."""
    low, high = sorted(
        (candidate.view.between(*side)[1] for side in candidate.window.sides), key=_robust.median
    )
    middle = (_robust.median(low) + _robust.median(high)) / 2
    return bool(max(np.mean(low > middle), np.mean(high < middle)) > STRAYS)


def _is_just_loud(candidate: Candidate, among: Candidates) -> bool:
    """Where the noise of many columns rises, one of them lies to one side for a while by chance.

    So a run's edge must dwarf the steps that the other columns make in its rows. All have like units.
    """
    cells, window, column = among.steady, candidate.window, candidate.view.column
    run = slice(window.gap_start, window.gap_end)
    has_step = cells.seen[run][1:] & cells.seen[run][:-1]
    squares = (np.diff(cells.values[run], axis=0) ** 2 * has_step).sum(axis=0) / np.maximum(
        has_step.sum(axis=0), 1
    )
    squares[column] = 0
    if not squares.any():
        return False
    rows, values = View(cells, column).between(window.start, window.end)
    edges = rows.searchsorted([run.start, run.stop])
    leap = np.abs(np.diff(values))[edges[(edges > 0) & (edges < len(rows))] - 1].max()
    return bool(leap**2 < BEYOND_LOUD * 2 * math.log(cells.p) * _robust.median(squares[squares > 0]))
