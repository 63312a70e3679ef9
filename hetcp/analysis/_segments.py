"""Each column's segments as a table. On a genome, a chromosome's end and a burst's edges also end one."""

import numpy as np
import pandas as pd

from hetcp.detection.events.event import BURST
from hetcp.plotting._track import Track
from hetcp.segmentation._fit import Fit


def segment_table(fit: Fit) -> pd.DataFrame:
    panel, track, loci = fit.panel, fit.track(None), fit.panel.loci
    bursts = [mark for mark in track.events or () if mark.kind == BURST and loci]
    cuts = [0, *track.change_points, *(loci.borders if loci else ()), len(panel.index)]
    edges = np.unique([*cuts, *(edge for mark in bursts for edge in (mark.start, mark.end))])
    is_seen, rows = track.data.notna().to_numpy(), np.arange(len(panel.index))[:, None]
    counts = np.add.reduceat(is_seen, edges[:-1], dtype=np.int64)
    first = np.minimum.reduceat(np.where(is_seen, rows, len(rows)), edges[:-1])
    last = np.maximum.reduceat(np.where(is_seen, rows, -1), edges[:-1])
    column, segment = np.nonzero(counts.T)
    first, last, index = first[segment, column], last[segment, column], panel.index.to_flat_index()
    table = {"column": panel.columns.to_flat_index()[column]}
    if loci:
        table["chromosome"] = loci.chromosomes[first]
    if loci and not np.isnan(loci.starts).all():
        places = (
            np.where(is_seen, loci.starts[:, None], np.nan),
            np.where(is_seen, loci.ends[:, None], np.nan),
        )
        table["first_position"] = np.fmin.reduceat(places[0], edges[:-1])[segment, column]
        table["last_position"] = np.fmax.reduceat(places[1], edges[:-1])[segment, column]
    table |= {"start": edges[segment], "end": edges[segment + 1]}
    table |= {"first_label": index[first], "last_label": index[last], "rows": counts[segment, column]}
    return pd.DataFrame(table | {"level": _levels(track, edges)[segment, column]})


def _levels(track: Track, edges: np.ndarray) -> np.ndarray:
    """Means without season, covariates and outliers; a segment of outliers alone has theirs."""
    steady = track.data.to_numpy() - sum(track.explained.values())
    means = []
    for counts in ~np.isnan(track.residuals()), ~np.isnan(steady):
        totals = np.add.reduceat(counts, edges[:-1], dtype=float)
        means.append(
            np.add.reduceat(np.where(counts, steady, 0), edges[:-1]) / np.where(totals, totals, np.nan)
        )
    return np.where(np.isnan(means[0]), means[1], means[0])
