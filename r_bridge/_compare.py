"""hetcp and the R methods on the same data, side by side."""

import dataclasses
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
from hetcp.r_bridge._ecp import run_e_divisive
from hetcp.r_bridge._self_normalized import run_segmentation, run_test
from hetcp.r_bridge._session import RUnavailableError, call, from_r
from hetcp.r_bridge._variance import run_variance_test

from hetcp._data.panel import Panel
from hetcp._problem import prepare
from hetcp._utils.checks import HetcpWarning, RandomSource, warn_all
from hetcp._utils.docstrings import documented
from hetcp._utils.results import Result, document, has_labels
from hetcp._utils.text import one_line
from hetcp.analysis import detect
from hetcp.mean_change._tests import run_multiple, run_single
from hetcp.segmentation._fit import fit_to
from hetcp.segmentation._result import fit_of, segmentation_from
from hetcp.segmentation._segment import start_search
from hetcp.variance._test import run_variance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ONE, MANY, VARIANCE, SEGMENT = "single change", "multiple changes", "constant variance", "segmentation"
# Beyond these many rows a method takes minutes, and is left out with a note.
PATIENCE = {
    ("hetcp", MANY): 10_000,
    ("R: SN", ONE): 1000,
    ("R: SN", MANY): 400,
    ("R: SN", SEGMENT): 400,
    ("R: E-divisive", SEGMENT): 1000,
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The outcome of `compare`.

    Attributes
    ----------
    changes : DataFrame
        One column of change points per method, with nearby ones on one line.
    results, seconds : dict
        Each result and its time, by (method, task).
    notes : tuple of str
        What was left out, and why.
    """

    changes: pd.DataFrame
    results: dict[tuple[str, str], Any]
    seconds: dict[tuple[str, str], float]
    notes: tuple[str, ...]
    seed: int
    _panel: Panel

    def to_frame(self) -> pd.DataFrame:
        """The table as it prints: p-values, change points and times, one column per method."""
        rows: dict[str, dict[str, str]] = {f"{task}, p": {} for task in (ONE, MANY, VARIANCE)}
        for (method, task), result in self.results.items():
            if task != SEGMENT:
                rows[f"{task}, p"][method] = f"{result.pvalue:.3g} ({self.seconds[method, task]:.2f} s)"
        for number, line in self.changes.iterrows():
            rows[f"change {number}"] = {method: self._position(int(k)) for method, k in line.dropna().items()}
        rows["changes found"] = {
            method: f"{found.count()} ({self.seconds[method, SEGMENT]:.2f} s)"
            for method, found in self.changes.items()
        }
        methods = list(dict.fromkeys(method for method, _ in self.results))
        table = [[row.get(method, "") for method in methods] for row in rows.values()]
        return pd.DataFrame(table, index=pd.Index(list(rows), name="result"), columns=methods)

    def _position(self, k: int) -> str:
        return f"{k} [{one_line(self._panel.index[k])}]" if has_labels(self._panel.index) else str(k)

    def _caption(self) -> str:
        labels = ", [first new row]" if has_labels(self._panel.index) else ""
        return "\n".join(
            [f"Changes are given as rows before the change{labels}. Seed {self.seed}.", *self.notes]
        )

    def summary(self) -> str:
        return f"{self.to_frame().rename_axis(None).to_string()}\n\n{self._caption()}"

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        methods = [
            {
                "method": method,
                "task": task,
                "seconds": self.seconds[method, task],
                "result": result.to_dict(),
            }
            for (method, task), result in self.results.items()
        ]
        return document("comparison", changes=self.changes, methods=methods, notes=self.notes, seed=self.seed)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the data over one line of change points per method."""
        from hetcp.plotting._series import plot_methods

        drawn = self.results.get(("hetcp: detect", SEGMENT)) or self.results["hetcp", SEGMENT]
        return plot_methods(
            ax, fit_of(drawn).track(None), {method: k.dropna().tolist() for method, k in self.changes.items()}
        )


@documented("paper", "sn", "ecp")
def compare(
    data: Any,
    *,
    alpha: float = 0.05,
    n_resamples: int = 999,
    standardize: bool = False,
    nan_policy: str = "raise",
    rng: RandomSource = None,
    n_jobs: int | None = None,
) -> Comparison:
    """Run hetcp and the R methods side by side.

    Whatever cannot run here is left out, with a note that says why.

    Parameters
    ----------
    n_resamples : int
        For hetcp and the single-change SN test. The slower R methods use fewer (499 for the SN scans,
        ecp's default of 199) unless `alpha` needs more.
    standardize : bool
        Give all methods columns of one noise level.

    Returns
    -------
    Comparison
        With each method's p-values, change points and times.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(80, 10, change_points=[40], shift=2.0, rng=0)
    >>> compare(data, n_resamples=39, rng=0).changes["hetcp"].dropna().tolist()
    [40]
    """
    data = from_r(data)
    problem = prepare(data, locals())
    panel, settings = problem.panel, problem.settings
    warn_all(problem.warnings)
    seed, variance_draws = settings.seed, max(9999, settings.n_resamples)
    scans, permutations = (
        dataclasses.replace(settings, n_resamples=min(settings.n_resamples, max(usual, math.ceil(5 / alpha))))
        for usual in (499, 199)
    )

    def detection() -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HetcpWarning)  # they stay in its result
            return detect(data, alpha=alpha, n_resamples=n_resamples, rng=seed, n_jobs=n_jobs)

    jobs: dict[tuple[str, str], Callable[[], Any]] = {
        ("hetcp", ONE): lambda: run_single(problem),
        ("hetcp", MANY): lambda: run_multiple(problem),
        ("hetcp", VARIANCE): lambda: run_variance(
            panel, panel.values, alpha, variance_draws, seed, settings.threads
        ),
        ("hetcp", SEGMENT): lambda: segmentation_from(fit_to(problem, next(start_search(problem)))),
        ("hetcp: detect", SEGMENT): detection,
    }
    notes = []
    try:
        call("has_package", "base")  # so that starting R is not charged to a method
    except RUnavailableError as error:
        notes.append(f"Left out all R methods: {error}")
    else:
        jobs |= {
            ("R: SN", ONE): lambda: run_test(panel, settings, ("single",)),
            ("R: SN", MANY): lambda: run_test(panel, scans, ("multiple", 0.2)),
            ("R: SN", SEGMENT): lambda: run_segmentation(panel, scans, 1000),
            ("R: Schmidt", VARIANCE): lambda: run_variance_test(panel, alpha, variance_draws, seed),
            ("R: E-divisive", SEGMENT): lambda: run_e_divisive(panel, permutations, 30),
        }

    results, seconds = {}, {}
    for key, job in jobs.items():
        problem.rows.release()  # each time is that of a call on its own
        start = time.perf_counter()
        try:
            if panel.n > PATIENCE.get(key, panel.n):
                raise ValueError(f"it is slow beyond {PATIENCE[key]:,} rows; pass fewer, or call it directly")
            results[key] = job()
        except (RUnavailableError, ValueError) as error:
            notes.append(f"Left out {key[0]} ({key[1]}): {error}")
        else:
            seconds[key] = time.perf_counter() - start
    found = {method: fit.change_points.tolist() for (method, task), fit in results.items() if task == SEGMENT}
    return Comparison(
        align(found, max(2, len(panel.index) // 100)), results, seconds, tuple(notes), seed, panel
    )


def align(found: dict[str, list[int]], tolerance: int) -> pd.DataFrame:
    """Join different methods' change points into lines that span at most `tolerance`, closest first."""
    lines = [{method: k} for k, method in sorted((k, method) for method in found for k in found[method])]
    while True:
        spans = [
            (max(lines[i + 1].values()) - min(lines[i].values()), i)
            for i in range(len(lines) - 1)
            if not lines[i].keys() & lines[i + 1].keys()
        ]
        if not spans or min(spans)[0] > tolerance:
            break
        i = min(spans)[1]
        lines[i] |= lines.pop(i + 1)
    index = pd.RangeIndex(1, len(lines) + 1, name="change")
    return pd.DataFrame(lines, index=index, columns=list(found), dtype="Int64")
