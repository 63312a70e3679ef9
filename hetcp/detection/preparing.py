"""Which cells count, on what scale, and with what regression: all that comes before any change is sought."""

import dataclasses
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hetcp._data.grid import Grid
from hetcp._data.panel import Panel
from hetcp._engine.decision import Change
from hetcp._engine.settings import Settings
from hetcp._noise.bursts import MET_BY_CHANCE, RECURS, burst_cells
from hetcp._noise.cells import Cells, cells_of
from hetcp._noise.growth import LogScale, log_scale
from hetcp._noise.held import without_held_values
from hetcp._noise.outliers import without_gross_cells
from hetcp._noise.precision import with_variances
from hetcp.detection.design.fitted import Explained
from hetcp.detection.design.selection import regress
from hetcp.detection.plain.candidates import candidates
from hetcp.detection.plain.change import Plain
from hetcp.detection.plain.choice import lasting_changes, with_runs
from hetcp.detection.plain.scan import LONGEST_RUN
from hetcp.detection.trend.jumps import Jump

Located = TypeVar("Located", Change, Jump)


@dataclass(frozen=True, eq=False)
class Prepared:
    cells: Cells  # less held values, gross cells, and the transitions of plain changes
    held: np.ndarray  # per column, how many values merely repeat a reading
    gross: np.ndarray  # the rows and the columns of the cells that are outliers or lie in bursts
    scale: LogScale
    grid: Grid
    explained: Explained | None
    fresh_rows: np.ndarray  # those with a new reading in some column
    bursts: np.ndarray  # the rows and the columns of the cells in bursts that are no chance meetings
    plain: tuple[Plain, ...] = ()
    between: np.ndarray | None = None  # the rows and the columns of the cells in transitions

    def transitions(self) -> np.ndarray:
        """A mark for each cell that is left out only because it lies between two levels."""
        marks = np.zeros_like(self.cells.seen)
        if self.between is not None:
            marks[tuple(self.between)] = 1
        return marks

    def steady(self, cells: Cells, is_judged: bool) -> Cells:
        """Less the regression; on the scale that they are judged on, or else on their own."""
        if not self.explained:
            return self.scale.applied(cells) if is_judged else cells
        steady = self.explained.removed(self.scale.applied(cells))
        if not is_judged:
            self.scale.undone(steady.values)
        return steady

    def at_readings(self, found: list[Located], min_size: int) -> list[Located]:
        """A change among held values shows at the next reading."""
        splits = np.array([each.split for each in found], int)
        later = np.append(self.fresh_rows, self.cells.n)[self.fresh_rows.searchsorted(splits)]
        has_room = later + min_size <= np.append(splits[1:], self.cells.n)
        later = np.where(has_room & ~np.isin(splits, [each.split for each in self.plain]), later, splits)
        return [each._replace(split=int(row)) for each, row in zip(found, later, strict=True)]


def prepare(
    panel: Panel, grid: Grid, periods: tuple[float, ...] | None, may_move: bool, settings: Settings
) -> Prepared:
    """With no `periods` given, they are sought."""
    whole, zeros, known = cells_of(panel), panel.center / panel.unit, panel.known
    if known:
        whole = with_variances(whole.without_rows(known.is_gap), known.variances)
    fresh, held = without_held_values(whole, zeros)
    cells = without_gross_cells(fresh)
    scale = log_scale(cells, zeros) if may_move and (not known or known.may_multiply) else LogScale.none()
    covariates, threads = known.covariates if known else (), settings.threads
    explained = regress(scale.applied(fresh), grid, covariates, periods, panel.frequencies, settings)
    if known:
        whole, fresh, cells = (each.without_rows(known.is_holiday) for each in (whole, fresh, cells))
    none, fresh_rows = np.zeros((2, 0), int), np.flatnonzero(fresh.seen.any(axis=1))
    prepared = Prepared(fresh, held, none, scale, grid, explained, fresh_rows, none)
    steady = prepared.steady(whole, is_judged=False)
    if known and explained:  # until now, what the regression explains has passed for overdispersion
        variances = with_variances(steady, known.variances).variances
        fresh, cells = (dataclasses.replace(each, variances=variances) for each in (fresh, cells))
    precise = whole.precise
    windows = candidates(
        precise, steady.precise if explained else precise, zeros, scale.columns, grid.time, threads
    )
    lasting = lasting_changes(windows)
    # After the regression, as seasonal peaks also recur. Outliers count, as they show how common spikes are.
    steady = dataclasses.replace(fresh, values=steady.values)
    seen = without_gross_cells(steady).seen if explained else cells.seen
    marks = burst_cells(
        steady, may_move, [row for each in lasting for row in (each.start, each.end)], threads
    )
    for each in lasting:  # the wobble of a transition is no burst
        marks[each.start : each.end, each.moving] = 0
    plain = with_runs(lasting, windows, marks == RECURS)
    for edge in (each for each in plain if not each.is_lasting):
        near = marks[max(edge.split - LONGEST_RUN, 0) : edge.split + LONGEST_RUN]
        near[near == MET_BY_CHANCE] = 0
    seen = seen & (marks == 0)
    gross, bursts = np.array(np.nonzero(seen != fresh.seen)), np.array(np.nonzero(marks == RECURS))
    ordinary = seen.copy()
    for each in lasting:
        seen[each.start : each.end, each.moving] = 0
    return dataclasses.replace(
        prepared,
        cells=cells.with_seen(seen),
        gross=gross,
        bursts=bursts,
        between=np.array(np.nonzero(ordinary != seen)),
        plain=tuple(_with_gap(each, seen) for each in plain),
    )


def _with_gap(plain: Plain, seen: np.ndarray) -> Plain:
    before = seen[: plain.start, plain.column][::-1]
    return plain if before[0] else plain._replace(unseen=int(before.argmax()))
