"""The products of all pairs of rows."""

import numpy as np

from hetcp import _core
from hetcp._engine.settings import Settings
from hetcp._utils.threads import run_tasks, serial_blas

GRAM_ROWS = 5000  # 200 MB
WIDE_GRAM_ROWS, WIDE_COLUMNS = 16384, 200  # 2 GB, where forming it again per block would be far slower
GRAM_TILE = 512


class Rows:
    """Centred rows. Their Gram matrix is formed when a scan first needs it, and serves the later ones too.

    Given `residuals`, the replicates are made of those instead.
    """

    def __init__(self, values: np.ndarray, settings: Settings, residuals: np.ndarray | None = None) -> None:
        self.values, self.settings = values, settings
        self.noise = None if residuals is None else Rows(residuals, settings)
        self._gram: np.ndarray | None = None

    def gram(self) -> np.ndarray:
        if self._gram is None:
            self._gram = gram_matrix(self.values, self.settings)
        return self._gram

    def release(self) -> None:
        self._gram = None
        if self.noise:
            self.noise.release()


def gram_fits(n: int, p: int) -> bool:
    return n <= GRAM_ROWS or (p > WIDE_COLUMNS and n <= WIDE_GRAM_ROWS)


def gram_matrix(values: np.ndarray, settings: Settings) -> np.ndarray:
    """Products of rows, with 0 for dropped pairs. The pieces depend on the shape alone, not on n_jobs."""
    n, p = values.shape
    gram = np.zeros((n, n))
    tiles = [slice(first, first + GRAM_TILE) for first in range(0, n, GRAM_TILE)]
    pairs = [(a, b) for i, a in enumerate(tiles) for b in tiles[: i + 1]]
    slabs = [slice(first, first + 8192) for first in range(0, p, 8192)]

    def fill_tile(number: int, stop: _core.Stop) -> None:
        a, b = pairs[number]
        for slab in slabs:
            if not stop.requested:
                gram[a, b] += values[a, slab] @ values[b, slab].T
        if a != b:
            gram[b, a] = gram[a, b].T

    def slab_product(number: int, stop: _core.Stop) -> np.ndarray:
        return values[:, slabs[number]] @ values[:, slabs[number]].T

    # One tile cannot be shared out by rows, so its columns are.
    task, count = (slab_product, len(slabs)) if len(tiles) == 1 else (fill_tile, len(pairs))
    with serial_blas():
        parts = run_tasks(
            task, count, threads=settings.threads, cost=n * n * p / 2, progress=settings.progress
        )
    for part in parts:
        if part is not None:
            gram += part
    _core.drop_near_pairs(gram, 0, settings.gap)
    return gram
