"""The outcome of `detect`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from hetcp._utils.results import plain
from hetcp.analysis import _narrative
from hetcp.analysis._changes import change_frame
from hetcp.analysis._reportable import Reportable
from hetcp.segmentation import Segmentation


@dataclass(frozen=True, eq=False, repr=False)
class Detection(Reportable, Segmentation):
    """The changes that `detect` found, and what it allowed for.

    It has all that a `Segmentation` has. There, `statistics` and `threshold` are scores on the scale of a
    z value, `means` leave out gross outliers, and `dependence` is the order of the autoregression.

    Attributes
    ----------
    verdict : str
        The finding, in a sentence.
    noise_level : Series
        By row, the SD of the noise relative to its average; NaN in an empty row.
    outliers : DataFrame
        The `row` (from 0), `label`, `column` and `value` of each cell that was left out or counted for less.
    autocorrelation : float
        Between the noise of neighbouring rows, averaged over columns; 0 for independent rows.
    drifting : Index
        The columns that follow a trend or wander, which steps do not describe.
    periods : tuple of float
        The lengths of the seasons, in rows. With dates, an absent row counts too.
    warnings, notes : tuple of str
        What may make the result misleading; and what was allowed for.
    settings : dict
        The options that repeat the run, the seed among them.
    """

    verdict: str
    noise_level: pd.Series
    outliers: pd.DataFrame
    autocorrelation: float
    drifting: pd.Index
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    settings: dict[str, Any]
    periods: tuple[float, ...] = field(default=(), kw_only=True)

    @cached_property
    def _changes(self) -> pd.DataFrame:
        return change_frame(self)

    def to_frame(self) -> pd.DataFrame:
        """One row per change, with the 95% interval of its location and its clearest columns."""
        return self._changes.copy()

    def summary(self) -> str:
        """The verdict, the changes, and any warnings and notes."""
        return _narrative.paragraphs(self, _narrative.change_table(self), [])

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        names = (
            "verdict",
            "noise_level",
            "outliers",
            "autocorrelation",
            "drifting",
            "periods",
            "warnings",
            "notes",
            "settings",
        )
        own = {name: getattr(self, name) for name in names} | {"kind": "detection", "changes": self._changes}
        return Segmentation.to_dict(self) | plain(own)
