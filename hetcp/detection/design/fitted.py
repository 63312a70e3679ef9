"""The fitted seasons X b, as the later stages read them."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hetcp._noise.cells import Cells
from hetcp._utils.blocks import blocks
from hetcp.detection.design.cycle import Cycle
from hetcp.detection.design.errors import less_season
from hetcp.detection.design.matrix import DesignMatrix
from hetcp.detection.design.regression import Regression


@dataclass(frozen=True, eq=False)
class Season:
    """On the scale that the cells are judged on. Its values would be as large as the data."""

    cycles: tuple[Cycle, ...]
    columns: np.ndarray  # those that have a season
    coefficients: list[np.ndarray]  # of each cycle, for all columns of the cells
    leverage: np.ndarray  # per column, the share of the noise's variance that the fit took along

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.cycles[0].clock), len(self.leverage)

    def _matrix(self) -> DesignMatrix:
        return DesignMatrix([cycle.without_tables() for cycle in self.cycles])

    def values(self) -> np.ndarray:
        """By row and column."""
        return self._matrix().times(self.coefficients, np.zeros(self._shape).T).T

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Its values in these cells."""
        (n, p), values, matrix = self._shape, np.empty(len(rows)), self._matrix()
        for part in blocks(p, n):
            own = (part.start <= columns) & (columns < part.stop)
            total = matrix.times(
                [each[part] for each in self.coefficients], np.zeros((part.stop - part.start, n))
            )
            values[own] = total[columns[own] - part.start, rows[own]]
        return values

    def removed(self, cells: Cells) -> Cells:
        """The residuals y - X b, with the leverage that restores their noise."""
        return dataclasses.replace(less_season(cells, self.values()), leverage=self.leverage)


def season_of(fit: Regression, columns: np.ndarray, p: int) -> Season:
    """From a regression of these `columns` of `p`."""

    def in_all_columns(own: np.ndarray) -> np.ndarray:
        if len(columns) == p:
            return own
        whole = np.zeros((p, *own.shape[1:]), own.dtype)
        whole[columns] = own
        return whole

    takes_part = np.any([pattern.ratios.any(axis=(1, 2)) for pattern in fit.patterns], axis=0)
    return Season(
        tuple(cycle.without_tables() for cycle in fit.cycles),
        columns[takes_part],
        [in_all_columns(pattern.coefficients) for pattern in fit.patterns],
        in_all_columns(fit.taken),
    )
