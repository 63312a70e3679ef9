"""Which models are alike, so that a column's best ones can be found without trying all."""

import numpy as np

from hetcp._filters import ModelGraph

STARTS, NEIGHBOURS = 32, 20
FEW_MODELS, FEW_ROWS = 64, 150  # then a search would spare less than its map costs
# One neighbour hides another that lies so much nearer to it. Those that are left lead in all directions.
HIDDEN = 1.3
MARGIN = 12.0  # in twice the log likelihood. The neighbours of such a model trail by about twice as much


def _distances(places: np.ndarray) -> np.ndarray:
    squares = (places**2).sum(axis=1)
    return squares[:, None] + squares - 2 * places @ places.T


def _neighbours(apart: np.ndarray) -> np.ndarray:
    """A model fills up its list with itself."""
    own = np.arange(len(apart))
    left, found = apart + np.diag(np.full(len(apart), np.inf, np.float32)), []
    for _ in range(NEIGHBOURS):
        nearest = left.argmin(axis=1)
        found.append(np.where(np.isfinite(left[own, nearest]), nearest, own))
        left[HIDDEN * apart[nearest] <= apart] = left[own, nearest] = np.inf
    return np.column_stack(found)


def all_of(models: np.ndarray) -> ModelGraph:
    return ModelGraph(models, np.arange(len(models)), np.zeros((len(models), 0), np.int64), MARGIN)


def graph_of(
    models: np.ndarray, frequencies: np.ndarray, spectra: np.ndarray, kinds: np.ndarray, favoured: np.ndarray
) -> ModelGraph:
    """`frequencies` are even on the log scale, and `kinds` hold what the `spectra` do not show.

    Whittle's likelihood falls with the squared distance between log spectra, which makes that the measure.
    Low frequencies count for more than their width, as real slow movement is far from every model.
    """
    logs, widths = np.log(spectra), np.sqrt(frequencies) / np.sqrt(frequencies).sum()
    logs -= (logs @ widths)[:, None]  # the scale is fitted
    apart = _distances(np.hstack([logs * np.sqrt(widths), kinds])).astype(np.float32)
    starts = favoured.tolist()
    nearest = apart[starts].min(axis=0)
    while len(starts) < STARTS:
        starts.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, apart[starts[-1]])
    return ModelGraph(models, np.array(starts), _neighbours(apart), MARGIN)
