"""The filters of the columns: from a fit of past rows, and brought up to the last of them."""

import dataclasses
from typing import NamedTuple

import numpy as np

from hetcp._noise.by_cell import can_show_trend
from hetcp._noise.cells import Cells, make_cells
from hetcp._noise.outliers import without_gross_cells
from hetcp.detection.model import Model
from hetcp.detection.trend.criterion import TrendFit, best_of
from hetcp.detection.trend.factor import column_weights
from hetcp.detection.trend.hypergrid import hypergrid_for
from hetcp.detection.trend.interventions import BEND, free_steps
from hetcp.detection.trend.search import Search
from hetcp.detection.trend.series import series_of
from hetcp.detection.trend.state_space import (
    CURVE,
    MEMORY,
    PHI,
    SETTLES,
    SLOPED,
    STEADY_WALK,
    WALK,
    is_straight,
)
from hetcp.monitoring import _state as at
from hetcp.monitoring._recent import Recent
from hetcp.monitoring._scoring import Scored, Scoring
from hetcp.monitoring._state import State

PHI_MARGIN, HIGHEST_PHI = 0.025, 0.99  # half a step of the models' grid
MOST_CAUTION = 4.0  # times a walk's fitted variance
FIRST_ROWS = 16  # whose noise level a pass starts with
REFIT_ROUNDS = 2


class FittedColumns(NamedTuple):
    """Some columns, times `factors`."""

    fit: TrendFit
    columns: np.ndarray
    factors: np.ndarray


def _search(cells: Cells, time: np.ndarray, threads: int) -> tuple[Search, np.ndarray, np.ndarray] | None:
    if not can_show_trend(cells).any():
        return None
    series, columns, factors = series_of(cells, time)
    return Search.of(series, hypergrid_for(round(series.span), True, False), threads), columns, factors


def of_history(model: Model, steady: Cells, may_move: bool, threads: int) -> FittedColumns | None:
    """The model's own fit, if it has one column by column."""
    moving = model.trend.moving if model.trend else None
    if moving and not moving.reflection:
        return FittedColumns(moving.fit, moving.source.columns, moving.source.factors)
    if not (found := _search(steady, model.prepared.grid.time, threads)):
        return None
    search, p = found[0], len(found[1])
    if moving:
        free = free_steps([each.row for each in moving.fit.interventions], p)
        kinds = zip(free, moving.fit.interventions, strict=True)
        interventions = [
            new._replace(kind=old.kind, width=old.width, rises=np.zeros(p)) for new, old in kinds
        ]
        return FittedColumns(search.fit(tuple(interventions)), *found[1:])
    flat = search.flat.fit(free_steps(model.splits, p))
    # Looking back, steps get the benefit of the doubt. Looking ahead, a level that may move must get it.
    if (
        may_move
        and model.splits
        and (plain := search.fit(())).criterion < search.flat.from_steps(model.splits).criterion
    ):
        flat = flat if plain.is_flat else _moving_where_shown(plain, flat)
    return FittedColumns(flat, *found[1:])


def _moving_where_shown(moving: TrendFit, flat: TrendFit) -> TrendFit:
    """A column whose own data speak for no movement would only hear later for it."""
    moves = moving.best.moves
    models, variances = (
        np.where(moves[:, None], moving.models, flat.models),
        np.where(moves, moving.variances, flat.variances),
    )
    return (
        dataclasses.replace(moving, best=moving.best._replace(models=models, variances=variances))
        if moves.any()
        else moving
    )


def of_recent(recent: Recent, steps: list[int], may_move: bool, threads: int) -> FittedColumns | None:
    """With those of the `steps` that the criterion wants, rather than a level that moves."""
    seen = np.isfinite(recent.steady)
    cells = make_cells(
        np.where(seen, recent.steady, 0).clip(-1e15, 1e15), seen.view(np.uint8), np.ones(seen.shape[1])
    )
    if not (found := _search(without_gross_cells(cells), recent.elapsed.cumsum(), threads)):
        return None
    search = found[0] if may_move else found[0].flat
    stepped = search.from_steps(steps)
    search = dataclasses.replace(search, series=search.series.with_weights(column_weights(stepped)))
    best = best_of([search.fit(()), search.backward(stepped.reweighed(search.series))])
    return FittedColumns(search.forward(best, rounds=REFIT_ROUNDS), *found[1:])


