"""The seasons of the data, as the later stages read them."""

from dataclasses import dataclass

import numpy as np

from hetcp._noise.cells import Cells
from hetcp.detection.flips import sign_bits
from hetcp.detection.seasons.cycle import Cycle
from hetcp.detection.seasons.fit import Fit
from hetcp.detection.seasons.ground import less_season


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


def _error(fit: Fit) -> np.ndarray:
    """From the innovations with fixed signs flipped, so that it is correlated across columns as they are."""
    description = fit.description
    noise = (description.smoothed().innovations / description.scales).clip(-4, 4).astype(float)
    noise *= 1 - 2.0 * (sign_bits(0, description.series.n, range(1))[0] & 1)
    noise /= np.linalg.norm(noise, axis=1, keepdims=True) + 1e-300
    total = np.zeros(noise.shape)
    for pattern in fit.patterns:
        cycle, ratios = pattern.cycle, pattern.ratios
        total += cycle.values(
            cycle.sums(noise) * np.sqrt(cycle.freedom * ratios / (1 + ratios) / fit.precisions(cycle))
        )
    return total * fit.growth
