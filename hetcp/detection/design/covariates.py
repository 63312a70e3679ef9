"""The covariates' columns in the design matrix. They are few, so their equations are solved exactly.

Their coefficients have a flat prior. For each column of the data, the information X' V^-1 X is the matrix of
products of the covariates' innovations, from the Kalman filter of that column's errors (de Jong 1991).
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetcp._data.known import Covariate
from hetcp._noise.by_cell import bridged_columns
from hetcp._noise.cells import Cells
from hetcp._utils.blocks import blocks
from hetcp.detection.trend.criterion import Hyperparameters
from hetcp.detection.trend.interventions import Interventions
from hetcp.detection.trend.series import Series

# Of the largest information. Innovations have single precision, and a column may lack every row of a flag.
RIDGE = 1e-7


@dataclass(frozen=True, eq=False)
class Linear:
    """The covariates in an orthonormal basis, and each column's coefficients in that basis."""

    basis: np.ndarray  # by covariate and row, with the mean 0 and the mean square 1
    to_covariates: np.ndarray  # takes coefficients of the basis to those of the covariates
    coefficients: np.ndarray  # by column and covariate, in the cells' units

    @classmethod
    def first_guess(cls, covariates: Sequence[Covariate], cells: Cells, time: np.ndarray) -> "Linear":
        """By least squares on the steps between rows, which no change and no trend biases much."""
        is_used = cells.seen.any(axis=1)
        values = np.array([each.values - each.values[is_used].mean() for each in covariates]) * is_used
        units = np.abs(values).max(axis=1, keepdims=True) + 1e-300
        values /= units
        eigenvalues, vectors = np.linalg.eigh(values @ values.T / is_used.sum())
        mixing = vectors / np.sqrt(np.maximum(eigenvalues, 1e-12))
        basis, rows = mixing.T @ values, np.flatnonzero(is_used)
        variances = np.ones(len(rows)) if cells.variances is None else cells.variances[rows]
        steps = np.diff(basis[:, rows])
        weighed = steps / (variances[1:] + variances[:-1])
        solver = np.linalg.pinv(weighed @ steps.T, hermitian=True) @ weighed
        parts = (np.diff(bridged_columns(cells, part, time)[:, rows]) for part in blocks(cells.p, cells.n))
        return cls(basis, mixing / units, np.vstack([part @ solver.T for part in parts]))

    @property
    def count(self) -> int:
        return len(self.basis)

    def with_added(self, coefficients: np.ndarray) -> "Linear":
        return dataclasses.replace(self, coefficients=self.coefficients + coefficients)

    def add_to(self, values: np.ndarray) -> np.ndarray:
        """X b, by column and row."""
        for part in blocks(*values.shape):
            values[part] += self.coefficients[part] @ self.basis
        return values

    def shares_of_steps(self, rows: list[int], beside: list[int]) -> np.ndarray:
        """How much of a step into each of these rows the covariates can make up, given the steps `beside`."""
        edges = np.array([0, *beside, self.basis.shape[1]])
        means = np.add.reduceat(self.basis, edges[:-1], axis=1) / np.diff(edges)
        within = self.basis - means.repeat(np.diff(edges), axis=1)
        sums, after = within.cumsum(axis=1)[:, np.subtract(rows, 1)], edges.searchsorted(rows)
        explained = (sums * (np.linalg.pinv(within @ within.T, hermitian=True) @ sums)).sum(axis=0)
        return explained * (1 / (rows - edges[after - 1]) + 1 / np.maximum(edges[after] - rows, 1))


def covariance_roots(
    basis: np.ndarray, series: Series, best: Hyperparameters, steps: Interventions
) -> np.ndarray:
    """Per column, an R for which R R' is the covariance of the coefficients, in the units of the `series`."""
    count, n = basis.shape
    information = np.empty((series.p, count, count))
    for part in blocks(series.p, count * n):
        columns = np.arange(part.start, part.stop).repeat(count)
        values = basis if len(columns) == count else np.tile(basis, (len(columns) // count, 1))
        filters = series.filters(steps, columns=columns, ranges=best.ranges, values=values)
        innovations = filters.filter(best.models[columns], True)[1].reshape(-1, count, n)
        information[part] = innovations @ innovations.swapaxes(1, 2)
    eigenvalues, vectors = np.linalg.eigh(information / best.variances[:, None, None])
    least = RIDGE * eigenvalues[:, -1:] + (RIDGE / best.ranges[:, None]) ** 2
    return vectors / np.sqrt(np.maximum(eigenvalues, least))[:, None]


@dataclass(frozen=True, eq=False)
class Whitened:
    """A block of the design matrix whose information is the identity in every column."""

    basis: np.ndarray
    roots: np.ndarray

    def in_basis(self, coefficients: np.ndarray) -> np.ndarray:
        return np.einsum("jab,jb->ja", self.roots, coefficients.real)

    def values(self, coefficients: np.ndarray, added_to: np.ndarray | None = None) -> np.ndarray:
        zeros = np.zeros((len(coefficients), self.basis.shape[1])) if added_to is None else added_to
        return Linear(self.basis, self.roots, self.in_basis(coefficients)).add_to(zeros)

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.einsum("jab,ja->jb", self.roots, values @ self.basis.T)
