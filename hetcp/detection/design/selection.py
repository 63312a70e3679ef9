"""Which cycles the design matrix holds: forward selection under the regression's criterion, then backward.

A cycle is added if it lowers the criterion. Then the steps are fitted beside it, and it is dropped again if
steps in its place do as well. Covariates always stay, and come first.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hetcp._data.grid import Grid
from hetcp._data.known import Covariate
from hetcp._engine.settings import Settings
from hetcp._noise.autoregression import Dependence
from hetcp._noise.by_cell import can_show_trend
from hetcp._noise.cells import Cells
from hetcp._priors import UNNAMED_PENALTY
from hetcp.detection.design import proposals
from hetcp.detection.design.covariates import Linear
from hetcp.detection.design.cycle import SPECTRUM, USER, Cycle
from hetcp.detection.design.edges import MOST_EDGES, lead_of_edges
from hetcp.detection.design.errors import Errors, errors_of, less_fit
from hetcp.detection.design.fitted import Explained, explained_by
from hetcp.detection.design.regression import Regression
from hetcp.detection.design.spectrum import Spectrum, spectrum_of
from hetcp.detection.design.turns import converged, settled, sure_of_steps, with_hidden_step
from hetcp.detection.flat.pilot import pilot
from hetcp.detection.trend.criterion import TrendFit, last_penalty
from hetcp.detection.trend.factor import column_weights
from hetcp.detection.trend.hypergrid import coarse_hypergrid
from hetcp.detection.trend.search import MOST_ROUNDS, Search
from hetcp.detection.trend.series import span_of

MOST_FOUND = 5  # periods from the spectrum
FEW_CYCLES = 50  # more would take too many steps to rival a season


def regress(
    cells: Cells,
    grid: Grid,
    covariates: tuple[Covariate, ...],
    given: tuple[float, ...] | None,
    proposed: tuple[float, ...],
    settings: Settings,
) -> Explained | None:
    """On the covariates; and on the cycles with the `given` periods, or else those that the data show."""
    columns = np.flatnonzero(can_show_trend(cells) & (cells.counts > 2 * len(covariates)))
    if not len(columns) or (given == () and not covariates):
        return None
    own = cells.of_columns(columns)
    linear = Linear.first_guess(covariates, own, grid.time) if covariates else None
    selection = Selection(own, grid, settings.threads, linear)
    fit = selection.found(proposed) if given is None else selection.taken(given)
    if fit is None:
        return None
    fit = selection.pruned(sure_of_steps(fit, selection.with_steps(fit), settings.alpha))
    return None if fit.is_empty else explained_by(fit, covariates, columns, cells.p)


def _total(fit: Regression) -> float:
    """The criterion, with the periods' penalties."""
    return fit.criterion + sum(map(proposals.penalty, fit.cycles))


def _is_vouched(fit: Regression, which: int) -> bool:
    """Whether the calendar, the user or a shorter cycle speaks for this one."""
    cycle = fit.patterns[which].cycle
    return cycle.source != SPECTRUM or any(map(cycle.is_multiple_of, fit.cycles))


def _weighed(fit: Regression) -> Regression:
    """Columns count for less where they tell the same."""
    if len(fit.errors.weights) == 1:
        return fit
    trend = fit.trend()
    return fit.with_trend(trend.reweighed(trend.series.with_weights(column_weights(trend))))


