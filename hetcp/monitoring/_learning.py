"""From the history and its `Model` to a watch."""

import dataclasses
import math
from typing import Any

import numpy as np

from hetcp._data.grid import SHORTEST_GAP, Grid
from hetcp._data.panel import Panel
from hetcp._engine.settings import Settings, make_settings
from hetcp._noise.bursts import LULL
from hetcp._noise.by_cell import FEWEST_CELLS, is_count
from hetcp._noise.cells import Cells, cells_of
from hetcp._noise.dimension import effective_dimension, slow_dimension
from hetcp._utils.blocks import spread_over
from hetcp.analysis._periods import periods_on
from hetcp.detection.method import fit_model
from hetcp.detection.model import Model, Options
from hetcp.detection.trend.interventions import STEP
from hetcp.detection.trend.state_space import CURVE, STEADY_WALK
from hetcp.monitoring import _backgrounds, _seasons
from hetcp.monitoring import _state as at
from hetcp.monitoring._backgrounds import FittedColumns
from hetcp.monitoring._scoring import SHORTEST, SLOW_ROWS, Scored, Scoring
from hetcp.monitoring._state import State
from hetcp.monitoring._threshold import threshold_for
from hetcp.monitoring._units import Units

FEWEST_ROWS = 30
# A false change in the history costs the rows before it for good. A faint one that is missed just rings.
ALPHA, RESAMPLES = 0.01, 399
WILD = 36.0  # six SDs
# The lowest variance of the noise: in the history's, of counts and of the rest; and in a constant's square.
LEAST_OF_COUNTS, LEAST_OF_REST, LEAST_OF_CONSTANT = 0.25, 1e-8, 1e-14
CHANCE_RUN = 1e-4  # a run of one value that is less likely than this is a stuck sensor's
BURSTS_LAST = 1.5  # times the history's longest
JUDGED_ROWS = 8  # what would have rung so long before the history ends belongs to it
SAMPLED_ROWS = 1000
SLOW_ERRORS = 3.0  # beyond which sums of rows differ from rows


@dataclasses.dataclass(frozen=True, eq=False)
class Learnt:
    """Of the history's rows up to the last with a value."""

    units: Units
    state: State
    scoring: Scoring
    threshold: float
    scored: Scored
    elapsed: np.ndarray
    steps: list[tuple[int, np.ndarray]]  # the row of each, and the columns that it moves
    last_bend: int  # or the end of the last ramp


def model_of(panel: Panel, grid: Grid, options: dict[str, Any], threads: int) -> tuple[Model, Settings]:
    own = {
        "alpha": ALPHA,
        "n_resamples": RESAMPLES,
        "rng": options["rng"],
        "n_jobs": threads,
        "progress": False,
    }
    settings, periods = make_settings(panel, **own), periods_on(grid, options["periods"])
    return fit_model(
        panel, grid, settings, Options(may_move=options["trend"] is not None, periods=periods)
    ), settings


def learn(
    panel: Panel,
    model: Model,
    may_move: bool,
    patience: float,
    settings: Settings,
    variances: np.ndarray | None = None,
) -> Learnt:
    """`variances` are the known ones, by row of the history."""
    prepared, cells, n = model.prepared, cells_of(panel), int(panel.rows[-1]) + 1
    is_watched = cells.seen.sum(axis=0, dtype=np.int64) >= FEWEST_CELLS
    unit = np.where(is_watched, panel.unit, np.nan)
    units = Units(panel.center, unit, prepared.scale.columns, *_seasons.places(model.season, prepared.grid))
    described = _backgrounds.of_history(
        model, prepared.steady(prepared.cells, True), may_move, settings.threads
    )
    steady = np.full((n, panel.p), np.nan)
    is_news = _without_held(cells, prepared.held > 0) & is_watched
    steady[panel.rows] = np.where(is_news, prepared.steady(cells, is_judged=True).values, np.nan)
    elapsed = np.diff(
        np.interp(np.arange(n), panel.rows, prepared.grid.time), prepend=prepared.grid.time[0] - 1
    )
    elapsed = np.maximum(elapsed, SHORTEST_GAP)

    blank = State.blank(panel.p, _seasons.harmonic_counts(model.season))
    _set_traits(blank, panel, prepared.cells, described)
    # The noise level's pace depends on the dimension, and that on the innovations. So a first pass guesses.
    first, guess = blank.copy(), model.noise.dimension
    first.close_windows(n)
    scored = _backgrounds.passed_over(
        first, Scoring(guess, guess), described, steady, elapsed, panel.rows, variances
    )
    noise, is_noisy = _standard(scored), blank.traits[at.IS_NOISY, : panel.p] > 0
    dimension, slow, inflation = _dependence(noise[panel.rows][:, is_noisy])
    scoring, state = Scoring(dimension, slow, _shortest(prepared.bursts)), blank
    scored = _backgrounds.passed_over(state, scoring, described, steady, elapsed, panel.rows, variances)
    threshold = threshold_for(state, scoring, scored, elapsed, patience, settings.seed, settings.threads)

    if (scored.scores[-JUDGED_ROWS:] > threshold).all():
        state.take_step(np.arange(panel.p), int(state.counters[at.FOUND_START]))
        state.close_windows(0)

    # The resampled rows lack what these stand for.
    state.traits[at.TRUST, : panel.p] = 1 / _seasons.inflation(model.season, panel.p)
    state.traits[at.TRUST, np.flatnonzero(is_noisy)] /= inflation
    state.traits[at.HELD_FOR, : panel.p] = _longest_runs(cells, prepared.held > 0)
    state.columns[at.LAST_VALUE, : panel.p] = units.scaled(panel.to_frame().to_numpy()[n - 1 : n])[0]
    if model.explained:
        state.columns[at.OWN_NOISE, : panel.p] /= 1 - model.explained.leverage  # which new rows have not lost
    if model.season:
        models = state.traits[at.MODEL, : panel.p].T.copy()
        models[:, [STEADY_WALK, CURVE]] /= np.median(scored.levels, axis=0)[:, None]
        state.waves[..., : panel.p] = _seasons.waves(model.season, models)
    if variances is not None:
        scored = scored._replace(levels=scored.levels * variances[:n, None])
    interventions = described.fit.interventions if described else ()
    steps = [(int(panel.rows[s.row]), described.columns[s.variances > 0]) for s in interventions if described]
    bends = [min(s.rows[-1], panel.n - 1) for s in interventions if s.kind != STEP or s.width > 1]
    return Learnt(units, state, scoring, threshold, scored, elapsed, steps, int(panel.rows[max([0, *bends])]))


