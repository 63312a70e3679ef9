"""Neighbouring rows with one label, such as a commit's timings: repeated measurements of one time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.labels import CHROMOSOME, plain_name
from hetcp._data.times import on_one_clock

SERIES = "hetcp_series"  # in a frame's `attrs`: a column that was left out, and tells its series apart
FEWEST_LABELS = 8  # with fewer, even a plain change could not be told from the variation between them
STRAY_SHARE = 0.05  # of the rows. So few labels that come twice are accidents, and do no harm
NAMES_A_TIME = re.compile(r"(.* )?(commit|sha|hash|rev|revision|build|version|release|tag|run|day)( .*)?")
NUMBERS_A_TIME = re.compile(r"(commit|rev|revision|build|version|release|run|day)( (no|nr|number|id))?")
NUMBERS_REPEATS = re.compile(
    r"(run|rep|repeat|replicate|repetition|iter|iteration|trial|attempt|round|seed|sample|i|n)"
    r"( (no|nr|number|id|index))?"
)


@dataclass(frozen=True, eq=False)
class Repeats:
    values: np.ndarray  # every measurement, by row of the input and column
    counts: np.ndarray  # per row of the input: the length of the run that it begins, or 0


def _codes(values: Any) -> np.ndarray:
    """-1 for a missing one."""
    return pd.factorize(values if isinstance(values, pd.Index | pd.Series) else pd.Series(values))[0]


def _follows_its_like(codes: np.ndarray, groups: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The rows in order of their groups; and for each but the first, whether it has the label before it."""
    groups = np.zeros(len(codes), int) if groups is None else _codes(groups)
    order = np.argsort(groups, kind="stable")
    return order, (np.diff(codes[order]) == 0) & (np.diff(groups[order]) == 0) & (codes[order][1:] >= 0)


def run_starts(index: pd.Index) -> np.ndarray | None:
    """The first row of each run of one label. None if there are no runs to speak of."""
    if index.is_unique or CHROMOSOME.fullmatch(plain_name(str(index.name))):
        return None
    is_repeat = _follows_its_like(_codes(on_one_clock(index)), None)[1]
    if is_repeat.mean() < STRAY_SHARE and not (is_repeat[1:] & is_repeat[:-1]).any():
        return None
    return np.flatnonzero(np.append(True, ~is_repeat))


def run_means(values: np.ndarray, starts: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """In the first row of each run, with NaN in its others."""
    weights = np.where(np.isnan(values), 0, 1 if weights is None else weights)
    lowest = np.fmin.reduceat(values, starts)  # so that a constant stays exactly that
    excess = np.where(weights > 0, values - lowest.repeat(np.diff(starts, append=len(values)), axis=0), 0)
    totals, means = np.add.reduceat(weights, starts), np.full(values.shape, np.nan)
    means[starts] = lowest + np.add.reduceat(excess * weights, starts) / np.where(totals > 0, totals, np.nan)
    return means


def labels_times(values: Any, name: Any, groups: np.ndarray | None) -> bool:
    """Whether a column names each row of a group, or each run of its rows as a commit does."""
    codes = _codes(values)
    order, is_repeat = _follows_its_like(codes, groups)
    own = np.zeros(len(codes), int) if groups is None else _codes(groups)
    runs = len(order) - is_repeat.sum()
    if (codes < 0).any() or len(np.unique(own * len(codes) + codes)) < runs:
        return False
    is_named = bool(NAMES_A_TIME.fullmatch(plain_name(str(name))))
    return not is_repeat.any() or (is_named and runs >= FEWEST_LABELS * (own.max() + 1))


def numbers_runs(values: np.ndarray, name: str, groups: np.ndarray | None) -> bool:
    """Whether a column of numbers counts builds or days that have several rows each."""
    if not NUMBERS_A_TIME.fullmatch(name) or not np.isfinite(values).all() or (values % 1).any():
        return False
    return 2 * len(np.unique(values)) <= len(values) and labels_times(values, name, groups)


def series_among(index: pd.Index, others: Iterable[tuple[Any, Any]], groups: np.ndarray | None) -> Any:
    """The name of one of the `others` whose few values take turns within the runs of a label, or None."""
    if index.is_unique:
        return None
    order, is_repeat = _follows_its_like(_codes(index), groups)
    for name, values in others if is_repeat.any() else ():
        if not NUMBERS_REPEATS.fullmatch(plain_name(str(name))):
            codes = _codes(values)[order]
            turns = np.count_nonzero(np.diff(codes)[is_repeat])
            if 2 * turns >= np.count_nonzero(np.diff(is_repeat, prepend=False) & is_repeat) > 0 and (
                2 * (codes.max() + 1) <= len(codes)
            ):
                return name
    return None
