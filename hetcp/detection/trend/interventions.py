"""Steps, ramps and bends at rows that the columns share (Box and Tiao 1975).

Each has a normal size in every column. The filters see a ramp as a step in its middle, plus a known shape.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

STEP, BEND, OFFSET, RATE = range(4)  # as in _kernels/filters/kernels.h
UNKNOWN_SIZE = 1e9  # the variance of an intervention whose size is left to the data


class Intervention(NamedTuple):
    row: int  # the first that it moves, or the middle of a ramp
    kind: int
    variances: np.ndarray  # of its size, per column; 0 where it takes no part
    width: int = 1  # a step that takes several rows is a ramp
    extra_penalty: float = 0.0  # in the criterion: for its width, less the leeway in its place
    is_sparse: bool = False  # then the columns that it moves must be named
    # Its sizes as the data alone give them, and their precisions; like the variances, relative to the noise.
    estimates: Any = (0.0, 0.0)
    rises: Any = 0.0  # of a ramp, as they are fitted and in the units of the values

    @property
    def rows(self) -> range:
        return range(self.row - self.width // 2, self.row - self.width // 2 + self.width)


Interventions = tuple[Intervention, ...]


def in_order(interventions: Iterable[Intervention]) -> Interventions:
    return tuple(sorted(interventions, key=lambda each: each[:2]))


def free_steps(rows: Iterable[int], p: int) -> Interventions:
    variances = np.full(p, UNKNOWN_SIZE)
    return tuple(Intervention(row, STEP, variances) for row in rows)


def times_named(interventions: Interventions, p: int) -> np.ndarray:
    """Per column, in how many sparse interventions it takes part."""
    return sum((each.variances > 0 for each in interventions if each.is_sparse), np.zeros(p))


def tabled(interventions: Interventions, start: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """As the filters take them, for the rows from `start` on: rows and kinds, and amounts by column."""
    table = [(each.row - start, each.kind, each.variances) for each in interventions]
    for each in (each for each in interventions if each.width > 1):
        first, rate = each.rows.start - start, each.rises / each.width
        table += [
            (first, RATE, rate),
            (each.row - start, OFFSET, -each.rises),
            (first + each.width, RATE, -rate),
        ]
        table += [(first, OFFSET, -first * rate)] if first < 0 else []
    if len(table) > len(interventions):
        table.sort(key=lambda entry: entry[0])
    places = np.array([(max(row, 0), kind) for row, kind, _ in table], np.int64).reshape(-1, 2)
    return places, np.array([entry[2] for entry in table], float).reshape(-1, p)


def add_ramps(level: np.ndarray, interventions: Interventions, columns: slice) -> None:
    """Add what tells each ramp from a step."""
    for intervention in interventions:
        if intervention.width > 1:
            rows = np.array(intervention.rows)
            shape = (rows - rows[0] + 1) / intervention.width - (rows >= intervention.row)
            level[:, rows] += np.outer(intervention.rises[columns], shape)
