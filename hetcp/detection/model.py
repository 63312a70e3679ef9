"""What `detect` makes of the data. The verdict, the tables, the plots and the paper's procedures read it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hetcp._engine.decision import Change
from hetcp._noise.autoregression import Dependence
from hetcp._noise.by_cell import is_count
from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise
from hetcp.detection.design.fitted import Explained, Season, Slopes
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
    trend: Trend | None = None  # None where the level is flat between changes
    count_if_independent: int | None = None
    bends: tuple[Change, ...] = ()
    spans: dict[int, Span] = field(default_factory=dict)  # by split, of the changes that take some rows
    is_close_call: bool = False  # whether steps on flat ground and a drift fit about alike
    options: Options = Options()

    @property
    def splits(self) -> list[int]:
        return [change.split for change in self.changes]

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
