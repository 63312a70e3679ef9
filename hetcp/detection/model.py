"""What `detect` makes of the data. The verdict, the tables, the plots and the paper's procedures read it."""

import bisect
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hetcp._data.panel import Panel
from hetcp._engine.decision import Change
from hetcp._noise.autoregression import Dependence
from hetcp._noise.by_cell import is_count
from hetcp._noise.cells import Cells
from hetcp._noise.factors import Factors
from hetcp._noise.model import Noise
from hetcp._utils.caching import cached_property
from hetcp.detection.design.fitted import Explained, Season, Slopes
from hetcp.detection.flat.locations import likelihoods
from hetcp.detection.inference.intervals import Likelihood
from hetcp.detection.preparing import Prepared
from hetcp.detection.trend.level import Trend


@dataclass(frozen=True)
class Options:
    """What the user knows beforehand."""

    may_depend: bool = True
    may_move: bool = True
    min_size: int = 2
    n_changes: int | None = None
    periods: tuple[float, ...] | None = None  # in steps of the grid; None leaves them to the data
    seeks_own_parts: bool = False  # of columns that share their noise


class Span(NamedTuple):
    """The rows [start, end) in which a change leaves one level and has not reached the next."""

    start: int
    end: int
    is_ramp: bool


@dataclass(frozen=True, eq=False)
class Model:
    prepared: Prepared
    changes: list[Change]
    threshold: float
    cells: Cells  # less the regression, and any moving level
    noise: Noise
    dependence: Dependence
    too_close: list[int]  # changes that min_size removed
    trend: Trend | None = None  # None where the changes are those of the flat scan
    count_if_independent: int | None = None
    bends: tuple[Change, ...] = ()
    spans: dict[int, Span] = field(default_factory=dict)  # by split, of the changes that take some rows
    is_close_call: bool = False  # whether steps on flat ground and a drift fit about alike
    options: Options = Options()
    own_parts: "OwnParts | None" = None
    unconfirmed: tuple[int, ...] = ()  # splits that the own parts' dependence may explain

    @property
    def splits(self) -> list[int]:
        return [change.split for change in self.changes]

    @cached_property
    def likelihoods(self) -> list[Likelihood]:
        """Of each change's place, from the look that places it better."""
        if self.trend:
            found = self.trend.likelihoods(self.splits)
        else:
            found = likelihoods(self.cells, self.dependence.coefficients, self.noise, self.splits)
        for k, split in enumerate(self.splits):
            if (own := self.own_parts) and own.twins.get(split) == split:
                other = own.model.likelihoods[own.place(split)]
                found[k] = min(found[k], other, key=lambda each: np.exp(-each.deviance.clip(0) / 2).sum())
        return found

    def intervals(self, level: float) -> np.ndarray:
        """Per change, the first and the last plausible split. They hold its span."""
        limits = np.array([each.interval(level) for each in self.likelihoods], np.int64).reshape(-1, 2)
        for k, split in enumerate(self.splits):
            if span := self.spans.get(split):
                limits[k] = min(limits[k, 0], span.start), max(limits[k, 1], span.end)
        return limits

    @property
    def explained(self) -> Explained | None:
        return self.prepared.explained

    @property
    def season(self) -> Season | None:
        return self.explained.season if self.explained else None

    @property
    def slopes(self) -> Slopes | None:
        return self.explained.slopes if self.explained else None

    @property
    def level_moves(self) -> bool:
        """Between its steps. A fit of the search may have steps alone."""
        return self.trend is not None and not self.trend.moving.fit.is_flat

    @property
    def memory(self) -> float:
        """From 0 for independent rows to 1 for a drift. The median, as missed steps raise a few columns'."""
        return float(np.median(np.where(self.drifts, 1, self.dependence.memory)))

    @property
    def drifts(self) -> np.ndarray:
        return self.trend.drifts if self.trend else np.zeros(self.cells.p, bool)

    @property
    def is_noiseless(self) -> np.ndarray:
        """Per column, whether the level leaves only rounding."""
        return self.noise.inverse_scales * self.cells.resolution > 0.5

    @property
    def has_noise_level(self) -> np.ndarray:
        """Per column. That of counts and flags just follows their mean."""
        cells = self.prepared.cells
        return ~is_count(cells) & (cells.resolution > 0) & ~self.is_noiseless


@dataclass(frozen=True, eq=False)
class OwnParts:
    """The columns less the noise that they share."""

    factors: Factors
    panel: Panel  # on the factors' scale, with their scores as the last covariates
    model: Model
    twins: dict[int, int]  # from a split of the whole model to that of the same change in this one

    def place(self, split: int) -> int:
        """Of a change's twin, among this model's changes."""
        return bisect.bisect_left(self.model.changes, self.twins[split], key=lambda change: change.split)

    @property
    def loadings(self) -> np.ndarray:
        """As they were fitted with the steps and the trend."""
        slopes = self.model.slopes
        return slopes.coefficients[:, -self.factors.count :] if slopes else self.factors.loadings
