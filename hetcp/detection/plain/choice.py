"""From the windows of every column to one list of plain changes."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp._noise.cells import Cells
from hetcp._utils.blocks import blocks
from hetcp._utils.threads import run_tasks
from hetcp.detection.plain import scan
from hetcp.detection.plain.change import NEAR, NEAR_ROWS, SAME_PLACE, Plain
from hetcp.detection.plain.scan import Window
from hetcp.detection.plain.transition import transitions
from hetcp.detection.scanner import SHORTEST

SCAN_COST = 300  # per cell, in multiply-adds
CONTEXT = 30  # rows beyond a window, which show what calm noise is like
LEFT_BY_SEASON = 0.5  # of a change, which must show both with the season and without
STRAYS = 0.1  # of a side's cells
TAKES_PART = 2.0  # SDs within the sides, by which another column moves along a ramp
BEYOND_LOUD = 1.5  # times the largest squared z that so many columns show by chance
MORE_COLUMNS = 0.1  # times their log: skewed noise makes a far run in one of many, so it must lie further out
ANSCOMBE = 3 / 8
LOWEST_SHARE = 1e-6  # of the median, for a cell that a season takes below zero


class View(NamedTuple):
    """A column on one scale. With a `zero`, that of square roots or of logarithms."""

    cells: Cells
    column: int
    zero: float | None = None
    is_log: bool = False

    def between(self, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows that are seen, and their values."""
        rows = start + np.flatnonzero(self.cells.seen[start:end, self.column])
        values = self.cells.values[rows, self.column]
        if self.zero is not None and self.is_log:
            values = np.log(np.maximum(values / self.zero + 1, LOWEST_SHARE))
        elif self.zero is not None:
            values = np.sqrt(np.maximum(values + self.zero, 0) + ANSCOMBE / self.cells.unit[self.column])
        return rows, values


class Candidate(NamedTuple):
    window: Window
    view: View


@dataclass(frozen=True, eq=False)
class Candidates:
    """The strongest first. `steady` is `raw` less any season."""

    raw: Cells
    steady: Cells
    lasting: list[Candidate]
    runs: list[Candidate]

    def lasting_changes(self) -> list[Plain]:
        """A step says best where a change lies, so a ramp that leads into one or out of it is part of it."""
        sharp, wide = _Places(), _Places()
        for window, view in self.lasting:
            near = max(NEAR * (window.gap_start - window.start), NEAR_ROWS)
            low, high = window.gap_start - near, window.gap_end + near
            if sharp.touch(low, high) or view.column in (each.column for each in wide.touch(low, high)):
                continue
            if self._is_seasonal(window, view) or _flickers(window, view):
                continue
            for plain in self._changes_in(window, view):
                (sharp if plain.is_sharp else wide).add(plain)
        return sorted([*sharp.found, *(each for each in wide.found if not sharp.touch(*each.reach))])

    def with_runs(self, lasting: list[Plain], in_bursts: np.ndarray) -> list[Plain]:
        """With the edges of the short runs, but for those of the cells `in_bursts`."""
        taken, edges = _Places(lasting), list[Plain]()
        for window, view in self.runs:
            margin, low, start, end, high = window
            if margin < 1 + MORE_COLUMNS * math.log(self.raw.p):
                continue
            if taken.touch(start - NEAR_ROWS, end + NEAR_ROWS) or in_bursts[start:end, view.column].any():
                continue
            if self._is_seasonal(window, view, is_run=True) or self._is_just_loud(window, view.column):
                continue
            z = margin * (scan.FAR + scan.FAR_IN_ALL / (end - start)) * math.sqrt(end - start)
            size = _move(self.steady, view.column, window, is_run=True)
            own = [(start, size)] * (start - low >= SHORTEST) + [(end, -size)] * (high - end >= SHORTEST)
            run = Plain(
                start, start, end, None, z, False, size, view.column, self._moving(window, start, end, view)
            )
            edges += [run._replace(split=row, start=row, end=row, size=move) for row, move in own]
            bisect.insort(taken.found, run)
        return sorted([*lasting, *edges])

    def _changes_in(self, window: Window, view: View) -> list[Plain]:
        rows, values = view.between(max(window.start - CONTEXT, 0), window.end + CONTEXT)
        start, low, high, end = rows.searchsorted(window[1:]).tolist()
        near, found = max(int(NEAR * (low - start)), SAME_PLACE), []
        z = window.margin * scan.SEPARATION * math.sqrt((low - start) / 2)
        size = _move(self.steady, view.column, window)
        for *places, ramp in transitions(values, slice(start, end), low - near, high + near):
            split, first, stop = rows[places].tolist()
            ramp = ramp and (int(rows[ramp[0]]), int(rows[ramp[1]]))
            moving = self._moving(window, first, stop, view)
            found.append(Plain(split, first, stop, ramp, z, True, size, view.column, moving))
        return found

    def _moving(self, window: Window, start: int, end: int, view: View) -> np.ndarray:
        """The columns that move from one side to the other, or leave their levels in the rows [start, end)."""
        (before, early), (after, late) = (_moments(self.steady, *side) for side in _sides(window))
        middle, within = _moments(self.steady, start, end)
        squares = np.fmax((after - before) ** 2, within + (middle - before) ** 2)
        return np.union1d(np.flatnonzero(squares > TAKES_PART**2 * np.fmax(early, late)), view.column)

    def _is_seasonal(self, window: Window, view: View, is_run: bool = False) -> bool:
        if self.raw is self.steady:
            return False
        other = self.raw if view.cells is self.steady else self.steady
        own, without = (_move(cells, view.column, window, is_run) for cells in (view.cells, other))
        return own * without < LEFT_BY_SEASON * own**2

    def _is_just_loud(self, window: Window, column: int) -> bool:
        """Where the noise of many columns rises, one of them lies to one side for a while by chance.

        So a run's edge must dwarf the steps that the other columns make in its rows. All have like units.
        """
        cells, (_, low, start, end, high) = self.steady, window
        inside = np.where(cells.seen[start:end], cells.values[start:end], np.nan)
        squares = np.ma.masked_invalid(np.diff(inside, axis=0) ** 2).mean(axis=0).filled(0)
        squares[column] = 0
        if not squares.any():
            return False
        rows, values = View(cells, column).between(low, high)
        edges = rows.searchsorted([start, end])
        leap = np.abs(np.diff(values))[edges[(edges > 0) & (edges < len(rows))] - 1].max()
        return bool(leap**2 < BEYOND_LOUD * 2 * math.log(cells.p) * np.median(squares[squares > 0]))


