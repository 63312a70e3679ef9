"""Known causes and known precision, by row of a panel."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

NUMBER, FLAG, CATEGORY, HOLIDAY, PERIOD = range(5)  # the last marks the rows whose effect is asked for


class Covariate(NamedTuple):
    name: Any
    kind: int
    source: Any  # the name of the user's column, which several categories share
    values: np.ndarray  # less the value at which the level is given


@dataclass(frozen=True, eq=False)
class Known:
    covariates: tuple[Covariate, ...]
    is_gap: np.ndarray  # per row: a covariate is missing there, or a holiday falls there that never recurs
    is_holiday: np.ndarray  # such a row shows the holiday's effect, but says little of the level
    variances: np.ndarray | None  # per row, up to a factor
    exposure: np.ndarray | None  # by row and column; the panel then holds rates
    notes: tuple[str, ...]
    steps: tuple[str, ...]  # for each covariate that is itself a step, a clause that says so

    @property
    def may_multiply(self) -> bool:
        """A flag's effect can be a share of the level. A number's is in the data's own units."""
        return all(each.kind != NUMBER for each in self.covariates)
