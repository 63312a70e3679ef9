"""From what the user gave to the panels that `detect` and `effect` fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.causes.given import Causes, taken_out
from hetcp._data.foreign import as_frame
from hetcp._data.frames import without_labels
from hetcp._data.panel import Panel, make_robust_panel
from hetcp._utils.wording import literal
from hetcp.analysis._groups import with_groups

MOST_ROWS, MOST_CELLS = 10_000_000, 500_000_000


def require_auto_or_none(name: str, value: Any, meaning: str) -> None:
    if not (value is None or (isinstance(value, str) and value == "auto")):
        raise ValueError(f"{name} must be 'auto', or {literal(None)} for {meaning}, not {value!r}")


def require_within_limits(shape: tuple[int, ...]) -> None:
    if len(shape) and (shape[0] > MOST_ROWS or np.prod(shape, dtype=float) > MOST_CELLS):
        raise ValueError(
            f"detect takes at most {MOST_ROWS:,} rows and {MOST_CELLS:,} cells, and the data has the shape "
            f"{tuple(shape)}; average it over longer periods, or analyse it in parts"
        )


def those_given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


@dataclass(frozen=True, eq=False)
class Intake:
    """The measurements, apart from their labels, their groups and their causes."""

    data: Any
    keys: np.ndarray | None  # each row's group
    causes: Causes | None
    is_vector: bool
    notes: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, data: Any, given: dict[str, Any], by: Any = None, has_causes: bool = False) -> "Intake":
        """`given` holds the options on causes. With `has_causes`, there are `Causes` even if it is empty."""
        require_within_limits(tuple(size for size in getattr(data, "shape", ()) if isinstance(size, int)))
        is_vector = _is_vector(data)
        data, given = taken_out(as_frame(data), given)
        index = data.index if isinstance(data, pd.DataFrame) else None
        data, keys = (data, None) if by is None else with_groups(data, by)
        data, notes, doubts = without_labels(data, is_grouped=by is not None)
        causes = Causes.of(data, given, index) if given or has_causes else None
        return cls(data, keys, causes, is_vector, notes, doubts)

    def panel(self, nan_policy: str, rows: list[int] | None = None) -> Panel:
        """Of these rows, or of all."""
        if self.causes:
            panel = (self.causes if rows is None else self.causes.of_rows(rows)).panel(nan_policy)
        else:
            panel = make_robust_panel(
                self.data if rows is None else self.data.iloc[rows], nan_policy=nan_policy
            )
        require_within_limits(panel.values.shape)
        return panel


def _is_vector(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return not data or np.ndim(data[0]) == 0
    return len(getattr(data, "shape", ())) == 1
