"""What all result classes share: printing, notebook tables and plain JSON values."""

import html
import math
from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.text import label_text
from hetcp._version import __version__

JSON_VERSION = 1


class Result:
    def summary(self) -> str:
        """A short readable account of the result."""
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary()

    def _caption(self) -> str:
        return self.summary().partition("\n")[0]

    def _repr_html_(self) -> str:
        frame = self.to_frame()
        table = frame.to_html(max_rows=40, index=frame.index.name is not None) if len(frame) else ""
        caption = html.escape(self._caption()).replace("\n", "<br>")
        # These classes keep a notebook from typesetting names with $ in them.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{caption}</p>{table}</div>'


def document(kind: str, **fields: Any) -> dict[str, Any]:
    return {"version": JSON_VERSION, "hetcp_version": __version__, "kind": kind, **plain(fields)}


def plain(value: Any) -> Any:
    """`value` in strict JSON types: what is missing or not finite becomes None."""
    if isinstance(value, np.generic) and value.dtype.kind not in "Mm":
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bool | int | str):
        return value
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, list | tuple | np.ndarray | pd.Index | pd.Series):
        return [plain(item) for item in value]
    return label_text(value)


def has_labels(index: pd.Index) -> bool:
    return not index.equals(pd.RangeIndex(len(index)))


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
