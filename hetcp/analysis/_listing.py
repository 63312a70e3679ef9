"""The events that a detection reports."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from hetcp._data.panel import Panel
from hetcp.detection.events.event import BEND, RAMP, STEP

CONFIDENCE = 0.95


class Entry(NamedTuple):
    """In the input's rows, and in the units of its clearest column."""

    kind: str
    row: int
    start: int
    end: int
    pvalue: float
    column: int
    size: float
    percent: float
    before: float
    weight: float  # how far it moves that column beside its noise
    is_alone: bool  # whether the other columns stay as they were
    rises: int = 0  # the columns that a step or a ramp among several has moved, at a false discovery rate
    falls: int = 0
    prominence: float = 0.0
    is_major: bool = False
    low: float = math.nan  # the interval of the size
    high: float = math.nan

    @property
    def is_minor(self) -> bool:
        """Bursts and changes of noise are neither."""
        return self.kind in (STEP, RAMP, BEND) and not self.is_major


@dataclass(frozen=True)
class Listing:
    entries: tuple[Entry, ...] = ()
    too_small: tuple[str, ...] = ()  # the kind of each event that min_shift leaves out
    noise_drifts: bool = False

    def ranked(self, *kinds: str) -> list[Entry]:
        """The major ones first, then by prominence, and then in order of time."""
        own = (entry for entry in self.entries if entry.kind in kinds)
        return sorted(own, key=lambda entry: (not entry.is_major, -entry.prominence))

    @property
    def changes(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind in (STEP, RAMP)]

    def to_frame(self, panel: Panel) -> pd.DataFrame:
        def field(name: str, dtype: type) -> np.ndarray:
            return np.array([getattr(entry, name) for entry in self.entries], dtype)

        return pd.DataFrame(
            {
                "kind": field("kind", str),
                **{name: field(name, np.int64) for name in ("row", "start", "end")},
                "label": panel.index[field("row", int)].to_flat_index(),
                "pvalue": field("pvalue", float),
                "column": panel.columns[field("column", int)].to_flat_index(),
                **{name: field(name, float) for name in ("size", "percent", "prominence")},
                "major": field("is_major", bool),
                **{f"size_{name}": field(name, float) for name in ("low", "high")},
            }
        )