def candidates(
    raw: Cells, steady: Cells, zeros: np.ndarray, growing: np.ndarray, time: np.ndarray, threads: int
) -> Candidates:
    """The data's 0 is at ``-zeros``. In the `growing` columns, the noise grows with the level."""
    parts = list(blocks(raw.p, raw.n))

    def of_columns(part: slice) -> tuple[list[Candidate], list[Candidate]]:
        lasting, runs = list[Candidate](), list[Candidate]()
        for j in range(part.start, part.stop):
            views = [View(steady, j), *[View(raw, j)] * (raw is not steady)]
            if _are_counts(raw, j, zeros[j]):
                views.append(View(steady, j, zeros[j]))
            elif j in growing:
                views.append(View(steady, j, zeros[j], is_log=True))
            for view in views * bool(raw.resolution[j]):
                rows, values = view.between(0, raw.n)
                resolution = view.cells.resolution[j] * (view.zero is None)
                for found, windows in zip(
                    (lasting, runs), scan.scan(values, rows, time, resolution), strict=True
                ):
                    found += [Candidate(window, view) for window in windows]
        return lasting, runs

    found = run_tasks(
        lambda k, _: of_columns(parts[k]),
        len(parts),
        threads=threads,
        cost=SCAN_COST * raw.values.size,
        progress=False,
    )
    lasting = sorted((each for part in found for each in part[0]), key=lambda each: -each.window.margin)
    runs = sorted((each for part in found for each in part[1]), key=lambda each: -_run_gain(each.window))
    return Candidates(raw, steady, lasting, runs)


def _flickers(window: Window, view: View) -> bool:
    """Whether a side often lies at the other's level. Two bursts make a plateau once their pause is a spike."""
    before, after = (view.between(*side)[1] for side in _sides(window))
    low, high = sorted([before, after], key=np.median)
    middle = (np.median(low) + np.median(high)) / 2
    return bool(max(np.mean(low > middle), np.mean(high < middle)) > STRAYS)


def _are_counts(cells: Cells, column: int, zero: float) -> bool:
    """Tiny and huge numbers are whole only to floating point."""
    values = (View(cells, column).between(0, cells.n)[1] + zero) * cells.unit[column]
    is_count = (values > -1e-6) & (values < 1e9) & (np.abs(values - values.round()) < 1e-6)
    return bool(is_count.all() and values.max(initial=0) > 0.5)


def _run_gain(window: Window) -> float:
    """Of two runs that overlap, the one that holds more of the far rows is the whole one."""
    rows = window.gap_end - window.gap_start
    return rows * (window.margin * (scan.FAR + scan.FAR_IN_ALL / rows)) ** 0.5


def _sides(window: Window) -> tuple[tuple[int, int], tuple[int, int]]:
    return (window.start, window.gap_start), (window.gap_end, window.end)


def _moments(cells: Cells, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """Each column's mean and variance in these rows; NaN if it has none of them."""
    values, seen = cells.values[start:end], cells.seen[start:end]
    counts = np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
    means = (values * seen).sum(axis=0) / counts
    return means, ((values - means) ** 2 * seen).sum(axis=0) / counts


def _move(cells: Cells, column: int, window: Window, is_run: bool = False) -> float:
    """From one side to the other, or from both to the run between them."""
    rows, values = View(cells, column).between(window.start, window.end)
    low, high = rows.searchsorted([window.gap_start, window.gap_end])
    if is_run:
        return float(np.median(values[low:high]) - np.median(np.delete(values, slice(low, high))))
    return float(np.median(values[high:]) - np.median(values[:low]))


class _Places:
    """Changes in order, none of which touches another."""

    def __init__(self, found: Sequence[Plain] = ()) -> None:
        self.found = list(found)

    def touch(self, low: float, high: float) -> list[Plain]:
        """Those that reach into the splits from `low` to `high`."""
        first = bisect.bisect_left(self.found, low, key=lambda plain: plain.end)
        return self.found[first : bisect.bisect(self.found, high, key=lambda plain: plain.start)]

    def add(self, plain: Plain) -> None:
        if not self.touch(*plain.reach):
            bisect.insort(self.found, plain)
