"""Checksums of rows, which tell a file's earlier rows from new and from rewritten ones."""

from dataclasses import dataclass

import numpy as np

from hetcp._utils.blocks import blocks

OPENING_ROWS = 8
TEMPORARIES = 8  # of a block, which stay in cache together
GOLDEN, MIXERS = 0x9E3779B97F4A7C15, (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)  # of SplitMix64
DROPPED_BITS = 12  # two readers may parse one text to neighbouring floats


def _mixed(words: np.ndarray, first: int) -> np.ndarray:
    """Each with its place on the last axis."""
    words = words + np.arange(first + 1, first + 1 + words.shape[-1], dtype=np.uint64) * np.uint64(GOLDEN)
    for mixer in MIXERS:
        words ^= words >> np.uint64(30)
        words *= np.uint64(mixer)
    return words ^ (words >> np.uint64(31))


def row_hashes(values: np.ndarray) -> np.ndarray:
    hashes = np.empty(len(values), np.uint64)
    for rows in blocks(len(values), TEMPORARIES * values.shape[1]):
        bits = np.fmin(values[rows] + 0.0, np.inf).view(np.uint64)  # one zero, and one NaN
        bits += np.uint64(1 << (DROPPED_BITS - 1))
        bits >>= np.uint64(DROPPED_BITS)
        hashes[rows] = np.einsum("ij->i", _mixed(bits, 0))
    return hashes


@dataclass(frozen=True)
class Digest:
    """Of the rows of the source so far."""

    count: int = 0
    total: int = 0
    opening: tuple[int, ...] = ()  # the hashes of the first few
    width: int = 0  # the columns that count, which are the first. With none, only the rows are counted

    def hashes(self, values: np.ndarray) -> np.ndarray:
        return row_hashes(values[:, : self.width]) if self.width else np.zeros(len(values), np.uint64)

    def with_values(self, values: np.ndarray) -> "Digest":
        hashes = self.hashes(values)
        total = (self.total + int(_mixed(hashes, self.count).sum())) % 2**64
        opening = (*self.opening, *hashes[: OPENING_ROWS - len(self.opening)].tolist())
        return Digest(self.count + len(hashes), total, opening, self.width)

    def begins(self, values: np.ndarray) -> bool:
        """Whether its rows are the first of these."""
        return bool(self.width) and Digest(width=self.width).with_values(values[: self.count]) == self

    def of_columns(self, kept: np.ndarray) -> "Digest":
        return self if np.count_nonzero(kept < self.width) == self.width else Digest(self.count)
