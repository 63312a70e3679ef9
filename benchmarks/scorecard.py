"""False alarms and accuracy of `detect`, design by design, and of the other segmentations beside it.

Usage: python benchmarks/scorecard.py [SECTION ...]
Finished cells are kept in build/scorecard; delete that folder after a change to a method.
"""

import functools
import sys
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import peers
from backgrounds import SHAPES, Moving
from designs import DEPENDENT, INDEPENDENT, MISSING, STEPS, STRONG_MEMORY, Design
from joblib import Parallel, delayed
from planted import PLANTS, Planted, judged
from tables import show

import hetcp
from hetcp.study._cells import Schedule, run_cells
from hetcp.study._measures import accuracy, count_errors

FOLDER = Path("build/scorecard")
DETECT, SEGMENT = (functools.partial(method, n_resamples=199) for method in (hetcp.detect, hetcp.segment))
MOVING_STEPS = {1: 4, 6: 2.5}  # by the number of columns
HEADLINE_NULLS = ("120 x 50, A0", "120 x 50, A2", "120 x 50, t3 rows", "300 x 20, ARMA 0.6 0")
HEADLINE_STEPS = ("Table 3 weak A2", "heavy tails", "mixed units", "two short bumps", "staircase", "teeth10")
HEADLINE_SHAPES = {  # with their periods
    **dict.fromkeys(("flat", "line", "line, noise triples", "curve", "walk under noise", "bursts")),
    "line, working days": 7,
}


def scores(title: str, designs: dict[str, Design], methods: dict[str, Any], runs: int) -> pd.DataFrame:
    """One row per design and method. With no true change, `too many` is the rate of false alarms."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    listed = [
        {"name": name, "generator": design.draw, "change_points": list(design.changes)}
        for name, design in designs.items()
    ]
    rows = []
    for name, method in methods.items():
        schedule = Schedule(runs, 0, None, None, FOLDER / f"{title}, {name}.json", None)
        for cell in run_cells(listed, {name: method}, schedule):
            names = {"design": cell.design["name"], "method": name}
            rows.append(names | accuracy(cell) | {"too many": np.mean(count_errors(cell) > 0)})
    return pd.DataFrame(rows)


def by_method(table: pd.DataFrame, value: str, with_mean: bool = True) -> pd.DataFrame:
    wide = table.pivot_table(value, "design", "method", sort=False)
    return pd.concat([wide, wide.mean().to_frame("mean").T]).rename_axis("design") if with_mean else wide


def alarms() -> None:
    table = scores("alarms", INDEPENDENT | DEPENDENT, {"detect": DETECT}, 400)
    show("False alarms", by_method(table, "too many"))


def filtered() -> None:
    methods = {"segment, auto": functools.partial(SEGMENT, dependence="auto")}
    show("False alarms", by_method(scores("filtered, alarms", DEPENDENT, methods, 400), "too many"))
    designs = {name: design for name, design in STEPS.items() if any(design.arma)}
    show("Adjusted Rand index", by_method(scores("filtered, steps", designs, methods, 100), "ari"))


def steps() -> None:
    table = scores(
        "steps", STEPS, {"detect": DETECT, "segment": SEGMENT, "ruptures": peers.ruptures_pelt}, 100
    )
    extra = by_method(table, "too many")["detect"].rename("detect: too many")
    show("Adjusted Rand index", by_method(table, "ari").join(extra))
    print(f"Largest standard error: {table['ari_se'].max():.3f}")
    small = {name: STEPS[name] for name in ("mix", "stairs10", "teeth10")}
    table = scores("small steps", small, {"dependence=None": functools.partial(DETECT, dependence=None)}, 100)
    show("Adjusted Rand index", by_method(table, "ari", with_mean=False))


def beside_peers() -> None:
    methods = {"detect": DETECT, "segment": SEGMENT} | peers.of_many_columns()
    nulls = INDEPENDENT | DEPENDENT
    table = scores("peers, alarms", {name: nulls[name] for name in HEADLINE_NULLS}, methods, 200)
    show("False alarms", by_method(table, "too many", with_mean=False))
    table = scores("peers, steps", {name: STEPS[name] for name in HEADLINE_STEPS}, methods, 50)
    show("Adjusted Rand index", by_method(table, "ari", with_mean=False))
    print(f"Largest standard error: {table['ari_se'].max():.3f}")


def missing() -> None:
    table = scores("missing", MISSING, {"detect": DETECT}, 400)
    show("Runs with a false change", by_method(table, "too many", with_mean=False))


def memory() -> None:
    table = scores("memory", STRONG_MEMORY, {"detect": DETECT}, 200)
    show("Plain steps in strongly dependent noise", table[["design", "ari", "too many"]])
    shocks = {
        f"AR {phi}, t3, 200 x {p}": Design(200, p, law="t3", arma=(phi, 0))
        for phi in (0.7, 0.85)
        for p in (1, 4)
    }
    show(
        "False alarms",
        by_method(scores("shocks", shocks, {"detect": DETECT}, 200), "too many", with_mean=False),
    )


def _detected(data: np.ndarray, run: int) -> hetcp.Detection:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hetcp.HetcpWarning)
        return DETECT(data, rng=run, n_jobs=1)


def _share(outcome: Callable[..., Any], design: Any, runs: int) -> Any:
    return np.nanmean(Parallel(-1)(delayed(outcome)(design, run) for run in range(runs)), axis=0)


def _on_moving(design: Moving, run: int) -> tuple[bool, float]:
    """Whether the changes are right, and whether the nearest one's interval holds the true one."""
    seed = [2, run, zlib.crc32(design.shape.encode())]
    found = _detected(design.draw(np.random.default_rng(seed)), run)
    if not (design.changes and len(found.change_points)):
        return design.is_right(found.change_points), np.nan if design.changes else 0
    (true,), limits = design.changes, found.confint()
    nearest = limits.iloc[np.abs(found.change_points - true).argmin()]
    return design.is_right(found.change_points), nearest["lower"] <= true <= nearest["upper"]


