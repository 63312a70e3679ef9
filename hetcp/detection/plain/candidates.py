"""The windows of every column, on each scale that it is judged on."""

from typing import NamedTuple

import numpy as np

from hetcp._noise.cells import Cells
from hetcp._utils.threads import by_column
from hetcp.detection.plain.scan import Window, scan

ANSCOMBE = 3 / 8  # added to a count, it makes the variance of its root steadiest
LOWEST_SHARE = 1e-6  # of the median, for a cell that a season takes below zero


class View(NamedTuple):
    """A column on its own scale. With the place of the data's 0, on that of square roots or logarithms."""

    cells: Cells
    column: int
    zero: float | None = None
    is_log: bool = False

    def between(self, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows that are seen, and their values."""
        rows = start + np.flatnonzero(self.cells.seen[start:end, self.column])
        values = self.cells.values[rows, self.column]
        if self.zero is None:
            return rows, values
        if self.is_log:
            return rows, np.log(np.maximum(1 - values / self.zero, LOWEST_SHARE))
        return rows, np.sqrt(np.maximum(values - self.zero, 0) + ANSCOMBE / self.cells.unit[self.column])


class Candidate(NamedTuple):
    window: Window
    view: View


class Candidates(NamedTuple):
    """The strongest first. `steady` is `raw` less any regression."""

    raw: Cells
    steady: Cells
    lasting: list[Candidate]
    runs: list[Candidate]


def candidates(
    raw: Cells, steady: Cells, zeros: np.ndarray, growing: np.ndarray, time: np.ndarray, threads: int
) -> Candidates:
    """The data's 0 is at ``-zeros``. In the `growing` columns, the noise grows with the level."""

    def views_of(j: int) -> list[View]:
        views = [View(steady, j)] if raw is steady else [View(steady, j), View(raw, j)]
        if _are_counts(View(raw, j), -zeros[j]):
            return [*views, View(steady, j, -zeros[j])]
        return [*views, View(steady, j, -zeros[j], is_log=True)] if j in growing else views

    def of_column(j: int) -> tuple[list[Candidate], list[Candidate]]:
        lasting, runs = list[Candidate](), list[Candidate]()
        for view in views_of(j) if raw.resolution[j] else ():
            resolution = view.cells.resolution[view.column] if view.zero is None else 0
            own_lasting, own_runs = scan(*view.between(0, raw.n), time, resolution)
            lasting += [Candidate(window, view) for window in own_lasting]
            runs += [Candidate(window, view) for window in own_runs]
        return lasting, runs

    found = by_column(of_column, range(raw.p), raw.n, threads)
    lasting = sorted((each for own, _ in found for each in own), key=lambda each: -each.window.margin)
    runs = sorted((each for _, own in found for each in own), key=lambda each: -_fullness(each.window))
    return Candidates(raw, steady, lasting, runs)


def _are_counts(view: View, zero: float) -> bool:
    """Tiny and huge numbers are whole only to floating point."""
    unit = view.cells.unit[view.column]
    if abs(unit - round(unit)) > 1e-6:  # it is a step between two rows
        return False
    values = (view.between(0, view.cells.n)[1] - zero) * unit
    is_count = (values > -1e-6) & (values < 1e9) & (np.abs(values - values.round()) < 1e-6)
    return bool(is_count.all() and values.max(initial=0) > 0.5)


def _fullness(run: Window) -> float:
    """Length counts for more than in its z, or the farthest rows of a noisy run would beat the whole."""
    return run.z * (run.gap_end - run.gap_start) ** 1.5
