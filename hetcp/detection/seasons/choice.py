"""Add the cycles that pay, weigh them with the steps, and drop those that then fail."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hetcp._data.grid import Grid
from hetcp._noise.autoregression import Dependence
from hetcp._noise.cells import Cells
from hetcp._noise.growth import LogScale
from hetcp.detection.background.description import Description, cheapest
from hetcp.detection.background.dynamics import few_dynamics
from hetcp.detection.background.noise import FEWEST_CELLS
from hetcp.detection.background.search import MOST_ROUNDS, Search
from hetcp.detection.background.shared import column_weights
from hetcp.detection.pilot import pilot
from hetcp.detection.seasons import proposals
from hetcp.detection.seasons.cycle import SPECTRUM, USER, Cycle
from hetcp.detection.seasons.edges import MOST_EDGES, lead_of_edges
from hetcp.detection.seasons.fit import Fit
from hetcp.detection.seasons.ground import Ground, ground_of, less_season
from hetcp.detection.seasons.growth import with_growth
from hetcp.detection.seasons.prior import prior_for
from hetcp.detection.seasons.season import Season, season_of
from hetcp.detection.seasons.spectrum import Spectrum, spectrum_of

MOST_FOUND = 5  # periods from the spectrum
MOST_REPEATS = 6
MOST_REFITS, SETTLED = 6, 2.0  # the gain below which a fit is left as it is
STEPS_FAVOURED = 12.0  # over a season that neither the calendar nor a shorter one vouches for
FEW_CYCLES = 50  # more would take too many steps to rival a season


def find_season(
    cells: Cells,
    grid: Grid,
    given: tuple[float, ...] | None,
    proposed: tuple[float, ...],
    scale: LogScale,
    zeros: np.ndarray,
    threads: int,
) -> Season | None:
    """With the `given` periods, or else those that the data show. The data's 0 is at ``-zeros``."""
    columns = np.flatnonzero((cells.resolution > 0) & (cells.counts >= FEWEST_CELLS))
    if not len(columns) or given == ():
        return None
    chooser = Chooser(cells.of_columns(columns), grid, threads)
    fit = chooser.found(proposed) if given is None else chooser.taken(given)
    if fit is None:
        return None
    fit = chooser.with_steps(fit)
    fit = with_growth(fit, zeros[columns], np.isin(columns, scale.columns))
    fit = chooser.pruned(fit)
    return season_of(fit, columns, cells.p) if fit.patterns else None


def _total(fit: Fit) -> float:
    return fit.cost + sum(map(proposals.price, fit.cycles))


def _is_vouched(fit: Fit, which: int) -> bool:
    cycle = fit.patterns[which].cycle
    return cycle.source != SPECTRUM or any(map(cycle.is_multiple_of, fit.cycles))


def _repeats_within(fit: Fit, which: int) -> int:
    """How often a pattern repeats within its period, so that the harmonics in between are noise."""
    cycle, weights = fit.patterns[which].cycle, fit.ground.series.weights
    squares = np.abs(fit.estimates[which][:, 0]) ** 2 * fit.precisions(cycle)[:, 0]
    orders = np.arange(1, cycle.harmonics + 1)
    for times in range(min(cycle.harmonics, MOST_REPEATS), 1, -1):
        between = orders % times > 0
        prior = prior_for(np.stack([squares, 0 * squares], axis=1), cycle.freedom, weights, between)
        if weights @ prior.gains(squares, cycle.freedom) < proposals.PERIOD_PRICE:
            return times
    return 1


def _weighed(fit: Fit) -> Fit:
    """Columns count for less where they tell the same."""
    old = fit.description
    if old.series.p == 1:
        return fit
    weights = column_weights(fit.loaded())
    description = old.reweighed(old.series.with_weights(weights))
    return fit.changed(ground=fit.ground.with_weights(weights), description=description)


def _settled(fit: Fit) -> Fit:
    for _ in range(MOST_REFITS if fit.patterns else 0):
        before, fit = fit.cost, fit.refitted()
        if abs(before - fit.cost) < SETTLED * fit.ground.series.weights.sum():
            break
    return fit


