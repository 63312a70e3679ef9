"""Which changes the user wants to hear of."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hetcp.analysis._min_shift import MinShift
from hetcp.monitoring._shift import Shift
from hetcp.monitoring._units import Units

DIRECTIONS = {"both": 0, "up": 1, "down": -1}
# In standard errors. An early size errs high, as that is what rang; and a change that is let go is gone.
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

    def hearing(self, shift: Shift, units: Units, must_decide: bool) -> Hearing:
        is_wanted = shift.sizes * DIRECTIONS[self.settings["direction"]] >= 0
        squares, is_clear, before = shift.z**2, shift.is_clear, units.restored(shift.before)

        def reaches(errors: float) -> np.ndarray:
            if self.settings["min_shift"] is None:
                return is_wanted
            margins = np.nan_to_num(shift.errors, posinf=0) * errors * (not must_decide)
            sizes = np.sign(shift.sizes) * np.maximum(np.abs(shift.sizes) + margins, 0)
            shifts = np.nan_to_num(units.restored(shift.before + sizes) - before)
            return is_wanted & self.least.is_reached(shifts, np.nan_to_num(before))

        def suffice(columns: np.ndarray) -> bool:
            if is_clear.any():
                return bool((columns & is_clear).any())
            return bool(squares[columns].sum() >= SHARE * squares.sum())

        if suffice(sure := reaches(-SURELY_ABOVE)):
            return Hearing(True, False, _clearest_first(sure & is_clear, squares, sure))
        maybe = reaches(SURELY_BELOW)
        waits = suffice(maybe)
        return Hearing(
            False, waits, np.flatnonzero(is_clear & ~maybe if is_clear.any() or waits else maybe | True)
        )


def _clearest_first(is_clear: np.ndarray, squares: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """If none is clear alone, those that lie two standard errors out; and at least one."""
    order = np.argsort(np.where(counts, -squares, 1), kind="stable")
    chosen = is_clear if is_clear.any() else counts & (squares >= min(4, squares[order[0]]))
    return order[chosen[order]]
