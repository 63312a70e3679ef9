"""The whole job: checks, tests, segmentation, and what they mean in plain words."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetcp import _narrative
from hetcp._atomic import PathLike, write_atomically
from hetcp._bootstrap import Settings, make_settings
from hetcp._checks import RandomSource, flag, probability, seed_from, warn_all
from hetcp._dependence import dependence_warnings
from hetcp._panel import Panel, TooFewRows, make_panel
from hetcp._results import Result, document, one_line, plural
from hetcp.mean_change import ChangeTestResult, _multiple, _single
from hetcp.segmentation import Segmentation, _rounds, _segmentation
from hetcp.variance import _MIN_ROWS, VarianceTestResult, _variance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Analysis", "GroupedAnalysis", "analyze"]

_MULTIPLE_TEST_ROWS = 10_000
_LEADING_COLUMNS = 3


class _Reportable(Result):
    verdict: Any
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def _caption(self) -> str:
        return "\n".join([self.verdict, *(f"Warning: {text}" for text in self.warnings), *self.notes])

    def to_html(self, path: PathLike | None = None) -> str:
        """A self-contained report page, also written to `path` if one is given."""
        from hetcp.report import _render

        page = _render(self)
        if path is not None:
            write_atomically(path, page.encode())
        return page


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(_Reportable):
    """The outcome of `analyze`.

    Attributes
    ----------
    verdict : str
        The finding, in a sentence.
    segmentation : Segmentation
    single, multiple : ChangeTestResult
        `multiple` is None beyond 10,000 rows.
    variance : VarianceTestResult or None
        The variance test on the residuals from the segment means; None below 20 rows.
    warnings, notes : tuple of str
        What may make the result misleading; and what was left out, or could be tried.
    settings : dict
        The options that repeat the run, the seed among them.
    """

    verdict: str
    segmentation: Segmentation
    single: ChangeTestResult
    multiple: ChangeTestResult | None
    variance: VarianceTestResult | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    settings: dict[str, Any]

    @property
    def change_points(self) -> np.ndarray:
        return self.segmentation.change_points

    @property
    def labels(self) -> pd.Index:
        return self.segmentation.labels

    @cached_property
    def _changes(self) -> pd.DataFrame:
        found = self.segmentation
        limits = found.confint(found._attainable(self.settings["confidence"]))
        leading = found._leading_columns(_LEADING_COLUMNS)
        names = (
            leading[leading["share"] > 0]
            .groupby("change_point")["column"]
            .agg(lambda c: ", ".join(map(one_line, c)))
        )
        table = found.to_frame().join(limits.drop(columns=["change_point", "label"]))
        return table.assign(leading_columns=[names.get(k, "") for k in found.change_points])

    def to_frame(self) -> pd.DataFrame:
        """One row per change, with the confidence interval of its location and its clearest columns."""
        return self._changes.copy()

    def summary(self) -> str:
        return _narrative.summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        parts = {name: getattr(self, name) for name in ("segmentation", "single", "multiple", "variance")}
        return document(
            "analysis",
            verdict=self.verdict,
            change_points=self.change_points,
            labels=self.labels,
            changes=self._changes,
            warnings=self.warnings,
            notes=self.notes,
            settings=self.settings,
        ) | {name: part and part.to_dict() for name, part in parts.items()}

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the data with its changes and noise level, over the path of the single-change statistic."""
        from hetcp.plotting import _plot_analysis

        return _plot_analysis(self, figure)


