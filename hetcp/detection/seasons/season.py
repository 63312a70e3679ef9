"""The seasons of the data, as the later stages read them."""

from dataclasses import dataclass

import numpy as np

from hetcp._noise.cells import Cells
from hetcp._noise.model import FACTOR_ROWS
from hetcp._utils.blocks import spread_over
from hetcp.detection.seasons.cycle import Cycle
from hetcp.detection.seasons.fit import Fit
from hetcp.detection.seasons.ground import less_season

BEYOND_CHANCE = 1.25  # times the largest singular value of independent noise


@dataclass(frozen=True, eq=False)
class Season:
    """Arrays are by row and column of the cells, on the scale that they are judged on."""

    cycles: tuple[Cycle, ...]
    columns: np.ndarray  # those that have a season
    values: np.ndarray
    error: np.ndarray  # one draw of the error in those values

    def removed(self, cells: Cells) -> Cells:
        """A fit takes some of the noise along, and what is left makes long windows look significant.

        The draw puts as much back, as in multiple imputation.
        """
        return less_season(cells, self.values + self.error)


def season_of(fit: Fit, columns: np.ndarray, p: int) -> Season:
    values, error = (np.zeros((fit.ground.series.n, p), kind) for kind in (float, np.float32))
    values[:, columns], error[:, columns] = fit.season.T, _error(fit).T
    takes_part = np.any([pattern.ratios.any(axis=(1, 2)) for pattern in fit.patterns], axis=0)
    return Season(tuple(fit.cycles), columns[takes_part], values, error)


def _flipped(noise: np.ndarray) -> np.ndarray:
    """Noise like this, but independent of it. Only what the columns share flips together.

    The seed is fixed, so that the data alone decide.
    """
    rng, (p, n) = np.random.default_rng(0), noise.shape
    sample = noise[:, spread_over(n, FACTOR_ROWS)]
    directions, sizes, _ = np.linalg.svd(sample / (sample.std() + 1e-300), full_matrices=False)
    factors = directions[:, sizes > BEYOND_CHANCE * (np.sqrt(p) + np.sqrt(sample.shape[1]))]
    shared = factors @ (factors.T @ noise)
    return shared * rng.choice([-1, 1], n) + (noise - shared) * rng.choice(np.array([-1, 1], np.int8), (p, n))


def _error(fit: Fit) -> np.ndarray:
    description = fit.description
    noise = _flipped(description.innovations().clip(-4, 4)).astype(float)
    noise /= np.linalg.norm(noise, axis=1, keepdims=True) + 1e-300
    total = np.zeros(noise.shape)
    for pattern in fit.patterns:
        cycle, ratios = pattern.cycle, pattern.ratios
        total += cycle.values(
            cycle.sums(noise) * np.sqrt(cycle.freedom * ratios / (1 + ratios) / fit.precisions(cycle))
        )
    return total * fit.growth
