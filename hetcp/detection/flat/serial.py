"""Serial dependence and changes, each of which biases the estimate of the other.

Changes that stay in the residuals pass for dependence, and dependence that is cut into steps looks weaker. So
the pilot and the autoregression alternate. Where they could settle in two places, an information criterion of
the filtered residuals chooses (Schwarz 1978):

    n d log(variance) + changes (d + 1) log n + order log n

d is the effective dimension.
"""

import math
from collections.abc import Sequence

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._noise.autoregression import Autoregression, Dependence
from hetcp._noise.cells import Cells
from hetcp._noise.model import CLIPPED
from hetcp._priors import INDEPENDENCE_PENALTY
from hetcp._utils.caching import cached_property
from hetcp.detection.flat.calibration import Found, calibrated_changes
from hetcp.detection.flat.pilot import NEARLY_WHITE, WHITE, PilotFit, pilot, rest_correlation
from hetcp.detection.flat.scanner import with_best_split
from hetcp.detection.plain.change import Plain

MOST_FITS, MOST_OVERLOOKED = 3, 4
PLENTY = 8  # changes, beyond which one more or less does not move the fit
DECISIVE_CELLS = 10_000  # independent ones, which leave no doubt about the dependence
BROAD = 0.1  # of the columns: a plain change in fewer barely biases the fit of all


