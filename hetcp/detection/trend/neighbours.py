"""Which models are alike, so that a column's best ones can be found without trying all.

Whittle's likelihood falls with the squared distance between two log spectra, which makes that the measure.
The filters try a few models that are spread over the grid, and then the neighbours of each that is nearly the
best.
"""

import numpy as np

from hetcp._filters import ModelGraph
from hetcp.detection.trend.state_space import SETTLES, SLOPED, STEADY_WALK, spectra

STARTS, NEIGHBOURS = 32, 20
FEW_MODELS, FEW_ROWS = 64, 150  # then a search would spare less than its map costs
# One neighbour hides another that lies so much nearer to it. Those that are left lead in all directions.
HIDDEN = 1.3
UNSEEN = (0.03, 0.03, 0.3)  # the distances of what a spectrum does not show: a slope, a pace, a warm-up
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
    starts = np.arange(len(models), dtype=np.int64)
    return ModelGraph(models, starts, np.zeros((len(models), 0), np.int64), MARGIN)


def graph_of(models: np.ndarray, log_prior: np.ndarray, span: int) -> ModelGraph:
    """The likeliest models are always tried. So are some warm-ups, whose spectrum misleads."""
    if len(models) <= FEW_MODELS or span <= FEW_ROWS:
        return all_of(models)
    kinds = np.column_stack([models[:, SLOPED], models[:, STEADY_WALK] > 0, models[:, SETTLES]]) * UNSEEN
    favoured = np.union1d(np.argsort(-log_prior, kind="stable")[:2], np.flatnonzero(models[:, SETTLES])[1::3])
    # Low frequencies count for more than their width, as real slow movement is far from every model.
    frequencies = np.geomspace(0.5 / span, 0.5, STARTS)
    logs, widths = np.log(spectra(models, frequencies)), np.sqrt(frequencies) / np.sqrt(frequencies).sum()
    logs -= (logs @ widths)[:, None]  # the scale is fitted
    apart = _distances(np.hstack([logs * np.sqrt(widths), kinds])).astype(np.float32)
    starts = favoured.tolist()
    nearest = apart[starts].min(axis=0)
    while len(starts) < STARTS:
        starts.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, apart[starts[-1]])
    return ModelGraph(models, np.array(starts, np.int64), _neighbours(apart), MARGIN)
