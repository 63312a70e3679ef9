"""How far the level jumps at a row, or across a quick run of shocks."""

import bisect
import math
from typing import Any, NamedTuple

import numpy as np

from hetcp.detection.background.description import Description
from hetcp.detection.background.evidence import NO_RAMPS, RAMP, Evidence, gain
from hetcp.detection.background.search import WIDEST_RAMP, context
from hetcp.detection.background.shocks import BEND, STEP, in_order
from hetcp.detection.intervals import Likelihood

# Shocks are one event if they lie within this part of the series, or within these bounds in rows.
QUICK, QUICK_ROWS = 1 / 50, (3, 15)


class Jump(NamedTuple):
    split: int
    first: int  # the first and the last row that it moves
    last: int
    score: float
    sizes: np.ndarray  # per column of the series
    errors: np.ndarray


def score(mean: Any, largest: Any, dimension: float, p: int) -> Any:
    """On the scale of a z, from the mean and the largest of the columns' squared z."""
    return np.sqrt(np.maximum(dimension * gain(mean), gain(largest) - 2 * math.log(p)))


def _without(description: Description, first: int, last: int, ramp: np.ndarray = NO_RAMPS) -> Evidence:
    """Without the steps from `first` to `last`."""
    shocks = description.shocks
    low = bisect.bisect_left(shocks, first, key=lambda shock: shock.row)
    high = bisect.bisect_right(shocks, last, key=lambda shock: shock.row)
    others, start, end = context(shocks, low, high, first, last + 1, description.series.n)
    bends = [shock for shock in shocks[low:high] if shock.kind == BEND]
    return description.evidence(in_order([*others, *bends]), start, end, ramp)


def jump_at(description: Description, split: int, first: int | None = None, last: int | None = None) -> Jump:
    first, last = split if first is None else first, split if last is None else last
    found = _without(description, first, last, np.array([[first, last + 1]])).candidates[RAMP]
    z, precision = found.z[:, 0].astype(float), found.precision[:, 0].astype(float)
    known = description.series.weights * (precision > 0)
    errors = description.scales[:, 0] / np.sqrt(np.maximum(precision, 1e-100))
    mean = known @ z**2 / max(known.sum(), 1e-9)
    return Jump(split, first, last, float(score(mean, max(z**2), known.sum(), len(z))), z * errors, errors)


def jumps_of(description: Description) -> list[Jump]:
    """Steps that follow at once in one direction are one jump, at the clearest of them."""
    near, jumps = np.clip(QUICK * description.series.n, *QUICK_ROWS), list[Jump]()

    def clear(jump: Jump) -> np.ndarray:
        return jump.sizes / description.scales[:, 0] * (np.abs(jump.sizes) > 2 * jump.errors)

    for shock in description.shocks:
        if shock.kind != STEP:
            continue
        jump = jump_at(description, shock.row, shock.rows[0], shock.rows[-1])
        first = bisect.bisect_left(jumps, jump.first - near, key=lambda earlier: earlier.last)
        within = (k for k in range(first, len(jumps)) if jump.last - jumps[k].first < WIDEST_RAMP)
        if alike := [k for k in within if clear(jump) @ clear(jumps[k]) > 0]:
            jump, jumps = _joined([*jumps[alike[0] :], jump]), jumps[: alike[0]]
        jumps.append(jump)
    return jumps


def _joined(run: list[Jump]) -> Jump:
    first, last = min(jump.first for jump in run), max(jump.last for jump in run)
    sizes = np.sum([jump.sizes for jump in run], axis=0)
    errors = np.linalg.norm([jump.errors for jump in run], axis=0)
    clearest = max(run, key=lambda jump: jump.score)
    return Jump(clearest.split, first, last, clearest.score, sizes, errors)


def likelihood_of(description: Description, jump: Jump, low: int, high: int) -> Likelihood:
    """Of the splits between `low` and `high`."""
    if jump.last > jump.first:
        first, last = max(jump.first, low + 1), min(jump.last, high - 1)
        return Likelihood(jump.split, first, np.zeros(last - first + 1))
    evidence = _without(description, jump.first, jump.first)
    first = max(low, evidence.first) + 1
    gains = evidence.candidates[STEP].gains[first - evidence.first : high - evidence.first]
    return Likelihood(jump.split, first, gains[jump.split - first] - gains)
