"""A first scan that needs no replicates. It takes out the changes that would pass for noise.

Its windows are studentised by the variances within their own two sides (Welch 1947), which a change does not
inflate. Its two thresholds are fixed.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from hetcp._noise.autoregression import Dependence, standard_residuals
from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise, for_tails, noise_from_steps
from hetcp._robust import autocovariances
from hetcp.detection.flat.placing import place
from hetcp.detection.flat.scanner import make_scanner
from hetcp.detection.flat.search import Search
from hetcp.detection.plain.change import Plain, with_plain_splits

STRICT, LOOSE = 2.6, 1.3  # thresholds: about a 1% and a 25% chance of a false alarm
# In short series, noise passes the strict one a fifth as often as this, and e times less often per step up.
PILOT_LEVEL, STRICTER_STEP = 0.005, 0.3
NO_CHANCE_COUNT = 7  # of hints, with strict ones twice. Noise gives 4 in 1 run of 2500, and rarely more
# Wrong weights bias Welch's variance a little, which very many columns would make significant.
LARGEST_DIMENSION = 50
# Changes times the dimension. Beyond this, the few that polishing would add or drop do not repay its time.
POLISHED = 200
CLIPS_STEPS = 2  # the dimension from which on a change's step is an outlier, and raises no level
WHITE, NEARLY_WHITE = 2, 5  # in standard errors of a correlation


@dataclass(frozen=True, eq=False)
class PilotFit:
    """A filter, and the changes and the noise that the pilot sees through it."""

    dependence: Dependence
    splits: list[int]  # at the strict threshold
    hints: list[int]  # those, and the rest at the loose one
    noise: Noise
    strongest: float  # of the scores
    given: Sequence[Plain] = ()  # which are among the splits

    def is_certain(self, alpha: float) -> bool:
        """Whether noise would show as much far less often than `alpha`."""
        if self.given or alpha >= PILOT_LEVEL or len(self.splits) + len(self.hints) >= NO_CHANCE_COUNT:
            return True
        return self.strongest > STRICT + STRICTER_STEP * math.log(PILOT_LEVEL / alpha)

    def placed(self, cells: Cells) -> "PilotFit":
        """With the changes at their exact rows, which a filter blurs."""
        if not self.dependence.order:
            return self
        moved = dict(
            zip(self.hints, place(cells, self.dependence.coefficients, self.noise, self.hints), strict=True)
        )
        splits = sorted({moved.get(split, split) for split in self.splits})
        return dataclasses.replace(self, splits=splits, hints=list(moved.values())).with_given(self.given)

    def with_given(self, given: Sequence[Plain]) -> "PilotFit":
        splits, hints = (with_plain_splits(own, given) for own in (self.splits, self.hints))
        return dataclasses.replace(self, splits=splits, hints=sorted({*hints, *splits}), given=given)


def pilot(cells: Cells, dependence: Dependence, threads: int, like: Noise | None = None) -> PilotFit:
    """The changes that show through this filter. A noise `like` the one before spares a pass."""
    filtered = cells.filtered(dependence.coefficients)
    start = _scanned(cells, filtered, dependence, noise_from_steps(filtered, like), threads)
    if like is None and start.noise.dimension < CLIPS_STEPS and len(start.splits) >= NO_CHANCE_COUNT:
        # Changes that crowd together pass for a higher noise level, which hides the shortest of them.
        noise = noise_from_steps(filtered, start.noise, start.hints)
        return _scanned(cells, filtered, dependence, noise, threads)
    return start


def _scanned(cells: Cells, filtered: Cells, dependence: Dependence, noise: Noise, threads: int) -> PilotFit:
    """Few hints may be the work of a dominant factor, so they must also show at the dimension of its tail."""
    fit = _scanned_at(noise, cells, filtered, dependence, noise, threads)
    if not fit.hints or len(fit.splits) >= NO_CHANCE_COUNT:
        return fit
    modest = for_tails(cells, noise)
    return (
        _scanned_at(modest, cells, filtered, dependence, noise, threads)
        if modest.dimension < noise.dimension
        else fit
    )


def _scanned_at(
    modest: Noise, cells: Cells, filtered: Cells, dependence: Dependence, noise: Noise, threads: int
) -> PilotFit:
    events = cells.events(noise.inverse_scales > 0)
    modest = modest.with_dimension_below(min(max(events, 1), dependence.slow_dimension, LARGEST_DIMENSION))
    scanner = make_scanner(filtered, modest, threads, prior_rows=10 / modest.dimension)
    scores = Search(scanner, LOOSE).scored_changes(0, cells.n, POLISHED / noise.dimension)
    hints = list(scores)
    splits = [split for split, score in zip(hints, scores.values(), strict=True) if score > STRICT]
    return PilotFit(dependence, splits, hints, noise, max(scores.values(), default=0))


def rest_correlation(cells: Cells, many: PilotFit) -> float:
    """Between neighbouring residuals about all the hints, in standard errors."""
    residuals = standard_residuals(cells, many.noise.weights, many.hints)
    variance, covariance = autocovariances(residuals, cells.seen, 1).sum(axis=1)
    correlation = covariance / variance + (len(many.hints) + 1) / cells.n if variance else 0
    return float(correlation * math.sqrt(cells.n * many.noise.dimension))
