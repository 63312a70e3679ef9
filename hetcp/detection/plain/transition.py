"""How a column gets from one level to the other: in a step, along a ramp, or in several steps.

Each is fitted by least squares, and each number that it needs costs 2 log n times the variance. Rows next
to the change in which the column shakes belong to the transition too.
"""

import math
from typing import NamedTuple

import numpy as np

from hetcp import _plain, _robust
from hetcp.detection.plain.scan import SHORTEST_SIDE, without_spikes

GRID = 16  # places that are tried at a time for each end of a ramp
MOST_STEPS, SHORTEST_PLATEAU = 32, 5  # steps that follow sooner are one change
SUDDEN = 0.6  # of a step must show within a quarter of its plateaus. On a ramp, at most a third does
NEARLY_ALL = 0.9
RAMP_ROWS = 3  # fewer between two levels are a step
# Squared steps between rows, over their usual size: from which on they shake, and the most that one counts.
SHAKES, WILDEST = 6.0, 20.0
WHITE = 1.4  # von Neumann's ratio, which is 2 for independent rows and less for smooth ones
FAINTEST = 0.01  # of a change: beside it, calmer noise is not told from this
BLURS = 0.2  # of a change: rows that shake by so much leave no one row for a step


class Transition(NamedTuple):
    split: int
    start: int  # the rows [start, end) belong to neither level
    end: int
    ramp: tuple[int, int] | None = None  # those of them over which the level rises


def transitions(around: np.ndarray, window: slice, low: int, high: int) -> list[Transition]:
    """Of a change in a `window` of the values `around` it, which reaches into the splits `low` to `high`."""
    values, offset = without_spikes(around)[window], window.start
    values = values - values.mean()
    split, gain = _best_step(values, low - offset, high - offset)
    start, end, ramp_gain = _best_ramp(values, low - offset, high - offset)
    total = float(values @ values)
    if ramp_gain <= gain + _penalty(values, total - max(gain, ramp_gain)):
        start = end = split
    size = abs(values[end:].mean() - values[:start].mean())
    if start < end and (splits := _staircase(values, split, start, end, total - gain, total - ramp_gain)):
        places = [offset + split for split in _sudden(values, splits)]
        if places and _is_calm(around, places, size):
            return [Transition(place, place, place) for place in places]
    return [_with_shaking(around, offset + min(max(split, start), end), offset + start, offset + end, size)]


def _penalty(values: np.ndarray, misfit: float) -> float:
    """For one more number, in a fit that leaves this sum of squares."""
    return 2 * math.log(len(values)) * max(misfit, 1e-9 * float(values @ values)) / len(values)


def _staircase(
    values: np.ndarray, split: int, start: int, end: int, misfit: float, to_beat: float
) -> list[int]:
    """The steps that pay in the rows of the ramp, if they beat it. The first one leaves this `misfit`."""
    splits = [split]
    while len(splits) < MOST_STEPS and (more := _next_step(values, splits, start, end)):
        if more[1] <= _penalty(values, misfit - more[1]):
            break
        splits, misfit = sorted([*splits, more[0]]), misfit - more[1]
    # A step has a place and a size, and the ramp has two places and a size.
    is_better = to_beat - misfit > (2 * len(splits) - 3) * _penalty(values, misfit)
    return splits if len(splits) > 1 and is_better else []


