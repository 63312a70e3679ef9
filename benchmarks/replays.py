"""`Monitor` at its defaults on real series, fed as if they were new.

Usage: python benchmarks/replays.py FILE [FILE ...]
Each file is a collection in the format of real.py, with a long unchanged start in every series.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from real import Series, load
from tables import show

import hetcp

HISTORY = 500
NEAR = 30  # rows: the history ends this long before a change, and an alarm counts for this long after it


def replay(series: Series) -> tuple[list[int], int, int]:
    """The delays of the changes that were found, and the numbers of other alarms and of other rows."""
    data, truth = series["x"], series["truth"]
    start = min([HISTORY, *(change - NEAR for change in truth)])
    with warnings.catch_warnings(action="ignore", category=hetcp.HetcpWarning):
        rows = np.array([alarm.row for alarm in hetcp.Monitor(data[:start], rng=0).update(data[start:])])
    delays, is_other = [], np.ones(len(data), bool)
    is_other[:start] = False
    for change in truth:
        # A label may be a few rows late.
        first, last = change - series["margin"], change + NEAR
        delays += [max(row + 1 - change, 0) for row in rows[(first <= rows) & (rows < last)][:1]]
        is_other[first:last] = False
    for first, last in series["ignore"]:
        is_other[first : last + 1] = False
    return delays, int(is_other[rows.astype(int)].sum()), int(is_other.sum())


def summary(collection: list[Series]) -> dict[str, object]:
    found, others, rows = zip(*map(replay, collection), strict=True)
    delays = pd.Series([delay for own in found for delay in own], dtype=float)
    return {
        "changes found": f"{len(delays)} of {sum(len(series['truth']) for series in collection)}",
        "median delay": delays.median(),
        "longest": delays.max(),
        "other alarms per 10,000 rows": 1e4 * sum(others) / sum(rows),
    }


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    table = pd.DataFrame({path.stem: summary(load(path)) for path in map(Path, sys.argv[1:])})
    show("Replays", table.T.rename_axis("collection"))