def _cautious(described: FittedColumns) -> np.ndarray:
    """The models in the kernel's units, with about a standard error more of whatever is slow.

    Too little of it rings for as long as the monitor runs, and too much only costs some delay.
    """
    fit, _, factors = described
    models, counts = fit.models.copy(), fit.series.counts
    phi, has_memory, wanders = models[:, PHI].copy(), models[:, MEMORY] > 0, ~is_straight(models)
    errors = np.sqrt((1 - phi**2) / counts / fit.series.weights.sum())
    models[has_memory, PHI] = np.minimum(phi + PHI_MARGIN + errors, np.maximum(phi, HIGHEST_PHI))[has_memory]
    # What passes for a curve or for slow noise in the history may turn out to be a walk.
    as_walk = np.sqrt(models[:, CURVE]) * ~models[:, SETTLES].astype(bool) + models[:, MEMORY] * (
        1 - phi**2
    ) * (phi > 0.8)
    walk = models[:, WALK] + 0.5 * as_walk * wanders
    reaches = counts * np.sqrt(np.minimum(walk + models[:, STEADY_WALK], 1))
    caution = np.minimum(np.exp(np.sqrt(8 / np.maximum(reaches, 1))), MOST_CAUTION)
    # Where the noise level stayed, the history cannot tell whether a walk would follow it.
    usual = np.median(fit.series.level[:, -fit.series.n // 4 :], axis=1)
    models[:, WALK] = caution * walk / 2
    models[:, STEADY_WALK] = caution * (models[:, STEADY_WALK] + walk * usual / 2)
    models[:, CURVE] *= MOST_CAUTION
    models[:, [STEADY_WALK, CURVE]] *= (fit.variances / factors**2)[:, None]
    return models


def _begin(state: State, described: FittedColumns, first_levels: np.ndarray) -> None:
    fit, columns, factors = described
    series, models = fit.series, _cautious(described)
    state.traits[at.MODEL, columns] = models.T
    own = np.zeros((at.LAST_VALUE, len(columns)))
    own[at.OWN_NOISE] = series.level[:, :FIRST_ROWS].mean(axis=1) * fit.noise_variances / factors**2
    own[at.OWN_RISE], own[at.LAST_NOISE], own[at.A0] = 1, np.nan, first_levels
    settling = models[:, SETTLES] * (series.ranges / factors) ** 2
    own[at.P00], own[at.P02], own[at.P22] = (
        settling,
        -settling,
        settling + models[:, MEMORY] * own[at.OWN_NOISE],
    )
    own[at.P11] = (
        models[:, SLOPED] * (series.ranges / factors / series.span) ** 2 + models[:, CURVE] * series.n
    )
    state.columns[: at.LAST_VALUE, columns], state.shared[:] = own, 1
    state.restart(columns, is_all=False)


def passed_over(
    state: State,
    scoring: Scoring,
    described: FittedColumns | None,
    steady: np.ndarray,
    elapsed: np.ndarray,
    rows: np.ndarray,
    variances: np.ndarray | None = None,
) -> Scored:
    """Start the `state` from the fit, and run it over the values, of which that has the `rows`."""
    steady, parts, start = steady.copy(), [], 0

    def run(part: slice) -> Scored:
        return scoring.scored(
            state, steady[part], elapsed[part], None, None if variances is None else variances[part]
        )

    if not described:
        return run(slice(None))
    fit, columns, factors = described
    ends = [min(each.rows[-1], len(rows) - 1) for each in fit.interventions]
    levels = fit.level_at(np.array([0, *ends])) / factors[:, None]
    _begin(state, described, levels[:, 0])
    for k in np.argsort(ends, kind="stable").tolist():
        intervention, row = fit.interventions[k], int(rows[ends[k]])
        moved = intervention.variances > 0
        steady[rows[max(intervention.rows[0], 0)] : row, columns[moved]] = np.nan  # on a ramp
        parts.append(run(slice(start, row)))
        if intervention.kind == BEND:
            state.columns[at.P11, columns[moved]] += (fit.series.ranges / factors / FIRST_ROWS)[moved] ** 2
        state.columns[at.A0, columns[moved]] = (
            levels[moved, k + 1] - state.columns[at.A1, columns[moved]] * elapsed[row]
        )
        state.restart(columns[moved], is_all=False)
        start = row
    parts.append(run(slice(start, None)))
    return Scored(*map(np.concatenate, zip(*parts, strict=True)))


def mend(
    state: State, scoring: Scoring, recent: Recent, steps: list[int], may_move: bool, threads: int
) -> None:
    """Take the filters from the recent rows. `steps` count from the first of these."""
    if not (described := of_recent(recent, steps, may_move, threads)):
        return
    fresh = state.copy()
    fresh.close_windows(len(recent))
    fresh.traits[at.HELD_FOR], fresh.traits[at.STALE_AFTER] = 0, np.inf
    passed_over(fresh, scoring, described, recent.steady, recent.elapsed, np.arange(len(recent)))
    columns = described.columns
    state.shared[:] = fresh.shared
    state.traits[at.MODEL, columns] = fresh.traits[at.MODEL, columns]
    state.columns[: at.LAST_VALUE, columns] = fresh.columns[: at.LAST_VALUE, columns]
    state.traits[at.IS_NOISY, columns] = 1
