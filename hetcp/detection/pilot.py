"""A first scan that needs no replicates. It takes out the changes that would pass for noise."""

import dataclasses

import numpy as np

from hetcp._noise.cells import Cells
from hetcp._noise.model import Noise, noise_from_steps
from hetcp.detection.scanner import make_scanner
from hetcp.detection.search import Search

STRICT, LOOSE = 2.6, 1.3  # thresholds: about a 1% and a 25% chance of a false alarm
# Wrong weights bias Welch's variance a little, which very many columns would make significant.
LARGEST_DIMENSION = 50


def pilot(cells: Cells, threshold: float, threads: int, noise: Noise | None = None) -> tuple[list[int], Noise]:
    noise = noise or noise_from_steps(cells)
    modest = dataclasses.replace(noise, local_dimension=np.minimum(noise.local_dimension, LARGEST_DIMENSION))
    scanner = make_scanner(cells, modest, threads, prior_rows=10 / min(noise.dimension, LARGEST_DIMENSION))
    return Search(scanner, threshold).changes(0, cells.n), noise
