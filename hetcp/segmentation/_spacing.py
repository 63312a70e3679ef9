"""What `min_size` does to a change that lies too near another, or too near an end."""

import dataclasses

import numpy as np

from hetcp._engine.decision import Change
from hetcp._problem import Problem
from hetcp._utils.wording import setting
from hetcp.segmentation._wbs import Round

LEFT_OF_AN_ECHO = 0.25  # of its CUSUM, at most, once the true change is allowed for


def _cusums(values: np.ndarray) -> np.ndarray:
    """By split from 1, the squared CUSUM less what noise gives."""
    n, left = len(values), np.arange(1, len(values), dtype=np.int64)
    sums = np.cumsum(values - values.mean(axis=0), axis=0)[:-1]
    return np.einsum("ij,ij->i", sums, sums) * n / (left * (n - left)) - (
        np.diff(values, axis=0) ** 2
    ).sum() / (2 * n)


def without_echoes(problem: Problem, found: Round, min_size: int) -> tuple[Round, list[str]]:
    """The search puts such a change at the nearest split that it may use, where nothing happens.

    Beside another change, that is dropped. Beside an end it stays, as the only sign of the true one.
    """
    if min_size <= problem.settings.min_size:
        return found, []
    values, rows, asked = problem.rows.values, problem.panel.rows, setting("min_size", min_size)
    kept, warnings = list[Change](), []
    for change, end in zip(found.changes, [*found.splits[1:], len(values)], strict=False):
        start, split = kept[-1].split if kept else 0, change.split
        cusums = _cusums(values[start:end])
        best = start + 1 + int(cusums.argmax())
        low, high = (best, end) if best < split else (start, best)
        if (
            start + min_size <= best <= end - min_size
            or _cusums(values[low:high])[split - low - 1] > LEFT_OF_AN_ECHO * cusums[split - start - 1]
        ):
            kept.append(change)
        elif best < min_size or best > len(values) - min_size:
            kept.append(change)
            warnings.append(
                f"The change at {rows[split]} probably lies at {rows[best]}, nearer the end than {asked} "
                "allows. Lower that to locate it."
            )
        else:
            warnings.append(f"{asked} leaves out a change at {rows[best]}, too near the one beside it.")
    return dataclasses.replace(found, changes=tuple(kept)), warnings
