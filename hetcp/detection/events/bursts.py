"""Bursts as events: the columns' far excursions, and the lower ones that the search took for two steps."""

import dataclasses
import math

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._noise.bursts import ALIKE, FEWEST_BURSTS, LULL, longest_burst
from hetcp.detection.events.event import BURST, Event
from hetcp.detection.model import Model

RETURNS = 0.5  # of its height: an excursion ends so near to where it began
SAME_COLUMNS = 0.5  # the cosine between excursions of a kind
BURST_SHARE = 0.2  # of all rows; more are a level of their own


def burst_events(model: Model, level: np.ndarray, settings: Settings) -> list[Event]:
    prepared, found = model.prepared, []
    is_known = prepared.cells.seen.copy()
    is_known[tuple(prepared.gross)] = 1
    values = prepared.steady(dataclasses.replace(prepared.cells, seen=is_known), is_judged=False).values
    marked = np.unique(prepared.bursts[0])
    for run in np.split(marked, np.flatnonzero(np.diff(marked) > LULL + 1) + 1):
        start, end = int(run[0]), int(run[-1]) + 1
        counts = np.maximum(is_known[run].sum(axis=0, dtype=np.int64), 1)
        sizes = ((values[run] - level[run]) * is_known[run]).sum(axis=0) / counts
        z = sizes * model.noise.inverse_scales * np.sqrt(counts / model.noise.level[run].mean())
        # Bonferroni's bound, but no finer than the replicates give for the other kinds.
        chance = math.erfc(np.abs(z).max() / math.sqrt(2)) * level.size
        if (pvalue := max(chance, 1 / (settings.n_resamples + 1))) <= settings.alpha:
            found.append(Event(BURST, start, start, end, pvalue, level[start], sizes, z))
    return found


def with_returns(shifts: list[Event], bursts: list[Event], n: int) -> tuple[list[Event], list[Event]]:
    """Pairs of shifts that soon return become bursts, if they recur more often than lasting shifts do."""
    pairs, k = dict[int, Event](), 0
    while k + 1 < len(shifts):
        out, back = shifts[k : k + 2]
        heights = np.linalg.norm([_clear(out), _clear(back), _clear(out) + _clear(back)], axis=1)
        if back.split - out.split <= longest_burst(n) and heights[2] < RETURNS * heights[:2].max():
            pairs[k] = out._replace(
                kind=BURST, split=out.start, end=back.end, pvalue=max(out.pvalue, back.pvalue)
            )
        k += 1 + (k in pairs)
    excursions = [
        *pairs.values(),
        *(b for b in bursts if not any(_overlap(b, pair) for pair in pairs.values())),
    ]
    if not pairs or sum(each.end - each.start for each in excursions) > BURST_SHARE * n:
        return shifts, bursts
    lasting = [shift for k, shift in enumerate(shifts) if k not in pairs and k - 1 not in pairs]
    short, long = (
        np.reshape(list(map(_clear, each)), (-1, len(out.sizes))) for each in (excursions, lasting)
    )
    pairs = {
        k: pair for k, pair in pairs.items() if _alike(pair, short) >= max(FEWEST_BURSTS, _alike(pair, long))
    }
    return (
        [shift for k, shift in enumerate(shifts) if k not in pairs and k - 1 not in pairs],
        [*pairs.values(), *(b for b in bursts if not any(_overlap(b, pair) for pair in pairs.values()))],
    )


def _clear(event: Event) -> np.ndarray:
    """Its sizes in the columns that show it best."""
    clearness = np.abs(np.nan_to_num(event.z))
    return np.nan_to_num(event.sizes) * (clearness >= clearness.max() / 3)


def _overlap(first: Event, second: Event) -> bool:
    return first.start < second.end and second.start < first.end


def _alike(event: Event, others: np.ndarray) -> int:
    """How many move the same columns, and not much less."""
    own, heights = _clear(event), np.linalg.norm(others, axis=1)
    height = np.linalg.norm(own)
    return int(
        np.count_nonzero(
            (np.abs(others @ own) >= SAME_COLUMNS * heights * height) & (ALIKE * heights >= height)
        )
    )
