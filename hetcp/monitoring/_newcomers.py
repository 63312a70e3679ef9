"""Columns that are not watched yet. Once one has a history among the recent rows, it is learnt from that."""

import dataclasses
import sys

import numpy as np
import pandas as pd

from hetcp._data.grid import grid_of
from hetcp._data.panel import make_robust_panel
from hetcp.monitoring import _state as at
from hetcp.monitoring._learning import FEWEST_ROWS, Learnt, learn, model_of
from hetcp.monitoring._recent import capacity
from hetcp.monitoring._watch import Watch

TRIAL_ROWS = 8  # between two looks, so that columns that begin near each other are learnt together
CYCLES = 3  # of a season, as `detect` needs them


def _needed(watch: Watch) -> int:
    """Values, enough for each cycle that the recent rows can hold."""
    rows = CYCLES * watch.units.periods
    return int(max([FEWEST_ROWS, *np.ceil(rows[rows <= capacity(len(watch.units.unit)) / 2])]))


def next_trial(watch: Watch, coming: np.ndarray) -> int:
    """The first row at which some column may be ready, given the values of the `coming` rows."""
    if not len(waiting := np.flatnonzero(np.isnan(watch.units.unit))):
        return sys.maxsize
    counts = np.isfinite(coming[:, waiting]).cumsum(axis=0) + np.isfinite(
        watch.recent.values[:, waiting]
    ).sum(axis=0)
    rows = watch.state.rows + 1 + np.flatnonzero(counts.max(axis=1) >= _needed(watch))
    return int(rows[0] + -rows[0] % TRIAL_ROWS) if len(rows) else sys.maxsize


def with_newcomers(watch: Watch, clocks: np.ndarray, threads: int) -> Watch:
    """Changes the watch's state. The last row lies at these `clocks`."""
    recent, state, units, settings = watch.recent, watch.state, watch.units, watch.options.settings
    is_seen = np.isfinite(recent.values)
    if not len(ready := np.flatnonzero(np.isnan(units.unit) & (is_seen.sum(axis=0) >= _needed(watch)))):
        return watch
    time = recent.elapsed.cumsum()
    values, waves = _without_season(watch, recent.values[:, ready], clocks + (time - time[-1])[:, None])
    panel = make_robust_panel(pd.DataFrame(values, pd.Index(time, name="t")))
    model, own = model_of(panel, grid_of(panel), settings | {"periods": None}, threads)
    learnt = learn(panel, model, watch.options.may_move, settings["patience"], own)
    noisy, first = state.noisy_columns, state.rows - len(recent)
    _graft(watch, learnt, ready, waves / learnt.units.unit)

    center, unit, arrays = units.center.copy(), units.unit.copy(), recent.arrays()
    center[ready], unit[ready] = learnt.units.center, learnt.units.unit
    logged = np.union1d(units.logged, ready[learnt.units.logged]).astype(units.logged.dtype)
    for name in "steady", "levels":
        arrays[name] = arrays[name].copy()
        arrays[name][: len(learnt.elapsed), ready] = getattr(learnt.scored, name)
    steps = [*watch.past.steps, *((first + row, ready[columns]) for row, columns in learnt.steps)]
    return dataclasses.replace(
        watch,
        units=dataclasses.replace(units, center=center, unit=unit, logged=logged),
        scoring=watch.scoring.for_columns(noisy, state.noisy_columns),
        threshold=watch.threshold if noisy else max(watch.threshold, learnt.threshold),
        recent=recent.with_arrays(**arrays),
        past=dataclasses.replace(watch.past, steps=tuple(sorted(steps, key=lambda step: step[0]))),
    )


def _without_season(watch: Watch, values: np.ndarray, clocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By least squares on the watch's own waves, beside a line. Also their coefficients."""
    harmonics, turns = watch.state.harmonics, watch.units.turns(clocks)
    waves, values = np.zeros((harmonics.sum(), 2, values.shape[1])), values.copy()
    if turns is None:
        return values, waves
    angles = (
        2
        * np.pi
        * np.hstack(
            [np.outer(own, np.arange(count) + 1) for own, count in zip(turns.T, harmonics, strict=True)]
        )
    )
    is_fitted = (CYCLES * watch.units.periods <= _needed(watch)).repeat(harmonics)
    pattern = np.stack([np.cos(angles), -np.sin(angles)], axis=2)[:, is_fitted].reshape(len(values), -1)
    design = np.column_stack([pattern, np.ones(len(values)), np.linspace(-1, 1, len(values))])
    for j, column in enumerate(values.T):
        rows = np.isfinite(column)
        center = np.median(column[rows])
        own = np.linalg.lstsq(design[rows], column[rows] - center, rcond=1e-6)[0][:-2]
        waves[is_fitted, :, j] = own.reshape(-1, 2)
        column -= pattern @ own
    return values, waves


def _graft(watch: Watch, learnt: Learnt, columns: np.ndarray, waves: np.ndarray) -> None:
    state, own, count = watch.state, learnt.state, len(columns)
    state.traits[:, columns], state.columns[:, columns] = own.traits[:, :count], own.columns[:, :count]
    following = columns[own.traits[at.FOLLOWS, :count] > 0]
    state.columns[at.OWN_NOISE, following] *= own.shared.max() / state.shared.max()
    state.columns[at.OWN_RISE, columns], state.columns[at.RISEN, columns] = state.shared.max(), 0
    state.columns[at.RUN, columns] = state.windows[:, :, columns] = 0
    if len(waves):  # it goes on learning at the pace of the quickest column
        gains = state.waves[:, 2:]
        quickest = np.abs(gains).sum(axis=1).argmax(axis=1)
        state.waves[:, 2:, columns] = gains[np.arange(len(gains)), :, quickest][..., None]
        state.waves[:, :2, columns] = waves
        state.traits[at.TRUST, columns] /= 1 + 1 / CYCLES