def moving(runs: int = 60) -> None:
    rows = []
    for shape in SHAPES:
        row = {}
        for p, step in MOVING_STEPS.items():
            quiet, stepped = (_share(_on_moving, Moving(shape, p=p, step=size), runs) for size in (0, step))
            row |= {f"{p}: false": 1 - quiet[0], f"{p}: right": stepped[0], f"{p}: covered": stepped[1]}
        rows.append(row)
    table = pd.DataFrame(rows, list(SHAPES))
    show("Moving levels", pd.concat([table, table.mean().to_frame("mean").T]).rename_axis("design"))


def _is_right(method: Callable[..., Any], design: Moving, run: int) -> bool:
    data = design.draw(np.random.default_rng([6, run, zlib.crc32(design.shape.encode())]))
    return design.is_right(np.array(method(data[:, 0], run)))


def moving_peers(runs: int = 60) -> None:
    rows, shared = {}, {"detect": lambda column, rng: _detected(column, rng).change_points}
    for name, peer in peers.of_many_columns().items():
        if name != "changeforest":  # a trend is a change by its terms
            shared[name] = lambda column, rng, peer=peer: peer(column[:, None], rng)
    for title, step in ("false", 0), ("right", MOVING_STEPS[1]):
        for shape, period in HEADLINE_SHAPES.items():
            methods = shared | peers.of_one_column(period, has_outliers=shape == "bursts")
            design = Moving(shape, step=step)
            right = pd.Series(
                {name: _share(functools.partial(_is_right, f), design, runs) for name, f in methods.items()}
            )
            rows[f"{title}: {shape}"] = right if step else 1 - right
    show("Moving levels in one column", pd.DataFrame(rows).T.rename_axis("design"))


