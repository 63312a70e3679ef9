"""The whole method, from cells to its changes and all that was allowed for."""

import bisect
import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from hetcp._engine.decision import Change
from hetcp._engine.settings import Settings
from hetcp._noise.autoregression import Dependence
from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise, noise_from_steps
from hetcp._noise.outliers import without_gross_cells
from hetcp._noise.season import find_period, without_season
from hetcp._utils.threads import serial_blas
from hetcp.detection.calibration import Found, calibrated_changes
from hetcp.detection.constraints import exactly, without_short_segments
from hetcp.detection.drift import Segments, find_curves, find_slopes, find_wandering
from hetcp.detection.echo import with_echoes
from hetcp.detection.jumps import find_jumps, find_ramps
from hetcp.detection.pilot import pilot
from hetcp.detection.scanner import SHORTEST
from hetcp.detection.serial import Serial

MOST_DETRENDINGS, MOST_ATTEMPTS = 2, 6
FEW_CHANGES, FEW_COLUMNS = 2, 8
LONG_MEMORY = 0.3
SAME_CHANGE = 3  # rows apart


@dataclass(frozen=True, eq=False)
class Findings:
    changes: list[Change]
    threshold: float
    cells: Cells  # less gross cells, the season and slopes
    period: int  # of the season in rows, or 0
    noise: Noise
    dependence: Dependence
    slopes: np.ndarray  # per column and row, in the panel's units
    wanders: np.ndarray  # per column
    count_if_independent: int | None
    is_jump: np.ndarray  # per change: found in a single row's step, not by the scan
    has_searched: bool  # False if every column was constant or set aside
    too_close: list[int]  # changes that min_size removed

    @property
    def splits(self) -> list[int]:
        return [change.split for change in self.changes]

    @property
    def drifts(self) -> np.ndarray:
        return self.wanders | (self.slopes != 0)


