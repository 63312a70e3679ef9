"""Choose between a flat level and a moving one."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp._noise.cells import Cells
from hetcp.detection.background.description import SHOCK_PRICE, Description, description_from
from hetcp.detection.background.dynamics import dynamics_for, is_straight
from hetcp.detection.background.noise import FEWEST_CELLS, series_of
from hetcp.detection.background.search import Search
from hetcp.detection.background.shared import Reflection, column_weights, common_factor
from hetcp.detection.background.sharpness import is_plainly_flat
from hetcp.detection.background.shocks import STEP
from hetcp.detection.pilot import NEARLY_WHITE, Sketch, rest_correlation

# A tie, in the criterion's units: so much, and more for each step that the moving level would explain away.
TIE, TIE_BY_COLUMNS, TIE_BY_SHOCKS = 2.0, 4.0, 2.0
OUT_OF_REACH = 4
LOADING_PRICE = 2.0
FAR_OUT = 25  # times the usual variance
LEVEL_MOVES = 2.0  # the ratio of the highest variance to the lowest


@dataclass(frozen=True, eq=False)
class Moving:
    """A description of some columns of the cells, times `factors`, and perhaps reflected."""

    description: Description
    columns: np.ndarray
    factors: np.ndarray
    reflection: Reflection | None
    outliers: np.ndarray  # the rows and the columns of the cells that count for much less


def moving_level(
    cells: Cells, time: np.ndarray, many: Sketch, may_depend: bool, threads: int
) -> Moving | None:
    """None where a flat level does as well. `many` holds the steps that such a level would need."""
    if not ((cells.resolution > 0) & (cells.counts >= FEWEST_CELLS)).any() or is_plainly_flat(cells, many):
        return None
    series, columns, factors = series_of(cells, time)
    does_level_move = bool((series.level.max(axis=1) > LEVEL_MOVES * series.level.min(axis=1)).any())
    search = Search(series, dynamics_for(round(series.span), may_depend, does_level_move), False, threads)
    bases = _bases(search, many.splits)
    if all(basis.plain.is_flat for basis in bases):  # even with every step left in
        return None
    search, reflection, starts = _cheapest(bases, many.splits)
    if starts[0].is_flat:
        return None
    if series.p > 1:
        weights = column_weights(starts[-1].smoothed().innovations / starts[-1].scales)
        search = dataclasses.replace(search, series=search.series.with_weights(weights))
        starts = [description_from(search.series, s.dynamics, s.shocks, s.sums) for s in starts]
    still = dataclasses.replace(search, dynamics=search.dynamics.flat, is_flat=True)
    hinted = still.from_steps(many.hints)
    if _best(starts).cost - hinted.cost > OUT_OF_REACH * hinted.price(1) + len(starts[-1].shocks):
        return None
    best = _searched(search, starts, hinted.cost)
    tie = _tie(best)
    is_vouched = rest_correlation(cells, many) < NEARLY_WHITE
    if best.is_flat or any(lead <= tie for lead in _leads(still, best, hinted, is_vouched)):
        return None
    own, rows = np.nonzero(series.seen & (series.excess > FAR_OUT * series.level))
    return Moving(best, columns, factors, reflection, np.array([rows, columns[own]]))


class Basis(NamedTuple):
    search: Search
    reflection: Reflection | None
    plain: Description  # with no shocks


def _bases(search: Search, splits: list[int]) -> list[Basis]:
    """The columns as they are, and with their common factor as a column of its own."""
    bases = [Basis(search, None, search.describe(()))]
    if reflection := common_factor(search.series, splits):
        other = dataclasses.replace(search, series=reflection.of_series(search.series))
        bases.append(Basis(other, reflection, other.describe(())))
    return bases


def _cheapest(bases: list[Basis], splits: list[int]) -> tuple[Search, Reflection | None, list[Description]]:
    """Also descriptions to start from: with no shocks, and with the pilot's steps."""
    starts = [[plain, search.from_steps(splits)] if splits else [plain] for search, _, plain in bases]
    prices = [0, LOADING_PRICE * (bases[0].search.series.p + 3)]
    k = int(np.argmin([_best(each).cost + price for each, price in zip(starts, prices, strict=False)]))
    return bases[k].search, bases[k].reflection, starts[k]


def _searched(search: Search, starts: list[Description], target: float) -> Description:
    """Forwards from no shocks, backwards from the pilot's steps, and then the other way from the better."""
    found = [search.forward(starts[0], target), *(search.backward(start, target) for start in starts[1:])]
    best = _best(found)
    if best.cost - SHOCK_PRICE * len(best.shocks) > target + 3 * best.price(1):
        return best
    return search.backward(best if best is found[0] else search.forward(best, target), target)


def _tie(moving: Description) -> float:
    """A line is a firm claim. Wandering columns can win by soaking up faint steps of their own."""
    if is_straight(moving.models).all():
        return TIE
    return TIE + math.log(moving.series.p) * (TIE_BY_COLUMNS + TIE_BY_SHOCKS * len(moving.shocks))


def _leads(still: Search, moving: Description, hinted: Description, is_vouched: bool) -> Iterator[float]:
    """Over flat descriptions, the quickest first. The pilot vouches for its steps, so they pay less."""

    def lead(flat: Description, is_vouched: bool = False) -> float:
        disputed = max(len(flat.shocks) - len(moving.shocks), 0)
        cost = flat.cost - SHOCK_PRICE * disputed * is_vouched - _flight_saving(flat)
        return cost - moving.cost

    yield lead(hinted, is_vouched)
    yield lead(hinted := still.forward(hinted, moving.cost + SHOCK_PRICE * len(hinted.shocks)), is_vouched)
    yield lead(own := still.from_steps([shock.row for shock in moving.shocks if shock.kind == STEP]))
    yield lead(pruned := still.backward(_best([hinted, own]), moving.cost))
    yield lead(still.forward(pruned, moving.cost))


def _flight_saving(flat: Description) -> float:
    """Even steps of one size hug a line. What tells them from it is that they need stating only once."""
    regularity = _regularity(flat)
    return regularity + _likeness(flat) if regularity else 0.0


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
        np.array([getattr(shock, name) for shock in flat.shocks])
        for name in ("sizes", "precisions", "variances")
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
