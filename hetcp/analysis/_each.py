"""Every column as a group of its own, without the noise that it shares with the others."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.panel import Panel, TooFewRows
from hetcp._noise.factors import COLUMNS_PER_FACTOR
from hetcp._utils.text import label_text, sentence
from hetcp._utils.threads import serial_blas
from hetcp.analysis._allowances import shared_in_words
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.analysis._intake import Intake
from hetcp.detection.inference.threshold import finest_pvalue
from hetcp.detection.shared import shared_part

TAKES_PART = 3.0  # standard errors. A level too many costs little, and one too few leaks into every column
CLEAR_IN_ALL = 0.1  # of `alpha`: a false step of the factors would be one in every column


def column_names(columns: pd.Index) -> list[Any]:
    """A name that comes again gets its number."""
    names = columns.to_flat_index()
    turns = pd.Series(names).groupby(names.factorize(use_na_sentinel=False)[0]).cumcount()
    return [
        f"{label_text(name)} ({k + 1})" if k else name for name, k in zip(names.tolist(), turns, strict=True)
    ]


def without_shared_noise(
    intake: Intake, nan_policy: str, alpha: float, fit_together: Callable[[Panel], DetectedFit | None]
) -> tuple[Intake, list[str]]:
    """Also a note, if there is any."""
    if intake.frame.shape[1] < COLUMNS_PER_FACTOR:
        return intake, []
    try:
        panel = intake.panel(nan_policy)
    except TooFewRows:
        return intake, []
    if not (fit := fit_together(panel)) or not (parts := fit.model.own_parts):
        return intake, []
    clear = max(alpha * CLEAR_IN_ALL, finest_pvalue(fit.settings))
    takes_part = np.outer([change.pvalue <= clear for change in fit.model.changes], np.ones(panel.p)) > 0
    for k, (sizes, errors) in fit.own_shifts.items():
        takes_part[k] = ~(np.abs(sizes) <= TAKES_PART * errors)
    with serial_blas():
        shared = shared_part(fit.model, takes_part)[
            panel.rows.searchsorted(range(len(panel.index)), "right") - 1
        ]
    values, logged = intake.frame.to_numpy(), parts.factors.scale.columns
    own = values - shared * panel.unit
    own[:, logged] = values[:, logged] * np.exp(-shared[:, logged] / parts.factors.scale.zeros)
    note = (
        f"{sentence(shared_in_words(parts.factors))}, was taken out, with any drift in common. Levels and "
        "plots are without it. A clear step in all columns stays."
    )
    return intake.with_values(own), [note]


def for_column(options: dict[str, Any], panel: Panel) -> dict[str, Any]:
    """Of a `min_shift` by name, the column's own."""
    if not isinstance(least := options["min_shift"], dict):
        return options
    by_text = {label_text(name): value for name, value in least.items()}
    return options | {"min_shift": by_text.get(label_text(panel.columns[0]))}
