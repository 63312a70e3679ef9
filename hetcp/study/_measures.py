"""What the runs of a cell add up to."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.checks import whole_number
from hetcp._utils.docstrings import documented
from hetcp.study._cells import Cell, Outcome
from hetcp.study._fingerprint import NoChanges


@documented("paper")
def adjusted_rand_index(first: Any, second: Any, n: int) -> float:
    """Measure the agreement of two sets of change points.

    Parameters
    ----------
    first : sequence of int
        One set.
    second : sequence of int
        The other.
    n : int
        The number of rows.

    Returns
    -------
    float
        1 if they are equal, and about 0 by chance.

    Examples
    --------
    >>> adjusted_rand_index([30, 60], [30, 60], 90), adjusted_rand_index([30, 60], [], 90)
    (1.0, 0.0)
    """
    n = whole_number("n", n, 2)
    a, b = ({whole_number("a change point", k, 0, n) for k in points} for points in (first, second))

    def pairs_together(points: set[int]) -> int:
        return sum(
            (stop - start) * (stop - start - 1) for start, stop in itertools.pairwise(sorted(points | {0, n}))
        )

    chance = pairs_together(a) * pairs_together(b) / (n * (n - 1))
    best = (pairs_together(a) + pairs_together(b)) / 2
    return 1.0 if best == chance else (pairs_together(a | b) - chance) / (best - chance)


def rejection_rates(cells: list[Cell], levels: list[float]) -> pd.DataFrame:
    rows = []
    for cell, level in itertools.product(cells, levels):
        if len(levels) > 1 and "pvalue" not in cell.outcomes[0]:
            raise ValueError(f"the method {cell.method!r} gives no p-value; study it at one alpha at a time")
        rate = float(np.mean([_rejects(outcome, level) for outcome in cell.outcomes]))
        error = (rate * (1 - rate) / len(cell.outcomes)) ** 0.5
        rows.append(describe(cell) | {"alpha": level, "rejection_rate": rate, "std_error": error})
    return pd.DataFrame(rows)


def _rejects(outcome: Outcome, level: float) -> bool:
    if "pvalue" in outcome:
        return outcome["pvalue"] <= level
    return bool(outcome.get("reject") or outcome.get("change_points"))


def describe(cell: Cell) -> dict[str, Any]:
    def shown(value: Any) -> Any:
        if callable(value):
            return getattr(value, "__name__", "function")
        if isinstance(value, list | tuple | np.ndarray):
            is_short = np.ndim(value) == 1 and len(value) <= 12
            return tuple(np.asarray(value).tolist()) if is_short else f"array {np.shape(value)}"
        return value

    design = {name: shown(value) for name, value in cell.design.items() if not isinstance(value, NoChanges)}
    return design | {"method": cell.method, "runs": len(cell.outcomes)}


def count_errors(cell: Cell) -> np.ndarray:
    if "change_points" not in cell.outcomes[0]:
        raise ValueError(
            f"the method {cell.method!r} gives no change points; use size() or power() for a test"
        )
    true_count = np.size(cell.design.get("change_points", ()))
    return np.array([len(outcome["change_points"]) - true_count for outcome in cell.outcomes])


def accuracy(cell: Cell) -> dict[str, float]:
    errors, truth = count_errors(cell), np.ravel(cell.design.get("change_points", ()))
    agreement = np.array(
        [adjusted_rand_index(truth, run["change_points"], run["n"]) for run in cell.outcomes]
    )
    summary = {}
    for name, values in {
        "count_error": errors,
        "mse": errors**2,
        "exact": errors == 0,
        "ari": agreement,
    }.items():
        summary[name] = float(values.mean())
        summary[f"{name}_se"] = float(values.std(ddof=1) / len(values) ** 0.5) if len(values) > 1 else np.nan
    return summary
