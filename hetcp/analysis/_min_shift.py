"""The smallest change that matters to the user."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.checks import is_real
from hetcp._utils.text import label_text, listed
from hetcp._utils.wording import literal, option


@dataclass(frozen=True, eq=False)
class MinShift:
    """Per column."""

    amounts: np.ndarray  # in the data's units
    shares: np.ndarray  # of the level

    @property
    def is_set(self) -> bool:
        return bool(self.amounts.any() or self.shares.any())

    def is_reached(self, shifts: np.ndarray, levels: np.ndarray) -> np.ndarray:
        # A shift of exactly the minimum must not fail by rounding.
        return np.abs(shifts) >= (1 - 1e-9) * (self.amounts + self.shares * np.abs(levels))


def checked_min_shift(value: Any) -> Any:
    """None; a number or a percentage; or a dict of those."""
    if isinstance(value, Mapping | pd.Series):
        return {name: _checked(each) for name, each in value.items()}
    return None if value is None else _checked(value)


def _checked(value: Any) -> float | str:
    is_share = isinstance(value, str) and value.strip().endswith("%")
    try:
        number: Any = float(value.strip().removesuffix("%")) if isinstance(value, str) else value
    except ValueError:
        number = None
    if not (is_real(number) and 0 <= number < math.inf):
        raise ValueError(
            f"{option('min_shift')} must be a number of at least 0 in the data's units, a share of the level "
            f"such as {literal('2%')}, or one of those for each named column, not {value!r}"
        )
    return f"{number:.12g}%" if is_share else float(number)


def min_shift_for(columns: pd.Index, value: Any) -> MinShift:
    """A column that a mapping does not name has no minimum. Names may come as text, as from a shell."""
    least, texts = np.zeros((2, len(columns))), np.array(list(map(label_text, columns)), object)
    minima: dict[Any, Any] = value if isinstance(value, dict) else {None: value or 0}
    for name, each in minima.items():
        is_meant = texts == label_text(name) if isinstance(value, dict) else np.ones(len(columns), bool)
        if not is_meant.any():
            raise ValueError(
                f"{option('min_shift')} names the column {name!r}, which is not analysed; "
                f"the columns are {listed(columns)}"
            )
        is_share = isinstance(each, str)
        least[int(is_share), is_meant] = float(each[:-1]) / 100 if is_share else each
    return MinShift(*least)
