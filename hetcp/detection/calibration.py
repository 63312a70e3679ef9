"""The scan of filtered rows, measured against sign flips of their residuals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetcp._engine.decision import critical_value, pvalues
from hetcp._engine.settings import Settings
from hetcp._noise.autoregression import Dependence
from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise, noise_from_residuals
from hetcp.detection.flips import Null, flip_null
from hetcp.detection.pilot import Sketch
from hetcp.detection.placing import place
from hetcp.detection.scanner import make_scanner
from hetcp.detection.search import Search
from hetcp.segmentation._wbs import Change

OWN_CELL = 0.25  # the share of a column's variance in a window that comes from its own residuals there
MOST_ROUNDS = 3
ROUGH_RESAMPLES = 127  # for the rounds before the last
MANY_HINTS, HINTED_ROWS = 3, 6


@dataclass(frozen=True, eq=False)
class Calibration:
    """A search with its threshold at the level ``share * alpha``."""

    search: Search
    noise: Noise
    null: Null
    share: float

    def change(self, split: int, score: float) -> Change:
        return Change(split, score, min(1.0, float(pvalues(score, self.null.maxima)) / self.share))


@dataclass(frozen=True, eq=False)
class Found:
    changes: list[Change]
    dependence: Dependence
    calibration: Calibration

    @property
    def splits(self) -> list[int]:
        return [change.split for change in self.changes]


def calibrate(
    filtered: Cells,
    weights: np.ndarray,
    fitted: Sequence[int],
    settings: Settings,
    null: Null | int,
    slow_dimension: float = np.inf,
    share: float = 1.0,
) -> Calibration:
    """From the residuals about the `fitted` changes. `null` is one to use again, or a number of draws."""
    noise = noise_from_residuals(filtered, weights, fitted)
    flips = filtered.residuals(noise.weights, fitted, noise.inverse_scales, leverage=True)[0]
    flips *= noise.weights.astype(np.float32)[:, None]
    scoring = {
        "own_cell": OWN_CELL,
        "own_window": (1 - 1 / max(noise.columns, 1)) / (1 + 3 / noise.dimension),
    }
    if not isinstance(null, Null):
        null = flip_null(make_scanner(filtered, noise, settings.threads, flips, **scoring), null, settings)
    # Flips make slow noise look like fast noise, so only the data are scored by its dimension.
    slow = noise.with_dimension_below(slow_dimension)
    scanner = make_scanner(filtered, slow, settings.threads, flips, **scoring, sparse_shift=null.sparse_shift)
    return Calibration(
        Search(scanner, critical_value(null.maxima, share * settings.alpha)), noise, null, share
    )


def calibrated_changes(cells: Cells, sketch: Sketch, settings: Settings) -> Found:
    """Alternate the noise model and the search, from the pilot's changes and through its filter.

    The null law barely moves from round to round, so only the last one needs all replicates.
    """
    dependence, known, weights = sketch.dependence, sketch.splits, sketch.noise.weights
    null: Null | int = settings.n_resamples
    if known:
        null = min(settings.n_resamples, max(ROUGH_RESAMPLES, int(2 / settings.alpha)))
    for rounds_left in reversed(range(MOST_ROUNDS)):
        fitted = _with_hints(known, sketch.hints, cells.n)
        calibration = None  # its arrays are as large as the data
        calibration = calibrate(
            cells.filtered(dependence.coefficients, fitted, weights),
            weights,
            fitted,
            settings,
            null,
            dependence.slow_dimension,
        )
        scores, weights = calibration.search.scored_changes(0, cells.n), calibration.noise.weights
        splits = place(cells, dependence.coefficients, calibration.noise, list(scores))
        is_settled = not splits or splits == known
        if is_settled and not isinstance(null, Null) and null == settings.n_resamples:
            break
        null = settings.n_resamples if is_settled or rounds_left == 1 else calibration.null
        known = splits or known
    assert calibration is not None
    return Found(list(map(calibration.change, splits, scores.values())), dependence, calibration)


def _with_hints(known: list[int], hints: list[int], n: int) -> list[int]:
    """Weak changes that stay in the residuals hide each other. Where there are many, take them out too.

    Not where there are few, or for short segments: taking out a chance one would help to confirm it.
    """
    edges = np.union1d([0, *known, n], np.array(hints, int))
    has_room = np.minimum(np.diff(edges)[1:], np.diff(edges)[:-1]) >= HINTED_ROWS
    further = np.setdiff1d(edges[1:-1][has_room], known).tolist()
    return sorted(known + further) if len(further) >= MANY_HINTS else known
