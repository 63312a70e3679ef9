"""Choose between a flat level and a moving one."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from hetcp._noise.cells import Cells
from hetcp.detection.background.description import SHOCK_PRICE, Description
from hetcp.detection.background.dynamics import dynamics_for
from hetcp.detection.background.noise import FEWEST_CELLS, series_of
from hetcp.detection.background.search import Search
from hetcp.detection.background.shared import Reflection, column_weights, common_factor
from hetcp.detection.background.shocks import STEP
from hetcp.detection.pilot import Sketch

# A tie, in the criterion's units: so much, and more for each step that the moving level would explain away.
TIE, TIE_BY_COLUMNS = 2.0, 4.0
LOADING_PRICE = 2.0
FAR_OUT = 25  # times the usual variance
LEVEL_MOVES = 2.0  # the ratio of the highest variance to the lowest
DEBUG = {}


@dataclass(frozen=True, eq=False)
class Moving:
    """A description of some columns of the cells, times `factors`, and perhaps reflected."""

    description: Description
    columns: np.ndarray
    factors: np.ndarray
    reflection: Reflection | None
    outliers: np.ndarray  # the rows and the columns of the cells that count for much less


def moving_level(cells: Cells, time: np.ndarray, many: Sketch, may_depend: bool, threads: int) -> Moving | None:
    """None where a flat level does as well. `many` holds the steps that such a level would need."""
    DEBUG.clear()
    if not (many.hints and ((cells.resolution > 0) & (cells.counts >= FEWEST_CELLS)).any()):
        return None
    series, columns, factors = series_of(cells, time)
    does_level_move = bool((series.level.max(axis=1) > LEVEL_MOVES * series.level.min(axis=1)).any())
    search = Search(series, dynamics_for(round(series.span), may_depend, does_level_move), False, threads)
    search, reflection, starts = _in_best_basis(search, many.splits)
    if starts[0].is_flat:  # even with every step left in
        return None
    if series.p > 1:
        weights = column_weights(starts[-1].smoothed().innovations / starts[-1].scales)
        search = dataclasses.replace(search, series=search.series.with_weights(weights))
        starts = [search.describe(start.shocks) for start in starts]
    found = [search.forward(starts[0]), *map(search.backward, starts[1:])]
    best = _best(found)
    best = search.backward(best if best is found[0] else search.forward(best))
    if best.is_flat or _lead(search, best, many) <= TIE + TIE_BY_COLUMNS * math.log(series.p):
        return None
    own, rows = np.nonzero(series.seen & (series.excess > FAR_OUT * series.level))
    return Moving(best, columns, factors, reflection, np.array([rows, columns[own]]))


def _in_best_basis(search: Search, splits: list[int]) -> tuple[Search, Reflection | None, list[Description]]:
    """With the common factor as a column of its own, if that pays. Also descriptions to start from."""

    def starts(search: Search) -> list[Description]:
        return [search.from_steps(rows) for rows in ([], splits)[: 1 + bool(splits)]]

    first, reflection = starts(search), common_factor(search.series, splits)
    if reflection:
        other = dataclasses.replace(search, series=reflection.of_series(search.series))
        second = starts(other)
        if _best(second).cost + LOADING_PRICE * (search.series.p + 3) < _best(first).cost:
            return other, reflection, second
    return search, None, first


def _lead(search: Search, moving: Description, many: Sketch) -> float:
    """Over the best flat description, which gets the benefit of the doubt for each step in dispute."""
    still = dataclasses.replace(search, dynamics=search.dynamics.flat, is_flat=True)
    hinted = still.forward(still.from_steps(many.hints), 1)
    own = [shock.row for shock in moving.shocks if shock.kind == STEP]
    flats = [hinted, *(still.from_steps(rows) for rows in (many.splits, own) if rows != many.hints)]
    flats.append(still.forward(still.backward(_best(flats)), 1))
    costs = [flat.cost - _likeness(flat) - _regularity(flat) for flat in flats]
    costs[0] -= SHOCK_PRICE * max(len(hinted.shocks) - len(moving.shocks), 0)
    DEBUG.update(flats=flats, costs=np.array(costs) - moving.cost, best=moving, lead=min(costs) - moving.cost)
    return min(costs) - moving.cost


def _regularity(flat: Description) -> float:
    """What steps save if they come at even intervals, which are then stated once."""
    gaps = np.diff([shock.row for shock in flat.shocks])
    if len(gaps) < 3:
        return 0.0
    apart = np.abs(gaps - np.median(gaps)).mean() + 0.5
    return max(2 * len(gaps) * math.log(gaps.mean() / (2 * apart)) - 2 * math.log(flat.series.n), 0)


def _likeness(flat: Description) -> float:
    """What a flight of steps saves if their sizes have a common mean, which is then stated once."""
    if len(flat.shocks) < 3:
        return 0.0
    sizes, precisions, variances = (
        np.array([getattr(shock, name) for shock in flat.shocks]) for name in ("sizes", "precisions", "variances")
    )
    total = precisions.sum(axis=0) + 1e-300
    mean = (precisions * sizes).sum(axis=0) / total
    spread = np.maximum((precisions * (sizes - mean) ** 2 - 1).sum(axis=0) / total, 0)

    def cost(about: np.ndarray, variance: np.ndarray) -> np.ndarray:
        inflation = 1 + variance * precisions
        return (np.log(inflation) + about**2 * precisions / inflation).sum(axis=0)

    savings = cost(sizes, variances) - cost(sizes - mean, spread) - np.log1p(mean**2 * total) - 1
    return float(flat.series.weights @ np.maximum(savings - math.log(flat.series.p), 0))


def _best(descriptions: list[Description]) -> Description:
    return min(descriptions, key=lambda description: description.cost)
