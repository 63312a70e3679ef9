"""The choice between a flat level and a moving one.

Both are searched under the one criterion of `criterion`. A moving level starts from no interventions and from
the pilot's steps, and must then beat the best flat fit by the margins in `ties`.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp._noise.by_cell import can_show_trend
from hetcp._noise.cells import Cells
from hetcp._priors import CLOSE, INDEPENDENCE_PENALTY, LOADING_PENALTY, MOVING_PENALTY
from hetcp.detection.flat.pilot import NEARLY_WHITE, PILOT_LEVEL, PilotFit, rest_correlation
from hetcp.detection.plain.change import other_splits
from hetcp.detection.trend.bends import straightened
from hetcp.detection.trend.criterion import TrendFit, best_of
from hetcp.detection.trend.factor import Reflection, column_weights, common_factor
from hetcp.detection.trend.hypergrid import coarse_hypergrid, hypergrid_for
from hetcp.detection.trend.interventions import STEP, in_order
from hetcp.detection.trend.search import Search
from hetcp.detection.trend.series import series_of
from hetcp.detection.trend.sharpness import is_plainly_flat
from hetcp.detection.trend.state_space import is_flat
from hetcp.detection.trend.ties import lead_over_flat, ties_early

START_TRAILS = 4  # penalties of an intervention behind the flat level, beyond which the search does not begin
STAIRS = 2  # steps more than a drift needs, from which on a flat level is another reading
FAR_OUT = 25  # times the usual variance: a cell with so much more is listed as an outlier


class Source(NamedTuple):
    """A series holds these columns of the cells, times `factors`."""

    columns: np.ndarray
    factors: np.ndarray
    outliers: np.ndarray  # the rows and the columns of the cells that count for much less
    resolution: np.ndarray  # of the cells
    is_white: bool  # whether the pilot's steps leave nearly white noise


@dataclass(frozen=True, eq=False)
class Moving:
    """The fit of a series, whose columns may be reflected."""

    fit: TrendFit
    source: Source
    reflection: Reflection | None


class Rival(NamedTuple):
    """The search's own steps on a flat level.

    The flat scan's filter turns a step into a spike that its windows barely see, and each step that it misses
    strengthens that filter. The likelihood has no such blind spot.
    """

    still: Search  # of flat fits
    searched: Moving

    def beyond(self, splits: list[int]) -> Moving | None:
        """The flat fit with its steps, if they are more than the scan's `splits`, and fit far better."""
        rows = [each.row for each in self.searched.fit.interventions if each.kind == STEP]
        if len(rows) <= len(splits):
            return None
        own = self.still.from_steps(rows)
        if own.criterion >= self.still.from_steps(splits).criterion - INDEPENDENCE_PENALTY:
            return None
        return dataclasses.replace(self.searched, fit=_with_breaks_as_steps(own))


class Choice(NamedTuple):
    moving: Moving | None  # None where a flat level does as well
    is_close: bool = False  # whether a staircase and a drift fit about alike
    rival: Rival | None = None  # of the flat scan; None if no search was needed


class Basis(NamedTuple):
    search: Search
    reflection: Reflection | None
    starts: list[TrendFit]  # with no interventions, and perhaps with the pilot's steps


def may_move(cells: Cells, many: PilotFit) -> bool:
    """Whether a search could find a moving level. `many` holds the steps that a flat one would need."""
    return bool(can_show_trend(cells).any()) and not is_plainly_flat(cells, many)


def moving_level(
    steady: Callable[[], Cells],
    time: np.ndarray,
    many: PilotFit,
    may_depend: bool,
    alpha: float,
    threads: int,
) -> Choice:
    """`steady` makes the cells, which are as large as the data and need not be kept."""
    basis, source = _best_basis(steady, time, many, may_depend, threads)
    if basis is None or basis.starts[0].is_flat:  # even with every step left in
        return Choice(None)
    search, reflection, starts = _weighed(basis)
    hints = other_splits(many.hints, many.given)
    hinted = search.flat.from_steps(hints)
    behind = best_of(starts).criterion - hinted.criterion
    if behind > START_TRAILS * hinted.penalty(1) + len(starts[-1].interventions):
        return Choice(None)
    best, is_close = (
        straightened(search, _searched(search, starts, hinted.criterion), hinted.criterion),
        False,
    )
    rival = Rival(search.flat, Moving(best, source, reflection))
    if lines := _lines_in_doubt(search, best, hinted, alpha):
        best = lines
    elif best.is_flat:
        return Choice(None, rival=rival)
    else:
        lead = lead_over_flat(search.flat, best, hinted, source.is_white)
        is_other = len(hints) >= len(best.interventions) + STAIRS and not is_flat(best.models).all()
        is_close = is_other and bool(abs(lead) < CLOSE)
        if lead <= 0:
            return Choice(None, is_close, rival)
    return Choice(Moving(_with_breaks_as_steps(best), source, reflection), is_close, rival)