@dataclass(frozen=True, eq=False)
class Selection:
    cells: Cells
    grid: Grid
    threads: int
    guess: Linear | None = None  # of the covariates

    def _less_guess(self) -> Cells:
        cells = self.cells
        return less_fit(cells, self.guess.add_to(np.zeros(cells.values.shape).T).T) if self.guess else cells

    def _plain(self) -> Regression:
        """Without cycles."""
        errors = errors_of(self.cells, self._less_guess, self.grid.time)
        hypergrid = coarse_hypergrid(round(span_of(errors.noise.elapsed)))
        return _weighed(Regression(errors, hypergrid, self.threads, (), errors.steps(), linear=self.guess))

    def _rest(self, fit: Regression | None) -> Cells:
        """The cells less the fit."""
        return self.cells if not fit or fit.is_empty else less_fit(self.cells, fit.fitted("F").T)

    def _errors(self, fit: Regression | None, spared: np.ndarray | None = None) -> Errors:
        return errors_of(self.cells, lambda: self._rest(fit), self.grid.time, spared)

    def _spectrum(self, fit: Regression | None) -> Spectrum:
        return spectrum_of(self._rest(fit), self.grid.clocks[0])

    def _with_own_errors(self, fit: Regression) -> Regression:
        """With the noise, the outliers and the jumps of what it leaves."""
        errors = self._errors(fit)
        return _weighed(fit.changed(errors=errors, interventions=errors.steps()))

    def _with_cycle(self, fit: Regression, cycle: Cycle) -> tuple[Regression, float]:
        """Also what that gains. Outliers and jumps that recur with the cycle are its own."""
        if (spared := cycle.recurs(fit.errors.is_odd)).any():
            errors = self._errors(fit, spared)
            fit = fit.changed(errors=dataclasses.replace(errors, weights=fit.errors.weights))
        interventions = fit.errors.steps(cycle)
        start = (
            fit
            if len(interventions) == len(fit.interventions) and not spared.any()
            else fit.changed(interventions=interventions)
        )
        before = min(_total(start), _total(fit))
        wider = settled(start.with_cycle(cycle))
        return wider, before - _total(wider)

    def _with_best(self, fit: Regression, cycles: list[Cycle]) -> Regression | None:
        """With the cycle that gains most, if any does."""
        best, most = None, 0.0
        for cycle in cycles:
            wider, lead = self._with_cycle(fit, cycle)
            which = wider.place_of(cycle)
            if lead > most and (_is_vouched(wider, which) or lead_of_edges(wider, which) < 0):
                best, most = wider, lead
        return best

    def taken(self, periods: tuple[float, ...]) -> Regression:
        """With all of these periods, whatever they gain."""
        fit = converged(self._plain())
        for period in sorted(periods):
            fit = self._with_own_errors(self._with_cycle(fit, proposals.cycle_on(self.grid, period, USER))[0])
        return fit

    def _widened(
        self, fit: Regression | None, cycles: list[Cycle], spectrum: Spectrum
    ) -> tuple[Regression | None, Spectrum]:
        """With the best of these cycles, if one pays; and the spectrum of what it leaves."""
        if not cycles:
            return fit, spectrum
        fit = fit or self._plain()
        fit = converged(fit) if fit.linear and not fit.patterns else fit  # or a cycle would get the credit
        if not (wider := self._with_best(fit, cycles)):
            return fit, spectrum
        fit = self._with_own_errors(wider)
        return fit, self._spectrum(fit)

    def found(self, proposed: tuple[float, ...]) -> Regression | None:
        """The calendar's cycles first, from the shortest."""
        fit = self._plain() if self.guess else None
        spectrum = self._spectrum(fit)
        named = proposals.named_periods(self.grid, proposed)
        for period in [*named, *[0] * MOST_FOUND]:
            known = fit.cycles if fit else []
            if period:
                cycles = proposals.from_calendar(period, self.grid, spectrum)
            else:
                cycles = proposals.from_spectrum(known, self.grid, spectrum)
            fit, spectrum = self._widened(fit, cycles, spectrum)
            if not period and len(known) == len(fit.cycles if fit else []):
                break
        return None if not fit or fit.is_empty else fit

    def _search(self, trend: TrendFit) -> Search:
        return Search.of(trend.series, trend.hypergrid, self.threads)

    def _with_more_interventions(self, fit: Regression) -> Regression:
        before = fit.trend()
        more = self._search(before).forward(before, rounds=1)
        return with_hidden_step(fit, before, self._search(before)) if more is before else fit.with_trend(more)

    def _with_fewer_interventions(self, fit: Regression) -> Regression:
        before = fit.trend()
        return fit.with_trend(self._search(before).backward(before))

    def with_steps(self, fit: Regression) -> Regression:
        """A step that is left out is smeared into the regression, so each round of them has its own fit."""
        if fit.linear and not fit.patterns:  # a step that is beyond doubt need not wait for the covariates
            trend = fit.trend()
            first = self._search(trend).forward(trend, rounds=1)
            fit = fit.with_trend(first) if first.criterion < trend.criterion - trend.penalty(1) else fit
        fit = converged(fit)
        for _ in range(MOST_ROUNDS):
            if (more := self._with_more_interventions(fit)) is fit:
                break
            fit = converged(more)
        fewer = self._with_fewer_interventions(fit)
        if not fit.linear:
            return settled(fewer)
        is_same = [each[:2] for each in fewer.interventions] == [each[:2] for each in fit.interventions]
        return fit if is_same else converged(fewer)

    def pruned(self, fit: Regression) -> Regression:
        """The longest first, as a shorter one may vouch for it."""
        for k in reversed(range(len(fit.patterns))):
            cycle, others = fit.patterns[k].cycle, fit.patterns[:k] + fit.patterns[k + 1 :]
            if cycle.source == USER:
                continue
            without = fit.changed(patterns=others)
            is_shared = any(each.cycle.is_multiple_of(cycle) for each in others) and cycle.source == SPECTRUM
            if is_shared or fit.linear:
                without = settled(without.refitted())  # which takes over its harmonics
            if (lead := lead_of_edges(fit, k)) > -UNNAMED_PENALTY and not _is_vouched(fit, k):
                fit = without if without.is_empty else self.with_steps(without)
                continue
            target = _total(fit) - max(lead, 0) - _total(without) + without.trend_criterion
            # Steps at uneven places would have left the season's fit with many of its own.
            is_smooth = (
                -lead > MOST_EDGES * cycle.count * last_penalty(self.cells.n, 1)
                and 2 * len(fit.interventions) < cycle.count
            )
            if is_smooth and without.trend().trails(target):
                continue
            trend = without.trend()
            if (rival := self._search(trend).forward(trend, target)).criterion <= target:
                fit = settled(without.with_trend(rival))
            elif cycle.count <= FEW_CYCLES and not is_smooth:
                fit = self._or_staircase(fit, without, max(lead, 0))
        return fit

    def _or_staircase(self, fit: Regression, without: Regression, handicap: float) -> Regression:
        """The `fit`, or the one `without` a cycle but with the pilot's steps, if that beats it.

        Steps that are left out make the columns seem to tell the same. So the steps' own weights count.
        """
        trend = without.trend()
        rest = dataclasses.replace(
            self._rest(without), seen=np.ascontiguousarray(trend.series.seen.T).view(np.uint8)
        )
        hints = pilot(rest, Dependence.none(rest.p), self.threads).hints
        stairs, own = _weighed(without.with_trend(self._search(trend).from_steps(hints))), fit.trend()
        own = own.reweighed(own.series.with_weights(stairs.errors.weights))
        return settled(stairs) if _total(stairs) <= _total(fit.with_trend(own)) - handicap else fit
