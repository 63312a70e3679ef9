"""The changes of any result of `analyze` or `detect`, as a table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.text import one_line
from hetcp.analysis._listing import CONFIDENCE
from hetcp.analysis._verdict import LEADING_COLUMNS
from hetcp.segmentation._result import Segmentation, fit_of

MOST_NAMES = 30  # a longer list holds values
MOST_KEYS = 7  # two groups have more rows


def described(settings: dict[str, Any]) -> dict[str, Any]:
    """With the shape of each array in its place."""
    return {name: value if name == "periods" else _in_brief(name, value) for name, value in settings.items()}


def _in_brief(name: str, value: Any) -> Any:
    if isinstance(value, Mapping) and name != "min_shift":
        return f"mapping of {len(value):,}"
    most = MOST_KEYS if name == "by" else MOST_NAMES
    are_names = isinstance(value, list | tuple) and len(value) <= most
    if are_names and not any(map(np.ndim, value)):
        return value
    return f"array {shape}" if (shape := getattr(value, "shape", None) or np.shape(value)) else value


def noun_for(settings: dict[str, Any]) -> str:
    """What a result's groups are."""
    return "column" if settings.get("each") and settings.get("by") is None else "group"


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
