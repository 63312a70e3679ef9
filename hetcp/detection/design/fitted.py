"""The fitted regression X b, as the later stages read them."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hetcp._data.known import PERIOD, Covariate
from hetcp._noise.cells import Cells
from hetcp._utils.blocks import blocks
from hetcp.detection.design.cycle import Cycle
from hetcp.detection.design.errors import less_fit
from hetcp.detection.design.matrix import DesignMatrix
from hetcp.detection.design.regression import Regression


@dataclass(frozen=True, eq=False)
class Season:
    """On the scale that the cells are judged on. Its values would be as large as the data."""

    cycles: tuple[Cycle, ...]
    columns: np.ndarray  # those that have a season
    coefficients: list[np.ndarray]  # of each cycle, for all columns of the cells

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.cycles[0].clock), len(self.coefficients[0])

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


@dataclass(frozen=True, eq=False)
class Slopes:
    """The covariates' part, on the same scale."""

    covariates: tuple[Covariate, ...]
    coefficients: np.ndarray  # by column and covariate
    roots: np.ndarray  # per column, R R' is their covariance; NaN in a column that could not be fitted

    @property
    def matrix(self) -> np.ndarray:
        """By covariate and row."""
        return np.array([each.values for each in self.covariates])

    @property
    def of_causes(self) -> np.ndarray:
        """The places of all covariates but the flag of a period."""
        return np.flatnonzero([each.kind != PERIOD for each in self.covariates])

    @property
    def errors(self) -> np.ndarray:
        return np.linalg.norm(self.roots, axis=2)

    def values(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """By row and column."""
        return self.matrix[:, rows].T @ self.coefficients.T


@dataclass(frozen=True, eq=False)
class Explained:
    """It has a season, or slopes, or both."""

    season: Season | None
    slopes: Slopes | None
    leverage: np.ndarray  # per column, the share of the noise's variance that the fit took along

    def values(self) -> np.ndarray:
        """By row and column."""
        first, *others = (part for part in (self.season, self.slopes) if part)
        values = first.values()
        for other in others:
            values += other.values()
        return values

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Its values in these cells."""
        values = self.season.at(rows, columns) if self.season else np.zeros(len(rows))
        if slopes := self.slopes:
            values += np.einsum("ki,ik->i", slopes.matrix[:, rows], slopes.coefficients[columns])
        return values

    def removed(self, cells: Cells) -> Cells:
        """The residuals y - X b, with the leverage that restores their noise."""
        return dataclasses.replace(less_fit(cells, self.values()), leverage=self.leverage)


def explained_by(
    fit: Regression, covariates: tuple[Covariate, ...], columns: np.ndarray, p: int
) -> Explained:
    """From a regression of these `columns` of `p`."""

    def in_all_columns(own: np.ndarray, fill: float = 0) -> np.ndarray:
        if len(columns) == p:
            return own
        whole = np.full((p, *own.shape[1:]), fill, own.dtype)
        whole[columns] = own
        return whole

    season = slopes = None
    if fit.patterns:
        takes_part = np.any([pattern.ratios.any(axis=(1, 2)) for pattern in fit.patterns], axis=0)
        coefficients = [in_all_columns(pattern.coefficients) for pattern in fit.patterns]
        season = Season(
            tuple(each.without_tables() for each in fit.cycles), columns[takes_part], coefficients
        )
    if linear := fit.linear:
        roots = linear.to_covariates @ fit.covariance_roots(_beyond_seasons(linear.basis, fit))
        own = linear.coefficients @ linear.to_covariates.T
        slopes = Slopes(covariates, in_all_columns(own), in_all_columns(roots, np.nan))
    return Explained(season, slopes, in_all_columns(fit.taken))


def _beyond_seasons(basis: np.ndarray, fit: Regression) -> np.ndarray:
    """A wave that the season could take, such as a temperature's over the year, says little of a slope."""
    for pattern in fit.patterns:
        cycle, waves = pattern.cycle, pattern.cycle.sums(basis)
        waves[:, 0] *= (1 - np.sqrt(1 - pattern.kept[:, 0].max(axis=0))) * cycle.freedom / basis.shape[1]
        waves[:, 1:] = 0
        basis = basis - cycle.values(waves)
    return basis
