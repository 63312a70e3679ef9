"""How many of a file's first rows were seen before, going by the rows' checksums alone.

Rows that match are evidence as far as they are rare. A run of zeros matches any other, and proves nothing.
"""

import math
from typing import NamedTuple

import numpy as np

EXACT_ROWS, COMPARED_ROWS, ANCHOR_ROWS, MOST_PLACES = 256, 64, 16, 200
UNCHANGED = 0.9  # the chance that a row that was seen still reads the same
# The log of the odds from which on equal rows are the same rows; and from which on that is the better guess.
NO_CHANCE, LIKELIER = 8.0, 2.0


class Overlap(NamedTuple):
    rows: int
    is_certain: bool


def _collision(known: np.ndarray) -> float:
    """The chance that two different rows are equal."""
    counts = np.unique(known, return_counts=True)[1]
    return min(((counts * (counts - 1)).sum() + 1) / (len(known) * (len(known) - 1)), UNCHANGED)


def _evidence(known: np.ndarray) -> np.ndarray:
    """By their number from 0, the log odds that the last rows do not come again by chance."""
    _, which, counts = np.unique(known, return_inverse=True, return_counts=True)
    alone = np.maximum((counts[which] - 1) / len(known), _collision(known))
    repeats = np.append(False, known[1:] == known[:-1])
    stays = (repeats.sum() + 1) / (len(known) + 1)
    following = np.where(repeats, np.maximum(stays, alone), np.minimum(alone, 1 - stays))
    # The first of them has no row before it.
    surprises = -np.log(following[::-1])
    return np.append(0, np.maximum.accumulate(np.append(0, surprises.cumsum()[:-1]) - np.log(alone[::-1])))


def exact_overlap(hashes: np.ndarray, known: np.ndarray, most: int, is_whole: bool) -> Overlap:
    """The file's first rows that end like the `known` ones. With `is_whole`, they match all `most` seen."""
    evidence = _evidence(known)
    if is_whole:
        return Overlap(most, bool(evidence[-1] > NO_CHANCE))
    ends = 1 + np.flatnonzero(hashes[:most] == known[-1])
    for back in range(2, min(len(known), EXACT_ROWS) + 1):
        ends = ends[(ends < back) | (hashes[np.maximum(ends - back, 0)] == known[-back])]
    ends = np.append(0, ends)
    odds = evidence[np.minimum(ends, min(len(known), EXACT_ROWS))]
    # A row that is taken twice does less harm than one that is never taken.
    best = int(np.argmax(odds > odds.max() - LIKELIER))
    return Overlap(int(ends[best]), bool((np.delete(odds, best) < odds[best] - NO_CHANCE).all()))


def odds_of_one_source(same: np.ndarray, known: np.ndarray) -> float:
    """Their log, against chance, given which rows are equal."""
    chance = _collision(known)
    return float(np.where(same, math.log(UNCHANGED / chance), math.log((1 - UNCHANGED) / (1 - chance))).sum())


def rough_overlap(hashes: np.ndarray, known: np.ndarray, expected: int) -> int | None:
    """The place that the `known` rows end at, if most of them are there. It may lie beyond the file's end."""
    places, moves = {expected}, np.append(True, known[1:] != known[:-1])
    for back in range(1, min(ANCHOR_ROWS, len(known)) + 1):
        places.update((np.flatnonzero(hashes == known[-back])[-MOST_PLACES:] + back).tolist())

    def odds(end: int) -> float:
        rows = np.arange(max(end - min(COMPARED_ROWS, len(known)), 0), min(end, len(hashes)))
        same = hashes[rows] == known[rows - end]
        # A row that only repeats its neighbour adds nothing.
        own = odds_of_one_source(same[moves[rows - end] | ~same], known)
        return own - math.log(len(places)) * (end != expected) / 2

    best = max(sorted(places), key=odds)
    return best if odds(best) > NO_CHANCE else None