class Method:
    """`rows` gives the position of each row of `cells`."""

    def __init__(self, cells: Cells, rows: np.ndarray, settings: Settings, may_depend: bool) -> None:
        self.given, self.rows, self.settings, self.may_depend = cells, rows, settings, may_depend
        self.time = rows.astype(float)
        self.cells = without_gross_cells(cells)
        self.period = find_period(self.cells, rows)
        if self.period:
            self.cells = without_season(self.cells, rows, self.period)
        self.slopes, self.wanders = np.zeros(cells.p), np.zeros(cells.p, bool)
        self.detrendings = 0
        self.jumps: set[int] = set()
        self.in_wandering: list[int] = []  # changes that the columns now set aside seemed to have
        self.serial: Serial | None = None

    def run(self, min_size: int, n_changes: int | None) -> Findings:
        with serial_blas():
            found = self._steps()
            changes, too_close, alternative = self._with_jumps(found), [], None
            if n_changes is None and self._is_ambiguous(found, len(changes)):
                more = len(Method(self.given, self.rows, self.settings, False).run(min_size, None).changes)
                alternative = more if more > len(changes) else None
            if np.diff([0, *(change.split for change in changes), self.cells.n]).min() < min_size:
                found = found or self.steps_in_all_columns()
                kept = without_short_segments(
                    dataclasses.replace(found, changes=changes), min_size, self.settings
                )
                too_close = sorted({change.split for change in changes} - set(kept))
                changes = [change for change in changes if change.split not in too_close]
            if n_changes is not None and n_changes != len(changes):
                found = found or self.steps_in_all_columns()
                changes = self._exactly(n_changes, found, changes, min_size)
        return Findings(
            changes=changes,
            threshold=found.calibration.search.threshold if found else math.nan,
            cells=self.cells,
            period=self.period,
            noise=found.calibration.noise if found else noise_from_steps(self.cells),
            dependence=found.dependence if found else Dependence.none(self.cells.p),
            slopes=self.slopes,
            wanders=self.wanders,
            count_if_independent=alternative,
            is_jump=np.array([change.split in self.jumps for change in changes], bool),
            has_searched=found is not None,
            too_close=too_close,
        )

    def _steps(self) -> Found | None:
        """Search, and start again whenever columns turn out to drift. None if no column is left."""
        for attempts_left in reversed(range(MOST_ATTEMPTS)):
            cells, found = self.cells.without_columns(self.wanders), None
            if not cells.resolution.any():
                break
            many = pilot(cells, Dependence.none(cells.p), self.settings.threads)
            if self._detrend(find_slopes(Segments(cells, many.noise, many.hints, self.time))):
                continue
            if self.may_depend:
                self.serial = Serial(cells, many, self.settings)
                sketch = self.serial.cautious
                if sketch.dependence.order and attempts_left:
                    wanders = find_wandering(Segments(cells, sketch.noise, sketch.splits, self.time))
                    if self._set_aside(wanders, sketch.splits):
                        continue
            found = self.serial.changes() if self.serial else calibrated_changes(cells, many, self.settings)
            found = with_echoes(found, self.settings)
            segments = Segments(cells, found.calibration.noise, found.splits, self.time)
            # A filter can absorb a trend, so that the pilot's many changes told nothing.
            slopes = find_slopes(segments) if len(found.changes) <= FEW_CHANGES else np.zeros(cells.p)
            if not attempts_left or not (
                self._detrend(slopes)
                or self._set_aside(find_curves(segments, many.hints) | (slopes != 0), found.splits)
            ):
                break
        return found

    def _is_ambiguous(self, found: Found | None, count: int) -> bool:
        is_dependent = found.dependence.order if found else self.wanders.any()
        return bool(is_dependent and self.serial and self.serial.independence_fits_alike(count))

    def _detrend(self, slopes: np.ndarray) -> bool:
        if not slopes.any() or self.detrendings == MOST_DETRENDINGS:
            return False
        self.cells = self.cells.detrended(slopes, self.time)
        self.slopes, self.detrendings = self.slopes + slopes, self.detrendings + 1
        return True

    def _set_aside(self, columns: np.ndarray, splits: list[int]) -> bool:
        if columns.sum() <= min(FEW_COLUMNS, self.cells.p / 2):
            # Steps of its own, too rare among the columns for the joint search, also make a column wander.
            columns = np.array([flag and self._drifts_alone(j) for j, flag in enumerate(columns)])
        self.wanders |= columns
        self.in_wandering += splits if columns.any() else []
        return bool(columns.any())

    def _drifts_alone(self, column: int) -> bool:
        settings = dataclasses.replace(self.settings, alpha=0.05, n_resamples=99, progress=False)
        return bool(
            Method(self.given.column(column), self.rows, settings, self.may_depend).run(2, None).drifts[0]
        )

    def steps_in_all_columns(self) -> Found:
        """A search of all columns, drifting or not."""
        sketch = pilot(self.cells, Dependence.none(self.cells.p), self.settings.threads)
        if self.may_depend and self.cells.resolution.any():
            sketch = Serial(self.cells, sketch, self.settings).cautious
        return calibrated_changes(self.cells, sketch, self.settings)

    def _with_jumps(self, found: Found | None) -> list[Change]:
        changes, follows_on = list(found.changes) if found else [], np.diff(self.time) == 1
        memory = found.dependence.memory if found else np.zeros(self.cells.p)
        wandering, seeming = self.cells.without_columns(~self.wanders), self.in_wandering
        searches = (
            [find_jumps(wandering, 4, follows_on, seeming), find_ramps(wandering)]
            if self.wanders.any()
            else []
        )
        if memory.max() > LONG_MEMORY:
            horizon = max(4, round(3 / (1 - memory.max())))
            searches.append(
                find_jumps(self.cells.without_columns(memory <= LONG_MEMORY), horizon, follows_on, [])
            )
        taken = sorted(change.split for change in changes)
        for split, size in (jump for jumps in searches for jump in jumps.items()):
            # One row has no sign to flip, so this takes the steps to be Gaussian.
            pvalue = max(self.cells.n * math.erfc(size / math.sqrt(2)), 1 / (self.settings.n_resamples + 1))
            is_new = bisect.bisect_left(taken, split - SAME_CHANGE) == bisect.bisect(
                taken, split + SAME_CHANGE
            )
            if is_new and pvalue <= self.settings.alpha:
                bisect.insort(taken, split)
                self.jumps.add(split)
                changes.append(Change(split, size - math.sqrt(2 * math.log(self.cells.n)), pvalue))
        return sorted(changes)

    def _exactly(self, count: int, found: Found, changes: list[Change], min_size: int) -> list[Change]:
        calibration, splits = found.calibration, [change.split for change in changes]
        search = calibration.search
        if count > len(changes) and found.dependence.order:
            # The user knows of changes that the filter has absorbed.
            many = pilot(self.cells, Dependence.none(self.cells.p), self.settings.threads)
            search = calibrated_changes(self.cells, many, self.settings).calibration.search
        edges = [0, *exactly(count, search, splits, max(min_size, SHORTEST)), self.cells.n]
        known = {change.split: change for change in changes}
        return [
            known.get(split) or calibration.change(split, calibration.search.strongest(start, end).score)
            for start, split, end in zip(edges, edges[1:], edges[2:], strict=False)
        ]