@dataclass(frozen=True, eq=False, repr=False)
class GroupedAnalysis(_Reportable):
    """The outcome of ``analyze(..., by=...)``: `groups` maps each group's name to its `Analysis`.

    Each group is analysed at the level ``alpha / number of groups``, and its change points count
    that group's own rows. The other fields are as in `Analysis`.
    """

    verdict: str
    groups: dict[Any, Analysis]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    settings: dict[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """One row per change, with its group, and its p-value also adjusted for the number of groups."""
        tables = {name: analysis.to_frame() for name, analysis in self.groups.items()}
        table = pd.concat([t for t in tables.values() if len(t)] or tables.values(), ignore_index=True)
        table.insert(0, "group", [name for name, part in tables.items() for _ in range(len(part))])
        return table.assign(adjusted_pvalue=np.minimum(1, table["pvalue"] * len(self.groups)))

    def summary(self) -> str:
        return _narrative.grouped_summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""
        fields = {name: getattr(self, name) for name in ("verdict", "warnings", "notes", "settings")}
        whole = document("grouped analysis", **fields, changes=self.to_frame(), groups=list(self.groups))
        groups = zip(whole["groups"], self.groups.values(), strict=True)
        return whole | {"groups": [{"group": name, "analysis": part.to_dict()} for name, part in groups]}

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw each group's data with its changes; of more than 24 groups, first those with changes."""
        from hetcp.plotting import _plot_groups

        return _plot_groups(self, figure)


def analyze(
    data: Any,
    *,
    by: Any = None,
    intervals: Any = "auto",
    min_size: int = 2,
    recenter: bool = False,
    confidence: float = 0.95,
    alpha: float = 0.05,
    n_resamples: int | None = None,
    multipliers: Any = "gaussian",
    standardize: bool = False,
    nan_policy: str = "raise",
    dependence: int | str | None = None,
    alternative: str = "dense",
    rng: RandomSource = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Check the data, test it, segment it, and say in plain words what came out.

    Parameters
    ----------
    by : column name or sequence, optional
        Analyse each group on its own, such that `alpha` bounds the chance of a false change in any.
    confidence : float
        The level of the intervals for the changes' locations.
    n_resamples : int, optional
        999 by default, and more where many groups make each one's level small.

    The other options are those of `segment`.

    Returns
    -------
    Analysis, or GroupedAnalysis with `by`

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(120, 50, trend="A2", change_points=[60], shift=1.0, rng=0)
    >>> hetcp.analyze(data, rng=0).verdict
    'The mean changes once, after row 60 of 120.'
    """
    options = {
        "alpha": probability("alpha", alpha),
        "n_resamples": 999 if n_resamples is None else n_resamples,
        "multipliers": multipliers,
        "standardize": standardize,
        "nan_policy": nan_policy,
        "dependence": dependence,
        "alternative": alternative,
        "intervals": intervals,
        "min_size": min_size,
        "recenter": flag("recenter", recenter),
        "confidence": probability("confidence", confidence),
        "rng": seed_from(rng),
    }
    if by is None:
        result: _Reportable = _analyze(data, options, n_jobs, progress)
    else:
        result = _analyze_groups(data, by, options, n_resamples is None, n_jobs, progress)
    warn_all(result.warnings)
    return result


def _recorded(options: dict[str, Any]) -> dict[str, Any]:
    return {name: f"array {np.shape(value)}" if np.ndim(value) else value for name, value in options.items()}


def _analyze(data: Any, options: dict[str, Any], n_jobs: int | None, progress: bool | None) -> Analysis:
    panel = make_panel(data, standardize=options["standardize"], nan_policy=options["nan_policy"])
    shared = ("alpha", "n_resamples", "multipliers", "dependence", "alternative", "rng")
    settings = make_settings(
        panel, **{name: options[name] for name in shared}, n_jobs=n_jobs, progress=progress
    )
    segmentation, notes = _segment_with_notes(panel, settings, options)
    single, multiple, variance = _single(panel, settings), None, None

    if panel.n > _MULTIPLE_TEST_ROWS:
        notes.append(
            f"Left out: the multiple-change test, which is slow beyond {_MULTIPLE_TEST_ROWS:,} rows. "
            "The search for change points covers any number of changes."
        )
    else:
        multiple = _multiple(panel, settings)
        if settings.alternative != "dense":
            notes.append("The multiple-change test has no sparse form, and looks for dense changes only.")
    if panel.n < _MIN_ROWS:
        notes.append(f"Left out: the variance check, which needs {_MIN_ROWS} rows.")
    else:
        # A mean change inside a block would pass for a change in variance.
        residuals = panel.residuals(segmentation._found.splits)
        draws = max(999 if panel.p > 1000 else 9999, settings.n_resamples)
        variance = _variance(panel, residuals, settings.alpha, draws, settings.seed, settings.threads)

    warnings = list(settings.warnings)
    if not options["dependence"]:
        warnings += dependence_warnings(panel.values)
    elif settings.dependence:
        notes.append(f"Allowed for noise that is correlated over {plural(settings.dependence, 'row')}.")
    else:
        notes.append("No serial dependence was found, so the rows are treated as independent.")
    verdict = _narrative.verdict(segmentation, [test for test in (single, multiple) if test])
    recorded = _recorded(options) | {"n_resamples": settings.n_resamples}
    return Analysis(
        verdict, segmentation, single, multiple, variance, tuple(warnings), tuple(notes), recorded
    )


def _segment_with_notes(
    panel: Panel, settings: Settings, options: dict[str, Any]
) -> tuple[Segmentation, list[str]]:
    search, notes = _rounds(panel, settings, options["intervals"], options["min_size"]), []
    found = list(search)[-1] if options["recenter"] else next(search)
    further = next(search, found)
    if len(further.changes) > len(found.changes):
        notes.append(
            f"Large changes may be hiding smaller ones: recenter=True finds at least "
            f"{len(further.changes) - len(found.changes)} more."
        )
    segmentation = _segmentation(panel, settings, found)
    if (level := segmentation._attainable(options["confidence"])) < options["confidence"] - 1e-6:
        notes.append(
            f"The intervals are at {level:.1%}, the most that {settings.n_resamples} replicates allow."
        )
    return segmentation, notes


def _split_groups(data: Any, by: Any) -> dict[Any, pd.DataFrame]:
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    if np.ndim(by):
        keys = np.asarray(by)
        if keys.shape != (len(frame),):
            raise ValueError(f"by must give one group for each of the {len(frame)} rows, not {keys.shape}")
    elif list(frame.columns).count(by) == 1:
        keys, frame = frame[by].to_numpy(), frame.drop(columns=by)
    elif by in frame.index.names:
        keys = frame.index.get_level_values(by).to_numpy()
    else:
        raise ValueError(
            f"by={by!r} names no single column or index level; read_table(..., by=NAME) keeps one"
        )
    if pd.isna(keys).any():
        raise ValueError(f"by is missing in row {int(pd.isna(keys).argmax())}; give every row a group")
    return dict(iter(frame.groupby(keys, sort=False)))


def _analyze_groups(
    data: Any,
    by: Any,
    options: dict[str, Any],
    may_raise_resamples: bool,
    n_jobs: int | None,
    progress: bool | None,
) -> GroupedAnalysis:
    if np.ndim(options["multipliers"]) or np.ndim(options["intervals"]):
        raise ValueError(
            "by cannot be combined with arrays of multipliers or intervals; analyse each group yourself"
        )
    if np.ma.is_masked(data):
        data = np.ma.filled(data.astype(float), np.nan)
    frames = _split_groups(data, by)
    too_short = {name: "it has fewer than 4 rows" for name, frame in frames.items() if len(frame) < 4}
    level = options["alpha"] / max(1, len(frames) - len(too_short))
    if may_raise_resamples:
        options = options | {"n_resamples": max(999, math.ceil(5 / level) - 1)}

    groups = {}
    for name in (name for name in frames if name not in too_short):
        try:
            groups[name] = _analyze(frames[name], options | {"alpha": level}, n_jobs, progress)
        except TooFewRows as error:
            too_short[name] = str(error)
        except ValueError as error:
            raise ValueError(f"in group {one_line(name)}: {error}") from None
    if not groups:
        raise ValueError(f"no group has enough rows ({next(iter(too_short.values()), 'no rows')}); check by")

    notes = [
        f"Each group is tested at the level {level:.3g} (Bonferroni), so the chance of a false change in any "
        f"group is at most about {options['alpha']:g}. Rows are counted within each group.",
        *(f"Left out: group {one_line(name)}, as {reason}." for name, reason in too_short.items()),
        *(f"Group {one_line(name)}: {note}" for name, part in groups.items() for note in part.notes),
    ]
    warnings = [f"Group {one_line(name)}: {text}" for name, part in groups.items() for text in part.warnings]
    recorded = _recorded(options | {"by": by})
    return GroupedAnalysis(
        _narrative.grouped_verdict(groups), groups, tuple(warnings), tuple(notes), recorded
    )
