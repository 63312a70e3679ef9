"""The search of wild binary segmentation, given each interval's peak."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hetcp._engine.decision import Change, critical_value, pvalues
from hetcp._engine.gram import Rows
from hetcp._engine.scan import Scanned, scan_intervals
from hetcp._problem import Problem


@dataclass(frozen=True)
class Round:
    changes: tuple[Change, ...]  # sorted
    threshold: float

    @property
    def splits(self) -> np.ndarray:
        return np.array([change.split for change in self.changes], dtype=np.int64)


def search(intervals: np.ndarray, scanned: Scanned, alpha: float, known: tuple[Change, ...] = ()) -> Round:
    """Take the strongest interval above the threshold, drop those that span its split, and repeat.

    This is the paper's recursion: an interval lies inside a segment exactly if it spans no change.
    """
    threshold = critical_value(scanned.null, alpha)
    pvalue = pvalues(scanned.peak, scanned.null)
    ranked = np.lexsort((-scanned.strength, -scanned.peak))
    left = ranked[scanned.peak[ranked] > threshold]

    def clear_of(candidates: np.ndarray, split: int) -> np.ndarray:
        return candidates[(intervals[candidates, 0] >= split) | (intervals[candidates, 1] <= split)]

    changes = list(known)
    for change in known:
        left = clear_of(left, change.split)
    while len(left):
        k = left[0]
        split = int(scanned.split[k])
        changes.append(Change(split, float(scanned.peak[k]), float(pvalue[k]), bool(scanned.by_sparse[k])))
        left = clear_of(left, split)
    return Round(tuple(sorted(changes)), threshold)


def rounds(problem: Problem, intervals: np.ndarray, min_size: int) -> Iterator[Round]:
    """The paper's segmentation, then each rerun on the residuals until one adds nothing."""
    white, settings = problem.whitened, problem.settings
    panel = white.panel if white else problem.panel
    rows, known = problem.rows, tuple[Change, ...]()
    while True:
        scanned = scan_intervals(rows, panel.squared_scale, intervals, min_size)
        found = search(intervals, scanned, settings.alpha, known)
        yield found
        if len(found.changes) == len(known):
            return
        rows.release()  # or two Gram matrices would be held at once
        rows, known = (
            Rows(panel.residuals(found.splits), settings, white.residuals if white else None),
            found.changes,
        )
