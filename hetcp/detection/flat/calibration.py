"""The scan of filtered rows, measured against sign flips of their residuals.

The residuals are those about the pilot's changes, so the replicates hold no signal, and a large change raises
no threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetcp._engine.decision import Change
from hetcp._engine.settings import Settings
from hetcp._noise.autoregression import Dependence
from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise, noise_from_residuals
from hetcp.detection.flat.flips import Null, flip_null
from hetcp.detection.flat.pilot import PilotFit
from hetcp.detection.flat.placing import place
from hetcp.detection.flat.scanner import Scanner, make_scanner
from hetcp.detection.flat.search import Search
from hetcp.detection.inference.replicates import surely_below
from hetcp.detection.inference.threshold import Tail
from hetcp.detection.plain.change import Plain, with_plain_changes

OWN_CELL = 0.25  # the share of a column's variance in a window that comes from its own residuals there
MANY_HINTS, HINTED_ROWS = 3, 6
NO_CHANCE_HINTS = 20


@dataclass(frozen=True, eq=False)
class Calibration:
    """A search with its threshold at the level `alpha`."""

    search: Search
    noise: Noise
    null: Null
    tail: Tail

    def change(self, split: int, score: float) -> Change:
        return Change(split, score, self.tail.pvalue(score))


@dataclass(frozen=True, eq=False)
class Found:
    changes: list[Change]
    dependence: Dependence
    calibration: Calibration

    @property
    def splits(self) -> list[int]:
        return [change.split for change in self.changes]

    def with_given(self, given: Sequence[Plain], settings: Settings) -> "Found":
        return Found(with_plain_changes(self.changes, given, settings), self.dependence, self.calibration)


def calibrate(
    filtered: Cells,
    weights: np.ndarray,
    fitted: Sequence[int],
    settings: Settings,
    null: Null | None,
    slow_dimension: float = np.inf,
) -> Calibration:
    """From the residuals about the `fitted` changes. `null` is one to use again."""
    noise = noise_from_residuals(filtered, weights, fitted)
    flips = filtered.residuals(noise.weights, fitted, noise.inverse_scales, leverage=True)[0]
    flips *= noise.weights.astype(np.float32)[:, None]
    scoring = {
        "own_cell": OWN_CELL,
        "own_window": (1 - 1 / max(noise.columns, 1)) / (1 + 3 / noise.dimension),
    }

    def scanner_for(null: Null) -> Scanner:
        """Flips make slow noise look like fast noise, so only the data are scored by its dimension."""
        slow = noise.with_dimension_below(slow_dimension)
        return make_scanner(
            filtered, slow, settings.threads, flips, **scoring, sparse_shift=null.sparse_shift
        )

    def is_settled(null: Null) -> bool:
        """Nothing comes near the threshold, or so many changes show that one more is no other answer."""
        return bool(fitted) or not len(
            scanner_for(null).above(surely_below(null.maxima, settings.alpha), 0, filtered.n)
        )

    if null is None:
        flipped = make_scanner(filtered, noise, settings.threads, flips, **scoring)
        null = flip_null(flipped, settings, None if 0 < len(fitted) < NO_CHANCE_HINTS else is_settled)
    tail = Tail(null.maxima, settings)
    return Calibration(Search(scanner_for(null), tail.threshold(settings.alpha)), noise, null, tail)


def calibrated_changes(cells: Cells, start: PilotFit, settings: Settings) -> Found:
    """The significant changes and the plain ones, from the pilot's changes and through its filter."""
    fitted = _with_hints(start.splits, start.hints, cells.n)
    return _tested(cells, start.dependence, start.noise.weights, fitted, settings).with_given(
        start.given, settings
    )


def refuted(cells: Cells, start: PilotFit, settings: Settings) -> Found | None:
    """No change, if the pilot's are doubtful and none shows while they stay in the residuals.

    A chance change that is taken out lowers the noise, and confirms itself at any level.
    """
    if not start.hints or start.is_certain(settings.alpha):
        return None
    found = _tested(cells, start.dependence, start.noise.weights, [], settings)
    return None if found.changes else found


def _tested(
    cells: Cells, dependence: Dependence, weights: np.ndarray, fitted: list[int], settings: Settings
) -> Found:
    filtered = cells.filtered(dependence.coefficients, fitted, weights)
    calibration = calibrate(filtered, weights, fitted, settings, None, dependence.slow_dimension)
    scores = calibration.search.scored_changes(0, cells.n)
    splits = place(cells, dependence.coefficients, calibration.noise, list(scores))
    return Found(list(map(calibration.change, splits, scores.values())), dependence, calibration)


def _with_hints(known: list[int], hints: list[int], n: int) -> list[int]:
    """Weak changes that stay in the residuals hide each other. Where there are many, take them out too.

    Not where there are few, or for short segments: taking out a chance one would help to confirm it.
    """
    edges = np.union1d([0, *known, n], np.array(hints, int))
    rows = HINTED_ROWS if len(hints) < NO_CHANCE_HINTS else HINTED_ROWS // 2
    has_room = np.minimum(np.diff(edges)[1:], np.diff(edges)[:-1]) >= rows
    further = np.setdiff1d(edges[1:-1][has_room], known).tolist()
    return sorted(known + further) if len(further) >= MANY_HINTS else known
