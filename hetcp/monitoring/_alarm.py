"""What the monitor reports."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.naming import amount, column_name
from hetcp._utils.results import plain
from hetcp._utils.text import label_text, one_line, some
from hetcp._utils.wording import spoken


@dataclass(frozen=True, eq=False, repr=False)
class Alarm:
    """A change in the mean, as a `Monitor` saw it.

    Attributes
    ----------
    row : int
        The row at which it was raised, counted from 0 at the first row of the history.
    label : object
        That row's label, such as its date; or `row`, if it has none.
    change_point : int
        The number of rows before the change.
    shifts : pandas.Series
        How far each column has moved, in its own units. It rests on the few rows so far, and errs high.
    columns : pandas.Index
        Those that stand out, the clearest first.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(300, 3, rng=0)
    >>> data[250:, 1] += 8
    >>> (alarm,) = hetcp.Monitor(data[:200], rng=0).update(data[200:])
    >>> alarm.change_point, alarm.columns.tolist()
    (250, [1])
    """

    row: int
    label: Any
    change_point: int
    shifts: pd.Series
    columns: pd.Index
    _moved: tuple[int, ...] = field(default=(), kw_only=True)  # the places of `columns`
    _percents: tuple[float, ...] = field(default=(), kw_only=True)  # of those; NaN for a level near zero
    _places: tuple[str, ...] = field(default=("", ""), kw_only=True)  # `row` and `change_point`, by labels

    def to_dict(self) -> dict[str, Any]:
        """In JSON's types.

        Examples
        --------
        >>> Alarm(9, 9, 7, pd.Series({"a": 2.0}), pd.Index(["a"])).to_dict()["shifts"]
        {'a': 2.0}
        """
        shifts = dict(zip(map(label_text, self.shifts.index), self.shifts, strict=True))
        own = {name: getattr(self, name) for name in ("row", "label", "change_point")}
        return plain(
            own | {"shifts": shifts, "columns": list(map(label_text, self.columns)), "text": repr(self)}
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Alarm) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.row, self.change_point))

    def __repr__(self) -> str:
        def place(row: int, label: str) -> str:
            return one_line(label) if label else spoken(f"row {row}", f"data row {row + 1}", f"row {row + 1}")

        moves = some(map(self._move, self._moved, self._percents)) if self._moved else "the mean has moved"
        rang, began = map(place, (self.row, self.change_point), self._places)
        return f"Alarm at {rang}: since {began}, {moves}."

    def _move(self, column: int, percent: float) -> str:
        name, size = self.shifts.index[column], self.shifts.iloc[column]
        is_unnamed = len(self.shifts) == 1 and (not isinstance(name, str) or name == "V1")
        subject = "the mean" if is_unnamed else f"column {column_name(self.shifts.index, column)}"
        share = f" ({abs(percent):.3g}%)" if np.isfinite(percent) and abs(percent) < 1000 else ""
        return f"{subject} is {'up' if size > 0 else 'down'} by {amount(abs(size), size)}{share}"
