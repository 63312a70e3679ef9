"""Choose between a flat level and a moving one."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetcp._noise.by_cell import can_show_trend
from hetcp._noise.cells import Cells
from hetcp.detection.flat.pilot import NEARLY_WHITE, PILOT_LEVEL, PilotFit, rest_correlation
from hetcp.detection.plain.change import other_splits
from hetcp.detection.trend.criterion import TRAILS, TrendFit, best_of
from hetcp.detection.trend.factor import Reflection, column_weights, common_factor
from hetcp.detection.trend.hypergrid import CURVE, hypergrid_for, is_flat, is_straight
from hetcp.detection.trend.interventions import BEND, STEP, Intervention, in_order
from hetcp.detection.trend.ramps import Ramps
from hetcp.detection.trend.search import FEW_INTERVENTIONS, Search
from hetcp.detection.trend.series import series_of
from hetcp.detection.trend.sharpness import is_plainly_flat
from hetcp.detection.trend.ties import CLOSE, TIE, lead_over_flat, ties_early

START_TRAILS = 4  # interventions' penalties behind the flat level, beyond which the search does not begin
BLIND_ROUNDS = 2  # until a level is nearly straight, its noise seems wild, and each intervention gains little
STAIRS = 2  # steps more than a drift needs, from which on a flat level is another reading
# A curve through a few bends leads them by up to this. Two bends also fit a parabola, so it takes three.
HABIT, HABIT_FROM = 10.0, 3
FIRST_BENDS = 6
BENT_RAMP = 8  # rows, beyond which a ramp may stand for two bends
LOADING_PENALTY = 2.0  # of a common factor, per column; as in Akaike's criterion
FAR_OUT = 25  # times the usual variance: a cell with so much more is listed as an outlier
# The ratio of the highest variance to the lowest, beyond which a walk may keep its own pace.
LEVEL_MOVES = 2.0


@dataclass(frozen=True, eq=False)
class Moving:
    """A fit of some columns of the cells, times `factors`, and perhaps reflected."""

    fit: TrendFit
    columns: np.ndarray
    factors: np.ndarray
    reflection: Reflection | None
    outliers: np.ndarray  # the rows and the columns of the cells that count for much less
    resolution: np.ndarray  # of the cells that it describes


class Choice(NamedTuple):
    moving: Moving | None  # None where a flat level does as well
    is_close: bool = False  # whether a staircase and a drift fit about alike


def may_move(cells: Cells, many: PilotFit) -> bool:
    """`many` holds the steps that a flat level would need."""
    can_tell = can_show_trend(cells)
    return bool(can_tell.any()) and not is_plainly_flat(cells, many)


def moving_level(
    steady: Callable[[], Cells],
    time: np.ndarray,
    many: PilotFit,
    may_depend: bool,
    threads: int,
    alpha: float,
) -> Choice:
    """`steady` makes the cells, so that they need not be kept."""
    cells = steady()
    series, columns, factors = series_of(cells, time)
    is_vouched, resolution = rest_correlation(cells, many) < NEARLY_WHITE, cells.resolution
    del cells
    series = dataclasses.replace(series, breaks=tuple(plain.split for plain in many.given))
    splits, hints = other_splits(many.splits, many.given), other_splits(many.hints, many.given)
    own, rows = np.nonzero(series.seen & (series.excess > FAR_OUT * series.level))
    does_level_move = bool((series.level.max(axis=1) > LEVEL_MOVES * series.level.min(axis=1)).any())
    hypergrid = hypergrid_for(round(series.span), may_depend, does_level_move, is_wide=series.p > 1)
    search = Search.of(series, hypergrid, threads)
    bases = _bases(search, many.splits)
    if all(basis.plain.is_flat for basis in bases):  # even with every step left in
        return Choice(None)
    likeliest = bases[_best_of_bases([basis.plain for basis in bases])]
    if ties_early(likeliest.search, likeliest.plain, hints):
        return Choice(None)
    search, reflection, starts = _best_basis(bases, splits)
    del series, bases, likeliest  # a basis is as large as the data
    if starts[0].is_flat:
        return Choice(None)
    if search.series.p > 1:
        weights = column_weights(starts[-1])
        search = dataclasses.replace(search, series=search.series.with_weights(weights))
        starts = [start.reweighed(search.series) for start in starts]
    hinted = search.flat.from_steps(hints)
    if len(merged := search.merged(hinted)) < len(
        hinted.interventions
    ):  # a steep ramp passes for a staircase
        starts = [starts[0], best_of([*starts[1:], search.fit(merged)])]
    if best_of(starts).criterion - hinted.criterion > START_TRAILS * hinted.penalty(1) + len(
        starts[-1].interventions
    ):
        return Choice(None)
    best = _straightened(search, _searched(search, starts, hinted.criterion), hinted.criterion)
    is_close = False
    if lines := _lines_in_doubt(search, best, hinted, alpha):
        best = lines
    elif best.is_flat:
        return Choice(None)
    else:
        lead = lead_over_flat(search.flat, best, hinted, is_vouched)
        is_other = len(hints) >= len(best.interventions) + STAIRS and not is_flat(best.models).all()
        is_close = is_other and bool(abs(lead) < CLOSE)
        if lead <= 0:
            return Choice(None, is_close)
    outliers = np.array([rows, columns[own]])
    return Choice(
        Moving(_with_breaks_as_interventions(best), columns, factors, reflection, outliers, resolution),
        is_close,
    )


def _with_breaks_as_interventions(best: TrendFit) -> TrendFit:
    """From here on, a plain change is a step like any other."""
    if not best.series.breaks:
        return best
    series, own = dataclasses.replace(best.series, breaks=()), best.series.free_steps(best.series.breaks)
    others = [s for s in best.interventions if s.kind != STEP or s.row not in best.series.breaks]
    return dataclasses.replace(best, series=series, interventions=in_order([*others, *own]))


def _lines_in_doubt(search: Search, best: TrendFit, hinted: TrendFit, alpha: float) -> TrendFit | None:
    """Lines without an intervention, unless interventions beat them by odds that grow as the level gets finer.

    By chance, interventions beat true lines about as often as `PILOT_LEVEL`, and then pass any test. One step on
    flat ground needs no such odds, or many a plain one would be called a trend.
    """
    if alpha >= PILOT_LEVEL or (lines := search.straight.fit(())).is_flat:
        return None
    to_beat = lines.criterion - 2 * math.log(PILOT_LEVEL / alpha)
    if min(best.criterion, hinted.criterion) < to_beat:
        return None
    flat = search.flat.forward(search.flat.backward(hinted))
    return (
        None
        if flat.criterion < (lines.criterion + TIE if len(flat.interventions) < 2 else to_beat)
        else lines
    )


class Basis(NamedTuple):
    search: Search
    reflection: Reflection | None
    plain: TrendFit  # with no interventions


def _bases(search: Search, splits: list[int]) -> list[Basis]:
    """The columns as they are, and with their common factor as a column of its own."""
    bases = [Basis(search, None, search.fit(()))]
    if reflection := common_factor(search.series, splits):
        other = dataclasses.replace(search, series=reflection.of_series(search.series))
        bases.append(Basis(other, reflection, other.fit(())))
    return bases


def _best_of_bases(fits: list[TrendFit]) -> int:
    penalty = LOADING_PENALTY * (fits[0].series.p + 3)
    return int(np.argmin([each.criterion + k * penalty for k, each in enumerate(fits)]))


def _best_basis(bases: list[Basis], splits: list[int]) -> tuple[Search, Reflection | None, list[TrendFit]]:
    """Also fits to start from: with no interventions, and with the pilot's steps."""
    starts, first = [[basis.plain] for basis in bases], _best_of_bases([basis.plain for basis in bases])
    for k in [first, 1 - first][: len(bases) * bool(splits)]:
        starts[k].append(stepped := bases[k].search.from_steps(splits))
        if stepped.trails(starts[k][0].criterion):  # the steps are not there, in any basis
            break
    k = _best_of_bases(list(map(best_of, starts)))
    return bases[k].search, bases[k].reflection, starts[k]


