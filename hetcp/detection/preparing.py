"""Which cells count, on what scale, and with what season: all that comes before any change is sought."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hetcp._data.panel import Panel
from hetcp._engine.decision import Change
from hetcp._noise.bursts import burst_cells
from hetcp._noise.cells import Cells, cells_of
from hetcp._noise.growth import LogScale, log_scale
from hetcp._noise.held import without_held_values
from hetcp._noise.outliers import without_gross_cells
from hetcp._noise.season import find_period, without_season
from hetcp.detection.background.jumps import Jump

Located = TypeVar("Located", Change, Jump)


@dataclass(frozen=True, eq=False)
class Prepared:
    cells: Cells  # less held values and gross cells
    held: np.ndarray  # per column, how many values merely repeat a reading
    gross: np.ndarray  # the rows and the columns of the cells that are outliers or lie in bursts
    scale: LogScale
    period: int  # of the season in rows, or 0
    fresh_rows: np.ndarray  # those with a new reading in some column

    def at_readings(self, found: list[Located], min_size: int) -> list[Located]:
        """A change among held values shows at the next reading."""
        splits = np.array([each.split for each in found], int)
        later = np.append(self.fresh_rows, self.cells.n)[self.fresh_rows.searchsorted(splits)]
        later = np.where(later + min_size <= np.append(splits[1:], self.cells.n), later, splits)
        return [each._replace(split=int(row)) for each, row in zip(found, later, strict=True)]


def prepare(panel: Panel, may_move: bool) -> Prepared:
    fresh, held = without_held_values(cells_of(panel))
    cells = without_gross_cells(fresh)
    scale = log_scale(cells, panel.center / panel.unit) if may_move else LogScale.none()
    period = find_period(scale.applied(cells), panel.rows)
    # After the season, whose peaks also recur. The outliers count, as they show how common spikes are.
    steady = without_season(fresh, panel.rows, period) if period else fresh
    cells = cells.with_seen(cells.seen & ~burst_cells(steady, may_last=may_move))
    gross = np.array(np.nonzero(cells.seen != fresh.seen))
    return Prepared(cells, held, gross, scale, period, np.flatnonzero(fresh.seen.any(axis=1)))
