"""What the multiscale method learns of data that another procedure is to analyse."""

import dataclasses
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hetcp._data.grid import grid_of
from hetcp._data.panel import Panel, make_robust_panel
from hetcp._engine.settings import make_settings
from hetcp._noise.autoregression import Autoregression
from hetcp._noise.cells import cells_of
from hetcp._noise.model import noise_from_steps
from hetcp._utils.caching import cached_property
from hetcp._utils.threads import serial_blas
from hetcp.detection.design.errors import less_fit
from hetcp.detection.method import fit_model
from hetcp.detection.model import Model, Options

RESAMPLES = 199


@dataclass(frozen=True, eq=False)
class Whitened:
    """Data without their season and serial dependence."""

    panel: Panel
    residuals: np.ndarray
    order: int
    memory: np.ndarray  # per column; the filter leaves 1 - memory of a step


class Survey:
    """Its seed is fixed, so that the data alone decide what it finds."""

    def __init__(self, panel: Panel, threads: int) -> None:
        self.panel, self.threads = panel, threads

    @cached_property
    def _robust(self) -> Panel:
        robust = make_robust_panel(self.panel.to_frame().to_numpy())
        return dataclasses.replace(robust, frequencies=self.panel.frequencies)

    @cached_property
    def model(self) -> Model:
        robust = self._robust
        settings = make_settings(robust, n_resamples=RESAMPLES, rng=0, n_jobs=self.threads, progress=False)
        return fit_model(robust, grid_of(self.panel), settings, Options())

    def filled(self) -> Panel:
        """With each missing cell at the mean of its segment, so that a gap's edges are no changes.

        Gaps of a row or two cannot pass for a segment, and keep the overall mean.
        """
        panel, gaps = self.panel, self.panel.missing
        if gaps is None or not (gaps[:-2] & gaps[1:-1] & gaps[2:]).any():
            return panel
        if not (self.model.changes or self.model.drifts.any()):
            return panel
        values = _with_segment_means(panel, self.model.splits)
        for j in np.flatnonzero(self.model.drifts):
            seen = ~gaps[:, j]
            values[:, j] = np.interp(panel.rows, panel.rows[seen], values[seen, j])
        return panel.with_values(values)

    def whitened(self) -> Whitened | None:
        """None for independent rows."""
        panel, model = self.panel, self.model
        cells, dependence, splits = cells_of(panel), model.dependence, model.splits
        if model.explained:
            robust = cells_of(self._robust)
            season = robust.values - model.prepared.steady(robust, is_judged=False).values
            cells = less_fit(cells, season * (robust.unit / cells.unit))
            cells = dataclasses.replace(cells, leverage=model.explained.leverage)
        if model.trend or model.prepared.held.any():  # the paper's procedures have only the filter for these
            with serial_blas():
                noise = noise_from_steps(cells)
                dependence = Autoregression(cells, noise).fit(noise.weights, splits)
        if not (dependence.order or model.season):
            return None
        cells = cells.filtered(dependence.coefficients, splits, model.noise.weights)
        white = dataclasses.replace(panel, values=cells.values * cells.seen, missing=cells.seen == 0)
        filled, residuals = _with_segment_means(white, splits), white.residuals(np.array(splits))
        # A filter shrinks the steps but not the outliers, which would then set the threshold.
        kept = np.minimum(model.noise.weights / model.noise.level_weights, 1)[:, None]
        white = white.with_values(filled - (1 - kept) * residuals)
        # Residuals are smaller than the noise by the means and the season that were fitted to them.
        sizes = np.diff([0, *splits, panel.n])
        residuals *= (
            kept * cells.restoring * np.repeat(np.sqrt(sizes / np.maximum(sizes - 1, 1)), sizes)[:, None]
        )
        return Whitened(white, residuals, dependence.order, dependence.memory)


def _with_segment_means(panel: Panel, splits: list[int]) -> np.ndarray:
    means = panel.segment_means(np.array(splits))
    for direction in (means, means[::-1]):  # a column that a whole segment lacks keeps its last level
        for before, here in pairwise(direction):
            np.copyto(here, before, where=np.isnan(here))
    fitted = np.repeat(np.nan_to_num(means), np.diff([0, *splits, panel.n]), axis=0)
    return panel.values.copy() if panel.missing is None else np.where(panel.missing, fitted, panel.values)