def _searched(search: Search, starts: list[TrendFit], target: float) -> TrendFit:
    """Forwards from no interventions, backwards from the pilot's steps, and then the other way from the better."""
    found = [search.forward(starts[0], target), *(search.backward(start, target) for start in starts[1:])]
    best = best_of(found)
    if best.trails(target):
        return best
    return search.backward(best if best is found[0] else search.forward(best, target), target)


def _straightened(search: Search, best: TrendFit, flat_criterion: float) -> TrendFit:
    """A curve or a walk soaks up a bend or a slow ramp, which then gains too little to be found."""
    if not best.interventions and is_straight(best.models).all():
        return best
    straight, target = search.straight, min(_with_habits(best), flat_criterion)
    starts = (
        [straight.backward(straight.fit(best.interventions), target)] if len(best.interventions) > 1 else []
    )
    if len(best.interventions) <= FEW_INTERVENTIONS:
        starts.append(straight.forward(straight.fit(()), rounds=BLIND_ROUNDS))
    rival = straight.forward(best_of(starts), target)
    if rival.criterion > target + TRAILS * best.penalty(1):
        return best
    best = min(best, straight.backward(rival, target), key=_with_habits)
    may_be_bends = best.models[:, CURVE].any() or any(each.width > BENT_RAMP for each in best.interventions)
    if may_be_bends and len(best.interventions) <= FEW_INTERVENTIONS:
        return min(best, _broken_line(straight, target), key=_with_habits)
    return best


def _with_habits(fit: TrendFit) -> float:
    """The criterion, for a level that is likelier to bend again than to curve as well."""
    bends = sum(each.kind == BEND for each in fit.interventions)
    if fit.models[:, CURVE].any():
        return fit.criterion + HABIT * (bends > 0)
    return fit.criterion - HABIT * (bends >= HABIT_FROM)


def _broken_line(straight: Search, target: float) -> TrendFit:
    """From evenly spaced bends. Of several, none gains much until the others are there."""
    series = straight.series
    rows = np.unique(np.arange(1, FIRST_BENDS + 1) * series.n // (FIRST_BENDS + 1)).tolist()
    spread = straight.fit(tuple(Intervention(row, BEND, series.ranges**2 / series.span) for row in rows))
    bending = dataclasses.replace(straight, ramps=Ramps(series.n, 0))
    fewer = bending.backward(bending.refined(spread))
    return bending.backward(bending.forward(fewer, target), target)
