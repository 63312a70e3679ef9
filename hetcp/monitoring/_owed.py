"""Changes below `min_shift`, which add up from the level of a column's last alarm."""

from dataclasses import dataclass

import numpy as np

from hetcp.monitoring._shift import Shift

SHOWS = 2.0  # standard errors


@dataclass(frozen=True, eq=False)
class Owed:
    """By column."""

    since: np.ndarray  # the row of the first such change, or -1
    origins: np.ndarray  # the level before it. NaN if that moves by itself, so that only the changes count
    sums: np.ndarray  # of their sizes

    @classmethod
    def none(cls, p: int) -> "Owed":
        return cls(np.full(p, -1), np.full(p, np.nan), np.zeros(p))

    def with_shift(self, shift: Shift, is_let_go: np.ndarray, is_flat: np.ndarray) -> "Owed":
        is_first = is_let_go & (self.since < 0)
        # Until a change is clear in a column, the last one that it shows is the best guess at its start.
        is_likelier = is_let_go & (self.sums == 0) & (np.abs(shift.z) > SHOWS)
        return Owed(
            np.where(is_first | is_likelier, shift.start, self.since),
            np.where(is_first & is_flat, shift.before, self.origins),
            self.sums + np.where(is_let_go & shift.is_clear, shift.sizes, 0),
        )

    def without(self, is_settled: np.ndarray) -> "Owed":
        parts = zip((-1, np.nan, 0), (self.since, self.origins, self.sums), strict=True)
        return Owed(*(np.where(is_settled, none, own) for none, own in parts))

    def total(self, levels: np.ndarray, errors: np.ndarray) -> Shift:
        """Up to these `levels`. Its start is yet to be set."""
        sizes = np.where(np.isnan(self.origins), self.sums, levels - self.origins)
        return Shift(0, levels - sizes, sizes, errors)
