"""The self-normalised baseline of Wang, Zhu, Volgushev and Shao. R computes every statistic."""

import functools
from typing import Any

import numpy as np
from hetcp.r_bridge._session import call, in_batches, panel_from

from hetcp._data.panel import Panel, require_rows
from hetcp._engine.scan import Scanned
from hetcp._engine.settings import Settings, make_settings
from hetcp._utils.checks import RandomSource, flag, probability, warn_all, whole_number
from hetcp._utils.docstrings import documented
from hetcp.mean_change._result import ChangeTestResult, decide
from hetcp.segmentation._fit import Fit
from hetcp.segmentation._intervals import random_intervals
from hetcp.segmentation._result import Segmentation, segmentation_from
from hetcp.segmentation._wbs import search

SIDE = 4  # the shortest side whose normaliser is not 0
SHORTEST_INTERVAL = 10
SINGLE_ROWS = 2500  # time grows with n^2
SCAN_ROWS = 1000  # time grows with n^3

# What to search: ("single",), ("multiple", trim) or ("segment", count, seed).
Plan = tuple[Any, ...]


@documented("sn", "paper")
def sn_test(
    data: Any,
    *,
    multiple: bool = False,
    trim: float = 0.2,
    alpha: float = 0.05,
    n_resamples: int = 999,
    nan_policy: str = "raise",
    rng: RandomSource = 0,
) -> ChangeTestResult:
    """Run the self-normalised test, in R.

    It assumes a constant variance. Its null law is simulated from Gaussian noise of the data's shape, and
    kept for later calls with the same shape and seed.

    Parameters
    ----------
    multiple : bool
        Test for several changes, not one.
    trim : float
        The least share of the rows on each side of a split in the scan for several.

    Returns
    -------
    ChangeTestResult
        With `pvalue` and `reject`.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(80, 10, change_points=[40], shift=2.0, rng=0)
    >>> sn_test(data, n_resamples=99).location
    40
    """
    multiple = flag("multiple", multiple)
    if probability("trim", trim) > 0.5:
        raise ValueError(f"trim must be at most 0.5, not {trim}")
    panel = panel_from(data, nan_policy)
    settings = make_settings(panel, alpha=alpha, n_resamples=n_resamples, rng=rng)
    warn_all(panel.warnings)
    return run_test(panel, settings, ("multiple", trim) if multiple else ("single",))


@documented("sn", "paper")
def sn_segment(
    data: Any,
    *,
    intervals: int = 1000,
    alpha: float = 0.05,
    n_resamples: int = 499,
    nan_policy: str = "raise",
    rng: RandomSource = 0,
) -> Segmentation:
    """Run wild binary segmentation with the self-normalised statistic, in R.

    The threshold is simulated from Gaussian noise on the same intervals, and kept as in `sn_test`.

    Parameters
    ----------
    intervals : int
        The number of random intervals, each of 10 rows or more.

    Returns
    -------
    Segmentation
        With `change_points`.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(80, 10, change_points=[40], shift=2.0, rng=0)
    >>> 40 in sn_segment(data, intervals=100, n_resamples=39).change_points
    True
    """
    count = whole_number("intervals", intervals, 1, 20_000)
    panel = panel_from(data, nan_policy)
    settings = make_settings(panel, alpha=alpha, n_resamples=n_resamples, rng=rng)
    warn_all(panel.warnings)
    return run_segmentation(panel, settings, count)


def run_test(
    panel: Panel, settings: Settings, plan: Plan, null_shape: tuple[int, int] | None = None
) -> ChangeTestResult:
    """`null_shape` takes the null law from a larger shape, as a stand-in for the limit law."""
    values = _observed(panel, plan)
    null = _null_law(*(null_shape or panel.values.shape), plan, settings.n_resamples, settings.seed)
    _, splits, _, scan = _candidates(panel.n, plan)
    if plan[0] == "multiple":
        statistic = values[scan == 0].max() + values[scan == 1].max()
        return decide("Self-normalised multiple-change test", panel, settings, statistic, null)
    path = np.full(panel.n + 1, np.nan)
    path[splits] = values
    method = "Self-normalised single-change test"
    return decide(method, panel, settings, values.max(), null, path, splits[values.argmax()])


def run_segmentation(panel: Panel, settings: Settings, count: int) -> Segmentation:
    plan = ("segment", count, settings.seed)
    values = _observed(panel, plan)
    null = _null_law(panel.n, panel.p, plan, settings.n_resamples, settings.seed)
    intervals, splits = _intervals(panel.n, plan), _candidates(panel.n, plan)[1]
    edges = np.cumsum(intervals[:, 1] - intervals[:, 0] - 2 * SIDE + 1)[:-1]
    best = np.append(0, edges) + [piece.argmax() for piece in np.split(values, edges)]
    scanned = Scanned(values[best], splits[best], np.empty(0), null, values[best], np.zeros(count, bool))
    return segmentation_from(
        Fit(panel, settings, search(intervals, scanned, settings.alpha)), "Self-normalised WBS"
    )


def _observed(panel: Panel, plan: Plan) -> np.ndarray:
    require_rows(panel.n, SHORTEST_INTERVAL, "the self-normalised statistic")
    limit = SINGLE_ROWS if plan[0] == "single" else SCAN_ROWS
    if panel.n > limit:
        raise ValueError(
            f"this self-normalised method takes at most {limit:,} rows, and the data has {panel.n:,}; "
            "pass fewer rows, or use hetcp's own tests and segment"
        )
    return call("sn_observed", panel.values, *_candidates(panel.n, plan)[:3])["values"]


def _intervals(n: int, plan: Plan) -> np.ndarray:
    return random_intervals(n, plan[1], SHORTEST_INTERVAL, plan[2])


@functools.lru_cache(maxsize=8)
def _candidates(n: int, plan: Plan) -> np.ndarray:
    """Start, split, end and scan number of every value to compute, as four rows."""
    side, ranges = SIDE, [(0, n, 0)]
    if plan[0] == "multiple":
        side = max(SIDE, int(plan[1] * n))
        grid = sorted({step * n // 20 for step in range(1, 21)})
        ranges = [(0, size, 0) for size in grid] + [(n - size, n, 1) for size in grid]
    elif plan[0] == "segment":
        ranges = [(start, end, 0) for start, end in _intervals(n, plan)]
    parts = (np.broadcast_arrays(s, np.arange(s + side, e - side + 1), e, scan) for s, e, scan in ranges)
    return np.hstack([np.array(part) for part in parts])


@functools.lru_cache(maxsize=64)
def _null_law(n: int, p: int, plan: Plan, count: int, seed: int) -> np.ndarray:
    def simulate(size: int, batch: int) -> np.ndarray:
        return call("sn_null", n, p, *_candidates(n, plan), size, seed=seed, key=batch)["values"]

    return in_batches(simulate, count, max(1, min(50, 10**6 // n**2)))
