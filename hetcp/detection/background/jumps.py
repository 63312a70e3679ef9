"""How far the level jumps at a row or across a quick run of shocks, and how far its slope bends."""

import bisect
import dataclasses
import math
from collections.abc import Container, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from hetcp.detection.background.description import Description
from hetcp.detection.background.dynamics import SLOPED
from hetcp.detection.background.evidence import Evidence, gain
from hetcp.detection.background.ramps import BRIEF_ROWS
from hetcp.detection.background.search import context
from hetcp.detection.background.shocks import BEND, STEP, Shocks, in_order
from hetcp.detection.intervals import Likelihood
from hetcp.detection.plain.change import Plain

# Shocks are one event if they lie within this part of the series, or within these bounds in rows.
QUICK, QUICK_ROWS = 1 / 50, (3, 15)
FLIGHT = 0.5  # a run of sudden steps is a ramp if none makes so much of it


class Jump(NamedTuple):
    split: int
    first: int  # the first and the last row that it moves
    last: int
    score: float
    sizes: np.ndarray  # per column of the series
    errors: np.ndarray
    is_ramp: bool = False


def score(mean: Any, largest: Any, dimension: float, p: int) -> Any:
    """On the scale of a z, from the mean and the largest of the columns' squared z."""
    return np.sqrt(np.maximum(dimension * gain(mean), gain(largest) - 2 * math.log(p)))


def _without(description: Description, first: int, last: int) -> tuple[Evidence, int]:
    """Without the steps from `first` to `last`; and the end of its rows."""
    shocks = description.shocks
    low, high = shocks_within(shocks, first, last)
    others, start, end = context(shocks, low, high, first, last + 1, description.series.n)
    bends = [shock for shock in shocks[low:high] if shock.kind == BEND]
    return description.evidence(in_order([*others, *bends]), start, end), end


def jump_at(description: Description, split: int, first: int | None = None, last: int | None = None) -> Jump:
    first, last = split if first is None else first, split if last is None else last
    return _jump(description, _without(description, first, last)[0], (first, last + 1), split, first, last)


def _jump(description: Description, evidence: Evidence, trial: tuple[int, int], *rows: int) -> Jump:
    (z,), (precision,) = evidence.scores([trial])
    known = description.series.weights * (precision > 0)
    errors = description.scales[:, 0] / np.sqrt(np.maximum(precision, 1e-100))
    mean = known @ z**2 / max(known.sum(), 1e-9)
    split, first, last = rows
    return Jump(split, first, last, float(score(mean, max(z**2), known.sum(), len(z))), z * errors, errors)


def _of_shock(description: Description, k: int) -> Jump:
    """A step or a ramp, given all the other shocks."""
    shock = description.shocks[k]
    first, last = shock.rows[0], shock.rows[-1]
    others, start, end = context(description.shocks, k, k + 1, first, last + 1, description.series.n)
    jump = _jump(
        description, description.evidence(others, start, end), (first, last + 1), shock.row, first, last
    )
    return jump._replace(is_ramp=last - first >= QUICK_ROWS[0])


def bends_of(description: Description) -> list[Jump]:
    """The slope before them is free: else an early bend could just stand for a faint line."""
    models = description.models.copy()
    models[:, SLOPED] = 1
    sloped = dataclasses.replace(description, models=models)
    shocks, near, bends = description.shocks, _near(description), list[Jump]()
    for k in (k for k, shock in enumerate(shocks) if shock.kind == BEND):
        if not bends or shocks[k].row > bends[-1].last:
            bends.append(_bend(sloped, k, near))
    return bends


def _bend(description: Description, k: int, near: float) -> Jump:
    """The one that takes the place of all bends in the `near` rows from shock `k` on."""
    shocks, first = description.shocks, description.shocks[k].row
    high = bisect.bisect(shocks, first + near, key=lambda shock: shock.row)
    last = max(shock.row for shock in shocks[k:high] if shock.kind == BEND)
    others, start, end = context(shocks, k, high, first, last + 1, description.series.n)
    steps = [shock for shock in shocks[k:high] if shock.kind == STEP]
    evidence = description.evidence(in_order([*others, *steps]), start, end)
    row = first + int(evidence.gains(first, last + 1).by_kind[BEND].argmax())
    return _jump(description, evidence, (row, row), row, first, last)


def _near(description: Description) -> float:
    return float(np.clip(QUICK * description.series.n, *QUICK_ROWS))


