"""Bursts as events: the columns' excursions, joined where they overlap."""

import math

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._noise.bursts import LULL
from hetcp.detection.events.event import BURST, Event
from hetcp.detection.model import Model


def burst_events(model: Model, level: np.ndarray, settings: Settings) -> list[Event]:
    prepared, found = model.prepared, []
    marked, values = np.unique(prepared.bursts[0]), prepared.steady(prepared.cells, is_judged=False).values
    is_known = prepared.cells.seen > 0
    is_known[tuple(prepared.gross)] = True
    for run in np.split(marked, np.flatnonzero(np.diff(marked) > LULL + 1) + 1):
        start, end = int(run[0]), int(run[-1]) + 1
        counts = np.maximum(is_known[run].sum(axis=0), 1)
        sizes = ((values[run] - level[run]) * is_known[run]).sum(axis=0) / counts
        z = sizes * model.noise.inverse_scales * np.sqrt(counts / model.noise.level[run].mean())
        # Bonferroni's bound, but no finer than the replicates give for the other kinds.
        chance = math.erfc(np.abs(z).max() / math.sqrt(2)) * level.size
        if (pvalue := max(chance, 1 / (settings.n_resamples + 1))) <= settings.alpha:
            found.append(Event(BURST, start, start, end, pvalue, level[start], sizes, z))
    return found
