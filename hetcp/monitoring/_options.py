"""Which changes the user wants to hear of."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetcp._utils.text import label_text
from hetcp.analysis._min_shift import MinShift, min_shift_for
from hetcp.monitoring._shift import Shift
from hetcp.monitoring._units import Units

DIRECTIONS = {"both": 0, "up": 1, "down": -1}
# In standard errors. An early size errs high, as that is what rang; and a change that is let go rings late.
SURELY_ABOVE, SURELY_BELOW = 1.5, 3.0
SHARE = 1 / 3  # of the evidence for a change that no column shows alone


class Hearing(NamedTuple):
    rings: bool
    waits: bool  # for more rows, to tell whether it is large enough
    columns: np.ndarray  # those that it rings for, or that are let go


@dataclass(frozen=True, eq=False)
class Options:
    settings: dict[str, Any]  # as they were given, in JSON's types
    least: MinShift

    @property
    def may_move(self) -> bool:
        return self.settings["trend"] is not None

    @property
    def has_minimum(self) -> np.ndarray:
        return self.least.amounts + self.least.shares > 0

    def is_wanted(self, shift: Shift) -> np.ndarray:
        return shift.sizes * DIRECTIONS[self.settings["direction"]] >= 0

    def reaches(self, shift: Shift, units: Units, errors: float) -> np.ndarray:
        """Per column, whether it is large enough with so many standard errors more."""
        if self.settings["min_shift"] is None:
            return np.ones(len(shift.sizes), bool)
        margins, before = np.nan_to_num(shift.errors, posinf=0) * errors, units.restored(shift.before)
        sizes = np.sign(shift.sizes) * np.maximum(np.abs(shift.sizes) + margins, 0)
        shifts = np.nan_to_num(units.restored(shift.before + sizes) - before)
        return self.least.is_reached(shifts, np.nan_to_num(before))

    def surely_reaches(self, shift: Shift, units: Units, must_decide: bool) -> np.ndarray:
        return self.reaches(shift, units, -SURELY_ABOVE * (not must_decide))

    def hearing(self, shift: Shift, units: Units, must_decide: bool) -> Hearing:
        is_wanted, squares, is_clear = self.is_wanted(shift), shift.z**2, shift.is_clear

        def suffice(columns: np.ndarray) -> bool:
            if is_clear.any():
                return bool((columns & is_clear).any())
            return bool(squares[columns].sum() >= SHARE * squares.sum())

        if suffice(sure := is_wanted & self.surely_reaches(shift, units, must_decide)):
            return Hearing(True, False, _clearest_first(sure & is_clear, squares, sure))
        maybe = is_wanted & self.reaches(shift, units, SURELY_BELOW * (not must_decide))
        waits = suffice(maybe)
        return Hearing(
            False, waits, np.flatnonzero(is_clear & ~maybe if is_clear.any() or waits else maybe | True)
        )


def options_for(settings: dict[str, Any], columns: pd.Index, may_lack: bool = False) -> Options:
    """With `may_lack`, a column that has a `min_shift` of its own may have gone."""
    least = settings["min_shift"]
    if may_lack and isinstance(least, dict):
        names = set(map(label_text, columns))
        least = {name: each for name, each in least.items() if name in names}
    return Options(settings, min_shift_for(columns, least))


def _clearest_first(is_clear: np.ndarray, squares: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """If none is clear alone, those that lie two standard errors out; and at least one."""
    order = np.argsort(np.where(counts, -squares, 1), kind="stable")
    chosen = is_clear if is_clear.any() else counts & (squares >= min(4, squares[order[0]]))
    return order[chosen[order]]