def _finds_planted(design: Planted, run: int) -> tuple[bool, bool]:
    data, truths = design.draw(np.random.default_rng([3, run, zlib.crc32(design.name.encode())]))
    return judged(_detected(data, run).events, truths)


def events(runs: int = 100) -> None:
    rows = [
        np.concatenate([_share(_finds_planted, Planted(name, p), runs) for p in (1, 10)]) for name in PLANTS
    ]
    columns = [f"{p}: {measure}" for p in (1, 10) for measure in ("right", "and no other")]
    show("Planted events", pd.DataFrame(rows, list(PLANTS), columns).rename_axis("design"))


def _claims(name: str, run: int) -> list[bool]:
    data = (INDEPENDENT | DEPENDENT)[name].draw(np.random.default_rng([4, run, zlib.crc32(name.encode())]))
    found = _detected(data, run)
    return [len(found.change_points) > 0, len(found.events) > 0, len(found.periods) > 0]


def claims(runs: int = 200) -> None:
    steady = [name for name, design in INDEPENDENT.items() if design.level == "A0"]
    table = pd.DataFrame(
        [_share(_claims, name, runs) for name in steady], steady, ["step", "any event", "season"]
    )
    show("False claims", pd.concat([table, table.mean().to_frame("mean").T]).rename_axis("design"))


def _any_group(count: int, run: int) -> bool:
    """Groups of 60 x 3, each in noise that moves. With the default replicates, so by the tail bound."""
    rng = np.random.default_rng([5, run])
    data = np.vstack([hetcp.simulate(60, 3, trend=f"A{k % 3}", rng=rng) for k in range(count)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hetcp.HetcpWarning)
        return len(hetcp.detect(data, by=np.arange(count).repeat(60), rng=run, n_jobs=1).to_frame()) > 0


def groups(runs: int = 100) -> None:
    print(f"Runs with a false change in any of 1000 groups: {_share(_any_group, 1000, runs):.3f} of {runs}")


def _on_walks(degrees: int | None, run: int) -> tuple[bool, int, int]:
    """Whether a change is listed, how many are, and how many of those lie at a large increment."""
    rng, shape = np.random.default_rng([7, run]), (730, 10)
    increments = rng.standard_t(degrees, shape) if degrees else rng.standard_normal(shape)
    jump_rows, _ = np.nonzero(np.abs(increments) > 4 * increments.std())
    found = _detected(increments.cumsum(axis=0), run).change_points
    return len(found) > 0, len(found), (np.abs(found[:, None] - jump_rows) <= 2).any(axis=1).sum()


def jumps(runs: int = 200) -> None:
    rows = {name: _share(_on_walks, degrees, runs) for name, degrees in (("Gaussian", None), ("t4", 4))}
    table = pd.DataFrame(rows, ["runs with a change", "changes a run", "of those, at a jump"]).T
    show("Ten random walks", table.rename_axis("increments"))


def locations(runs: int = 100) -> None:
    rows = []
    for name, design in STEPS.items():
        truth, covered, widths = np.array(design.changes), [], []
        for run in range(runs):
            limits = DETECT(design.draw(np.random.default_rng([1, run])), rng=run).confint()
            for point, lower, upper in limits[["change_point", "lower", "upper"]].to_numpy():
                covered.append(lower <= truth[np.abs(truth - point).argmin()] <= upper)
                widths.append(upper - lower + 1)
        rows.append(
            {"design": name, "found": len(covered), "covered": np.mean(covered), "width": np.median(widths)}
        )
    show(
        "95% intervals: the share that hold the nearest true change, and their median width",
        pd.DataFrame(rows),
    )


SECTIONS = {
    f.__name__: f
    for f in (
        alarms,
        steps,
        filtered,
        beside_peers,
        missing,
        memory,
        moving,
        moving_peers,
        jumps,
        events,
        claims,
        groups,
        locations,
    )
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", hetcp.HetcpWarning)
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
