"""Studies of size, power and estimation."""

import functools
import inspect
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hetcp._utils.atomic import PathLike
from hetcp._utils.checks import RandomSource, one_of, probability, whole_number
from hetcp._utils.docstrings import documented
from hetcp.analysis import detect
from hetcp.mean_change import multiple_change_test, single_change_test
from hetcp.segmentation import segment
from hetcp.simulation import simulate
from hetcp.study._cells import Design, Method, Schedule, run_cells
from hetcp.study._fingerprint import NoChanges
from hetcp.study._measures import accuracy, describe, rejection_rates

NAMED = ("single", "multiple", "segment", "detect", "sn_single", "sn_multiple", "sn_segment")


@documented()
def grid(**options: Any) -> list[Design]:
    """List every combination of the options that are given as lists.

    Parameters
    ----------
    **options : dict
        Entries of a design. `change_points` varies only as a list of lists. Give a shift per column as
        an array.

    Returns
    -------
    list of dict
        The designs.

    Examples
    --------
    >>> grid(n=100, p=[10, 50], change_points=[30, 60])
    [{'n': 100, 'p': 10, 'change_points': [30, 60]}, {'n': 100, 'p': 50, 'change_points': [30, 60]}]
    """

    def choices(name: str, value: Any) -> list[Any]:
        if not isinstance(value, list):
            return [value]
        return [value] if name == "change_points" and not any(np.ndim(k) for k in value) else value

    axes = [choices(name, value) for name, value in options.items()]
    return [dict(zip(options, values, strict=True)) for values in itertools.product(*axes)]


@documented("paper")
def size(
    designs: Any,
    methods: Any = "single",
    *,
    runs: int = 1000,
    alpha: Any = 0.05,
    rng: RandomSource = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Measure how often each method raises a false alarm.

    The designs' `change_points` are taken out.

    Parameters
    ----------
    alpha : float or list of float
        The level. Several need methods that return p-values.

    Returns
    -------
    DataFrame
        One row per design, method and level, with `rejection_rate` and its Monte Carlo `std_error`.

    Examples
    --------
    >>> size({"n": 60, "p": 30, "trend": "A2"}, runs=20, rng=0, n_jobs=1)["runs"].tolist()
    [20]
    """
    null = list(map(_without_changes, _designs(designs)))
    return _rejection_study(
        null, methods, alpha, Schedule(runs, rng, n_jobs, scheduler, checkpoint, progress)
    )


@documented("paper")
def power(
    designs: Any,
    methods: Any = "single",
    *,
    runs: int = 1000,
    alpha: Any = 0.05,
    rng: RandomSource = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Measure how often each method detects a change.

    A design that places none gets one in the middle.

    Parameters
    ----------
    alpha : float or list of float
        The level. Several need methods that return p-values.

    Returns
    -------
    DataFrame
        One row per design, method and level, with `rejection_rate` and its Monte Carlo `std_error`.

    Examples
    --------
    >>> table = power({"n": 60, "p": 30, "shift": 1.0}, runs=20, rng=0, n_jobs=1)
    >>> table[["shift", "method", "rejection_rate"]]
       shift  method  rejection_rate
    0    1.0  single             1.0
    """
    changed = [_with_change(design) for design in _designs(designs)]
    return _rejection_study(
        changed, methods, alpha, Schedule(runs, rng, n_jobs, scheduler, checkpoint, progress)
    )


@documented("paper")
def estimation(
    designs: Any,
    methods: Any = "segment",
    *,
    runs: int = 200,
    alpha: float = 0.05,
    rng: RandomSource = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Measure how well each method recovers the designs' `change_points`.

    Returns
    -------
    DataFrame
        One row per design and method: `count_error` (found less true), its mean square `mse`, the
        share of runs with the `exact` count and the adjusted Rand index `ari`, each with an `_se`.

    Examples
    --------
    >>> design = {"n": 60, "p": 30, "change_points": [30], "shift": 2.0}
    >>> estimation(design, runs=3, rng=0, n_jobs=1)["ari"].tolist()
    [1.0]
    """
    schedule = Schedule(runs, rng, n_jobs, scheduler, checkpoint, progress)
    cells = run_cells(_designs(designs), _methods(methods, probability("alpha", alpha)), schedule)
    return pd.DataFrame([describe(cell) | accuracy(cell) for cell in cells])


def _designs(designs: Any) -> list[Design]:
    listed = [designs] if isinstance(designs, Mapping) else designs
    if not isinstance(listed, list | tuple) or not listed or not all(isinstance(d, Mapping) for d in listed):
        raise ValueError("designs must be a dict of simulate() arguments, or a list of them from grid()")
    allowed = [name for name in inspect.signature(simulate).parameters if name != "rng"]
    for design in (design for design in listed if "generator" not in design):
        for name in design:
            one_of("a design's entry", name, [*allowed, "name", "generator"])
        for name in ("n", "p"):
            whole_number(f"a design's {name}", design.get(name), 1)
    return [dict(design) for design in listed]


def _without_changes(design: Design) -> Design:
    if "generator" in design and "change_points" in design:
        return design | {"change_points": NoChanges()}
    return {name: value for name, value in design.items() if name != "change_points"}


def _with_change(design: Design) -> Design:
    if design.keys() & {"change_points", "mean", "generator"}:
        return design
    return {**design, "change_points": [int(design["n"]) // 2]}


def _methods(methods: Any, alpha: float) -> dict[str, Method]:
    if not isinstance(methods, Mapping):
        listed = methods if isinstance(methods, list | tuple) else [methods]
        methods = {getattr(getattr(m, "func", m), "__name__", str(m)): m for m in listed}
        if len(methods) < len(listed):
            raise ValueError("two methods have the same name; pass a dict that names each")
    if not methods:
        raise ValueError("methods is empty; name at least one")
    return {
        str(name): method
        if callable(method)
        else functools.partial(_named_method, name=one_of("method", method, NAMED), alpha=alpha)
        for name, method in methods.items()
    }


def _named_method(data: Any, *, rng: int, name: str, alpha: float) -> Any:
    if not name.startswith("sn_"):
        own: dict[str, Method] = {
            "single": single_change_test,
            "multiple": multiple_change_test,
            "segment": segment,
            "detect": detect,
        }
        return own[name](data, alpha=alpha, rng=rng)
    from hetcp.r_bridge import _self_normalized as sn

    # These keep their default seed, so that one simulated null law serves all runs.
    if name == "sn_segment":
        return sn.sn_segment(data, alpha=alpha)
    return sn.sn_test(data, multiple=name == "sn_multiple", alpha=alpha)


def _rejection_study(designs: list[Design], methods: Any, alpha: Any, schedule: Schedule) -> pd.DataFrame:
    levels = [probability("alpha", level) for level in np.ravel(alpha).tolist() or [None]]
    cells = run_cells(designs, _methods(methods, min(levels)), schedule)
    return rejection_rates(cells, levels)
