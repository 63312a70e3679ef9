"""The paper's simulation study: its designs, our results, and the published ones beside them."""

import functools
import math
from collections.abc import Callable
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from hetcp._engine.decision import critical_value
from hetcp._problem import prepare
from hetcp.mean_change import multiple_change_test, single_change_test
from hetcp.segmentation import segment
from hetcp.simulation import TRENDS, named_trend
from hetcp.study import _measures
from hetcp.study._cells import Cell, Design, Method, Schedule, run_cells
from hetcp.study._studies import grid

RUNS = {"table1": 1000, "table2": 1000, "table3": 200, "figure1": 1000}
QUICK_RUNS = {"table1": 20, "table2": 100, "table3": 10, "figure1": 25}
# The paper gives no number of replicates. With 499, the levels 0.05 and 0.1 are both exact.
REPLICATES = 499
NULL_DRAWS, QUICK_NULL_DRAWS = 4999, 199
# The paper's SN test for several changes uses its limit law; this shape stands in for it.
LARGE_SHAPE = (200, 200)
# Figure 1 does not list its shifts. These, times the trend's root mean square, span the power curve.
RELATIVE_SHIFTS = (0, 0.06, 0.12, 0.16, 0.2, 0.28)
COUNT_ERRORS = {"minus3": -3, "minus2": -2, "minus1": -1, "exact": 0, "plus1": 1}

Run = Callable[[list[Design], dict[str, Method]], list[Cell]]


def replicate(name: str, *, quick: bool, runs: int | None, **options: Any) -> tuple[pd.DataFrame, list[str]]:
    """A tidy table for one of the paper's experiments, and notes on it. `options` make the `Schedule`."""
    from hetcp.r_bridge._session import RUnavailableError, call

    notes, left_out = [], None
    try:
        call("has_package", "base")
    except RUnavailableError as error:
        left_out = "sn"
        notes.append(f"The SN columns are left out: {error}")
    count = (QUICK_RUNS if quick else RUNS)[name] if runs is None else runs

    def run(designs: list[Design], methods: dict[str, Method]) -> list[Cell]:
        return run_cells(
            designs, {k: m for k, m in methods.items() if k != left_out}, Schedule(count, **options)
        )

    experiment = {"table1": _table1, "table2": _table2, "table3": _table3, "figure1": _figure1}[name]
    return experiment(run, QUICK_NULL_DRAWS if quick else NULL_DRAWS), notes


