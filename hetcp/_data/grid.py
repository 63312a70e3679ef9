"""Each row's place in time, counted in the usual steps between rows."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from hetcp._data.panel import Panel
from hetcp._data.times import DAY, HOUR, WEEK, YEAR, Instants, clock_resets, instants_of

JITTER = 0.25  # of a step: times this near to a grid lie on it
SPARSEST = 3  # steps of the grid from one row to the next, as a rule
SHORTEST_GAP, LONGEST_GAP = 0.01, 100  # in steps, and in lengths of the series; the filters keep their digits
STRAY_ROWS = 2  # at an end, beyond a gap that is longer than all the rest
# Hours or days are closed if they are this share of all, and stay empty so often among others this full.
CLOSED_SHARE, CLOSED_TIMES, OPEN_FILL = 1 / 8, 3, 0.6
CALENDAR = {"daily": DAY, "weekly": WEEK, "yearly": YEAR}


@dataclass(frozen=True, eq=False)
class Grid:
    time: np.ndarray  # per row of the panel; it rises
    clocks: tuple[np.ndarray, ...]  # that a season may follow: the local one, and one that is never reset
    seconds: float | None = None  # in a step, on average
    calendar: dict[str, float] = field(default_factory=dict)  # the lengths of its cycles, in steps
    is_even: bool = True  # whether the rows lie at whole steps
    opening_cycle: int = 0  # in whole `unit`s, if it leaves out the hours or days of that which are closed
    note: str = ""
    unit: float = 0.0  # of the instants, between two rows in open time; 0 if it counts rows

    @property
    def skips(self) -> bool:
        return bool(self.opening_cycle)

    def steps_in(self, seconds: float) -> float:
        assert self.seconds
        named = [self.calendar[name] for name in self.calendar if CALENDAR[name] == seconds]
        steps = named[0] if named else seconds / self.seconds
        # Monthly data have no 365 days, and mean the year by them.
        return float(round(steps)) if self.seconds > WEEK and abs(steps - round(steps)) < 0.02 else steps


def grid_of(panel: Panel) -> Grid:
    if panel.repeats:  # time passes from label to label
        starts = np.flatnonzero(panel.repeats.counts)
        index, places = panel.index[starts], starts.searchsorted(panel.rows)
        return grid_of(dataclasses.replace(panel, index=index, rows=places, repeats=None))
    instants, rows = instants_of(panel.index), panel.rows.astype(float)
    by_row = Grid(rows, (rows,))
    if instants is None:
        return by_row
    known = np.flatnonzero(~np.isnan(instants.passed))
    if np.isnan(instants.passed[panel.rows]).any():
        return dataclasses.replace(by_row, note="Some rows have no time, so trends and seasons count rows.")
    sign = -1 if instants.passed[known[-1]] < instants.passed[known[0]] else 1
    passed, shown = sign * instants.passed[known], sign * instants.shown[known]
    gaps, note = np.diff(passed), ""
    if instants.has_calendar and (is_reset := clock_resets(gaps, instants.shown[known[1:]])).any():
        gaps, note = gaps + HOUR * is_reset, "The clock goes back an hour, as at the end of summer time."
    if (gaps <= 0).any():
        fault = "are not in order" if (gaps < 0).any() else "repeat"
        return dataclasses.replace(by_row, note=f"The times {fault}, so trends and seasons count rows.")
    if (is_stray := _strays(gaps)).any():
        mended = np.where(is_stray, np.median(gaps) - gaps, 0)
        shift = np.append(0, mended.cumsum())
        shift -= shift[len(shift) // 2]
        gaps, passed, shown = gaps + mended, passed + shift, shown + shift
        note += " " * bool(note) + "A time far from all others is taken to lie next to them."
    grid = _grid(gaps, instants._replace(passed=passed, shown=shown))
    kept = known.searchsorted(panel.rows)
    clocks = tuple(clock[kept] for clock in grid.clocks)
    return dataclasses.replace(grid, time=grid.time[kept], clocks=clocks, note=note)


def _strays(gaps: np.ndarray) -> np.ndarray:
    is_stray = np.zeros(len(gaps), bool)
    if len(gaps) > 4 * STRAY_ROWS:
        is_stray[:STRAY_ROWS] = is_stray[-STRAY_ROWS:] = True
    return is_stray & (gaps > gaps[~is_stray].sum())


def _grid(gaps: np.ndarray, instants: Instants) -> Grid:
    step, is_even = _step(gaps, instants.has_calendar)
    steps = np.maximum(np.round(gaps / step), 1) if is_even else np.maximum(gaps / step, SHORTEST_GAP)
    clocks = [instants.shown / step]
    if step < DAY / 2 and np.ptp(instants.passed - instants.shown) > 1:
        clocks.append(instants.passed / step)
    if is_even:  # whole numbers, but for the jitter
        clocks = [clock - np.angle(np.exp(2j * np.pi * clock).sum()) / (2 * np.pi) for clock in clocks]
    time = np.append(0, np.minimum(steps, LONGEST_GAP * len(steps)).cumsum())
    if not instants.has_calendar:
        return Grid(time, tuple(clocks), is_even=is_even, unit=step)
    lengths = {
        name: round(seconds / step, 9) for name, seconds in (CALENDAR | {"yearly": instants.year}).items()
    }
    grid = Grid(time, tuple(clocks), step, lengths, is_even, unit=step)
    return _while_open(grid) if is_even else grid


def _step(gaps: np.ndarray, has_calendar: bool) -> tuple[float, bool]:
    """Of a grid that holds the rows, or else their mean distance."""
    step = np.median(gaps[gaps < 1.5 * np.quantile(gaps, 0.1)])
    counts = np.round(gaps / step)
    fits = (np.abs(gaps / step - counts) <= JITTER) & (counts > 0)
    if fits.mean() < 0.9 or np.median(counts) > SPARSEST:
        return float(np.minimum(gaps, 10 * np.quantile(gaps, 0.9)).mean()), False
    near = counts <= 4 * SPARSEST
    step = gaps[near].sum() / counts[near].sum()
    if has_calendar:
        whole = DAY if step < 10 * DAY else YEAR
        rounded = whole / round(whole / step) if step < whole else whole * round(step / whole)
        step = rounded if abs(step / rounded - 1) * counts[near].sum() <= 2 * JITTER else step
    return float(step), True


def _while_open(grid: Grid) -> Grid:
    """Without the hours or days that never have a row, as nights and weekends for a market."""
    assert grid.seconds
    day, slots = grid.calendar["daily"], np.round(grid.clocks[0]).astype(np.int64)
    for length in grid.calendar["weekly"], day:
        if length % 1 or not 2 <= length <= grid.time[-1] / (CLOSED_TIMES - 1):
            continue
        turns, phases = np.divmod(slots, int(length))
        is_open, places = np.unique(phases, return_inverse=True)
        places += turns * len(is_open)
        if len(is_open) > (1 - CLOSED_SHARE) * length or len(places) < OPEN_FILL * np.ptp(places):
            continue
        if (np.diff(places) <= 0).any() or np.ptp(places) + 1 < CLOSED_TIMES * len(is_open):
            continue
        share = len(is_open) / length
        calendar = {name: round(steps * share, 9) for name, steps in grid.calendar.items()}
        calendar["daily"] = float(len(np.unique(is_open % day))) if day >= 1 else day
        if calendar["weekly"] % calendar["daily"]:
            del calendar["daily"]
        time, clocks = 1.0 * (places - places[0]), (1.0 * places,)
        return Grid(time, clocks, grid.seconds / share, calendar, opening_cycle=int(length), unit=grid.unit)
    return grid
