"""Run every method on every design, with results that do not depend on where they are computed."""

import contextlib
import functools
import itertools
import json
import numbers
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import joblib
import numpy as np

from hetcp._utils.atomic import PathLike
from hetcp._utils.checks import HetcpWarning, RandomSource, is_real, seed_from, stream, whole_number
from hetcp._utils.results import plain
from hetcp._utils.threads import as_worker, delayed_bar
from hetcp.simulation import simulate
from hetcp.study._checkpoint import GLOBALS, Checkpoint
from hetcp.study._fingerprint import fingerprint
from hetcp.study._workers import spread

RUNS_PER_TASK = 25

Design = dict[str, Any]
Method = Callable[..., Any]
# One run's result: {"pvalue", "statistic"}, {"reject"} or {"change_points", "n"}.
Outcome = dict[str, Any]


@dataclass(frozen=True)
class Cell:
    design: Design
    method: str
    outcomes: list[Outcome]


class Schedule(NamedTuple):
    """How many runs, from which seed, and where they are computed and saved."""

    runs: int
    rng: RandomSource
    n_jobs: int | None
    scheduler: str | None
    checkpoint: PathLike | None
    progress: bool | None


def generate(design: Design, seed: int) -> Any:
    options = {name: value for name, value in design.items() if name not in ("generator", "name")}
    if "generator" in design:
        return design["generator"](rng=np.random.default_rng(seed), **options)
    return simulate(**options, rng=seed)


def run_cells(designs: list[Design], methods: dict[str, Method], schedule: Schedule) -> list[Cell]:
    runs, rng, n_jobs, scheduler, checkpoint, progress = schedule
    runs = whole_number("runs", runs, 1)
    settings = {"designs": fingerprint(designs), "methods": fingerprint(methods), "runs": runs}
    settings[GLOBALS] = joblib.hash(json.dumps(fingerprint([designs, methods], with_globals=True)))
    saved = Checkpoint(checkpoint, settings, seed_from(rng), seed_is_free=rng is None)
    cells = {f"{number}:{name}": (number, name) for number in range(len(designs)) for name in methods}
    chunks = [range(first, min(first + RUNS_PER_TASK, runs)) for first in range(0, runs, RUNS_PER_TASK)]
    tasks = [
        functools.partial(_run, key, designs[number], methods[name], saved.settings["seed"], number, chunk)
        for key, (number, name) in cells.items()
        if key not in saved.cells
        for chunk in chunks
    ]
    finished: dict[str, dict[int, list[Outcome]]] = {key: {} for key in cells}
    with (
        contextlib.closing(spread(tasks, n_jobs, scheduler)) as results,
        delayed_bar(None, progress, "study", total=len(tasks), unit="task") as bar,
    ):
        for key, first, outcomes in results:
            finished[key][first] = outcomes
            if len(finished[key]) == len(chunks):
                saved.add(key, list(itertools.chain(*(finished[key][chunk.start] for chunk in chunks))))
            bar.update()
    return [Cell(designs[number], name, saved.cells[key]) for key, (number, name) in cells.items()]


def _run(
    key: str, design: Design, method: Method, seed: int, number: int, chunk: range
) -> tuple[str, int, list[Outcome]]:
    outcomes = []
    with as_worker(), warnings.catch_warnings():
        warnings.simplefilter("ignore", HetcpWarning)
        for run in chunk:
            # All methods see the same data, which sharpens their comparison.
            data_seed, method_seed = stream(seed, "study", number, run).integers(2**53, size=2).tolist()
            data = generate(design, data_seed)
            outcomes.append(_outcome(method(data, rng=method_seed), len(data)))
    return key, chunk.start, outcomes


def _outcome(result: Any, n: int) -> Outcome:
    if isinstance(result, bool | np.bool_):
        return {"reject": bool(result)}
    pvalue = getattr(result, "pvalue", result)
    if is_real(pvalue) and 0 <= pvalue <= 1:
        return plain({"pvalue": float(pvalue), "statistic": getattr(result, "statistic", None)})
    points = getattr(result, "change_points", result)
    if isinstance(points, list | tuple | np.ndarray) and all(
        isinstance(k, numbers.Real) and k == int(float(k)) and 0 <= float(k) <= n for k in points
    ):
        # Some packages list the ends of the series too.
        return {"change_points": sorted({int(k) for k in points} - {0, n}), "n": n}
    raise ValueError(
        f"a method returned {result!r:.80}; it must return a p-value, True or False, a list of change "
        "points, or an object with `pvalue` or `change_points`"
    )
