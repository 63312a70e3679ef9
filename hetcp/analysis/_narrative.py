"""Results in words that need no statistics, shared by the text summary and the report."""

from typing import Any

import pandas as pd

from hetcp._utils.results import has_labels
from hetcp._utils.text import one_line, plural
from hetcp._utils.wording import wrapped
from hetcp._version import __version__
from hetcp.analysis._reportable import confidence_of, segmentation_of
from hetcp.mean_change import ChangeTestResult
from hetcp.segmentation import Segmentation
from hetcp.segmentation._result import fit_of
from hetcp.variance._result import standing_out

MOST_ROWS_PRINTED = 60


def verdict(found: Segmentation, tests: list[ChangeTestResult]) -> str:
    points = found.change_points.tolist()
    smallest = min(test.pvalue for test in tests)
    # The better of two tests needs half the level to keep the error rate.
    if not points and smallest * len(tests) <= found.alpha:
        return "There is evidence that the mean changes, but no change is clear enough to be located."
    if not points:
        borderline = (
            f", though one test is borderline (p = {smallest:.3g})" if smallest <= found.alpha else ""
        )
        return f"No change in the mean was found{borderline}."
    return located(points, found.segments[-1][1])


def located(points: list[int], rows: int) -> str:
    if len(points) == 1:
        return f"The mean changes once, after row {points[0]} of {rows}."
    if len(points) > 8:
        return f"The mean changes {len(points)} times in {rows} rows."
    earlier = ", ".join(map(str, points[:-1]))
    return f"The mean changes {len(points)} times, after rows {earlier} and {points[-1]} of {rows}."


def grouped_verdict(groups: dict[Any, Any]) -> str:
    counts = [len(analysis.change_points) for analysis in groups.values()]
    if not any(counts):
        return f"No change in the mean was located in any of the {plural(len(groups), 'group')}."
    changed, total = sum(count > 0 for count in counts), plural(sum(counts), "change")
    return f"The mean changes in {changed} of {plural(len(groups), 'group')}: {total} in all."


def change_table(analysis: Any) -> pd.DataFrame:
    """The changes as text, under plain headings."""
    changes, found = analysis.to_frame(), fit_of(segmentation_of(analysis))
    index, level = found.panel.index, confidence_of(analysis)
    ranges = zip(changes["lower"], changes["upper"], strict=True)
    table = {"after row": changes["change_point"].map(str)}
    if has_labels(index):
        table["first new row"] = [one_line(label) for label in changes["label"]]
    table[f"{round(100 * level, 1):g}% range"] = [
        f"{low} to {high}" if low < high else str(low) for low, high in ranges
    ]
    table["p-value"] = changes["pvalue"].map("{:.3g}".format)
    if found.panel.p > 1:
        table["clearest columns"] = changes["leading_columns"]
    return pd.DataFrame(table)


def grouped_change_table(grouped: Any) -> pd.DataFrame:
    tables = [change_table(part).assign(group=one_line(name)) for name, part in grouped.groups.items()]
    table = pd.concat(tables, ignore_index=True)
    first = ["group", "after row", *(["first new row"] if "first new row" in table else [])]
    return table[[*first, *table.columns.drop(first)]].fillna("")


def checks(analysis: Any) -> list[tuple[str, str]]:
    """Each check's question, and its answer."""

    def answer(test: Any) -> str:
        return (
            "not run"
            if test is None
            else f"{'yes' if test.reject else 'no evidence'} (p = {test.pvalue:.3g})"
        )

    variance, noise = analysis.variance, answer(analysis.variance)
    columns = standing_out(variance.columns, 4) if variance is not None and len(variance.columns) > 1 else ""
    if variance is not None and variance.reject:
        noise += f"; clearest columns: {columns}" * bool(columns) + ". The tests of the mean allow for that"
    elif columns:
        noise = f"not overall (p = {variance.pvalue:.3g}), but these columns stand out: {columns}"
    return [
        ("Does the mean change (test for one change)?", answer(analysis.single)),
        ("Does the mean change (test for several)?", answer(analysis.multiple)),
        ("Apart from that, does the noise level change?", noise),
    ]


def error_rate(settings: dict[str, Any]) -> str:
    return (
        f"If the mean were constant, a change would be located in at most about {100 * settings['alpha']:g}% "
        "of data sets. A smaller p-value is stronger evidence."
    )


def summary(analysis: Any) -> str:
    answers = "\n".join(wrapped(f"{question:<47}", [answer]) for question, answer in checks(analysis))
    return paragraphs(analysis, change_table(analysis), [answers])


def grouped_summary(grouped: Any) -> str:
    return paragraphs(grouped, grouped_change_table(grouped), [])


def paragraphs(result: Any, changes: pd.DataFrame, extra: list[str]) -> str:
    settings = result.settings
    run = f"Seed {settings['rng']}, {settings['n_resamples']} replicates, hetcp {__version__}."
    parts = [
        result.verdict,
        changes.to_string(index=False, max_rows=MOST_ROWS_PRINTED) if len(changes) else "",
        *extra,
        wrapped("Warning: ", result.warnings),
        wrapped("Note: ", result.notes),
        wrapped("", [f"{error_rate(settings)} {run}"]),
    ]
    return "\n\n".join(part for part in parts if part)
