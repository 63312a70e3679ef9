"""The simulations behind docs/validation.md.

Usage: python benchmarks/calibration.py [SECTION ...]
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tables import show

import hetcp
from hetcp import study
from hetcp._data.scales import noise_scales
from hetcp._noise.dependence import dependence_warnings
from hetcp._problem import prepare
from hetcp._utils.threads import as_worker
from hetcp.mean_change._tests import run_multiple, run_single
from hetcp.segmentation import _intervals
from hetcp.segmentation._segment import start_search
from hetcp.simulation import TRENDS as ALL_TRENDS
from hetcp.study._cells import generate
from hetcp.study._replicate import table3_design

TRENDS = ["A0", "A1", "A2"]
SINGLE, MULTIPLE, SEGMENT = (
    partial(method, n_resamples=199)
    for method in (hetcp.single_change_test, hetcp.multiple_change_test, hetcp.segment)
)


def rates(designs: Any, methods: Any, rows: list[str], runs: int, kind: Any = study.size) -> pd.DataFrame:
    return kind(designs, methods, runs=runs, rng=0).pivot_table("rejection_rate", rows, "method", sort=False)


def each_run(design: dict[str, Any], measure: Callable[[np.ndarray, int], Any], runs: int) -> list[Any]:
    def one(seed: int) -> Any:
        with as_worker(), warnings.catch_warnings():
            warnings.simplefilter("ignore", hetcp.HetcpWarning)
            return measure(generate(design, seed), seed)

    return Parallel(-1)(delayed(one)(seed) for seed in range(runs))


def defaults(covariances: tuple[str, ...] = ("identity", "ar0.5")) -> None:
    for design in study.grid(n=100, p=100, trend="A2", covariance=list(covariances)):
        show("False alarms", rates(design, ["single", "multiple", "segment"], ["covariance"], 2000))


def variants() -> None:
    methods = {
        "multiple, Rademacher": partial(MULTIPLE, multipliers="rademacher"),
        "segment, Rademacher": partial(SEGMENT, multipliers="rademacher"),
        "segment, seeded": partial(SEGMENT, intervals="seeded"),
    }
    show("False alarms", rates({"n": 100, "p": 100, "trend": "A2"}, methods, ["trend"], 2000))


def scaling() -> None:
    methods = {
        "standardize=True": partial(SINGLE, standardize=True),
        "scaled beforehand": lambda data, rng: SINGLE(data / noise_scales(data, None), rng=rng),
    }
    show("False alarms after scaling", rates({"n": 50, "p": 1000}, methods, ["p"], 1000))


def variance() -> None:
    designs = [
        {"name": name, "n": 200, "p": 43, "covariance": name} for name in ("identity", "ar0.5", "ar0.8", "cs")
    ]
    designs.append({"name": "t(5)", "generator": lambda rng: rng.standard_t(5, (200, 43))})
    methods = {
        how: partial(hetcp.variance_test, calibration=how, n_resamples=999)
        for how in ("simulation", "asymptotic")
    }
    show("False alarms of the variance test", rates(designs, methods, ["name"], 1000))


def dependence() -> None:
    designs = study.grid(n=300, p=50, trend=["A0", "A2"], autocorrelation=[0.0, 0.3, 0.6, 0.9])
    methods = {"default single": SINGLE, "single": partial(SINGLE, dependence="auto")}
    methods["warning"] = lambda data, rng: bool(dependence_warnings(data))

    def alarms(data: np.ndarray, seed: int) -> list[bool]:
        problem = prepare(data, {"dependence": "auto", "n_resamples": 199, "rng": seed})  # once for all three
        tests = SINGLE(data, rng=seed), run_single(problem), run_multiple(problem)
        found = next(start_search(problem))
        return [*(test.reject for test in tests), bool(found.changes), bool(dependence_warnings(data))]

    table = pd.DataFrame(
        [np.mean(each_run(design, alarms, 400), axis=0) for design in designs],
        columns=["default single", "single", "multiple", "segment", "warning"],
    )
    show("False alarms", pd.DataFrame(designs)[["trend", "autocorrelation"]].join(table))
    changed = [
        {"name": f"{trend}, one change", "n": 300, "p": 50, "trend": trend, "shift": shift}
        for trend, shift in (("A0", 0.08), ("A2", 0.05))
    ] + [table3_design("strong", "A2") | {"name": "A2, three strong changes"}]
    show("Independent rows with changes", rates(changed, methods, ["name"], 1000, study.power))


def masking() -> None:
    def both(data: np.ndarray, seed: int) -> list[bool]:
        fits = (SEGMENT(data, recenter=recenter, rng=seed).change_points for recenter in (False, True))
        return [len(k) == 2 and abs(k[0] - 150) <= 10 and k[1] == 450 for k in fits]

    def extra(data: np.ndarray, seed: int) -> list[int]:
        return [len(SEGMENT(data, recenter=recenter, rng=seed).change_points) for recenter in (False, True)]

    design = {"n": 600, "p": 50, "change_points": [150, 450], "shift": [[0.3], [10]]}
    print("\nExactly both changes, default and recentred:", np.mean(each_run(design, both, 200), axis=0))
    rows = {}
    for signal in ("weak", "strong"):
        counts = {trend: np.array(each_run(table3_design(signal, trend), extra, 200)) for trend in ALL_TRENDS}
        rows[signal] = {trend: np.mean(k[:, 1] > np.maximum(k[:, 0], 3)) for trend, k in counts.items()}
    show("Runs that gain a spurious change", pd.DataFrame(rows).T.rename_axis("signal"))


def locations() -> None:
    designs = {
        f"{signal} {trend}": table3_design(signal, trend) for signal in ("weak", "strong") for trend in TRENDS
    }
    one = {"n": 120, "p": 50, "change_points": [90]}
    designs |= {
        f"one weak change, {trend}": one | {"trend": trend, "shift": shift}
        for trend, shift in (("A0", 0.24), ("A1", 0.16), ("A2", 0.18))
    }
    designs["one sparse change, A2"] = one | {"trend": "A2", "shift": 1.2 * (np.arange(50) < 2)}
    designs["one change, A2, AR 0.3 in time"] = one | {"trend": "A2", "shift": 0.35, "autocorrelation": 0.3}
    rows = {}
    for name, design in designs.items():
        options = (
            {"alternative": "sparse"} if "sparse" in name else {"dependence": "auto"} if "AR" in name else {}
        )
        runs = each_run(
            design, lambda data, seed, options=options: SEGMENT(data, rng=seed, **options).confint(), 400
        )
        found, truth = pd.concat([run for run in runs if len(run)]), np.array(design["change_points"])
        nearest = truth[np.abs(found["change_point"].to_numpy()[:, None] - truth).argmin(axis=1)]
        covered, width = (
            (found["lower"] <= nearest) & (nearest <= found["upper"]),
            found["upper"] - found["lower"] + 1,
        )
        rows[name] = [
            len(found),
            covered.mean(),
            covered[nearest == 90].mean(),
            int(width.median()),
            int(width.quantile(0.9)),
        ]
    columns = ["changes found", "covered", "covered at row 90", "median width", "90th percentile"]
    show("95% intervals", pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("design"))


def contributions() -> None:
    def right(data: np.ndarray, seed: int) -> float:
        table = SEGMENT(data, standardize=True, rng=seed).contributions()
        nearest = table[(table["change_point"] - 100).abs() <= 10]
        return np.sum(nearest["column"][:10] < 10) / 10  # a missed change scores 0

    column = np.arange(100)
    for name, noise in {
        "equal noise": 1.0,
        "half of the others 10 times noisier": np.where(column < 55, 1.0, 10.0)[None],
    }.items():
        design = {"n": 200, "p": 100, "trend": noise, "change_points": [100], "shift": 1.0 * (column < 10)}
        print(f"\nTop ten that are right, {name}: {np.mean(each_run(design, right, 200)):.3f}")


def sparse(method: Any = SINGLE, null_runs: int = 1000, power_runs: int = 1000) -> None:
    methods = {kind: partial(method, alternative=kind) for kind in ("dense", "sparse", "any")}
    shifts = {"2 columns by 1.0": 1.0 * (np.arange(200) < 2), "all by 0.12": 0.12, "all by 0.16": 0.16}
    changed = [{"name": name, "n": 100, "p": 200, "shift": shift} for name, shift in shifts.items()]
    show("False alarms", rates(study.grid(n=100, p=200, trend=TRENDS), methods, ["trend"], null_runs))
    show("Power", rates(changed, methods, ["name"], power_runs, study.power))


def sparse_segment() -> None:
    sparse(partial(SEGMENT, intervals=200), 200, 100)


def seeded() -> None:
    def with_shortest(data: np.ndarray, rng: int, rows: int) -> Any:
        usual, _intervals.SHORTEST_SEEDED = _intervals.SHORTEST_SEEDED, rows
        try:
            return SEGMENT(data, intervals="seeded", rng=rng)
        finally:
            _intervals.SHORTEST_SEEDED = usual

    methods = {"1000 random": SEGMENT} | {
        f"seeded, {rows}": partial(with_shortest, rows=rows) for rows in (4, 32, 128, 512)
    }
    shapes = {
        "step": ([2500], 0.05),
        "bump of 300 rows": ([2000, 2300], 0.16),
        "bump of 40 rows": ([2000, 2040], 0.7),
    }
    designs = [
        {"name": name, "n": 5000, "p": 10, "change_points": k, "shift": shift}
        for name, (k, shift) in shapes.items()
    ]
    show("Power at 5000 rows", rates(designs, methods, ["name"], 30, study.power))


SECTIONS = {
    f.__name__: f
    for f in (
        defaults,
        variants,
        scaling,
        variance,
        dependence,
        masking,
        locations,
        contributions,
        sparse,
        sparse_segment,
        seeded,
    )
}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        print(f"\n## {section}")
        SECTIONS[section]()