@dataclass(frozen=True, eq=False)
class Chooser:
    cells: Cells
    grid: Grid
    threads: int

    def _plain(self) -> Fit:
        ground = self._ground(None)
        return _weighed(
            Fit(ground, few_dynamics(round(ground.series.span)), self.threads, (), ground.shocks())
        )

    def _rest(self, fit: Fit | None) -> Cells:
        return less_season(self.cells, fit.season("F").T) if fit and fit.patterns else self.cells

    def _ground(self, fit: Fit | None, spared: np.ndarray | None = None) -> Ground:
        def own_rest() -> Cells:
            rest = self._rest(fit)
            return dataclasses.replace(rest, values=rest.values.copy()) if rest is self.cells else rest

        return ground_of(self.cells, self.grid, own_rest, spared)

    def _spectrum(self, fit: Fit | None) -> Spectrum:
        return spectrum_of(self._rest(fit), self.grid.clocks[0])

    def _on_its_ground(self, fit: Fit) -> Fit:
        """With the noise, the outliers and the jumps of what it leaves."""
        ground = self._ground(fit)
        return _weighed(fit.changed(ground=ground, shocks=ground.shocks()))

    def _with_cycle(self, fit: Fit, cycle: Cycle) -> tuple[Fit, float]:
        """Also what that gains. Outliers and jumps that recur with the cycle are its own."""
        if (spared := cycle.recurs(fit.ground.is_odd)).any():
            ground = self._ground(fit, spared)
            fit = fit.changed(ground=ground.with_weights(fit.ground.series.weights))
        shocks = fit.ground.shocks(cycle)
        start = fit if len(shocks) == len(fit.shocks) and not spared.any() else fit.changed(shocks=shocks)
        before = min(_total(start), _total(fit))
        wider = _settled(start.with_cycle(cycle))
        return wider, before - _total(wider)

    def _with_best(self, fit: Fit, cycles: list[Cycle]) -> Fit | None:
        best, most = None, 0.0
        for cycle in cycles:
            wider, gain = self._with_cycle(fit, cycle)
            which = wider.place_of(cycle)
            if gain > 0 and cycle.source == SPECTRUM and (times := _repeats_within(wider, which)) > 1:
                cycle = proposals.cycle_on(self.grid, wider.patterns[which].cycle.period / times, SPECTRUM)
                wider, gain = self._with_cycle(fit, cycle)
                which = wider.place_of(cycle)
            if gain > most and (_is_vouched(wider, which) or lead_of_edges(wider, which) < 0):
                best, most = wider, gain
        return best

    def taken(self, periods: tuple[float, ...]) -> Fit:
        fit = self._plain()
        for period in sorted(periods):
            fit = self._on_its_ground(self._with_cycle(fit, proposals.cycle_on(self.grid, period, USER))[0])
        return fit

    def _widened(
        self, fit: Fit | None, cycles: list[Cycle], spectrum: Spectrum
    ) -> tuple[Fit | None, Spectrum]:
        """With the best of these cycles, if one pays; and the spectrum of what it leaves."""
        if not cycles:
            return fit, spectrum
        fit = fit or self._plain()
        if not (wider := self._with_best(fit, cycles)):
            return fit, spectrum
        fit = self._on_its_ground(wider)
        return fit, self._spectrum(fit)

    def found(self, proposed: tuple[float, ...]) -> Fit | None:
        """The calendar's cycles first, from the shortest."""
        fit: Fit | None = None
        spectrum = self._spectrum(None)
        named = proposals.named_periods(self.grid, proposed)
        has_year = False
        for period in [*named, *[0] * MOST_FOUND]:
            known = fit.cycles if fit else []
            if not has_year and (year := proposals.from_week(known, self.grid, spectrum)):
                has_year = True
                fit, spectrum = self._widened(fit, year, spectrum)
                known = fit.cycles if fit else []
            if period:
                cycles = proposals.from_calendar(period, self.grid, spectrum)
            else:
                cycles = proposals.from_spectrum(known, self.grid, spectrum)
            fit, spectrum = self._widened(fit, cycles, spectrum)
            if not period and len(known) == len(fit.cycles if fit else []):
                break
        return fit if fit and fit.patterns else None

    def _search(self, description: Description) -> Search:
        return Search.of(description.series, description.dynamics, self.threads)

    def _with_more_shocks(self, fit: Fit) -> Fit:
        before = fit.loaded()
        more = self._search(before).forward(before, rounds=1)
        return fit if more is before else fit.with_description(more)

    def _with_fewer_shocks(self, fit: Fit) -> Fit:
        before = fit.loaded()
        return fit.with_description(self._search(before).backward(before))

    def with_steps(self, fit: Fit) -> Fit:
        """A step that is left out is smeared into the season, so each round of shocks has its own fit."""
        fit = fit.refitted()
        for _ in range(MOST_ROUNDS):
            if (more := self._with_more_shocks(fit)) is fit:
                break
            fit = more.refitted()
        return _settled(self._with_fewer_shocks(fit))

    def pruned(self, fit: Fit) -> Fit:
        """The longest first, as a shorter one may vouch for it."""
        for k in reversed(range(len(fit.patterns))):
            cycle, others = fit.patterns[k].cycle, fit.patterns[:k] + fit.patterns[k + 1 :]
            if cycle.source == USER:
                continue
            without = fit.changed(patterns=others)
            if any(each.cycle.is_multiple_of(cycle) for each in others) and cycle.source == SPECTRUM:
                without = _settled(without.refitted())  # which takes over its harmonics
            if (lead := lead_of_edges(fit, k)) > -STEPS_FAVOURED and not _is_vouched(fit, k):
                fit = self.with_steps(without) if others else without
                continue
            target = _total(fit) - max(lead, 0) - _total(without) + without.description.cost
            # Steps at uneven places would have left the season's fit with many of its own.
            is_smooth = (
                -lead > MOST_EDGES * cycle.count * fit.description.price(1)
                and 2 * len(fit.shocks) < cycle.count
            )
            if is_smooth and without.description.trails(target):
                continue
            if (
                rival := self._rival(without, target, cycle.count <= FEW_CYCLES and not is_smooth)
            ).cost <= target:
                fit = _settled(without.with_description(rival))
        return fit

    def _rival(self, without: Fit, target: float, may_be_flight: bool) -> Description:
        """The best that shocks can do in a cycle's place."""
        search = self._search(plain := without.loaded())
        rivals = [search.forward(plain, target)]
        if may_be_flight and rivals[0].cost > target:
            rest = self._rest(without)
            rest = dataclasses.replace(
                rest, seen=np.ascontiguousarray(without.ground.series.seen.T).view(np.uint8)
            )
            rivals.append(search.from_steps(pilot(rest, Dependence.none(rest.p), self.threads).hints))
        return cheapest(rivals).with_series(without.description.series)
