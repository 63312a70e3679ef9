"""The one function that the R package calls.

Arrays come in as raw bytes and results go out as plain lists, because older versions of reticulate
cannot convert NumPy 2 arrays or pandas 3 frames.
"""

import dataclasses
import warnings
from typing import Any

import numpy as np
import pandas as pd

import hetcp
from hetcp._utils.results import plain
from hetcp._utils.wording import for_r

TESTS = ("single_change_test", "multiple_change_test", "variance_test", "segment")


def call(action: str, data: dict[str, Any], options: dict[str, Any], extra: Any = None) -> dict[str, Any]:
    """``{"value": ...}`` or ``{"error": message}``, and the warnings for R to raise."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hetcp.HetcpWarning)
        try:
            frame = pd.DataFrame(_array(data), index=data.get("labels"), columns=data.get("columns"))
            arguments = {name: _array(v) if isinstance(v, dict) else v for name, v in options.items()}
            answer: dict[str, Any] = {"value": _run(action, frame, arguments, extra)}
        except (ValueError, OSError) as error:
            answer = {"error": for_r(str(error))}
    return answer | {"warnings": [for_r(str(w.message)) for w in caught if w.category is hetcp.HetcpWarning]}


def _array(packed: dict[str, Any]) -> np.ndarray:
    return np.frombuffer(packed["bytes"], dtype=float).reshape(
        [int(size) for size in packed["shape"]], order="F"
    )


def _run(action: str, frame: pd.DataFrame, options: dict[str, Any], extra: Any) -> Any:
    if action in TESTS:
        return getattr(hetcp, action)(frame, **options).to_dict()
    if action == "analyze":
        result = hetcp.analyze(frame, **options)
        texts = {name: tuple(map(for_r, getattr(result, name))) for name in ("warnings", "notes")}
        result = dataclasses.replace(result, **texts)
        if extra is not None:
            result.to_html(extra)
        return plain(
            {
                "verdict": result.verdict,
                "text": result.summary(),
                "changes": _columns(result.to_frame()),
                **texts,
            }
        )
    # An R object holds no Python state, so that it can be saved; its seed gives the same fit again.
    fit = hetcp.segment(frame, **options)
    return _columns(fit.confint(extra) if action == "confint" else fit.contributions())


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: plain(column) for name, column in table.items()}