def _set_traits(state: State, panel: Panel, cells: Cells, described: FittedColumns | None) -> None:
    traits, p = state.traits, panel.p
    traits[at.WILD] = WILD
    traits[at.LEAST_NOISE, :p] = state.columns[at.OWN_NOISE, :p] = state.columns[at.P00, :p] = (
        LEAST_OF_CONSTANT * np.maximum((panel.center / panel.unit) ** 2, 1e-4)
    )
    if not described:
        return
    (fit, columns, factors), is_discrete = described, is_count(cells)[described.columns]
    level = fit.series.level
    usual = np.where(is_discrete, level.mean(axis=1), np.median(level, axis=1)) * fit.variances / factors**2
    squares = fit.innovations() ** 2
    # Steps between flat stretches leave a filter nothing but rounding.
    is_noisy = fit.variances > 1e-11 * fit.series.ranges**2
    traits[at.IS_NOISY, columns], traits[at.FOLLOWS, columns] = is_noisy, is_noisy & ~is_discrete
    traits[at.LEAST_NOISE, columns] = usual * np.where(
        is_noisy, np.where(is_discrete, LEAST_OF_COUNTS, LEAST_OF_REST), 1
    )
    # A rare event is as large as any in the history, however far out that is.
    traits[at.WILD, columns] = np.where(is_discrete, np.maximum(2 * squares.max(axis=1), WILD), WILD)
    by_chance = np.log(CHANCE_RUN) / np.log(np.clip(1 - cells.activity[columns], CHANCE_RUN, 0.99))
    traits[at.STALE_AFTER, columns] = np.where(is_discrete | ~is_noisy, np.inf, np.ceil(by_chance))


def _without_held(cells: Cells, is_held: np.ndarray) -> np.ndarray:
    is_news = cells.seen > 0
    for j in np.flatnonzero(is_held):
        rows = np.flatnonzero(is_news[:, j])
        is_news[rows[1:][np.diff(cells.values[rows, j]) == 0], j] = False
    return is_news


def _longest_runs(cells: Cells, is_held: np.ndarray) -> np.ndarray:
    """Of the repeats of a held value; but one stuck stretch does not count."""
    runs = np.zeros(cells.p)
    for j in np.flatnonzero(is_held):
        values = cells.values[cells.seen[:, j] > 0, j]
        runs[j] = (
            np.quantile(np.diff(np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))), 0.95) - 1
        )
    return np.ceil(runs)


def _shortest(bursts: np.ndarray) -> int:
    """Bursts that recur in the history are part of its noise, so a window must outlast them."""
    rows = np.unique(bursts[0])
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > LULL + 1) + 1)
    return max([SHORTEST, *(math.ceil(BURSTS_LAST * (run[-1] + 1 - run[0])) + 1 for run in runs if len(run))])


def _standard(scored: Scored) -> np.ndarray:
    """The innovations as the windows sum them, near unit size; 0 where there are none."""
    return np.nan_to_num(scored.innovations * scored.weights * np.sqrt(scored.levels))


def _dependence(noise: np.ndarray) -> tuple[float, float, np.ndarray]:
    """The dimension of rows and of their sums; and per column, by how much such sums clearly vary more."""
    n, p = noise.shape
    if not p:
        return 1.0, 1.0, np.ones(0)
    noise = noise / np.sqrt((noise**2).mean(axis=0) + 1e-300)
    rows = int(np.clip(n // 20, 2, SLOW_ROWS))
    sums = np.lib.stride_tricks.sliding_window_view(noise, rows, axis=0)[
        spread_over(n, 8 * SAMPLED_ROWS)
    ].sum(axis=2)
    fast = effective_dimension(noise)
    slow = min(fast, slow_dimension(noise[: n // rows * rows].reshape(-1, rows, p).sum(axis=1), fast))
    ratios, error = (sums**2).mean(axis=0) / rows, math.sqrt(4 * rows / (3 * n))
    own = ratios / (1 + error * math.sqrt(SLOW_ERRORS**2 + 4 * math.log(p)))
    pooled = ratios.mean() / (1 + SLOW_ERRORS * error / math.sqrt(slow))
    return fast, slow, np.where(own > 1, ratios, ratios.mean() if pooled > 1 else 1)
