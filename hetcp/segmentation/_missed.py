"""Plain changes that the multiscale method sees, and the paper's segmentation does not."""

import numpy as np

from hetcp._problem import Problem
from hetcp._utils.text import plural, some
from hetcp._utils.wording import detect_call

PLAIN_BY = 1.0  # above the threshold, in units of z


def unmatched(splits: np.ndarray, others: np.ndarray, n: int) -> np.ndarray:
    """For each split, whether none of the `others` lies within a quarter of its shorter segment."""
    lengths = np.diff([0, *splits, n])
    reach = np.maximum(np.minimum(lengths[1:], lengths[:-1]) // 4, 2)
    return others.searchsorted(splits - reach) == others.searchsorted(splits + reach, "right")


def missed_changes(problem: Problem, splits: np.ndarray, min_size: int) -> np.ndarray:
    model = problem.survey.model
    own = np.array(model.splits, dtype=np.int64)
    lengths = np.diff([0, *own, problem.panel.n])
    is_plain = np.array([change.statistic > model.threshold + PLAIN_BY for change in model.changes], bool)
    is_wanted = np.minimum(lengths[1:], lengths[:-1]) >= min_size
    return problem.panel.rows[own[is_plain & is_wanted & unmatched(own, splits, problem.panel.n)]]


def about_missed(points: np.ndarray) -> list[str]:
    if not len(points):
        return []
    return [
        f"The paper's procedure misses {plural(len(points), 'plain change')}, after "
        f"row{'s' * (len(points) > 1)} {some(points)}. Large changes, outliers and serial dependence "
        "can hide "
        f"changes from it. Use {detect_call()}."
    ]
