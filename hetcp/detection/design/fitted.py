"""The seasons of the data, as the later stages read them."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hetcp._noise.cells import Cells
from hetcp._noise.model import FACTOR_ROWS
from hetcp._utils.blocks import BLOCK_CELLS, blocks, spread_over
from hetcp.detection.design.cycle import Cycle, sum_of
from hetcp.detection.design.errors import less_season
from hetcp.detection.design.regression import Regression

BEYOND_CHANCE = 1.25  # times the largest singular value of independent noise


@dataclass(frozen=True, eq=False)
class Season:
    """On the scale that the cells are judged on. Its values would be as large as the data."""

    cycles: tuple[Cycle, ...]
    columns: np.ndarray  # those that have a season
    coefficients: list[np.ndarray]  # of each cycle, for all columns of the cells
    errors: list[np.ndarray]  # one draw of the error in those
    growth: np.ndarray | float  # by column and row

    def _working_cycles(self) -> list[Cycle]:
        return list(map(_without_large_tables, self.cycles))

    def _sum(self, coefficients: list[np.ndarray]) -> np.ndarray:
        total = np.zeros((len(self.cycles[0].clock), len(coefficients[0]))).T
        return np.multiply(sum_of(self._working_cycles(), coefficients, total), self.growth, out=total).T

    def values(self) -> np.ndarray:
        """By row and column."""
        return self._sum(self.coefficients)

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        n, p = len(self.cycles[0].clock), len(self.coefficients[0])
        values, cycles = np.empty(len(rows)), self._working_cycles()
        for part in blocks(p, n):
            own = (part.start <= columns) & (columns < part.stop)
            total = np.zeros((part.stop - part.start, n))
            sum_of(cycles, [each[part] for each in self.coefficients], total)
            values[own] = total[columns[own] - part.start, rows[own]]
        return values * np.broadcast_to(self.growth, (p, n))[columns, rows]

    def removed(self, cells: Cells) -> Cells:
        """A fit takes some of the noise along, and what is left makes long windows look significant.

        The draw puts as much back, as in multiple imputation.
        """
        return less_season(cells, self._sum(list(map(np.add, self.coefficients, self.errors))))


def _without_large_tables(cycle: Cycle) -> Cycle:
    """A cycle keeps those that it has made, and a copy starts without."""
    return dataclasses.replace(cycle) if len(cycle.clock) > BLOCK_CELLS else cycle


def season_of(fit: Regression, columns: np.ndarray, p: int) -> Season:
    def in_all_columns(own: np.ndarray, fill: float = 0) -> np.ndarray:
        if len(columns) == p:
            return own
        whole = np.full((p, *own.shape[1:]), fill, own.dtype)
        whole[columns] = own
        return whole

    takes_part = np.any([pattern.ratios.any(axis=(1, 2)) for pattern in fit.patterns], axis=0)
    coefficients = [in_all_columns(pattern.coefficients) for pattern in fit.patterns]
    growth = in_all_columns(fit.growth, 1) if isinstance(fit.growth, np.ndarray) else fit.growth
    errors = list(map(in_all_columns, _errors(fit)))
    return Season(
        tuple(map(_without_large_tables, fit.cycles)), columns[takes_part], coefficients, errors, growth
    )


def _flipped(noise: np.ndarray) -> np.ndarray:
    """Noise like this, but independent of it. Only what the columns share flips together.

    The seed is fixed, so that the data alone decide. Overwrites `noise`.
    """
    rng, (p, n) = np.random.default_rng(0), noise.shape
    sample = noise[:, spread_over(n, FACTOR_ROWS)]
    directions, sizes, _ = np.linalg.svd(sample / (sample.std() + 1e-300), full_matrices=False)
    factors = directions[:, sizes > BEYOND_CHANCE * (np.sqrt(p) + np.sqrt(sample.shape[1]))]
    together, apart = rng.choice([-1, 1], n), rng.choice(np.array([-1, 1], np.int8), (p, n))
    for rows in blocks(n, p):
        shared = factors @ (factors.T @ noise[:, rows])
        noise[:, rows] = shared * together[rows] + (noise[:, rows] - shared) * apart[:, rows]
    return noise


def _errors(fit: Regression) -> list[np.ndarray]:
    noise = _flipped(fit.loaded().innovations().clip(-4, 4))
    sizes = np.sqrt(np.einsum("jt,jt->j", noise, noise, dtype=float))[:, None, None] + 1e-300
    return [
        cycle.sums(noise) / sizes * np.sqrt(cycle.freedom * ratios / (1 + ratios) / fit.precisions(cycle))
        for cycle, ratios in ((pattern.cycle, pattern.ratios) for pattern in fit.patterns)
    ]
