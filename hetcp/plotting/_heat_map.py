"""Many columns as colours."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import AsinhNorm

from hetcp._utils.blocks import spread_over
from hetcp.plotting._canvas import LITERAL, binned, short

MOST_ROWS, MOST_COLUMNS = 1000, 300
MISSING = "#9aa5b1"


class Colours:
    """One scale for several tables of the same columns: noise SDs from each column's median.

    It is linear for small shifts and logarithmic for large ones, so that a huge change washes out no other.
    """

    def __init__(self, tables: Sequence[pd.DataFrame], noise: pd.DataFrame) -> None:
        """The steps between the rows of `noise` give the unit."""
        values = np.vstack([table.to_numpy() for table in tables])
        noisy = noise.to_numpy()
        rows = np.arange(len(values) - 1)[spread_over(len(values) - 1, 2000)]
        steps = np.abs(noisy[rows + 1] - noisy[rows])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a column may be all NaN
            self.centre = np.nanmedian(values[rows], axis=0)
            guesses = np.nanmedian(steps, axis=0) / 0.954, np.nanstd(values, axis=0)
        self.unit = np.select([guess > 0 for guess in guesses], guesses, 1)
        sizes = np.abs(np.concatenate([self.cells(table).ravel() for table in tables]))
        usual, limit = np.nanquantile(sizes, [0.25, 0.998])
        self.limit = float(max(limit, 12 * usual)) or 1.0
        width = min(max(6 * usual, self.limit / 200), 1.5)
        self.norm = AsinhNorm(width, -self.limit, self.limit)
        self.scale = ScalarMappable(self.norm, colormaps["RdBu_r"].with_extremes(bad=MISSING))

    def cells(self, table: pd.DataFrame) -> np.ndarray:
        return binned(binned((table.to_numpy() - self.centre) / self.unit, MOST_ROWS).T, MOST_COLUMNS)

    def draw(self, ax: Axes, table: pd.DataFrame, most_names: int, drifts: np.ndarray | None = None) -> None:
        rows, p = table.shape
        style: dict[str, Any] = {"cmap": self.scale.cmap, "norm": self.norm, "interpolation": "nearest"}
        ax.imshow(self.cells(table), aspect="auto", extent=(0, rows, p - 0.5, -0.5), **style)
        ticks = np.arange(0, p, math.ceil(p / most_names))
        ax.set_yticks(ticks, [short(table.columns[j]) for j in ticks], fontsize="small", **LITERAL)
        if drifts is not None and drifts.any():
            ax.plot(
                0 * drifts[drifts],
                np.flatnonzero(drifts),
                ">",
                color="#047857",
                clip_on=False,
                label="drifts",
            )
        if np.isnan(table.to_numpy()).any():
            ax.plot([], [], "s", color=MISSING, label="missing")

    def key(self, figure: Any, less: str | None, **where: Any) -> None:
        """`less` names what was taken out of the data. With None, the label is brief."""
        power = math.floor(math.log10(self.limit))
        marks = [m * 10.0**k for k in range(power - 2, power + 1) for m in (1, 3)]
        marks = [mark for mark in marks if mark <= self.limit and self.norm(mark) > 0.56]
        ticks = [*(-mark for mark in marks), 0, *marks]
        bar = figure.colorbar(self.scale, ticks=ticks, format="{x:g}", **where)
        bar.set_label(
            "noise SDs"
            if less is None
            else "noise SDs from the column's median" + f",\nless its {less}" * bool(less)
        )
        bar.minorticks_off()
