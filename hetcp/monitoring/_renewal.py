"""The noise after a change. A new level often brings its own, which a running estimate is slow to learn."""

import numpy as np

from hetcp._utils.memory import scipy
from hetcp.detection.trend.state_space import MEMORY, PHI, STEADY_WALK, WALK, WHITE
from hetcp.monitoring import _state as at
from hetcp.monitoring._learning import LEAST_OF_REST
from hetcp.monitoring._recent import Recent
from hetcp.monitoring._state import State

# Tail probabilities: of a noise that has surely risen, of one that has surely halved, and of the cautious
# estimate that then takes its place.
RISEN, HALVED, CAUTIOUS = 1e-3, 1e-2, 0.1
FEWEST_STEPS = 2
FAR, BESIDE_ROWS = 4.0, 10  # SDs of the old noise, from the mean of so many rows before


def moved_far(recent: Recent, rows: int, columns: np.ndarray) -> np.ndarray:
    """Those whose level in the last `rows` may well have brought other noise. Elsewhere, noise comes back."""
    before, after = (
        np.ma.masked_invalid(each[:, columns])
        for each in np.split(recent.steady[-rows - BESIDE_ROWS :], [-rows])
    )
    squares = ((after.mean(axis=0) - before.mean(axis=0)) ** 2).filled(np.inf)
    return columns[squares > FAR**2 * recent.levels[-min(rows, len(recent)), columns]]


def renew_noise(state: State, steady: np.ndarray, columns: np.ndarray) -> None:
    """From the `steady` values of these columns since their change."""
    steps = np.diff(steady, axis=0)
    counts = np.count_nonzero(~np.isnan(steps), axis=0)
    squares = np.nansum(steps**2, axis=0) / np.maximum(2 * counts, 1)
    # Values that stay the same, as in an outage, tell nothing of the noise.
    is_known = (counts >= FEWEST_STEPS) & (squares > state.traits[at.LEAST_NOISE, columns])
    columns, squares, freedom = columns[is_known], squares[is_known], np.maximum(2 * counts[is_known] / 3, 2)
    models = state.traits[:, columns]
    levels = state.noise()[columns] / (models[WHITE] + models[MEMORY])
    shares = models[WHITE] + models[MEMORY] * (1 - models[PHI]) + models[WALK] / 2
    ratios = squares / (levels * shares + models[STEADY_WALK] / 2)

    def bound(tail: float) -> np.ndarray:
        """The ratio that the true one exceeds with this chance."""
        return ratios * freedom / scipy().special.chdtri(freedom, 1 - tail)

    # The kernel itself follows a rise, except in counts and in a column that had no noise.
    is_new = (bound(HALVED) < 0.5) | ((bound(1 - RISEN) > 1) & (models[at.FOLLOWS] == 0))
    _scale(state, columns[is_new], bound(CAUTIOUS)[is_new])


def hold_levels(state: State, steady: np.ndarray, columns: np.ndarray) -> None:
    """A value that only repeats is no news, so the filter would stay in doubt of an outage's level."""
    for j, values in zip(columns.tolist(), steady.T, strict=True):
        if state.columns[at.REPEATS, j] >= max(
            state.traits[at.STALE_AFTER, j], state.traits[at.HELD_FOR, j] + 1
        ) and len(known := values[~np.isnan(values)]):
            state.columns[at.A0, j], state.columns[at.A2, j] = known[-1], 0
            state.columns[[at.P00, at.P01, at.P02], j] = state.noise()[j], 0, 0


def _scale(state: State, columns: np.ndarray, factors: np.ndarray) -> None:
    """As if the filters and the windows had run with so many times the noise."""
    state.columns[at.P00 : at.OWN_NOISE + 1, columns] *= factors
    state.columns[at.RUN, columns], state.columns[at.LAST_NOISE, columns] = 0, np.nan
    state.windows[:, at.SCORE : at.FLIPS, columns] /= factors
    state.windows[:, at.FLIPS, columns] /= factors**2
    woken = columns[state.traits[at.IS_NOISY, columns] == 0]
    state.traits[at.IS_NOISY, woken] = 1
    state.traits[at.LEAST_NOISE, woken] = LEAST_OF_REST * state.columns[at.OWN_NOISE, woken]
