"""The outcomes of `analyze`."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetcp._utils.deferred import deferring
from hetcp._utils.results import document
from hetcp.analysis import _narrative
from hetcp.analysis._changes import change_frame, described, segmentation_of
from hetcp.analysis._group_plot import plot_by_group
from hetcp.analysis._reportable import Reportable
from hetcp.analysis._segments import segment_table
from hetcp.analysis._timeline import moments, timeline_table
from hetcp.mean_change import ChangeTestResult
from hetcp.segmentation._result import Segmentation, fit_of
from hetcp.variance import VarianceTestResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Reportable):
    """The outcome of `analyze`.

    Attributes
    ----------
    verdict : str
        The finding, in a sentence.
    segmentation : Segmentation
    single, multiple : ChangeTestResult
        `multiple` is None beyond 10,000 rows.
    variance : VarianceTestResult or None
        The variance test on the residuals from the segment means; None below 20 rows.
    warnings, notes : tuple of str
        What may make the result misleading; and what was left out, or could be tried.
    settings : dict
        The options that repeat the run, the seed among them.
    """

    verdict: str
    segmentation: Segmentation
    single: ChangeTestResult
    multiple: ChangeTestResult | None
    variance: VarianceTestResult | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    settings: dict[str, Any]

    @property
    def change_points(self) -> np.ndarray:
        return self.segmentation.change_points

    @property
    def labels(self) -> pd.Index:
        return self.segmentation.labels

    @cached_property
    def _changes(self) -> pd.DataFrame:
        return change_frame(self)

    def to_frame(self) -> pd.DataFrame:
        """One row per change, with the confidence interval of its location and its clearest columns."""
        return self._changes.copy()

    def summary(self) -> str:
        return _narrative.summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        parts = {name: getattr(self, name) for name in ("segmentation", "single", "multiple", "variance")}
        return document(
            "analysis",
            verdict=self.verdict,
            change_points=self.change_points,
            labels=self.labels,
            changes=self._changes,
            warnings=self.warnings,
            notes=self.notes,
            settings=described(self.settings),
        ) | {name: part and part.to_dict() for name, part in parts.items()}

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the data with its changes and noise level, over the path of the single-change statistic."""
        from hetcp.plotting._canvas import sized_figure

        figure = sized_figure(figure, 9.5, 7)
        above, below = figure.subplots(2, height_ratios=(3, 1.1))
        self.segmentation.plot(above, level=self.settings["confidence"])
        self.single.plot(below)
        return figure


@deferring("verdict", "notes")
@dataclass(frozen=True, eq=False, repr=False)
class GroupedAnalysis(Reportable):
    """The outcome of `analyze` or `detect` with `by` or `each`: `groups` maps each name to its result.

    Each group is analysed at the level ``alpha / number of groups``, and its change points count
    that group's own rows. With several keys, its name is a tuple. The other fields are as in `Analysis`.
    """

    verdict: str
    groups: dict[Any, Any]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    settings: dict[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """One row per change, with its group, and its p-value also adjusted for the number of groups."""
        table = _stacked({name: analysis.to_frame() for name, analysis in self.groups.items()})
        return table.assign(adjusted_pvalue=np.minimum(1, table["pvalue"] * len(self.groups)))

    @property
    def events(self) -> pd.DataFrame:
        """Of `detect`: every group's `Detection.events`, with the group first."""
        if isinstance(next(iter(self.groups.values())), Analysis):
            raise AttributeError("only detect lists events; to_frame() has the changes")
        return _stacked({name: part.events for name, part in self.groups.items()})

    def timeline(self) -> pd.DataFrame:
        """One row per `label` at which groups change, in order of time.

        `count` groups change there, of which `rises` go up and `falls` down. `groups`, `sizes` and `percents`
        are tuples, the largest change first. A change joins a label that lies in its 99% interval, so that
        noise does not scatter one cause over neighbouring rows.
        """
        return timeline_table(moments(self.groups), len(self.groups))

    def segment_table(self) -> pd.DataFrame:
        """Every group's `Detection.segment_table`, with the group first."""
        return _stacked(
            {name: segment_table(fit_of(segmentation_of(part))) for name, part in self.groups.items()}
        )

    def summary(self) -> str:
        return _narrative.grouped_summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        fields = {name: getattr(self, name) for name in ("verdict", "warnings", "notes")}
        fields["settings"] = described(self.settings)
        fields |= {"events": self.events, "timeline": self.timeline()} if hasattr(self, "events") else {}
        whole = document("grouped analysis", **fields, changes=self.to_frame(), groups=list(self.groups))
        groups = zip(whole["groups"], self.groups.values(), strict=True)
        return whole | {"groups": [{"group": name, "analysis": part.to_dict()} for name, part in groups]}

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw each group's data with its changes; of more than 24 groups, first those with changes.

        Chromosomes are drawn end to end.
        """
        return plot_by_group(self.groups, self.settings, figure)


def _stacked(tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat([t for t in tables.values() if len(t)] or tables.values(), ignore_index=True)
    table.insert(0, "group", [name for name, part in tables.items() for _ in range(len(part))])
    return table
