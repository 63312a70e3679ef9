"""How far the level jumps at a row or across a quick run of interventions, and how far its slope bends.

A jump's size is the generalised least-squares estimate of a step there, given all other interventions. Over p
columns that are worth d, with the `gain` of `smoother`:

    score^2 = max(d gain(mean z^2), gain(max z^2) - 2 log p)
"""

import bisect
import dataclasses
import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from hetcp.detection.inference.intervals import Likelihood
from hetcp.detection.plain.change import SAME_PLACE, Plain
from hetcp.detection.trend.criterion import TrendFit
from hetcp.detection.trend.interventions import BEND, STEP, Interventions, in_order
from hetcp.detection.trend.ramps import BRIEF_ROWS
from hetcp.detection.trend.search import context
from hetcp.detection.trend.smoother import Smoother, gain
from hetcp.detection.trend.state_space import SLOPED

# Interventions are one event if they lie within this part of the series, or within these bounds in rows.
QUICK, QUICK_ROWS = 1 / 50, (3, 15)
STAIRCASE = 0.5  # a run of sudden steps is a ramp if none makes so much of it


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


def _without(fit: TrendFit, first: int, last: int) -> tuple[Smoother, int]:
    """Without the steps from `first` to `last`; and the end of its rows."""
    interventions = fit.interventions
    low, high = interventions_within(interventions, first, last)
    others, start, end = context(interventions, low, high, first, last + 1, fit.series.n)
    bends = [each for each in interventions[low:high] if each.kind == BEND]
    return fit.smoother(in_order([*others, *bends]), start, end), end


def jump_at(fit: TrendFit, split: int, first: int | None = None, last: int | None = None) -> Jump:
    """One at any split, in the place of the fit's own steps from `first` to `last`."""
    first, last = split if first is None else first, split if last is None else last
    return _jump(fit, _without(fit, first, last)[0], (first, last + 1), split, first, last)


def _jump(fit: TrendFit, smoother: Smoother, trial: tuple[int, int], *rows: int) -> Jump:
    (z,), (precision,) = smoother.scores([trial])
    known = fit.series.weights * (precision > 0)
    errors = fit.scales[:, 0] / np.sqrt(np.maximum(precision, 1e-100))
    mean = known @ z**2 / max(known.sum(), 1e-9)
    split, first, last = rows
    return Jump(split, first, last, float(score(mean, max(z**2), known.sum(), len(z))), z * errors, errors)


def _of_intervention(fit: TrendFit, k: int) -> Jump:
    """A step or a ramp, given all the other interventions."""
    intervention = fit.interventions[k]
    first, last = intervention.rows[0], intervention.rows[-1]
    others, start, end = context(fit.interventions, k, k + 1, first, last + 1, fit.series.n)
    jump = _jump(fit, fit.smoother(others, start, end), (first, last + 1), intervention.row, first, last)
    return jump._replace(is_ramp=last - first >= QUICK_ROWS[0])


def bends_of(fit: TrendFit) -> list[Jump]:
    """The slope before them is free: else an early bend could just stand for a faint line."""
    models = fit.models.copy()
    models[:, SLOPED] = 1
    sloped = dataclasses.replace(fit, best=fit.best._replace(models=models))
    interventions, near, bends = fit.interventions, _near(fit), list[Jump]()
    for k in (k for k, each in enumerate(interventions) if each.kind == BEND):
        if not bends or interventions[k].row > bends[-1].last:
            bends.append(_bend(sloped, k, near))
    return bends


def _bend(fit: TrendFit, k: int, near: float) -> Jump:
    """The one that takes the place of all bends in the `near` rows from intervention `k` on."""
    interventions, first = fit.interventions, fit.interventions[k].row
    high = bisect.bisect(interventions, first + near, key=lambda each: each.row)
    last = max(each.row for each in interventions[k:high] if each.kind == BEND)
    others, start, end = context(interventions, k, high, first, last + 1, fit.series.n)
    steps = [each for each in interventions[k:high] if each.kind == STEP]
    smoother = fit.smoother(in_order([*others, *steps]), start, end)
    row = first + int(smoother.gains(first, last + 1).by_kind[BEND].argmax())
    return _jump(fit, smoother, (row, row), row, first, last)


def _near(fit: TrendFit) -> float:
    """The rows within which interventions are one event."""
    return float(np.clip(QUICK * fit.series.n, *QUICK_ROWS))


def jumps_of(fit: TrendFit, given: Sequence[Plain]) -> list[Jump]:
    """Steps that follow at once in one direction are one jump. Each of the `given` changes is one too."""
    near, scales = _near(fit), fit.scales[:, 0]
    singles = {s.row: _of_intervention(fit, k) for k, s in enumerate(fit.interventions) if s.kind == STEP}
    places = [plain.split for plain in given]
    parts = [[singles.pop(place)] for place in places]
    between: list[list[Jump]] = [[] for _ in range(len(given) + 1)]
    for jump in singles.values():
        after = bisect.bisect(places, jump.split)
        k = min(
            {after - 1, after} - {-1, len(given)}, key=lambda k: abs(places[k] - jump.split), default=None
        )
        if k is not None and _belongs(jump, given[k], near * _agree(jump, parts[k][0], scales)):
            parts[k].append(jump)
        else:
            between[after].append(jump)
    for k, own in enumerate(parts):  # what lies among a change's parts is one of them, whichever way it goes
        first, last = min(jump.split for jump in own), max(jump.split for jump in own)
        for side in (k, k + 1):
            own += [jump for jump in between[side] if first < jump.split < last]
            between[side] = [jump for jump in between[side] if not first < jump.split < last]
    edges = [0, *places, fit.series.n]
    plain = [_around(*own) for own in zip(given, parts, edges, edges[2:], strict=False)]
    return sorted(
        [*plain, *(jump for own in between for jump in _runs(own, near, scales))], key=lambda j: j.split
    )


