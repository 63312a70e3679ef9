"""The cycles that are worth a fit: from the calendar, and from the spectrum."""

import numpy as np

from hetcp._data.grid import Grid
from hetcp._priors import PERIOD_PENALTY
from hetcp.detection.design.cycle import CALENDAR, SPECTRUM, Cycle, cycles_in, make_cycle
from hetcp.detection.design.spectrum import UNLIKELY, Spectrum, search_penalty

NAMED_CYCLES, UNNAMED_CYCLES = 2.85, 3.9  # three and four, but for a few absent rows
CROWDED_CYCLES = 8  # with fewer, the harmonics leave no frequency between them to show the noise
MOST_MULTIPLE = 31


def penalty(cycle: Cycle) -> float:
    """What a cycle adds to the criterion for its period."""
    return PERIOD_PENALTY + 2 * search_penalty(cycle.count) * (cycle.source == SPECTRUM)


def cycle_on(grid: Grid, period: float, source: int, clock: int = 0) -> Cycle:
    """With the calendar's name, if it has one of about this length."""
    name = next((name for name, steps in grid.calendar.items() if abs(period / steps - 1) < 0.005), "")
    return make_cycle(float(period), grid.clocks[clock], grid.time, grid.is_even, source, name)


def named_periods(grid: Grid, proposed: tuple[float, ...]) -> list[float]:
    """Those of the calendar and of the `proposed` ones that the rows cover often enough."""
    periods = sorted({*grid.calendar.values(), *proposed})
    return [period for period in periods if period >= 2 and cycles_in(grid.time, period) >= NAMED_CYCLES]


def from_calendar(period: float, grid: Grid, spectrum: Spectrum) -> list[Cycle]:
    """This cycle on each clock that it may follow, unless the periodogram shows nothing of it."""
    shows = spectrum.comb(period) > UNLIKELY / 2 or spectrum.repeats_at(round(period))
    if not shows and cycles_in(grid.time, period) >= CROWDED_CYCLES:
        return []
    clocks = len(grid.clocks) if period == grid.calendar.get("daily") else 1
    return [cycle_on(grid, period, CALENDAR, clock) for clock in range(clocks)]


def from_spectrum(known: list[Cycle], grid: Grid, spectrum: Spectrum) -> list[Cycle]:
    """A multiple of a known period, the lag at which steps repeat, and the clearest peak."""
    peak = spectrum.peak(UNNAMED_CYCLES, _is_taken(spectrum.frequencies, known))
    lag = spectrum.lag(UNNAMED_CYCLES) if grid.is_even else None
    # A smooth wave repeats at the neighbouring lags too, and its peak says more.
    periods = [_multiple(known, spectrum), None if peak and lag and abs(lag / peak - 1) < 0.1 else lag, peak]
    kept: list[float] = []
    for period in filter(None, periods):
        others = [*kept, *(cycle.period for cycle in known)]
        is_new = all(abs(1 / period - 1 / other) * spectrum.span > 0.5 for other in others)
        if is_new and cycles_in(grid.time, period) >= NAMED_CYCLES:
            kept.append(period)
    return [cycle_on(grid, period, SPECTRUM) for period in kept]


def _multiple(known: list[Cycle], spectrum: Spectrum) -> float | None:
    """Such as the week, given the day; or the whole of which a harmonic was found first."""
    offers = [
        (spectrum.comb(times * cycle.period, times) - np.log(times), times * cycle.period)
        for cycle in known
        for times in range(2, min(MOST_MULTIPLE, int(cycle.count / NAMED_CYCLES)) + 1)
    ]
    best = max((evidence for evidence, _ in offers), default=0)
    return next((period for evidence, period in offers if evidence > max(0.9 * best, 2 * UNLIKELY)), None)


def _is_taken(frequencies: np.ndarray, known: list[Cycle]) -> np.ndarray:
    """What lies beside a known harmonic is that pattern's drift."""
    is_taken = np.zeros(len(frequencies), bool)
    for cycle in known:
        orders = frequencies * cycle.period
        nearest = np.round(orders).clip(1, cycle.harmonics if cycle.count >= 2 * CROWDED_CYCLES else 1)
        is_taken |= np.abs(orders - nearest) < max((cycle.terms / 2 + 1) / cycle.count, 0.02)
    return is_taken
