"""What one more intervention would gain, wherever it may lie.

One backward pass of the Kalman smoother gives, at every row, the z of a step and of a bend given all that the
model has already (de Jong and Penzer 1998). With a normal size whose variance fits best, twice the log
likelihood rises by

    gain(z^2) = z^2 - 1 - log z^2

That is summed over the columns: with one variance for all, or with one each for those that pay for their
names.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hetcp._filters import Filters, peak, sized
from hetcp._priors import RAMP_PENALTY, SECOND_VARIANCE_PENALTY
from hetcp.detection.trend.interventions import BEND, STEP, Intervention

NO_RAMPS = np.zeros((0, 2), np.int64)
EDGE_ROWS = {STEP: 2, BEND: 4}  # between an intervention and the next, or an end; fewer make an outlier


def gain(square: Any) -> Any:
    """In twice the log likelihood, from a normal size with the best variance, given its squared z."""
    square = np.maximum(square, 1)
    return square - 1 - np.log(square)


class Trial(NamedTuple):
    """An intervention that is not sized yet. Its gain is over all its places; -inf if it has none."""

    gain: float
    row: int
    kind: int
    width: int = 1
    extra_penalty: float = 0.0

    @property
    def ends(self) -> tuple[int, int]:
        """As the filters take it: a ramp's first row and the one after its last, or a bend's row twice."""
        first = self.row - self.width // 2
        return first, first + self.width * (self.kind == STEP)


@dataclass(frozen=True, eq=False)
class Gains:
    """Of a step and a bend into each row from `first` on, and of each of some ramps."""

    by_kind: tuple[np.ndarray, np.ndarray]
    first: int
    of_ramps: np.ndarray
    ramps: np.ndarray  # the first row of each, and the one after its last
    middles: np.ndarray  # of the ramps, rising

    def best(self, taken: Sequence[Intervention], low: int, high: int, n: int, may_bend: bool) -> Trial:
        """In the rows [low, high) of `n`."""
        trials, first = [], self.first
        for kind in (STEP, BEND)[: 1 + may_bend]:
            edge = EDGE_ROWS[kind]
            closed = [(s.row - edge + 1 - first, s.row + edge - first) for s in taken if s.kind == kind]
            rows = max(low, edge) - first, min(high, n - edge + 1) - first
            place, top, leeway = peak(self.by_kind[kind], *rows, closed)
            trials.append(Trial(top + leeway, max(first + place, low), kind, 1, -leeway))
        if len(self.ramps):
            held = [row for s in taken if low <= s.row < high for row in (s.row, s.row + 1)]
            start, *ends, end = self.middles.searchsorted([low, *held, high]).tolist()
            place, top, _ = peak(self.of_ramps, start, end, list(zip(ends[::2], ends[1::2], strict=True)))
            if place >= 0:
                start, end = self.ramps[place].tolist()
                trials.append(Trial(top - RAMP_PENALTY, (start + end) // 2, STEP, end - start, RAMP_PENALTY))
        return max(trials)


@dataclass(frozen=True, eq=False)
class Smoother:
    """From the rows from `start` on. An intervention moves all columns, or a few that it pays to name."""

    filters: Filters
    start: int
    models: np.ndarray
    variances: np.ndarray  # of each column's noise
    weights: np.ndarray
    naming: np.ndarray  # the penalty of each column

    def gains(self, low: int, high: int, ramps: np.ndarray = NO_RAMPS) -> Gains:
        """In the rows [low, high). The `ramps` are in the order of their middles."""
        rows = low - self.start, high - self.start
        steps, bends, of_ramps = self.filters.gains(
            self.models, self.variances, self.weights, self.naming, *rows, ramps.astype(np.int64) - self.start
        )
        return Gains((steps, bends), low, of_ramps, ramps, (ramps[:, 0] + ramps[:, 1]) // 2)

    def scores(self, trials: Sequence[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
        """The z, and the precision relative to the noise, by trial and column."""
        z, precision = self.filters.scores(
            self.models, np.array(trials, np.int64).reshape(-1, 2) - self.start
        )
        return z / np.sqrt(self.variances), precision

    def interventions(self, trials: Sequence[Trial]) -> list[Intervention]:
        """Sized, each as if it were the only one; but for those that would move no column."""
        if not (trials := [trial for trial in trials if trial.gain > -np.inf]):
            return []
        z, precisions = self.scores([each.ends for each in trials])
        # One table for all, as a pilot can cut a long walk into a hundred thousand steps.
        found, variances, estimates = [], np.empty(z.shape), np.empty((len(z), 2, z.shape[1]), np.float32)
        for k, (_, row, kind, width, penalty) in enumerate(trials):
            (variances[k], estimates[k, 0], rises), is_sparse, further = sized(
                z[k], precisions[k], self.weights, self.naming, SECOND_VARIANCE_PENALTY
            )
            if variances[k].any():
                rises = rises * np.sqrt(self.variances) if width > 1 else 0.0
                estimates[k, 1] = precisions[k]
                found.append(
                    Intervention(
                        row, kind, variances[k], width, penalty + further, is_sparse, estimates[k], rises
                    )
                )
        return found
