"""Bursts as events: the columns' far excursions, and the lower ones that the search took for two steps."""

import dataclasses
import math
from collections.abc import Container
from itertools import pairwise

import numpy as np

from hetcp._engine.settings import Settings
from hetcp._noise.bursts import ALIKE, FEWEST_BURSTS, LULL, crowded_starts, longest_burst
from hetcp._utils.blocks import zero_for_nan
from hetcp.detection.events.event import BURST, Event
from hetcp.detection.inference.threshold import finest_pvalue
from hetcp.detection.model import Model

RETURNS = 0.5  # of its height: an excursion ends so near to where it began
SAME_COLUMNS = 0.5  # the cosine between excursions of a kind


def burst_events(model: Model, level: np.ndarray, settings: Settings) -> list[Event]:
    """The bursts among the far cells, with Bonferroni's p-values about this `level`."""
    prepared, found = model.prepared, []
    is_known = prepared.cells.seen.copy()
    is_known[tuple(prepared.gross)] = 1
    values = prepared.steady(dataclasses.replace(prepared.cells, seen=is_known), is_judged=False).values
    marked = np.unique(prepared.bursts[0])
    for run in np.split(marked, np.flatnonzero(np.diff(marked) > LULL + 1) + 1):
        start, end = int(run[0]), int(run[-1]) + 1
        counts = np.maximum(is_known[run].sum(axis=0, dtype=np.int64), 1)
        sizes = ((values[run] - level[run]) * is_known[run]).sum(axis=0) / counts
        roots = model.noise.inverse_scales * np.sqrt(counts / model.noise.level[run].mean())
        z, errors = sizes * roots, 1 / np.where(roots > 0, roots, np.nan)
        # Bonferroni's bound, but no finer than the replicates give for the other kinds.
        chance = math.erfc(np.abs(z).max() / math.sqrt(2)) * level.size
        if (pvalue := max(chance, finest_pvalue(settings))) <= settings.alpha:
            found.append(Event(BURST, start, start, end, pvalue, level[start], sizes, errors, z))
    return found


def with_returns(
    shifts: list[Event], bursts: list[Event], spread: np.ndarray, lasting: Container[int]
) -> tuple[list[Event], list[Event]]:
    """Pairs of shifts that soon return become bursts, if they recur more often than lasting shifts do.

    `spread` is the size of the noise in each row. The shifts at the `lasting` splits are plain, and stay.
    """
    n = len(spread)
    pairs = _returning_pairs(shifts, longest_burst(n))
    longest = max((each.end - each.start for each in [*bursts, *pairs.values()]), default=0)
    # The data may end in one. It counts until it outlasts the others.
    if shifts and n - shifts[-1].start <= longest + LULL and len(shifts) - 2 not in pairs:
        pairs[len(shifts) - 1] = shifts[-1]._replace(kind=BURST, split=shifts[-1].start, end=n)
    pairs = {k: pair for k, pair in pairs.items() if not any(s.split in lasting for s in shifts[k : k + 2])}
    others, excursions = _sorted_out(shifts, bursts, pairs)
    crowded = crowded_starts([(each.start, each.end) for each in excursions], n)
    if not (pairs := {k: pair for k, pair in pairs.items() if pair.start not in crowded}):
        return shifts, bursts

    def heights(events: list[Event]) -> np.ndarray:
        scaled = [_clear(each) / spread[each.split] for each in events]
        return np.reshape(scaled, (len(events), len(shifts[0].sizes)))

    short, long = heights(excursions), heights(others)
    recurring = {
        k: pairs[k]
        for k, own in zip(pairs, heights([*pairs.values()]), strict=True)
        if _alike(own, short) >= max(FEWEST_BURSTS, _alike(own, long))
    }
    return _sorted_out(shifts, bursts, recurring)


def _returning_pairs(shifts: list[Event], longest: int) -> dict[int, Event]:
    """As bursts, by the number of their first shift."""
    pairs = dict[int, Event]()
    for k, (out, back) in enumerate(pairwise(shifts)):
        if back.split - out.split > longest or k - 1 in pairs:
            continue
        sizes = np.nan_to_num([out.sizes, back.sizes]) * np.logical_or(_clear(out), _clear(back))
        if np.linalg.norm(sizes.sum(axis=0)) < RETURNS * np.linalg.norm(sizes, axis=1).max():
            pairs[k] = out._replace(
                kind=BURST, split=out.start, end=back.end, pvalue=max(out.pvalue, back.pvalue)
            )
    return pairs


def _sorted_out(
    shifts: list[Event], bursts: list[Event], pairs: dict[int, Event]
) -> tuple[list[Event], list[Event]]:
    """The shifts that are in no pair, and all bursts. A pair takes in the far cells that it covers."""
    starts, ends = np.array([(pair.start, pair.end) for pair in pairs.values()]).reshape(-1, 2).T
    apart = [burst for burst in bursts if not ((starts < burst.end) & (burst.start < ends)).any()]
    return [each for k, each in enumerate(shifts) if k not in pairs and k - 1 not in pairs], [
        *pairs.values(),
        *apart,
    ]


def _clear(event: Event) -> np.ndarray:
    """Its sizes, but for the small ones, whose noise would swamp a change in a few columns."""
    sizes = zero_for_nan(event.sizes)
    return sizes * (np.abs(sizes) >= np.abs(sizes).max() / 3)


def _alike(own: np.ndarray, others: np.ndarray) -> int:
    """How many move the same columns, and not much less."""
    height, heights = np.linalg.norm(own), np.linalg.norm(others, axis=1)
    is_along = np.abs(others @ own) >= SAME_COLUMNS * heights * height
    return int(np.count_nonzero(is_along & (ALIKE * heights >= height)))
