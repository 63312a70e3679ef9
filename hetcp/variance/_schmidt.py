"""The variance-constancy statistic of Schmidt et al., and draws from its law under Gaussian noise."""

import math
from typing import NamedTuple

import numpy as np

LIMIT_MEAN = 2 / math.sqrt(math.pi)
LIMIT_SD = math.sqrt(4 / 3 + 8 / math.pi * (math.sqrt(3) - 2))
VARIANCE_FLOOR = 1e-12  # relative; a constant block would otherwise have log-variance -inf


class Blocks(NamedTuple):
    """Long blocks, whose variances are compared, and short ones, which estimate the long-run variance."""

    length: int
    number: int
    short_length: int

    @classmethod
    def for_rows(cls, n: int) -> "Blocks":
        length = math.floor(n**0.7 + 1e-9)
        return cls(length, n // length, math.isqrt(n))

    @property
    def rows(self) -> int:
        return self.length * self.number

    @property
    def short_number(self) -> int:
        return self.rows // self.short_length


def z_scores(columns: np.ndarray) -> np.ndarray:
    """One z per column; NaN for a column that is constant within every block."""
    blocks, p = Blocks.for_rows(len(columns)), columns.shape[1]
    cut = columns[: blocks.rows].reshape(blocks.number, blocks.length, p)
    squares = cut - cut[:, :1]  # exact zeros for a constant block
    squares -= squares.mean(axis=1, keepdims=True)
    squares **= 2
    short = squares.reshape(-1, p)[: blocks.short_number * blocks.short_length]
    short_sums = short.reshape(blocks.short_number, blocks.short_length, p).sum(axis=1)
    return _z_from_sums(squares.sum(axis=1), short_sums, blocks)


def _z_from_sums(long_sums: np.ndarray, short_sums: np.ndarray, blocks: Blocks) -> np.ndarray:
    b = blocks.number
    overall = long_sums.sum(axis=0) / blocks.rows
    overall = np.where(overall > 0, overall, np.nan)
    logs = np.sort(np.log(np.maximum(long_sums / (blocks.length * overall), VARIANCE_FLOOR)), axis=0)
    mean_distance = 2 * np.einsum("i,ij->j", 2.0 * np.arange(b) - b + 1, logs) / (b * (b - 1))
    deviations = np.abs(short_sums / overall - blocks.short_length) / math.sqrt(blocks.short_length)
    long_run_sd = np.maximum(math.sqrt(math.pi / 2) * deviations.mean(axis=0), 1e-6)
    return math.sqrt(b) * (math.sqrt(blocks.length) * mean_distance / long_run_sd - LIMIT_MEAN) / LIMIT_SD


def cell_edges(blocks: Blocks) -> np.ndarray:
    """Where a long or a short block begins or ends."""
    long_edges = np.arange(blocks.number + 1) * blocks.length
    return np.union1d(long_edges, np.arange(blocks.short_number + 1) * blocks.short_length)


def null_z_scores(blocks: Blocks, count: int, generator: np.random.Generator) -> np.ndarray:
    """Exact draws of z for iid Gaussian noise, at a cost of about sqrt(n) each.

    z depends on a cell (the rows between two block edges) only through its mean and its sum of
    squares about that mean, which are independent: one normal and one chi-squared.
    """
    edges = cell_edges(blocks)
    sizes = np.diff(edges)[:, None].astype(float)
    means = generator.standard_normal((len(sizes), count)) / np.sqrt(sizes)
    within = 2 * generator.standard_gamma((sizes - 1) / 2, (len(sizes), count))
    long_starts = np.searchsorted(edges, np.arange(blocks.number) * blocks.length)
    long_means = np.add.reduceat(means * sizes, long_starts) / blocks.length
    squares = within + sizes * (means - long_means[edges[:-1] // blocks.length]) ** 2
    short_edges = np.searchsorted(edges, np.arange(blocks.short_number + 1) * blocks.short_length)
    short_sums = np.add.reduceat(squares[: short_edges[-1]], short_edges[:-1])
    return _z_from_sums(np.add.reduceat(squares, long_starts), short_sums, blocks)
