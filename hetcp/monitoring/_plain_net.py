"""Changes that are plain by the rules of `detection.plain`, and ring whatever the filters make of them."""

from typing import NamedTuple

import numpy as np

from hetcp import _plain
from hetcp.detection.plain.scan import FEW_ROWS, RUN_RULES, SEPARATION, SHORTEST_SIDE, USUAL_MOVES
from hetcp.monitoring import _state as at
from hetcp.monitoring._recent import Recent
from hetcp.monitoring._shift import CLEAR, Shift
from hetcp.monitoring._state import State

# Cells on one side, which new noise gives once in 128. The noise of counts rises only with their mean.
SURE_RUN = 8
SIDES_APART = SEPARATION * (1 + FEW_ROWS / SHORTEST_SIDE)


class PlainShift(NamedTuple):
    end: int  # the rows up to the one that makes it plain
    columns: np.ndarray
    shift: Shift  # of those columns alone


def first_plain(
    recent: Recent, new: np.ndarray, elapsed: np.ndarray, state: State, last_steps: np.ndarray, shortest: int
) -> PlainShift | None:
    """Among the `new` steady values, which end at the state's last row."""
    values, p = np.concatenate([recent.steady[-_plain.REACH_AT_END :], new]), new.shape[1]
    time = np.append(recent.elapsed[-_plain.REACH_AT_END :], elapsed[: len(new)]).cumsum()
    first, traits = state.rows - len(values), state.traits[:, :p]
    runs = np.where(traits[at.FOLLOWS] > 0, max(SURE_RUN, shortest), shortest).astype(np.int64)
    own = last_steps - first, runs, np.sqrt(traits[at.LEAST_NOISE]), RUN_RULES | {"finest": 0}
    if not (
        found := _plain.first_at_end(values, time, len(values) - len(new), *own, SIDES_APART, USUAL_MOVES)
    ):
        return None
    sides = [_sides(values[:start, j], values[start:end, j], p) for j, start, end in found]
    shift = Shift(first + min(start for _, start, _ in found), *np.transpose(sides))
    return PlainShift(first + found[0][2], np.array([j for j, _, _ in found]), shift)


def _sides(before: np.ndarray, after: np.ndarray, p: int) -> tuple[float, float, float]:
    """The level before, the size, and an error that leaves it clear among `p` columns."""
    before, after = before[~np.isnan(before)][-SHORTEST_SIDE:], after[~np.isnan(after)]
    size = float(np.median(after) - np.median(before))
    error = np.sqrt(before.var() / len(before) + after.var() / len(after))
    return np.median(before), size, np.clip(error, 1e-9 * abs(size), abs(size) / (CLEAR + np.log(p) + 1))


def with_plain(shift: Shift, plain: PlainShift) -> Shift:
    parts = [part.copy() for part in shift[1:]]
    for part, own in zip(parts, plain.shift[1:], strict=True):
        part[plain.columns] = own
    return Shift(plain.shift.start, *parts)