def _agree(one: Jump, other: Jump, scales: np.ndarray) -> bool:
    """Whether they move the same way, where they clearly move."""
    first, second = (each.sizes / scales * (np.abs(each.sizes) > 2 * each.errors) for each in (one, other))
    return bool(first @ second > 0)


def _belongs(jump: Jump, plain: Plain, leeway: float) -> bool:
    """Whether it is part of the plain change, or lies within the `leeway` of it."""
    (low, high), is_brief = plain.reach, jump.last - jump.first < BRIEF_ROWS
    first, last = (jump.first, jump.last) if is_brief else (jump.split, jump.split)
    return min(low, plain.start - leeway) <= last and first <= max(high, plain.end + leeway)


def _around(plain: Plain, parts: list[Jump], before: int, after: int) -> Jump:
    """A plain change, which is the first of its `parts`, short of the splits `before` and `after` it."""
    own, others = parts[0], parts[1:]
    first, last = plain.ramp or (own.first, own.last)
    for jump in others:
        first, last = min(first, max(jump.first, before + 1)), max(last, min(jump.last, after - 1))
    if plain.ramp and max(plain.ramp[0] - first, last - plain.ramp[1]) < SAME_PLACE:
        first, last = plain.ramp  # which keeps the change at its middle
    sizes, score = np.sum([jump.sizes for jump in parts], axis=0), max(jump.score for jump in parts)
    return own._replace(first=first, last=last, score=score, sizes=sizes, is_ramp=bool(plain.ramp))


def _runs(singles: list[Jump], near: float, scales: np.ndarray) -> list[Jump]:
    """The jumps, with those joined that follow within `near` rows and move the same way."""
    jumps, runs = list[Jump](), list[list[Jump]]()
    for jump in singles:
        first = bisect.bisect_left(jumps, jump.first - near, key=lambda earlier: earlier.last)
        within = (k for k in range(first, len(jumps)) if jump.last - jumps[k].first < BRIEF_ROWS)
        start = next((k for k in within if _agree(jump, jumps[k], scales)), len(jumps))
        runs[start:] = [[*chain.from_iterable(runs[start:]), jump]]
        jumps[start:] = [_joined(runs[start], scales)]
    return jumps


def _joined(run: list[Jump], scales: np.ndarray) -> Jump:
    """At the clearest of them, and of its kind. A staircase lies where half of it has passed."""
    if len(run) == 1:
        return run[0]
    first, last = min(jump.first for jump in run), max(jump.last for jump in run)
    sizes = np.sum([jump.sizes for jump in run], axis=0)
    errors = np.linalg.norm([jump.errors for jump in run], axis=0)
    parts = np.array([jump.sizes / scales @ (sizes / scales) for jump in run])
    clearest = max(run, key=lambda jump: jump.score)
    is_staircase = (
        len(run) > 2 and not any(jump.is_ramp for jump in run) and parts.max() < STAIRCASE * parts.sum()
    )
    split = run[int(np.argmax(parts.cumsum() >= parts.sum() / 2))].split if is_staircase else clearest.split
    return Jump(split, first, last, clearest.score, sizes, errors, is_staircase or clearest.is_ramp)


def remeasured(fit: TrendFit, jumps: list[Jump]) -> list[Jump]:
    """With their sizes in this fit. A run of interventions has that of the level across it."""
    interventions, found = fit.interventions, list(jumps)
    own = [
        [
            k
            for k in range(*interventions_within(interventions, j.first, j.last))
            if interventions[k].kind == STEP
        ]
        for j in jumps
    ]
    ends = np.array([(j.first - 1, j.last) for j, steps in zip(jumps, own, strict=True) if len(steps) > 1])
    rises = iter(np.diff(fit.level_at(ends), axis=2)[..., 0].T if len(ends) else ())
    for k, (jump, steps) in enumerate(zip(jumps, own, strict=True)):
        if len(steps) > 1:
            alone = jump_at(fit, jump.split, jump.first, jump.last)._replace(sizes=next(rises))
        else:
            alone = _of_intervention(fit, steps[0])
        found[k] = jump._replace(sizes=alone.sizes, errors=alone.errors)
    return found


def interventions_within(interventions: Interventions, first: int, last: int) -> tuple[int, int]:
    """The range of those whose rows lie from `first` to `last`."""
    low = bisect.bisect_left(interventions, first, key=lambda each: each.row)
    return low, bisect.bisect_right(interventions, last, key=lambda each: each.row)


def likelihood_of(fit: TrendFit, jump: Jump, low: int, high: int) -> Likelihood:
    """Of the splits between `low` and `high`."""
    if jump.last > jump.first:
        first, last = max(jump.first, low + 1), min(jump.last, high - 1)
        return Likelihood(jump.split, first, np.zeros(last - first + 1))
    smoother, end = _without(fit, jump.first, jump.first)
    first = max(low, smoother.start) + 1
    gains = smoother.gains(first, min(high, end)).by_kind[STEP]
    return Likelihood(jump.split, first, gains[jump.split - first] - gains)