def _search_of(
    cells: Cells, time: np.ndarray, many: PilotFit, may_depend: bool, threads: int
) -> tuple[Search, Source]:
    """Of a series in which every column may jump at the plain changes."""
    series, columns, factors = series_of(cells, time)
    series = dataclasses.replace(series, breaks=tuple(plain.split for plain in many.given))
    own, rows = np.nonzero(series.seen & (series.excess > FAR_OUT * series.level))
    is_white = rest_correlation(cells, many) < NEARLY_WHITE
    hypergrid = hypergrid_for(round(series.span), may_depend, series.does_level_move, is_wide=series.p > 1)
    source = Source(columns, factors, np.array([rows, columns[own]]), cells.resolution, is_white)
    return Search.of(series, hypergrid, threads), source


def _best_basis(
    steady: Callable[[], Cells], time: np.ndarray, many: PilotFit, may_depend: bool, threads: int
) -> tuple[Basis | None, Source]:
    """The columns as they are, or with their common factor apart. None if the level is flat."""
    search, source = _search_of(steady(), time, many, may_depend, threads)
    apart = search
    if reflection := common_factor(search.series, many.splits):
        apart = dataclasses.replace(search, series=reflection.of_series(search.series))
    coarse = dataclasses.replace(apart, hypergrid=coarse_hypergrid(round(search.series.span)))
    if ties_early(apart, coarse if may_depend else apart, other_splits(many.hints, many.given)):
        return None, source
    bases = [Basis(search, None, [search.fit(())])]
    if reflection:
        bases.append(Basis(apart, reflection, [apart.fit(())]))
    if all(basis.starts[0].is_flat for basis in bases):
        return None, source

    def criterion(basis: Basis) -> float:
        return best_of(basis.starts).criterion + bool(basis.reflection) * LOADING_PENALTY * (
            search.series.p + 3
        )

    if splits := other_splits(many.splits, many.given):
        for basis in sorted(bases, key=criterion):
            basis.starts.append(stepped := basis.search.from_steps(splits))
            if stepped.trails(basis.starts[0].criterion):  # the steps are not there, in any basis
                break
    return min(bases, key=criterion), source


def _weighed(basis: Basis) -> Basis:
    """With less weight for columns that tell the same."""
    search, reflection, starts = basis
    if search.series.p == 1:
        return basis
    series = search.series.with_weights(column_weights(starts[-1]))
    return Basis(
        dataclasses.replace(search, series=series), reflection, [each.reweighed(series) for each in starts]
    )


def _searched(search: Search, starts: list[TrendFit], target: float) -> TrendFit:
    """Forwards from nothing, backwards from the pilot's steps, and then the other way from the better."""
    found = [search.forward(starts[0], target), *(search.backward(start, target) for start in starts[1:])]
    best = best_of(found)
    if best.trails(target):
        return best
    return search.backward(best if best is found[0] else search.forward(best, target), target)


def _lines_in_doubt(search: Search, best: TrendFit, hinted: TrendFit, alpha: float) -> TrendFit | None:
    """Lines alone, unless interventions beat them by odds that grow as the level gets finer.

    By chance, interventions beat true lines about as often as `PILOT_LEVEL`, and then pass any test. One step
    on flat ground needs no such odds, or many a clear one would be called a trend.
    """
    if alpha >= PILOT_LEVEL or (lines := search.straight.fit(())).is_flat:
        return None
    to_beat = lines.criterion - 2 * math.log(PILOT_LEVEL / alpha)
    if min(best.criterion, hinted.criterion) < to_beat:
        return None
    flat = search.flat.forward(search.flat.backward(hinted))
    to_beat = lines.criterion + MOVING_PENALTY if len(flat.interventions) < 2 else to_beat
    return None if flat.criterion < to_beat else lines


def _with_breaks_as_steps(best: TrendFit) -> TrendFit:
    """From here on, a plain change is a step like any other."""
    if not (breaks := best.series.breaks):
        return best
    others = [each for each in best.interventions if each.kind != STEP or each.row not in breaks]
    steps = in_order([*others, *best.series.free_steps(breaks)])
    return dataclasses.replace(best, series=dataclasses.replace(best.series, breaks=()), interventions=steps)
