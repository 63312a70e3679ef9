"""Changes tend to recur in the same columns: a gain ends, a regime returns.

So look inside the segments once more, along the main direction of the changes found so far. Contrasts
within a segment are independent of the segment means that give the direction, so the test stays valid.
"""

import dataclasses
from itertools import pairwise

import numpy as np

from hetcp._engine.decision import Change
from hetcp._engine.settings import Settings
from hetcp._noise.autoregression import standard_residuals
from hetcp._noise.cells import Cells, make_cells
from hetcp._noise.model import Noise
from hetcp._robust import autocovariances
from hetcp.detection.flat.calibration import Found, calibrate
from hetcp.detection.flat.flips import Null
from hetcp.detection.flat.search import Search
from hetcp.detection.inference.threshold import finest_pvalue

SHARE = 0.3  # of the level
MOST_ROUNDS = 3
LENIENCE = 0.5  # for a change that a new neighbour has left with a shorter segment


def _along_changes(cells: Cells, noise: Noise, splits: list[int]) -> Cells:
    residuals, means = cells.residuals(noise.weights, splits, noise.inverse_scales, leverage=False)
    jumps = np.nan_to_num(np.diff(means, axis=0)) * noise.inverse_scales
    lengths = np.linalg.norm(jumps, axis=1, keepdims=True)
    direction = np.linalg.svd(jumps / np.where(lengths > 0, lengths, 1), full_matrices=False)[2][0]
    steps = np.repeat(np.cumsum([0, *(jumps @ direction)]), np.diff([0, *splits, cells.n]))
    values = steps + residuals @ direction.astype(np.float32)
    line = make_cells(values[:, None], cells.seen.max(axis=1, keepdims=True), np.ones(1))
    return dataclasses.replace(line, leverage=np.atleast_1d(cells.leverage @ direction**2))


def with_echoes(found: Found, settings: Settings) -> Found:
    main, noise = found.calibration.search, found.calibration.noise
    cells, changes = main.scanner.cells, found.changes
    if not changes or noise.columns < 2 or SHARE * settings.alpha < finest_pvalue(settings):
        return found
    null: Null | None = None
    for _ in range(MOST_ROUNDS):
        splits = [change.split for change in changes]
        line = _along_changes(cells, noise, splits)
        echo = calibrate(line, noise.weights, splits, settings, null, share=SHARE)
        added = [
            echo.change(*scored)
            for stretch in pairwise([0, *splits, cells.n])
            for scored in echo.search.scored_changes(*stretch).items()
        ]
        if not added or _is_dependent(line, echo.noise, sorted(splits + [change.split for change in added])):
            break
        changes, null = _merged(changes, added, (main, echo.search), cells.n), echo.null
    return dataclasses.replace(found, changes=changes)


def _is_dependent(line: Cells, noise: Noise, splits: list[int]) -> bool:
    """Slow noise can hide from the filter in one direction, and would also pull the changes toward it."""
    variance, *covariances = autocovariances(standard_residuals(line, noise.weights, splits), line.seen, 3)[
        :, 0
    ]
    return sum(covariances) > 2 * variance * np.sqrt(3 / line.n)


def _merged(old: list[Change], added: list[Change], searches: tuple[Search, Search], n: int) -> list[Change]:
    """An old change beside a new one is placed afresh, or dropped if the new one was its true place."""
    both, new = sorted(old + added), {change.split for change in added}
    kept: list[Change] = []
    for change, end in zip(both, [*(change.split for change in both[1:]), n], strict=True):
        start = kept[-1].split if kept else 0
        if change.split in new or not {start, end} & new:
            kept.append(change)
        elif shows := [s for s in searches if s.strongest(start, end).score > s.threshold - LENIENCE]:
            kept.append(change._replace(split=shows[0].move([start, change.split, end])[1]))
    return kept