def jumps_of(description: Description, given: Mapping[int, Plain]) -> list[Jump]:
    """Steps that follow at once in one direction are one jump. Each of the `given` splits keeps its own."""
    near, scales = _near(description), description.scales[:, 0]
    jumps, runs = list[Jump](), list[list[Jump]]()

    def clear(jump: Jump) -> np.ndarray:
        return jump.sizes / scales * (np.abs(jump.sizes) > 2 * jump.errors)

    def is_quick(k: int, jump: Jump) -> bool:
        return jump.last - jumps[k].first < BRIEF_ROWS or _overlap(jumps[k], jump, given)

    def may_join(k: int, jump: Jump) -> bool:
        """With the jumps from `k` on."""
        if sum(each.split in given for each in (*jumps[k:], jump)) > 1:
            return False
        return _overlap(jumps[k], jump, given) or bool(clear(jump) @ clear(jumps[k]) > 0)

    for jump in (_of_shock(description, k) for k, s in enumerate(description.shocks) if s.kind == STEP):
        if (plain := given.get(jump.split)) and plain.ramp:
            jump = jump._replace(first=plain.ramp[0], last=plain.ramp[1], is_ramp=True)
        first = bisect.bisect_left(
            jumps, _reach(jump, given)[0] - near, key=lambda early: _reach(early, given)[1]
        )
        within = (k for k in range(first, len(jumps)) if is_quick(k, jump))
        start = next((k for k in within if may_join(k, jump)), len(jumps))
        runs[start:] = [[*chain.from_iterable(runs[start:]), jump]]
        jumps[start:] = [_joined(runs[start], scales, given)]
    return jumps


def _reach(jump: Jump, given: Mapping[int, Plain]) -> tuple[int, int]:
    plain = given.get(jump.split)
    return plain.reach if plain else (jump.first, jump.last)


def _overlap(early: Jump, late: Jump, given: Mapping[int, Plain]) -> bool:
    """Whether one is part of the other's plain transition."""
    has_plain = early.split in given or late.split in given
    return has_plain and _reach(late, given)[0] <= _reach(early, given)[1]


def _joined(run: list[Jump], scales: np.ndarray, given: Container[int]) -> Jump:
    """At the clearest of them, and of its kind. A flight of like steps lies where half of it has passed."""
    if len(run) == 1:
        return run[0]
    first, last = min(jump.first for jump in run), max(jump.last for jump in run)
    sizes = np.sum([jump.sizes for jump in run], axis=0)
    errors = np.linalg.norm([jump.errors for jump in run], axis=0)
    parts = np.array([jump.sizes / scales @ (sizes / scales) for jump in run])
    clearest = max(run, key=lambda jump: jump.score)
    if plain := next((jump for jump in run if jump.split in given), None):
        return Jump(plain.split, first, last, clearest.score, sizes, errors, plain.is_ramp)
    is_flight = len(run) > 2 and not any(jump.is_ramp for jump in run) and parts.max() < FLIGHT * parts.sum()
    split = run[int(np.argmax(parts.cumsum() >= parts.sum() / 2))].split if is_flight else clearest.split
    return Jump(split, first, last, clearest.score, sizes, errors, is_flight or clearest.is_ramp)


def remeasured(description: Description, jump: Jump) -> Jump:
    """With the sizes that the steps in its rows have in this description."""
    within = range(*shocks_within(description.shocks, jump.first, jump.last))
    own = [_of_shock(description, k) for k in within if description.shocks[k].kind == STEP]
    sizes, errors = (
        np.sum([each.sizes for each in own], 0),
        np.linalg.norm([each.errors for each in own], 2, 0),
    )
    return jump._replace(sizes=sizes, errors=errors)


def shocks_within(shocks: Shocks, first: int, last: int) -> tuple[int, int]:
    """The range of those whose rows lie from `first` to `last`."""
    low = bisect.bisect_left(shocks, first, key=lambda shock: shock.row)
    return low, bisect.bisect_right(shocks, last, key=lambda shock: shock.row)


def likelihood_of(description: Description, jump: Jump, low: int, high: int) -> Likelihood:
    """Of the splits between `low` and `high`."""
    if jump.last > jump.first:
        first, last = max(jump.first, low + 1), min(jump.last, high - 1)
        return Likelihood(jump.split, first, np.zeros(last - first + 1))
    evidence, end = _without(description, jump.first, jump.first)
    first = max(low, evidence.start) + 1
    gains = evidence.gains(first, min(high, end)).by_kind[STEP]
    return Likelihood(jump.split, first, gains[jump.split - first] - gains)
