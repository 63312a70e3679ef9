"""The outcome of `effect`."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetcp._utils.checks import flag
from hetcp._utils.results import document
from hetcp._utils.text import listed
from hetcp._utils.wording import wrapped
from hetcp._version import __version__
from hetcp.analysis import _narrative
from hetcp.analysis._changes import described
from hetcp.analysis._coefficients import coefficient_table
from hetcp.analysis._effect_story import EffectStory
from hetcp.analysis._report import draw
from hetcp.analysis._reportable import Reportable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Effect(Reportable):
    """What happened from a known row on, beside what would have happened.

    Attributes
    ----------
    verdict : str
        The finding, in at most three sentences.
    pvalue : float
        Of no effect in any column.
    at, until : int
        The numbers of rows before the period, and before its end.
    warnings, notes : tuple of str
        What may make the result misleading, such as another change; and what was allowed for.
    settings : dict
        The options that repeat the run, the seed among them.
    """

    verdict: str
    pvalue: float
    at: int
    until: int
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    settings: dict[str, Any]
    _story: EffectStory
    _is_vector: bool = field(default=False, kw_only=True)

    def to_frame(self) -> pd.DataFrame:
        """One row per column: the mean effect's `size`, with its interval from `low` to `high`.

        `percent` is of the counterfactual, and NaN where that is near zero. `cumulative` is the size times
        the period's rows, or times their exposure. `pvalue` is the column's own, not adjusted for the others.
        """
        return self._story.comparison.table.copy()

    @property
    def coefficients(self) -> pd.DataFrame:
        """Of the covariates, as `Detection.coefficients`."""
        return coefficient_table(self._story.comparison.fit, self.settings["confidence"])

    def counterfactual(self, *, band: bool = False) -> Any:
        """What the data would have been without the effect, up to the period's end. Before it, their fit.

        It is a Series for 1-D data, and else a DataFrame. With `band`, ``["expected"]``, ``["low"]`` and
        ``["high"]`` are each shaped like that. The band holds the expected value, not the noise around it.
        """
        comparison = self._story.comparison
        panel = comparison.fit.panel
        frames = [
            pd.DataFrame(each, panel.index, panel.columns)
            for each in comparison.counterfactual(flag("band", band))
        ]
        parts = [frame.iloc[:, 0] for frame in frames] if self._is_vector else frames
        return pd.concat(parts, axis=1, keys=["expected", "low", "high"]) if band else parts[0]

    def plot(self, ax: "Axes | None" = None, *, column: Any = None) -> "Axes":
        """Draw one column with its counterfactual, over their difference. By default it is the clearest."""
        from hetcp.plotting._effect import plot_effect

        comparison = self._story.comparison
        panel, j = comparison.fit.panel, self._story.clearest
        if column is not None:
            if column not in (names := panel.columns.tolist()):
                raise ValueError(f"there is no column {column!r}; the columns are {listed(names, 12)}")
            j = names.index(column)
        paths = np.array([each[:, j] for each in comparison.counterfactual(True)])
        return plot_effect(
            ax, panel.to_frame().iloc[:, [j]], paths, self.at, comparison.table.iloc[j], comparison.confidence
        )

    def summary(self) -> str:
        """The verdict, each column's effect, and any warnings and notes."""
        parts = [
            wrapped("", [self.verdict]),
            _narrative.printed(self._story.table()),
            wrapped("Warning: ", self.warnings),
            wrapped("Note: ", self.notes),
            wrapped("", [f"{_narrative.ASSUMED} Seed {self.settings['rng']}, hetcp {__version__}."]),
        ]
        return "\n\n".join(filter(None, parts))

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        index = self._story.comparison.fit.panel.index
        return document(
            "effect",
            **{
                name: getattr(self, name)
                for name in ("verdict", "pvalue", "at", "until", "warnings", "notes")
            },
            label=index[self.at],
            effects=self.to_frame(),
            coefficients=self.coefficients,
            settings=described(self.settings),
        )

    def _page(self, source: str = "", command: str = "", reading: Sequence[str] = ()) -> str:
        from hetcp.report._html import embedded_picture, fill_page

        return fill_page(
            "effect",
            result=self,
            source=source,
            command=command,
            reading=reading,
            settings=described(self.settings),
            assumed=_narrative.ASSUMED,
            effects=self._story.table(),
            coefficients=_narrative.coefficient_texts(self.coefficients),
            figure=embedded_picture(functools.partial(draw, self)),
        )
