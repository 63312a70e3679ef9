"""The outcome of `detect`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetcp._utils.checks import flag
from hetcp._utils.deferred import deferring
from hetcp._utils.results import plain, read_only
from hetcp.analysis import _narrative
from hetcp.analysis._changes import change_frame, described
from hetcp.analysis._coefficients import coefficient_table
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.analysis._listing import CONFIDENCE
from hetcp.analysis._reportable import Reportable
from hetcp.analysis._segments import segment_table
from hetcp.segmentation import Segmentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@deferring("verdict", "notes", "noise_level", "outliers")
@dataclass(frozen=True, eq=False, repr=False)
class Detection(Reportable, Segmentation):
    """The changes that `detect` found, and what it allowed for.

    It has all that a `Segmentation` has. There, `statistics` and `threshold` are scores on the scale of a
    z value, `means` leave out gross outliers, and `dependence` is the order of the autoregression.

    Attributes
    ----------
    verdict : str
        The finding, in at most three sentences.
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
    _fit: DetectedFit
    _is_vector: bool = field(default=False, kw_only=True)

    @property
    def events(self) -> pd.DataFrame:
        """One row per step, ramp, bend, burst and change of noise, in order of time.

        `row` counts the rows before it, or before a ramp's middle, and `label` is the next row's. The rows
        ``start:end`` are those of a burst, or lie between a ramp's two levels. `size` and `percent` belong to
        the clearest `column`. A bend's size is the change of the slope per row, and that of a change of
        `noise` the change of its SD. `percent` is NaN where the level is near zero, or crosses it. `size_low`
        and `size_high` bound the size with 95% confidence.

        `prominence` is the share of the data's variance that the event explains, and 0 for a change of noise.
        Steps, ramps and bends are `major` if they matter beside the most prominent one.
        """
        return self._fit.listing.to_frame(self._fit.panel)

    @property
    def major_changes(self) -> np.ndarray:
        """Those of `change_points` that matter beside the most prominent one. The verdict is about them."""
        return read_only(
            np.array([entry.row for entry in self._fit.level_events.changes if entry.is_major], np.int64)
        )

    def contributions(self) -> pd.DataFrame:
        """What changed: one row per change and column, the clearest columns first.

        `shift` is the level after less the level before, with a 95% interval from `low` to `high`, and in
        `percent`. Where few columns move, it is without the noise that they share. `z` is the shift over its
        `std_error`, and `share` the column's part of the change's z squared beyond noise. `moved` marks the
        columns that take part, such that about `alpha` of the marks are false. A column that has no cells on
        one side has NaN.
        """
        return super().contributions()

    def segment_table(self) -> pd.DataFrame:
        """One row per `column` and segment, which holds the rows ``start:end``.

        `rows` counts those with a value, from `first_label` to `last_label`, and `level` is their mean
        without season, covariates and outliers. If the data have a chromosome and a position, the table has
        `chromosome`, `first_position` and `last_position`. A segment then ends with its chromosome, and a
        burst is one of its own.
        """
        return segment_table(self._fit)

    def _like_the_data(self, values: np.ndarray) -> Any:
        panel = self._fit.panel
        frame = pd.DataFrame(values, panel.index, panel.columns, copy=False)
        frame = frame if panel.as_given is None else frame.iloc[panel.as_given]
        return frame.iloc[:, 0] if self._is_vector else frame

    def fitted(self) -> Any:
        """The sum of the `components`, in the data's own order: a Series for 1-D data, else a DataFrame."""
        return self._like_the_data(np.sum(list(self._fit.components().values()), axis=0))

    def components(self) -> pd.DataFrame:
        """The parts of `fitted`: ``["level"]`` and ``["season"]`` are each shaped like it.

        With covariates or holidays, so is ``["covariates"]``. The level is then that with all flags off, and
        the other covariates at their means.
        """
        parts = self._fit.components()
        return pd.concat(map(self._like_the_data, parts.values()), axis=1, keys=list(parts))

    @property
    def coefficients(self) -> pd.DataFrame:
        """One row per `covariate` and `column`: what one unit more of the covariate adds to the column.

        The `estimate` has a `std_error`, and a 95% interval from `low` to `high`. Each holiday that recurs
        has a row, and so has each category but the first.
        """
        return coefficient_table(self._fit, CONFIDENCE)

    def plot(
        self, ax: "Axes | None" = None, *, level: float | None = 0.95, components: bool = False
    ) -> "Axes":
        """Draw the data with their fitted level and events, over a strip of the noise level.

        Up to six columns are lines. More are a heat map, without their trend, season and covariates. Bars
        mark the confidence intervals at `level`; None leaves them out. `components` draws the level, the
        season, the covariates' part and the remainder apart.
        """
        from hetcp.plotting._series import plot_components, plot_track

        return (plot_components if flag("components", components) else plot_track)(ax, self._fit.track(level))

    @cached_property
    def _changes(self) -> pd.DataFrame:
        entries = self._fit.level_events.changes
        return change_frame(self).assign(
            prominence=np.array([entry.prominence for entry in entries], float),
            major=np.array([entry.is_major for entry in entries], bool),
        )

    def to_frame(self) -> pd.DataFrame:
        """One row per step or ramp, in order of time.

        It has the 95% interval of the location, the clearest columns, and `prominence` and `major` as in
        `events`.
        """
        return self._changes.copy()

    def summary(self) -> str:
        """The verdict, the events, and any warnings and notes."""
        return _narrative.paragraphs(
            self,
            _narrative.change_table(self),
            [
                _narrative.other_events(self),
                _narrative.printed(_narrative.coefficient_texts(self.coefficients)),
            ],
        )

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        names = (
            "verdict",
            "major_changes",
            "events",
            "noise_level",
            "outliers",
            "autocorrelation",
            "drifting",
            "periods",
            "warnings",
            "notes",
        )
        own = {name: getattr(self, name) for name in names} | {"kind": "detection", "changes": self._changes}
        own |= {"settings": described(self.settings)} | (
            {"coefficients": self.coefficients} if self._fit.model.slopes else {}
        )
        return Segmentation.to_dict(self) | plain(own)