class Serial:
    """`many` is what the pilot sees if the rows are independent: the most changes that there can be."""

    def __init__(self, cells: Cells, many: PilotFit, given: Sequence[Plain], settings: Settings) -> None:
        # Each split is paid for in all columns, which overstates their dependence if few of them move.
        broad = [plain for plain in given if len(plain.moving) >= BROAD * cells.p]
        self.cells, self.many, self.given, self.settings = cells, many.with_given(broad), given, settings
        self.model = Autoregression(cells, many.noise)
        self._misfits: dict[tuple[Dependence, tuple[int, ...]], float] = {}

    @cached_property
    def least(self) -> Dependence:
        """What is left when the most changes are taken out."""
        return self.model.fit(self.many.noise.weights, self.many.hints)

    @cached_property
    def cautious(self) -> PilotFit:
        """Where the two settle, from a start that changes do not bias."""
        is_decisive = not self.many.hints or self.cells.n * self.many.noise.dimension > DECISIVE_CELLS
        if is_decisive and not self.least.order:
            return self.many
        fit, seen = self._pilot(self.model.unbiased), list[list[int]]()
        while fit.splits not in seen and len(seen) < MOST_FITS:
            seen.append(fit.splits)
            fit = self._pilot(self.model.fit(fit.noise.weights, fit.splits))
            if len(fit.splits) >= PLENTY:
                break
        if fit.dependence.order and self.many.splits and len(fit.splits) < PLENTY:
            fit = self._with_overlooked(fit)
        if not fit.dependence.order:
            return self.many
        # Missed changes pass for dependence, so see whether the other extreme fits better.
        if self._rest_correlation < WHITE and self._lead_of_independence(fit) > INDEPENDENCE_PENALTY:
            return self.many
        if self.least.memory.max() > 0:
            return self._with_more_steps(fit)
        with_most = self._criterion(self.least, self.many.hints, True)
        return self.many if with_most < self._criterion(fit.dependence, fit.splits, True) else fit

    def _with_more_steps(self, fit: PilotFit) -> PilotFit:
        """Those of `many`, if they win by a margin: strong dependence that is cut into steps looks weaker."""
        many = self.many
        strict = self.least if many.splits == many.hints else self.model.fit(many.noise.weights, many.splits)
        rivals = (strict, many.splits), (self.least, many.hints)
        dependence, splits = min(rivals, key=lambda rival: self._criterion(rival[0], rival[1], False))
        to_beat = self._criterion(fit.dependence, fit.splits, False) - INDEPENDENCE_PENALTY
        return self._pilot(dependence) if self._criterion(dependence, splits, False) < to_beat else fit

    def changes(self) -> Found:
        """Once some change is certain, the dependence may be fitted with the weak ones taken out too."""
        start, first = self.cautious, None
        if not (start.dependence.order and start.splits):
            first = self._calibrated(start)
            if not (start.dependence.order and first.changes):
                return first
        looser = self._looser(start)
        if first and looser is start:
            return first
        second = self._calibrated(looser)
        return second if second.changes or first is None else first

    def _calibrated(self, start: PilotFit) -> Found:
        return calibrated_changes(self.cells, start.placed(self.cells).with_given(self.given), self.settings)

    def _looser(self, cautious: PilotFit) -> PilotFit:
        """The fit with the weak changes taken out, if they pay their way; else the `cautious` one."""
        has_plenty = len(cautious.splits) >= PLENTY
        looser = cautious if has_plenty or not self.least.order else self._pilot(self.least)
        for _ in range(1 if has_plenty else 2):
            looser = self._pilot(self.model.fit(looser.noise.weights, looser.hints, passes=2))
        # A filter blurs the places of the changes, which can decide among a few.
        own, other = (each if has_plenty else each.placed(self.cells) for each in (cautious, looser))
        to_beat = self._criterion(own.dependence, own.splits, False)
        return looser if self._criterion(other.dependence, other.hints, False) < to_beat else cautious

    def _with_overlooked(self, fit: PilotFit) -> PilotFit:
        """With the best few more steps, as one that is missed strengthens the filter that hides it."""
        splits, best = fit.splits, None
        lowest = self._criterion(fit.dependence, splits, False) - INDEPENDENCE_PENALTY
        for _ in range(MOST_OVERLOOKED):
            splits = with_best_split(self.cells, self.many.noise, splits)
            dependence = self.model.fit(fit.noise.weights, splits)
            if (criterion := self._criterion(dependence, splits, False)) < lowest:
                lowest, best = criterion, dependence
        return fit if best is None else self._pilot(best)

    def independence_fits_alike(self, count: int) -> bool:
        """Whether more than `count` changes in independent rows would explain the data about as well."""
        if len(self.many.hints) <= count or self._rest_correlation > NEARLY_WHITE:
            return False
        return self._lead_of_independence(self.cautious) > -2 * INDEPENDENCE_PENALTY

    def prefers(self, splits: Sequence[int], others: Sequence[int]) -> bool:
        """Whether `splits` fit better than `others`, each with the dependence that it leaves."""
        weights = self.many.noise.weights
        own, other = (self._criterion(self.model.fit(weights, each), each, True) for each in (splits, others))
        return own < other

    @cached_property
    def _rest_correlation(self) -> float:
        return rest_correlation(self.cells, self.many)

    def _lead_of_independence(self, fit: PilotFit) -> float:
        independent = self._criterion(self.many.dependence, self.many.hints, True)
        return self._criterion(fit.dependence, fit.splits, True) - independent

    def _pilot(self, dependence: Dependence) -> PilotFit:
        if not dependence.order:
            return self.many
        return pilot(self.cells, dependence, self.settings.threads, self.many.noise).with_given(
            self.many.given
        )

    def _misfit(self, dependence: Dependence, splits: Sequence[int]) -> float:
        """The criterion's first term."""
        cells, noise = self.cells, self.many.noise
        rest = cells.filtered(dependence.coefficients, splits, noise.weights)
        squares = rest.residuals(noise.weights, splits, noise.inverse_scales, leverage=False)[0]
        squares **= 2
        squares *= noise.weights.astype(np.float32)[:, None]
        # One jump that the filter hid must not decide.
        totals = np.minimum(squares, CLIPPED, out=squares).sum(axis=0, dtype=float)
        variances = totals / np.maximum(cells.counts - dependence.order, 1)
        return cells.n * noise.dimension * np.log(variances[noise.inverse_scales > 0] + 1e-12).mean()

    def _criterion(self, dependence: Dependence, splits: Sequence[int], may_be_many: bool) -> float:
        """Among many changes, each one's place takes fewer digits to give."""
        n, dimension = self.cells.n, self.many.noise.dimension
        per_change = (dimension + 1) * math.log(n)
        if may_be_many:
            per_change = min(
                per_change,
                (dimension + 2) * math.log(n / (len(splits) + 1)),
                1.5 * dimension + 2 * math.log(n),
            )
        if (key := (dependence, tuple(splits))) not in self._misfits:
            self._misfits[key] = self._misfit(dependence, splits)
        return self._misfits[key] + len(splits) * per_change + dependence.order * math.log(n)