def _with_shaking(values: np.ndarray, split: int, start: int, end: int, size: float) -> Transition:
    first, stop = start - _shaking(values[:start][::-1], size), end + _shaking(values[end:], size)
    sides = [side for side in (values[first:start], values[end:stop]) if len(side)]
    if sides and np.mean([side.std() for side in sides]) > BLURS * size:
        start, end = first, stop
    if end - start < RAMP_ROWS:
        return Transition(split, first, stop)
    return Transition((start + end + 1) // 2, first, stop, (start, end))


def _usual_square(steps: np.ndarray, size: float) -> float:
    """The variance of normal ones, from a quantile that counts and rounded values have too."""
    return float(_robust.quantile(steps**2, 0.75)) / 1.32 + (FAINTEST * size) ** 2 + 1e-300


def _shaking(side: np.ndarray, size: float) -> int:
    """How many of its first rows shake. That takes more than an outlier or two."""
    steps = np.diff(side)
    if len(steps) < 2 * RAMP_ROWS:
        return 0
    squares = np.minimum(
        steps[: len(steps) // 2] ** 2 / _usual_square(steps[len(steps) // 2 :], size), WILDEST
    )
    gains = (squares - SHAKES).cumsum()
    rows = int(gains.argmax()) + 1
    return rows if gains.max() > 3 * (WILDEST - SHAKES) and not _is_level(side[:rows]) else 0


def _is_level(values: np.ndarray) -> bool:
    """However loud, noise that is white lies about a level of its own."""
    return len(values) >= SHORTEST_SIDE and bool(np.mean(np.diff(values) ** 2) > WHITE * values.var())


def _best_step(values: np.ndarray, low: int, high: int) -> tuple[int, float]:
    """Among the splits from `low` to `high`; and the sum of squares that it explains."""
    n, splits = len(values), np.arange(low, high + 1, dtype=np.int64)
    gains = (values - values.mean()).cumsum()[splits - 1] ** 2 * n / (splits * (n - splits))
    return low + int(gains.argmax()), float(gains.max())


def _best_ramp(values: np.ndarray, low: int, high: int) -> tuple[int, int, float]:
    """On finer and finer grids. A third of each side stays level."""
    n = len(values)
    limits = [(max(low // 3, 1), high), (low, n - max((n - high) // 3, 1))]
    while True:
        strides = tuple(max((last - first) // GRID, 1) for first, last in limits)
        best, gain = _plain.best_ramp(values, limits[0], limits[1], strides)
        if max(strides) == 1:
            return *best, gain
        limits = [
            (max(place - 2 * by, first), min(place + 2 * by, last))
            for place, by, (first, last) in zip(best, strides, limits, strict=True)
        ]


def _next_step(values: np.ndarray, splits: list[int], start: int, end: int) -> tuple[int, float] | None:
    """The one that explains most among the rows of the ramp, if there is room for it."""
    found = []
    for first, stop in zip([0, *splits], [*splits, len(values)], strict=True):
        low, high = max(start - first, SHORTEST_PLATEAU), min(end, stop - SHORTEST_PLATEAU) - first
        if low <= high:
            split, gain = _best_step(values[first:stop], low, high)
            found.append((first + split, gain))
    return max(found, key=lambda step: step[1], default=None)


def _sudden(values: np.ndarray, splits: list[int]) -> list[int]:
    """The sudden steps, if they make nearly all of the change. The others just follow a drift."""
    lengths = np.diff([0, *splits, len(values)])
    jumps = np.diff(np.add.reduceat(values, [0, *splits]) / lengths)
    reaches = np.maximum(np.minimum(lengths[1:], lengths[:-1]) // 4, 1)
    near = [values[k : k + r].mean() - values[k - r : k].mean() for k, r in zip(splits, reaches, strict=True)]
    is_sudden = near * jumps > SUDDEN * jumps**2
    is_all = np.abs(jumps[is_sudden]).sum() > NEARLY_ALL * np.abs(jumps).sum()
    return np.array(splits)[is_sudden].tolist() if is_all else []


def _is_calm(values: np.ndarray, splits: list[int], size: float) -> bool:
    """Whether nothing shakes between these splits, or next to them."""
    before, *plateaus, after = np.split(values, splits)
    loudest = SHAKES * max(_usual_square(np.diff(side), size) for side in (before, after))
    are_calm = (_usual_square(np.diff(each), size) < loudest or _is_level(each) for each in plateaus)
    return all(are_calm) and not (_shaking(before[::-1], size) or _shaking(after, size))
