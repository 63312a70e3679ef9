"""The parts of a model's fit at every row of the input, also the empty ones, in the data's units."""

import numpy as np

from hetcp._data.panel import Panel
from hetcp._utils.memory import scipy
from hetcp.detection.model import Model, Span

TIME_WEIGHT = 0.1  # of the whole series, beside a radian of phase


def draw_change(level: np.ndarray, split: int, span: Span, sizes: np.ndarray) -> None:
    """Across its span, the level makes this one step or ramp, and else runs straight."""
    rows = np.arange(span.start, span.end)
    along = ((rows - span.start + 1) / (len(rows) + 1))[:, None]
    before, after = level[span.start - 1], level[span.end] - sizes
    level[rows] = (
        before + along * (after - before) + sizes * (along if span.is_ramp else rows[:, None] >= split)
    )


def level_at_all_rows(panel: Panel, level: np.ndarray, splits: list[int]) -> np.ndarray:
    """An empty row lies on the line between its neighbours, unless the level jumps between them."""
    level, rows = panel.center + level * panel.unit, np.arange(len(panel.index))
    if panel.n == len(rows):
        return level
    position = np.interp(rows, panel.rows, np.arange(panel.n))
    left, right = position.astype(int), np.ceil(position).astype(int)
    share = np.where(np.isin(right, splits), 0, position % 1)[:, None]
    return _held(panel, level, level[left] + share * (level[right] - level[left]))


def season_at_all_rows(panel: Panel, model: Model, level: np.ndarray) -> np.ndarray:
    """An empty row takes it from the row that is most alike in the phase of every cycle."""
    if not model.season:
        return np.zeros((len(panel.index), panel.p))
    season = (model.prepared.scale.with_added(level, model.season.values()) - level) * panel.unit
    if panel.n == len(panel.index):
        return season
    rows, clock = np.arange(len(panel.index)), model.prepared.grid.clocks[0]
    time = np.interp(rows, panel.rows, clock) + rows - rows.clip(panel.rows[0], panel.rows[-1])
    turns = np.exp(2j * np.pi * time[:, None] / [cycle.period for cycle in model.season.cycles])
    phases = np.column_stack([turns.real, turns.imag, TIME_WEIGHT * rows / len(rows)])
    return _held(panel, season, season[scipy().spatial.KDTree(phases[panel.rows]).query(phases)[1]])


def causes_at_all_rows(panel: Panel, model: Model, level: np.ndarray) -> np.ndarray:
    """The covariates' part. It is 0 in an empty row."""
    part, scale = np.zeros((len(panel.index), panel.p)), model.prepared.scale
    if model.slopes:
        if model.season and len(scale.columns):
            level = scale.with_added(level, model.season.values())
        part[panel.rows] = (scale.with_added(level, model.slopes.values()) - level) * panel.unit
    return _held(panel, part[panel.rows], part)


def _held(panel: Panel, by_row: np.ndarray, in_empty_rows: np.ndarray) -> np.ndarray:
    """Repeated measurements share their label's value."""
    if not panel.repeats:
        return in_empty_rows
    return np.where(np.isnan(own := panel.at_all_rows(by_row)), in_empty_rows, own)
