"""Warnings about the data."""

import numpy as np
import pandas as pd

from hetcp._data.loci import is_locus
from hetcp._data.naming import column_name
from hetcp._data.scales import noise_scales
from hetcp._data.times import on_one_clock
from hetcp._utils.blocks import blocks, spread_over
from hetcp._utils.text import one_line, some
from hetcp._utils.wording import row_name, setting, spoken

FEWEST_REPEATS, FEWEST_VALUES = 3, 12


def order_warnings(index: pd.Index) -> list[str]:
    """Of rows that keep their order: their labels are no times, or start again."""
    ordered_kinds = ("integer", "floating", "date", "datetime", "datetime64", "period", "timedelta64")
    if index.is_monotonic_increasing or index.inferred_type not in ordered_kinds:
        return []
    known = on_one_clock(index.dropna())
    if known.is_monotonic_increasing:
        return []
    first = int(np.argmax(known[1:] < known[:-1]))
    earlier, later = map(one_line, index.dropna()[first : first + 2])
    if is_locus(index.name):
        fault = f"The positions are not sorted: {later} follows {earlier}"
    elif known.is_monotonic_decreasing:
        fault = "The time index runs newest first, if these numbers are times, so it is not sorted"
    else:
        fault = f"The time index is not sorted: {later} follows {earlier}"
    return [f"{fault}. Rows are analysed in the order given; sort them first if that is not their order."]


def gap_warnings(gaps: np.ndarray, columns: pd.Index) -> list[str]:
    # Column by column, the edges alternate between the start and the end of a gap.
    column, edge = np.nonzero(np.diff(gaps.T, axis=1, prepend=False, append=False))
    lengths = edge[1::2] - edge[::2]
    if not len(lengths) or lengths.max() < max(5, 0.05 * len(gaps)):
        return []
    longest = int(lengths.argmax())
    return [
        f"Column {column_name(columns, column[2 * longest])} has a long gap: {lengths[longest]} missing rows "
        f"from {row_name(edge[2 * longest])}. A change inside a gap cannot be located."
    ]


def dominance_warnings(
    values: np.ndarray, missing: np.ndarray | None, squared_steps: np.ndarray, columns: pd.Index
) -> list[str]:
    def dominates(variances: np.ndarray) -> bool:
        others = np.sort(variances[variances > 0])[:-1]
        return len(others) > 0 and variances.max() > max(others.sum(), 10 * others.mean())

    # The cheap estimate screens; the robust one clears a column that merely has a huge shift.
    if not dominates(squared_steps) or not dominates(variances := noise_scales(values, missing) ** 2):
        return []
    return [
        f"Column {column_name(columns, int(variances.argmax()))} dominates: it carries "
        f"{variances.max() / variances.sum():.0%} of the noise, which can drown changes in the others. "
        f"If the columns are in different units, put them on one scale ({setting('standardize', True)})."
    ]


def code_warnings(matrix: np.ndarray, columns: pd.Index) -> list[str]:
    """Of a value that repeats exactly, far beyond the rest of a column that is no count or flag."""
    counts: dict[float, dict[int, int]] = {}
    for part in blocks(matrix.shape[1], len(matrix)):
        for extreme in (np.fmin, np.fmax):
            ends = extreme.reduce(matrix[:, part], axis=0)
            repeats = (matrix[:, part] == ends).sum(axis=0)
            for k in np.flatnonzero(repeats >= FEWEST_REPEATS):
                column = matrix[:, part.start + k]
                rest = column[(column != ends[k]) & ~np.isnan(column)]
                sample = rest[spread_over(len(rest), 2000)] if len(rest) else rest
                if len(np.unique(sample)) >= FEWEST_VALUES and np.abs(rest - ends[k]).min() > np.ptp(
                    np.quantile(sample, [0.1, 0.9])
                ):
                    counts.setdefault(float(ends[k]), {})[part.start + int(k)] = int(repeats[k])
    return [
        f"The value {code:.12g} occurs {sum(found.values()):,} times in "
        f"column{'s' * (len(found) > 1)} {some(column_name(columns, j) for j in found)}, far from all "
        "others. "
        "If it is a code for missing, its edges pass for changes; "
        + spoken("make it NaN", f"read it as missing with {setting('na_values', code)}", "make it NA")
        + "."
        for code, found in list(counts.items())[:3]
    ]
