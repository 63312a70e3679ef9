"""Each listed event with its prominence, and whether it is major."""

import numpy as np

from hetcp._data.panel import Panel
from hetcp._noise.model import SAMPLED_ROWS
from hetcp._utils.blocks import spread_over
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.detection.events import prominence
from hetcp.detection.events.event import BEND, BURST, RAMP, STEP, Event
from hetcp.detection.plain.scan import without_spikes


def ranks(fit: DetectedFit, events: list[Event]) -> list[tuple[float, bool]]:
    """Changes are major beside each other, so that one always is; and bends beside both kinds."""
    if not events:
        return []
    n, time = fit.panel.n, fit.model.prepared.grid.time
    level, found = np.nan_to_num(fit.level(), copy=False), dict[int, tuple[float, bool]]()
    scales = _inverse_sds(fit.panel, level)
    sizes = np.nan_to_num([event.sizes for event in events]) * scales
    if shifts := [k for k, event in enumerate(events) if event.kind in (STEP, RAMP)]:
        edges = [0, *(events[k].split for k in shifts), n]
        means = _detrended_means(level, np.array(edges))
        shares, is_major = prominence.ranked(edges, means * scales, sizes[shifts])
        found |= zip(shifts, zip(shares.clip(max=1).tolist(), is_major.tolist(), strict=True), strict=True)
    bends = [k for k, event in enumerate(events) if event.kind == BEND]
    ends = np.array([0, *(events[k].split for k in bends), n - 1])
    # The slope need not keep its new course, so the level's chords between the bends must bear it out.
    risen = np.pad(sizes[shifts].cumsum(axis=0), ((1, 0), (0, 0)))
    drift = level[ends] * scales - risen[np.searchsorted([events[k].split for k in shifts], ends, "right")]
    own = prominence.of_bends(time[ends], drift, sizes[bends]).tolist()
    least = prominence.MAJOR * max([*own, *(share for share, _ in found.values())], default=0)
    found |= {k: (min(share, 1.0), share >= least) for k, share in zip(bends, own, strict=True)}
    for k, event in enumerate(events):
        if event.kind == BURST:
            found[k] = min(prominence.of_excursion(sizes[k], event.end - event.start, n), 1.0), False
    return [found[k] for k in range(len(events))]


def _detrended_means(level: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """A step against a trend would else seem to be taken back. The usual slope leaves the jumps out."""
    rows = np.arange(len(level) - 1)[spread_over(len(level) - 1, SAMPLED_ROWS)]
    slopes, middles = np.median(level[rows + 1] - level[rows], axis=0), (edges[1:] + edges[:-1]) / 2
    return np.add.reduceat(level, edges[:-1]) / np.diff(edges)[:, None] - np.outer(middles, slopes)


def _inverse_sds(panel: Panel, level: np.ndarray) -> np.ndarray:
    """Without lone spikes, unless the level follows them; 0 for a constant column."""
    sds = np.zeros(panel.p)
    for j, values in enumerate(panel.values.T):
        if len(own := values if panel.missing is None else values[~panel.missing[:, j]]):
            sds[j] = max(without_spikes(own).std(), level[:, j].std())
    return np.divide(1, sds, out=np.zeros(panel.p), where=sds > 0)
