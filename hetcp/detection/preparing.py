"""Which cells count, on what scale, and with what season: all that comes before any change is sought."""

from dataclasses import dataclass

import numpy as np

from hetcp._data.panel import Panel
from hetcp._noise.bursts import burst_cells
from hetcp._noise.cells import Cells, cells_of
from hetcp._noise.growth import LogScale, log_scale
from hetcp._noise.held import without_held_values
from hetcp._noise.outliers import without_gross_cells
from hetcp._noise.season import find_period, without_season


@dataclass(frozen=True, eq=False)
class Prepared:
    cells: Cells  # less held values and gross cells
    held: np.ndarray  # per column, how many values merely repeat a reading
    gross: np.ndarray  # the rows and the columns of the cells that are outliers or lie in bursts
    scale: LogScale
    period: int  # of the season in rows, or 0


def prepare(panel: Panel, may_move: bool) -> Prepared:
    fresh, held = without_held_values(cells_of(panel))
    cells = without_gross_cells(fresh)
    scale = log_scale(cells, panel.center / panel.unit) if may_move else LogScale.none()
    period = find_period(scale.applied(cells), panel.rows)
    # After the season, whose peaks also recur. The outliers count, as they show how common spikes are.
    steady = without_season(fresh, panel.rows, period) if period else fresh
    cells = cells.with_seen(cells.seen & ~burst_cells(steady, may_last=may_move))
    return Prepared(cells, held, np.array(np.nonzero(cells.seen != fresh.seen)), scale, period)
