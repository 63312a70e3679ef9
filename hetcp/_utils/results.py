"""What all result classes share: printing, notebook tables and plain JSON values."""

import datetime
import html
import math
from typing import Any

import numpy as np
import pandas as pd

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


def label_text(label: Any) -> str:
    if isinstance(label, tuple):
        return " / ".join(map(label_text, label))
    if isinstance(label, datetime.datetime) and label is not pd.NaT:
        midnight = label.time() == datetime.time() and label.tzinfo is None
        return label.date().isoformat() if midnight else label.isoformat(sep=" ")
    return str(label)


def one_line(text: Any) -> str:
    """A user's name without the control characters that would break a line or steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in label_text(text))


def has_labels(index: pd.Index) -> bool:
    return not index.equals(pd.RangeIndex(len(index)))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
