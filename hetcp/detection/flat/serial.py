"""Tell serial dependence from changes: each biases the estimate of the other."""

import math
from collections.abc import Sequence

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._noise.autoregression import Autoregression, Dependence
from hetcp._noise.cells import Cells
from hetcp._utils.caching import cached_property
from hetcp.detection.flat.calibration import Found, calibrated_changes
from hetcp.detection.flat.pilot import NEARLY_WHITE, WHITE, PilotFit, pilot, rest_correlation
from hetcp.detection.flat.scanner import with_best_split
from hetcp.detection.plain.change import Plain

MOST_FITS, LOOSER_FITS, MOST_OVERLOOKED = 3, 2, 4
PLENTY = 8  # changes, beyond which one more or less does not move the fit
LOOSER_PASSES = 2
RICH = 16  # changes, beyond which the cautious fit is already near the final one
DECISIVE_CELLS = 10_000  # independent ones, which leave no doubt about the dependence
BROAD = 0.1  # of the columns: a plain change in fewer barely biases the fit of all
CLEARLY = 20  # in twice the log likelihood


class Serial:
    """`many` is what the pilot sees if the rows are independent: the most changes that there can be."""

    def __init__(self, cells: Cells, many: PilotFit, given: Sequence[Plain], settings: Settings) -> None:
        # Each split is paid for in all columns, which overstates their dependence if few of them move.
        broad = [plain for plain in given if len(plain.moving) >= BROAD * cells.p]
        self.cells, self.many, self.given, self.settings = cells, many.with_given(broad), given, settings
        self.model = Autoregression(cells, many.noise)
        self._pilots: dict[bytes, PilotFit] = {}
        self._misfits: dict[tuple[Dependence, tuple[int, ...]], float] = {}

    @cached_property
    def least(self) -> Dependence:
        return self.model.fit(self.many.noise.weights, self.many.hints)

    @cached_property
    def cautious(self) -> PilotFit:
        """Alternate the pilot and the autoregression, from a start that changes do not bias."""
        is_decisive = not self.many.hints or self.cells.n * self.many.noise.dimension > DECISIVE_CELLS
        if is_decisive and not self.least.order:
            return self.many
        start, seen = self._pilot(self.model.unbiased), list[list[int]]()
        while start.splits not in seen and len(seen) < MOST_FITS:
            seen.append(start.splits)
            start = self._pilot(self.model.fit(start.noise.weights, start.splits))
            if len(start.splits) >= PLENTY:
                break
        if start.dependence.order and self.many.splits and len(start.splits) < PLENTY:
            start = self._with_overlooked(start)
        if not start.dependence.order:
            return self.many
        # Missed changes pass for dependence, so see whether the other extreme fits better.
        if self._rest_correlation < WHITE and self._lead_of_independence(start) > CLEARLY:
            return self.many
        is_independent = self.least.memory.max() <= 0
        rival = self._cost(self.least, self.many.hints, is_independent) + CLEARLY * (not is_independent)
        if rival < self._cost(start.dependence, start.splits, is_independent):
            start = self.many if is_independent else self._pilot(self.least)
        return start if len(start.splits) >= RICH else start.placed(self.cells)

    def changes(self) -> Found:
        """Once some change is certain, fit the dependence with weak changes taken out too."""
        start, first = self.cautious, None
        if not (start.dependence.order and start.splits):
            first = calibrated_changes(self.cells, start.with_given(self.given), self.settings)
            if not (start.dependence.order and first.changes):
                return first
        looser = self._looser(start)
        if first and looser is start:
            return first
        second = calibrated_changes(self.cells, looser.with_given(self.given), self.settings)
        return second if second.changes or first is None else first

    def _looser(self, cautious: PilotFit) -> PilotFit:
        """The fit with weak changes taken out, if they pay their way.

        Strong dependence, cut into many steps, looks weaker, which would confirm the steps.
        """
        is_rich = len(cautious.splits) >= RICH
        looser = self._pilot(self.least) if self.least.order and not is_rich else cautious
        for _ in range(1 if is_rich else LOOSER_FITS):
            before, looser = (
                looser,
                self._pilot(self.model.fit(looser.noise.weights, looser.hints, LOOSER_PASSES)),
            )
            if abs(len(looser.hints) - len(before.hints)) <= len(before.hints) / 10:
                break
        looser = looser.placed(self.cells)
        to_beat = self._cost(cautious.dependence, cautious.splits, False)
        if self._cost(looser.dependence, looser.hints, False) < to_beat:
            return looser
        return cautious.placed(self.cells) if is_rich else cautious

    def independence_fits_alike(self, count: int) -> bool:
        """Whether more than `count` changes in independent rows would explain the data about as well."""
        if len(self.many.hints) <= count or self._rest_correlation > NEARLY_WHITE:
            return False
        return self._lead_of_independence(self.cautious) > -2 * CLEARLY

    @cached_property
    def _rest_correlation(self) -> float:
        return rest_correlation(self.cells, self.many)

    def _lead_of_independence(self, start: PilotFit) -> float:
        independent = self._cost(self.many.dependence, self.many.hints, True)
        return self._cost(start.dependence, start.splits, True) - independent

    def _with_overlooked(self, start: PilotFit) -> PilotFit:
        """A step that the pilot misses strengthens the filter, which then hides it. So try the best few."""
        splits, best = start.splits, None
        lowest = self._cost(start.dependence, splits, False) - CLEARLY
        for _ in range(MOST_OVERLOOKED):
            splits = with_best_split(self.cells, self.many.noise, splits)
            dependence = self.model.fit(start.noise.weights, splits)
            if (cost := self._cost(dependence, splits, False)) < lowest:
                lowest, best = cost, dependence
        return start if best is None else self._pilot(best)

    def _pilot(self, dependence: Dependence) -> PilotFit:
        if not dependence.order:
            return self.many
        key = np.append(dependence.coefficients, dependence.slow_dimension).tobytes()
        if key not in self._pilots:
            start = pilot(self.cells, dependence, self.settings.threads, self.many.noise)
            self._pilots[key] = start.with_given(self.many.given)
        return self._pilots[key]

    def _misfit(self, dependence: Dependence, splits: Sequence[int]) -> float:
        cells, noise = self.cells, self.many.noise
        rest = cells.filtered(dependence.coefficients, splits, noise.weights)
        squares = rest.residuals(noise.weights, splits, noise.inverse_scales, leverage=False)[0]
        squares **= 2
        squares *= noise.weights.astype(np.float32)[:, None]
        # One jump that the filter hid must not decide.
        variances = np.minimum(squares, 25, out=squares).sum(axis=0, dtype=float) / np.maximum(
            cells.counts - dependence.order, 1
        )
        return cells.n * noise.dimension * np.log(variances[noise.inverse_scales > 0] + 1e-12).mean()

    def _cost(self, dependence: Dependence, splits: Sequence[int], may_be_many: bool) -> float:
        """An information criterion. Among many changes, each one's place takes fewer digits to give."""
        cells, noise, key = self.cells, self.many.noise, (dependence, tuple(splits))
        if key not in self._misfits:
            self._misfits[key] = self._misfit(dependence, splits)
        per_change = (noise.dimension + 1) * math.log(cells.n)
        if may_be_many:
            per_change = min(
                per_change,
                (noise.dimension + 2) * math.log(cells.n / (len(splits) + 1)),
                1.5 * noise.dimension + 2 * math.log(cells.n),
            )
        return self._misfits[key] + len(splits) * per_change + dependence.order * math.log(cells.n)