def published(name: str) -> pd.DataFrame:
    with (resources.files("hetcp.study") / "_published" / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def _self_normalized(data: np.ndarray, *, rng: int, kind: str, draws: int) -> Any:
    """Ignores `rng`: one simulated null law serves all runs."""
    from hetcp.r_bridge._self_normalized import run_segmentation, run_test

    problem = prepare(data, {"n_resamples": draws, "rng": 0})
    panel, settings = problem.panel, problem.settings
    if kind == "segment":
        return run_segmentation(panel, settings, 1000)
    if kind == "multiple":
        return run_test(panel, settings, ("multiple", 0.2), LARGE_SHAPE)
    return run_test(panel, settings, ("single",))


def _methods(ours: Method, kind: str, draws: int) -> dict[str, Method]:
    return {
        "bootstrap": functools.partial(ours, n_resamples=REPLICATES),
        "sn": functools.partial(_self_normalized, kind=kind, draws=draws),
    }


def _table1(run: Run, draws: int) -> pd.DataFrame:
    designs = [
        design
        for n, p in [(400, 100), (100, 100), (400, 400)]
        for design in grid(n=n, p=p, covariance=["ar0.5", "ar0.8", "cs"], trend=list(TRENDS))
    ]
    rates = _measures.rejection_rates(
        run(designs, _methods(single_change_test, "single", draws)), [0.05, 0.1]
    )
    return _rates_beside_paper(rates, published("table1"))


def _table2(run: Run, draws: int) -> pd.DataFrame:
    # The paper counts rows from 1 and includes both ends of each raised stretch.
    n = 50
    changes = [[], [n // 3 - 1, 2 * n // 3], [n // 4 - 1, n // 2, 3 * n // 4 - 1]]
    trends = ["A0", "A1", "A2", "A1+A2"]
    designs = grid(n=n, p=50, covariance=["ar0.5", "ar0.8"], trend=trends, change_points=changes, shift=0.2)
    methods = _methods(multiple_change_test, "multiple", min(draws, 1999))
    methods["rademacher"] = functools.partial(methods["bootstrap"], multipliers="rademacher")
    rates = _measures.rejection_rates(run(designs, methods), [0.05, 0.1])
    paper = published("table2")
    paper = pd.concat([paper, paper[paper["method"] == "bootstrap"].assign(method="rademacher")])
    return _rates_beside_paper(rates.assign(changes=rates["change_points"].map(len)), paper)


def _rates_beside_paper(rates: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    keys = [name for name in paper if name != "rejection_rate"]
    table = rates[[*keys, "runs", "rejection_rate", "std_error"]].merge(
        paper.rename(columns={"rejection_rate": "paper"}), on=keys, validate="one_to_one"
    )
    return table.assign(
        z=_rate_distance(table["rejection_rate"], table["runs"], table["paper"], RUNS["table1"])
    )


def _rate_distance(ours: pd.Series, runs: pd.Series, paper: pd.Series, paper_runs: int) -> pd.Series:
    # The pooled rate keeps the error above 0 when one study saw the event always, or never.
    pooled = (ours * runs + paper * paper_runs) / (runs + paper_runs)
    return _distance(ours - paper, np.sqrt(pooled * (1 - pooled) * (1 / runs + 1 / paper_runs)))


def _distance(difference: pd.Series, error: pd.Series) -> pd.Series:
    return (difference / error).where(difference != 0, 0.0)


def table3_design(signal: str, trend: str) -> Design:
    shift = math.sqrt(2.5 / 50) * {"weak": 1, "strong": 2}[signal]
    return {"name": signal, "n": 120, "p": 50, "trend": trend, "change_points": [30, 60, 90], "shift": shift}


def _table3(run: Run, draws: int) -> pd.DataFrame:
    designs = [table3_design(signal, trend) for signal in ("weak", "strong") for trend in TRENDS]
    rows = []
    for cell in run(designs, _methods(segment, "segment", min(draws, 1999))):
        errors, accuracy = _measures.count_errors(cell), _measures.accuracy(cell)
        rows.append(
            {"signal": cell.design["name"], "trend": cell.design["trend"], "method": cell.method}
            | {"runs": len(errors)}
            | {name: int((errors.clip(max=1) == error).sum()) for name, error in COUNT_ERRORS.items()}
            | {name: accuracy[name] for name in ("mse", "mse_se", "ari", "ari_se")}
        )
    keys, paper_runs = ["signal", "trend", "method"], RUNS["table3"]
    paper = published("table3").set_index(keys).add_prefix("paper_").reset_index()
    table = pd.DataFrame(rows).merge(paper, on=keys, validate="one_to_one")

    counts = table[[f"paper_{name}" for name in COUNT_ERRORS]].to_numpy()
    squares = np.array(list(COUNT_ERRORS.values())) ** 2
    paper_variance = counts @ squares**2 / counts.sum(axis=1) - (counts @ squares / counts.sum(axis=1)) ** 2
    mse_error = np.sqrt(table["mse_se"] ** 2 + paper_variance / paper_runs)
    # The paper gives no spread for its ARI, so ours stands in; it rounds to three places.
    ari_error = np.sqrt(table["ari_se"] ** 2 * (1 + table["runs"] / paper_runs) + 0.001**2 / 12)
    for name in COUNT_ERRORS:
        ours, theirs = table[name] / table["runs"], table[f"paper_{name}"] / paper_runs
        table[f"{name}_z"] = _rate_distance(ours, table["runs"], theirs, paper_runs)
    return table.assign(
        mse_z=_distance(table["mse"] - table["paper_mse"], mse_error),
        ari_z=_distance(table["ari"] - table["paper_ari"], ari_error),
    )


def _figure1(run: Run, draws: int) -> pd.DataFrame:
    designs = []
    for trend in TRENDS:
        level = math.sqrt(np.mean(named_trend(trend, 100, 100) ** 2))
        shifts = [round(relative * level, 3) for relative in RELATIVE_SHIFTS]
        designs += grid(
            n=100, p=100, trend=trend, covariance=["ar0.5", "ar0.8"], change_points=[49], shift=shifts
        )
    cells = run(designs, _methods(single_change_test, "single", draws))

    adjusted, threshold = [], math.inf
    for cell in (cell for cell in cells if cell.method == "sn"):
        statistics = np.array([outcome["statistic"] for outcome in cell.outcomes])
        if cell.design["shift"] == 0:  # the first of each curve
            threshold = critical_value(statistics, 0.05) if len(statistics) >= 19 else statistics.max()
        adjusted.append(
            Cell(cell.design, "sn, size-adjusted", [{"reject": s > threshold} for s in statistics])
        )
    rates = _measures.rejection_rates([*cells, *adjusted], [0.05])
    return rates[["trend", "covariance", "method", "shift", "runs", "rejection_rate", "std_error"]]
