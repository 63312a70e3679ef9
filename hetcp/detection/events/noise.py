"""Changes of the noise level.

On the log scale, a step in the size of the noise is a step in a mean. So the criterion that describes the
level describes those logarithms too, and tells a step from a drift.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._noise.autoregression import Dependence
from hetcp._noise.cells import make_cells
from hetcp._priors import NOISE_DRIFT_PENALTY
from hetcp._utils.blocks import blocks
from hetcp.detection.events.event import NOISE, Event
from hetcp.detection.flat.pilot import pilot
from hetcp.detection.trend.criterion import TrendFit, best_of
from hetcp.detection.trend.hypergrid import hypergrid_for
from hetcp.detection.trend.interventions import BEND
from hetcp.detection.trend.search import Search
from hetcp.detection.trend.series import Series
from hetcp.detection.trend.significance import Steps
from hetcp.detection.trend.state_space import is_clustered, is_flat

BLOCK_ROWS = 4  # the logarithm of so many squares is nearly normal, and keeps most of their evidence
FEWEST_BLOCKS, MOST_BLOCKS = 8, 1000
FEWEST_CELLS = 10  # on each side of a change
VISIBLE = 1.25  # the ratio of two SDs, below which no plot shows a difference
FAINTEST = 1e-6  # of a column's mean square, as noise can stop altogether
APART, MOST_APART = 4.0, 24  # standard errors from the shared level; and columns that are then searched alone
CLIPPED = 9.0  # times the usual square, so that an outlier does not decide a place or a size


class NoiseCourse(NamedTuple):
    events: list[Event]
    drifts: bool


def noise_course(
    innovations: np.ndarray, residuals: np.ndarray, seen: np.ndarray, settings: Settings
) -> NoiseCourse:
    """By row and column: the `innovations` give the places and the tests, and the `residuals` the sizes."""
    rows = max(BLOCK_ROWS, math.ceil(len(seen) / MOST_BLOCKS))
    starts = np.arange(len(seen) // rows) * rows
    if len(starts) < FEWEST_BLOCKS or not (series := _log_sizes(innovations, seen, starts)):
        return NoiseCourse([], False)
    best = _best_fit(Search.of(series, hypergrid_for(series.n, True, False), settings.threads))
    steps = Steps(best, dataclasses.replace(settings, progress=False))
    jumps, noise = steps.shown(), _Noise(innovations, residuals, seen)
    edges = [0, *(int(starts[jump.split]) for jump in jumps), len(seen)]
    events, drifts = (
        [],
        not is_flat(best.models).all() or any(each.kind == BEND for each in best.interventions),
    )
    for k, jump in enumerate(jumps, 1):
        # Where the level also drifts, far rows say little of the step.
        reach = max(len(seen) // 10, 4 * rows) if drifts else len(seen)
        low, high = max(edges[k - 1], edges[k] - reach), min(edges[k + 1], edges[k] + reach)
        edges[k] = noise.placed(low, edges[k], high)
        event = noise.event(low, edges[k], high, steps.change(jump).pvalue)
        # Logarithms make much of the quietest blocks, as in rounded data. The variances must differ too.
        j = np.abs(event.z).argmax()
        smaller, larger = sorted([event.before[j], event.before[j] + event.sizes[j]])
        if _score(event.z) > steps.threshold and larger > VISIBLE * smaller:
            events.append(event)
    return NoiseCourse(events, drifts)


def _score(z: np.ndarray) -> float:
    """Of all columns together, or of the clearest."""
    count = max(int(np.count_nonzero(z)), 1)
    return math.sqrt(max(z.sum() ** 2 / count, (z**2).max() - 2 * math.log(count)))


def _log_sizes(noise: np.ndarray, seen: np.ndarray, starts: np.ndarray) -> Series | None:
    """Of blocks of rows: one series for the columns that move alike, and one for each that does not."""
    counts, squares = np.empty((2, noise.shape[1], len(starts)))
    for part in blocks(*noise.T.shape):
        counts[part] = np.add.reduceat(seen[:, part], starts, dtype=float).T
        squares[part] = np.add.reduceat(
            np.where(seen[:, part], noise[:, part], 0) ** 2, starts, dtype=float
        ).T
    squares /= np.maximum(counts, 1)
    is_known = counts >= np.maximum(counts.max(axis=1, keepdims=True) / 2, 1)
    counted = squares.any(axis=1) & (is_known.sum(axis=1) >= FEWEST_BLOCKS)
    if not counted.any():
        return None
    squares, is_known = squares[counted], is_known[counted]
    logs = np.log(squares + FAINTEST * squares.mean(axis=1, keepdims=True))
    logs = (logs - _mean(logs, is_known, 1)[:, None]) * is_known
    own = _apart((logs - _mean(logs, is_known, 0)) * is_known, is_known)
    if len(own) < len(logs):
        rest, is_seen = np.delete(logs, own, axis=0), np.delete(is_known, own, axis=0)
        logs, is_known = (
            np.vstack([logs[own], _mean(rest, is_seen, 0)]),
            np.vstack([is_known[own], is_seen.any(0)]),
        )
    values, excess = logs / _spread(logs, is_known), np.where(is_known, 0, np.inf).astype(np.float32)
    return Series(
        values, np.ones(values.shape, np.float32), excess, np.ones(len(starts)), np.ones(len(values))
    )


def _mean(values: np.ndarray, is_known: np.ndarray, axis: int) -> np.ndarray:
    return (values * is_known).sum(axis) / np.maximum(is_known.sum(axis), 1)


def _spread(logs: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """The SD of each series about its local mean."""
    squares = _mean(np.diff(logs) ** 2, is_known[:, 1:] & is_known[:, :-1], 1)
    return np.sqrt(np.where(squares > 0, squares / 2, 1))[:, None] + 1e-3


def _apart(departures: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """The columns whose level leaves the shared one over some stretch."""
    (p, n), scaled = departures.shape, departures / _spread(departures, is_known)
    sums, largest = np.hstack([np.zeros((p, 1)), scaled.cumsum(axis=1)]), np.zeros(p)
    for width in n >> np.arange(1, max(n.bit_length() - 2, 2)):
        windows = np.abs(sums[:, width:] - sums[:, :-width]) / math.sqrt(width * (1 - width / n))
        largest = np.maximum(largest, windows.max(axis=1))
    clearest = np.argsort(-largest, kind="stable")[:MOST_APART]
    return np.sort(clearest[largest[clearest] ** 2 > APART**2 + 2 * math.log(p)])


def _best_fit(search: Search) -> TrendFit:
    """From no steps, and from those that a flat level would need. Steps among passing spells win ties."""
    series = search.series
    values, seen = (np.ascontiguousarray(each.T) for each in (series.values, series.seen.view(np.uint8)))
    cells = make_cells(values, seen, np.ones(series.p))
    plain = search.fit(())
    if not (hints := pilot(cells, Dependence.none(series.p), search.threads).hints):
        return plain
    still = dataclasses.replace(search.flat, hypergrid=search.hypergrid.clustered)
    flat = best_of([still.backward(still.from_steps(hints)), still.forward(still.fit(()))])
    best = best_of([search.forward(plain), search.backward(search.fit(flat.interventions))])
    is_still = is_clustered(best.models).all() and all(each.kind != BEND for each in best.interventions)
    return flat if flat.criterion < best.criterion + NOISE_DRIFT_PENALTY * (not is_still) else best


@dataclass(frozen=True, eq=False)
class _Noise:
    innovations: np.ndarray
    residuals: np.ndarray
    seen: np.ndarray

    def _variances(self, noise: np.ndarray, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """Per column, and the number of cells behind each."""
        seen = self.seen[start:end]
        squares = np.where(seen, noise[start:end], 0).astype(float) ** 2
        counts = np.maximum(seen.sum(axis=0, dtype=float), 1)
        return np.minimum(squares, CLIPPED * squares.sum(axis=0) / counts).sum(axis=0) / counts, counts

    def _sides(self, low: int, split: int, high: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The variances before and after, and the z of their ratio."""
        (before, first), (after, second) = (
            self._variances(self.innovations, *ends) for ends in ((low, split), (split, high))
        )
        floor = FAINTEST * (before + after) + 1e-300
        before, after = before + floor, after + floor
        is_known = np.minimum(first, second) >= FEWEST_CELLS
        return before, after, is_known * np.log(after / before) / np.sqrt(2 / first + 2 / second)

    def placed(self, low: int, split: int, high: int) -> int:
        """At the row, where blocks gave only the region: the median of the likelihood."""
        before, after, z = self._sides(low, split, high)
        first, last, moved = (low + split + 1) // 2, (split + high) // 2, np.abs(z) >= np.abs(z).max() / 2
        squares, before, after = self.innovations[first:last, moved] ** 2, before[moved], after[moved]
        gains = (
            np.minimum(squares / after, 2 * CLIPPED)
            - np.minimum(squares / before, 2 * CLIPPED)
            + np.log(after / before)
        )
        path = np.append(0, np.where(self.seen[first:last, moved], gains, 0).sum(axis=1).cumsum())
        mass = np.exp((path - path.max()) / 2).cumsum()
        return first + int(mass.searchsorted(mass[-1] / 2))

    def _sd(self, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """Per column, of the residuals; and its variance, which heavy tails and dependence raise."""
        variances, counts = self._variances(self.residuals, start, end)
        squares = np.minimum(self.residuals[start:end].astype(float) ** 2, CLIPPED * variances)
        apart = np.where(self.seen[start:end], squares - variances, 0)
        sums = np.add.reduceat(apart, np.arange(0, len(apart), math.isqrt(len(apart))))
        spread = np.maximum((apart**2).sum(axis=0), (sums**2).sum(axis=0))
        return np.sqrt(variances), spread / counts**2 / (4 * variances + 1e-300)

    def event(self, low: int, split: int, high: int, pvalue: float) -> Event:
        (before, early), (after, late) = self._sd(low, split), self._sd(split, high)
        z = self._sides(low, split, high)[2]
        return Event(NOISE, split, split, split, pvalue, before, after - before, np.sqrt(early + late), z)
