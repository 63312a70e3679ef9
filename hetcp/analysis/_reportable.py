"""What the results of `analyze` and `detect` share."""

from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.atomic import PathLike, write_atomically
from hetcp._utils.results import Result
from hetcp._utils.text import one_line
from hetcp.analysis._verdict import LEADING_COLUMNS
from hetcp.segmentation._result import Segmentation, fit_of

CONFIDENCE = 0.95


class Reportable(Result):
    verdict: Any
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    settings: dict[str, Any]

    def _caption(self) -> str:
        return "\n".join([self.verdict, *(f"Warning: {text}" for text in self.warnings), *self.notes])

    def to_html(self, path: PathLike | None = None) -> str:
        """A self-contained report page, also written to `path` if one is given."""
        from hetcp.analysis._report import render

        page = render(self)
        if path is not None:
            write_atomically(path, page.encode())
        return page


def described(settings: dict[str, Any]) -> dict[str, Any]:
    """With the shape of each array in its place."""
    return {name: f"array {np.shape(value)}" if np.ndim(value) else value for name, value in settings.items()}


def segmentation_of(result: Any) -> Segmentation:
    return result if isinstance(result, Segmentation) else result.segmentation


def confidence_of(result: Any) -> float:
    return fit_of(segmentation_of(result)).attainable(result.settings.get("confidence", CONFIDENCE))


def change_frame(result: Any) -> pd.DataFrame:
    """One row per change, with the confidence interval of its location and its clearest columns."""
    found = segmentation_of(result)
    limits, leading = found.confint(confidence_of(result)), fit_of(found).leading_columns(LEADING_COLUMNS)
    names = (
        leading[leading["share"] > 0]
        .groupby("change_point")["column"]
        .agg(lambda c: ", ".join(map(one_line, c)))
    )
    table = Segmentation.to_frame(found).join(limits.drop(columns=["change_point", "label"]))
    return table.assign(leading_columns=[names.get(k, "") for k in found.change_points])
