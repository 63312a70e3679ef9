"""Columns that share their noise: false changes, and how well `moved` and `each` name the columns.

Usage: python benchmarks/wide.py [RUNS] [marks | changes]
"""

import sys
import warnings
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal
from tables import show

import hetcp

ROWS, COLUMNS, MARGIN = 300, 30, 10
TIME = np.arange(ROWS)[:, None]
Draw = Callable[[np.random.Generator], np.ndarray]


def with_factors(rng: np.random.Generator, count: int, n: int = ROWS, p: int = COLUMNS) -> np.ndarray:
    """The first factor moves all columns one way. Each column's own noise has the SD 1."""
    loadings = np.vstack([rng.uniform(1, 3, p), rng.normal(0, 1.5, (2, p))])[:count]
    return rng.standard_normal((n, count)) @ loadings + rng.standard_normal((n, p))


def _along(factor: np.ndarray, rng: np.random.Generator, low: float = 1, high: float = 3) -> np.ndarray:
    return np.outer(factor, rng.uniform(low, high, COLUMNS)) + with_factors(rng, 0)


NOISES: dict[str, Draw] = {
    "independent columns": lambda rng: with_factors(rng, 0),
    "a weak factor": lambda rng: _along(rng.standard_normal(ROWS), rng, 0.3, 1),
    "one factor": lambda rng: with_factors(rng, 1),
    "three factors": lambda rng: with_factors(rng, 3),
    "a quarter missing": lambda rng: np.where(
        rng.random((ROWS, COLUMNS)) < 0.25, np.nan, with_factors(rng, 1)
    ),
    "growing noise": lambda rng: with_factors(rng, 1) * (0.5 + TIME / ROWS),
    "a factor with heavy tails": lambda rng: _along(rng.standard_t(3, ROWS), rng),
    "a factor that wanders": lambda rng: _along(0.3 * rng.standard_normal(ROWS).cumsum(), rng),
    "autocorrelated own parts": lambda rng: (
        np.outer(rng.standard_normal(ROWS), rng.uniform(1, 3, COLUMNS))
        + signal.lfilter([np.sqrt(1 - 0.85**2)], [1, -0.85], with_factors(rng, 0), axis=0)
    ),
    "random walks": lambda rng: 0.2 * with_factors(rng, 1).cumsum(axis=0),
}


def _detect(data: np.ndarray, seed: int, **options: Any) -> Any:
    warnings.simplefilter("ignore", hetcp.HetcpWarning)
    return hetcp.detect(data, rng=seed, n_jobs=1, progress=False, **options)


def changes(name: str, seed: int) -> dict[str, float]:
    """Without a step, and then with one of 2 in three columns."""
    data = NOISES[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))
    false = [len(_detect(data, seed, each=each).to_frame()) > 0 for each in (False, True)]
    data[ROWS // 2 :, :3] += 2
    whole, own = (_detect(data, seed, each=each).to_frame() for each in (False, True))
    is_found, near = (abs(table["change_point"] - ROWS // 2) <= MARGIN for table in (whole, own))
    found = is_found.any(), own["group"][near].isin(range(3)).sum() / 3
    return dict(zip(("false", "false, each", "found", "found, each"), (*false, *found), strict=True))


def marks(factors: int, movers: int, size: float, seed: int) -> dict[str, float]:
    """Of 200 x 100, given that the step is found. Where it is barely found, chance has helped."""
    data = with_factors(np.random.default_rng([factors, movers, seed]), factors, 200, 100)
    data[100:, :movers] += size
    table = _detect(data, seed).contributions()
    table = table[abs(table["change_point"] - 100) <= MARGIN].drop_duplicates("column")
    if table.empty:
        return {"found": 0}
    is_true, is_marked = table["column"] < movers, table["moved"]
    return {
        "found": 1,
        "false share": (is_marked & ~is_true).sum() / max(is_marked.sum(), 1),
        "movers marked": is_marked[is_true].mean(),
        "covered": (size * is_true).between(table["low"], table["high"]).mean(),
    }


def _means(job: Callable[..., dict[str, float]], runs: int, *design: Any) -> pd.Series:
    return (
        pd.DataFrame(Parallel(-1)(delayed(job)(*design, seed) for seed in range(runs))).astype(float).mean()
    )


if __name__ == "__main__":
    runs, parts = int(sys.argv[1]) if sys.argv[1:] else 200, sys.argv[2:] or ["marks", "changes"]
    if "marks" in parts:
        designs = [(k, m, size) for k in (0, 1, 3) for m in (1, 3, 10, 30) for size in (0.6, 1.5)]
        table = pd.DataFrame([_means(marks, runs, *each) for each in designs])
        index = pd.MultiIndex.from_tuples(designs, names=["factors", "movers", "size"])
        show(f"The columns that moved, in {runs} runs", table.set_axis(index))
    if "changes" in parts:
        table = pd.DataFrame([_means(changes, runs, name) for name in NOISES], pd.Index(NOISES, name="noise"))
        show(f"Changes in {runs} runs of {ROWS} x {COLUMNS}", table)
