"""One thing that happened."""

from typing import NamedTuple

import numpy as np

KINDS = STEP, RAMP, BEND, BURST, NOISE = "step", "ramp", "bend", "burst", "noise"


class Event(NamedTuple):
    """Rows are those of the cells. Arrays are by column, and in the cells' units."""

    kind: str
    split: int
    start: int  # the rows [start, end) are those of a burst, or lie between a ramp's two levels
    end: int
    pvalue: float
    before: np.ndarray  # the level; for a change of noise, its SD
    sizes: np.ndarray
    errors: np.ndarray  # of the sizes, under the likeliest model
    z: np.ndarray
