"""What the user knows beforehand: the number of changes, or the shortest segment."""

import dataclasses
import heapq
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from hetcp._engine.settings import Settings
from hetcp.detection.flat.calibration import Found, calibrate
from hetcp.detection.flat.search import Search

Scores = dict[int, float]  # by split


def without_short_segments(found: Found, min_size: int, settings: Settings, plain: Scores) -> list[int]:
    """Join each short segment to its more similar neighbour. What it held is then noise, so test again."""
    search, cells = found.calibration.search, found.calibration.search.scanner.cells
    edges, touched = [0, *found.splits, cells.n], set()
    while len(edges) > 2 and (lengths := np.diff(edges)).min() < min_size:
        shortest = int(lengths.argmin())
        ends = [k for k in (shortest, shortest + 1) if 0 < k < len(edges) - 1]
        weaker = min(ends, key=lambda k: (edges[k] in plain, search.window(*edges[k - 1 : k + 2]).score))
        touched |= {edges[weaker - 1], edges[weaker + 1]}
        del edges[weaker]
    if not touched:
        return found.splits
    seen, old = cells.seen.copy(), np.array([0, *found.splits, cells.n])
    for start, end in pairwise(edges):
        lengths = np.diff(old[(start <= old) & (old <= end)])
        is_short = np.repeat(lengths < min_size, lengths)
        if is_short.mean() < 0.5:  # a blip must not pass for a shift of the whole segment
            seen[start:end][is_short] = 0
    cells = dataclasses.replace(cells, seen=seen)
    noise, null = found.calibration.noise, found.calibration.null
    search = calibrate(
        cells, noise.weights, edges[1:-1], settings, null, found.dependence.slow_dimension
    ).search
    kept = dict.fromkeys({*edges} - (touched - {*plain}), np.inf)
    return _drop_weakest(search, edges, lambda score, _: score <= search.threshold, kept)


def exactly(count: int, search: Search, splits: list[int], min_size: int, plain: Scores) -> list[int]:
    """Drop the weakest changes, or add the strongest. All but the `plain` ones move to their best places."""
    n = search.scanner.cells.n
    edges = [0, *_drop_weakest(search, [0, *splits, n], lambda _, left: left > count, plain), n]

    def located(start: int, end: int, first: int, last: int) -> int:
        return search.locate(start, end, max(first, start + min_size), min(last, end - min_size))

    def candidate(start: int, end: int) -> list[tuple[float, int, int, int]]:
        if end - start < 2 * min_size:
            return []
        window = search.strongest(start, end)
        split = search.split_of(window)
        if not start + min_size <= split <= end - min_size:
            window = search.window(start, split := located(start, end, start, end), end)
        return [(-window.score, start, split, end)]

    queue = sorted(entry for stretch in pairwise(edges) for entry in candidate(*stretch))
    while queue and len(edges) - 2 < count:
        _, start, split, end = heapq.heappop(queue)
        edges.append(split)
        for entry in candidate(start, split) + candidate(split, end):
            heapq.heappush(queue, entry)
    # So many may fit only if they are spread evenly.
    edges = sorted(edges) if len(edges) - 2 == count else [n * k // (count + 1) for k in range(count + 2)]
    for _ in range(2):
        for k in (k for k in range(1, count + 1) if edges[k] not in plain):
            start, split, end = edges[k - 1 : k + 2]
            edges[k] = located(start, end, (start + split) // 2, (split + end + 1) // 2)
    return edges[1:-1]


def _drop_weakest(
    search: Search, edges: list[int], should_go: Callable[[float, int], bool], least: Scores
) -> list[int]:
    """``should_go(score, changes left)`` is asked of the weakest change, until it says no.

    Some changes score at `least` so much.
    """

    def score(k: int) -> float:
        floor = least.get(edges[k], -np.inf)
        return floor if floor == np.inf else max(search.window(*edges[k - 1 : k + 2]).score, floor)

    scores = [score(k) for k in range(1, len(edges) - 1)]
    while scores and should_go(min(scores), len(scores)):
        k = scores.index(min(scores))
        del scores[k], edges[k + 1]
        for neighbour in range(max(k - 1, 0), min(k + 1, len(scores))):
            scores[neighbour] = score(neighbour + 1)
    return edges[1:-1]
