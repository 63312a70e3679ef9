"""From window scores and a threshold to changes.

The strongest window above the threshold gives a change, and all that span it are dropped, as in seeded binary
segmentation with greedy selection (Kovacs, Buehlmann, Li and Munk 2023). Sweeps then mend what that left.
"""

import bisect
import functools
import math
from itertools import pairwise

import numpy as np

from hetcp._noise.cells import SHORTEST
from hetcp.detection.flat.scanner import Scanner, Window

MOST_SWEEPS = 8
BATCH = 2048  # windows


class Search:
    """Take the strongest windows, then move, prune and add changes until nothing moves.

    Every question about a stretch of rows is answered once, so a sweep costs only what changed.
    """

    def __init__(self, scanner: Scanner, threshold: float) -> None:
        self.scanner, self.threshold = scanner, threshold
        self.locate = functools.cache(scanner.locate)
        self.window = functools.cache(scanner.window)
        self._inside: dict[tuple[int, int], dict[int, Window]] = {}
        self._strongest: dict[tuple[int, int], Window] = {}

    def scored_changes(self, start: int, end: int, polish_up_to: float = math.inf) -> dict[int, float]:
        """The changes in order, each with the score of the window that found it.

        If there are more than `polish_up_to`, they are only moved once.
        """
        found = self._take_strongest(self.scanner.above(self.threshold, start, end))
        if len(found) > polish_up_to:
            return {split: window.score for split, window in self._moved(found, start, end).items()}
        seen: list[list[int]] = []
        while found and len(seen) < MOST_SWEEPS and sorted(found) not in seen:
            seen.append(sorted(found))
            found = self._pruned(self._moved(found, start, end), start, end)
            for stretch in pairwise([start, *found, end]):
                found |= self._further(*stretch)
        return {split: found[split].score for split in sorted(found)}

    def strongest(self, start: int, end: int) -> Window:
        """The window of the rows [start, end) with the highest score."""
        if (start, end) not in self._strongest:
            whole = self._best_split(start, end)
            better = self.scanner.above(whole.score, start, end)
            self._strongest[start, end] = Window(*better[0].tolist()) if len(better) else whole
        return self._strongest[start, end]

    def split_of(self, window: Window) -> int:
        """The grid of splits is coarse, so look around."""
        _, start, split, end = window
        reach = max(1, min(split - start, end - split) // 2)
        return self.locate(start, end, split - reach, split + reach)

    def move(self, edges: list[int]) -> list[int]:
        """Each inner edge in turn to its best place between its neighbours."""
        edges = list(edges)
        for k in range(1, len(edges) - 1):
            start, split, end = edges[k - 1 : k + 2]
            edges[k] = self.locate(start, end, (start + split) // 2, (split + end + 1) // 2)
        return edges

    def _best_split(self, start: int, end: int) -> Window:
        if end - start < 2 * SHORTEST:
            return Window(-math.inf, start, start, end)
        return self.window(start, self.locate(start, end, start, end), end)

    def _take_strongest(self, windows: np.ndarray) -> dict[int, Window]:
        """A window that spans a change has nothing more to show."""
        splits: list[int] = []
        found = {}
        for first in range(0, len(windows), BATCH):
            batch = windows[first : first + BATCH]
            if first:  # most are spent by now, and NumPy sees that faster
                known = np.array(splits)
                batch = batch[known.searchsorted(batch["start"], "right") == known.searchsorted(batch["end"])]
            for window in batch.tolist():
                place = bisect.bisect_right(splits, window[1])
                if place == len(splits) or splits[place] >= window[3]:
                    window = Window(*window)
                    splits.insert(place, self.split_of(window))
                    found[splits[place]] = window
        return found

    def _further(self, start: int, end: int) -> dict[int, Window]:
        """The changes that still show inside one segment."""
        if (start, end) not in self._inside:
            found = self._take_strongest(self.scanner.above(self.threshold, start, end))
            if not found and (whole := self._best_split(start, end)).score > self.threshold:
                found = {whole.split: whole}
            self._inside[start, end] = found
        return self._inside[start, end]

    def _moved(self, found: dict[int, Window], start: int, end: int) -> dict[int, Window]:
        """The same windows, by their changes' best places."""
        before = sorted(found)
        return dict(zip(self.move([start, *before, end])[1:-1], map(found.__getitem__, before), strict=True))

    def _pruned(self, found: dict[int, Window], start: int, end: int) -> dict[int, Window]:
        """Drop, weakest first, the changes with no window above the threshold between their neighbours."""
        edges = [start, *found, end]

        def evidence(k: int) -> float:
            low, split, high = edges[k - 1 : k + 2]
            if low <= found[split].start and found[split].end <= high:
                return found[split].score
            score = self.window(low, split, high).score
            return score if score > self.threshold else self.strongest(low, high).score

        scores = [evidence(k) for k in range(1, len(edges) - 1)]
        while len(scores) > 1 and (weakest := min(scores)) <= self.threshold:
            k = scores.index(weakest)
            del scores[k], found[edges.pop(k + 1)]
            for neighbour in range(max(k - 1, 0), min(k + 1, len(scores))):
                scores[neighbour] = evidence(neighbour + 1)
        return found
