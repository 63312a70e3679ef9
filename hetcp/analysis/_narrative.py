"""Results in words that need no statistics, shared by the text summary and the report."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.naming import amount, first_new_row, names_rows, says_more
from hetcp._utils.text import one_line, plural
from hetcp._utils.wording import wrapped
from hetcp._version import __version__
from hetcp.analysis import _verdict
from hetcp.analysis._changes import confidence_of, noun_for, segmentation_of
from hetcp.analysis._detected_fit import DetectedFit
from hetcp.analysis._listing import CONFIDENCE
from hetcp.analysis._periods import slope_in_words
from hetcp.analysis._story import percentage
from hetcp.analysis._timeline import moments
from hetcp.analysis._timeline_story import MOST_IN_TEXT, timeline_texts
from hetcp.detection.events.event import BEND, STEP
from hetcp.detection.inference.replicates import USUAL_RESAMPLES
from hetcp.segmentation._result import fit_of
from hetcp.variance._result import standing_out

MOST_ROWS_PRINTED = 60
MAJOR, MINOR = "major", "minor"
ASSUMED = "The effect includes anything else that began at that time, unless a covariate accounts for it."


def change_table(analysis: Any, is_labelled: bool = False) -> pd.DataFrame:
    """The changes as text, under plain headings. `is_labelled` shows even labels that only count the rows."""
    changes, found = analysis.to_frame(), fit_of(segmentation_of(analysis))
    index, level = found.panel.index, confidence_of(analysis)
    table: dict[str, Any] = {"after row": changes["change_point"].map(str)}
    if (is_labelled := is_labelled or says_more(index)) or names_rows(index):
        table["first new row"] = list(map(first_new_row(index), found.change_points))
    table[f"{round(100 * level, 1):g}% range"] = _verdict.ranges(found, level, is_labelled)
    table["p-value"] = changes["pvalue"].map("{:.3g}".format)
    if found.panel.p > 1:
        table["clearest shifts"] = _verdict.leading_shifts(found)
    else:
        table["mean"] = [
            f"{amount(a, b - a)} to {amount(b, b - a)}" for (a,), (b,) in zip(*found.sides(), strict=True)
        ]
    return _major_first(pd.DataFrame(table), changes.get("major", pd.Series(True, changes.index)))


def _major_first(table: pd.DataFrame, is_major: pd.Series) -> pd.DataFrame:
    """Each part stays in order of time. A column tells them apart, if there are both."""
    if is_major.all():
        return table
    ranks = np.where(is_major, MAJOR, MINOR)
    return table.assign(rank=ranks).iloc[np.argsort(~is_major.to_numpy(), kind="stable")]


def grouped_change_table(grouped: Any) -> pd.DataFrame:
    is_labelled = any(
        says_more(fit_of(segmentation_of(part)).panel.index) for part in grouped.groups.values()
    )
    tables = [
        change_table(part, is_labelled).astype(object).assign(group=one_line(name))
        for name, part in grouped.groups.items()
    ]
    table = pd.concat(tables, ignore_index=True)
    if "rank" in table:
        table = _major_first(table, table.pop("rank") != MINOR)
    first = ["group", "after row", *(["first new row"] if "first new row" in table else [])]
    level = segmentation_of(next(iter(grouped.groups.values()))).alpha
    table = table[[*first, *table.columns.drop(first)]].fillna("")
    return table.rename(
        columns={"p-value": f"p-value (level {level:.2g})", "group": noun_for(grouped.settings)}
    )


def event_table(result: Any) -> pd.DataFrame:
    """The events as text. The paper's procedures have none."""
    parts = getattr(result, "groups", {None: result})
    fits = {
        name: fit
        for name, part in parts.items()
        if isinstance(fit := fit_of(segmentation_of(part)), DetectedFit)
    }
    is_labelled, rows = any(names_rows(fit.panel.index) for fit in fits.values()), []
    for name, fit in fits.items():
        spell, panel = first_new_row(fit.panel.index), fit.panel
        for entry in fit.listing.entries:
            row = {noun_for(result.settings): one_line(name)} if hasattr(result, "groups") else {}
            row |= {"kind": entry.kind, "after row": str(entry.row)}
            row |= {"first new row": spell(entry.row)} if is_labelled else {}
            row |= {"lasts": plural(entry.end - entry.start, "row") * (entry.end > entry.start)}
            row |= {"p-value": f"{entry.pvalue:.3g}"}
            row |= {"column": one_line(panel.columns[entry.column])} if panel.p > 1 else {}
            size = amount(entry.size, entry.size, "+")
            low, high = (amount(limit, entry.size) for limit in (entry.low, entry.high))
            if entry.kind == BEND:
                grid = fit.model.prepared.grid
                size = "+" * (entry.size > 0) + slope_in_words(entry.size, grid)
                low, high = (slope_in_words(limit, grid).split()[0] for limit in (entry.low, entry.high))
            rows.append(
                row
                | {
                    "size": size,
                    f"{CONFIDENCE:.0%} interval": f"{low} to {high}",
                    "percent": "" if math.isnan(entry.percent) else percentage(entry.percent, "+"),
                    "rank": MAJOR if entry.is_major else MINOR * entry.is_minor,
                }
            )
    table = pd.DataFrame(sorted(rows, key=lambda row: row["rank"] != MAJOR))
    if not any(row["rank"] == MINOR for row in rows):
        table = pd.DataFrame(rows).drop(columns="rank", errors="ignore")
    return table.loc[:, (table != "").any()]


def other_events(result: Any) -> str:
    """Those of which the table of changes does not say all."""
    table = event_table(result)
    table = table[table["kind"] != STEP] if len(table) else table
    return printed(table)


def coefficient_texts(table: pd.DataFrame) -> pd.DataFrame:
    """Of more columns than can be read, `coefficients` alone has them."""
    rows = [
        {"covariate": one_line(covariate), "column": one_line(column)}
        | {"coefficient": amount(estimate, scale := max(abs(estimate), high - low), "+")}
        | {"interval": f"{amount(low, scale)} to {amount(high, scale)}"}
        for covariate, column, estimate, _, low, high in table.dropna().to_numpy(object)
        if len(table) <= MOST_ROWS_PRINTED
    ]
    return pd.DataFrame(rows).drop(columns=["column"] * (table["column"].nunique() == 1 and bool(rows)))


def printed(table: pd.DataFrame) -> str:
    """A long one is cut at its end, where the minor rows are."""
    rest = len(table) - MOST_ROWS_PRINTED
    text = table[:MOST_ROWS_PRINTED].to_string(index=False) if len(table) else ""
    return text + f"\n... and {plural(rest, 'more row')}" * (rest > 0)


def checks(analysis: Any, with_level: bool = False) -> list[tuple[str, str]]:
    """Each check's question, and its answer."""
    tests = [test for test in (analysis.single, analysis.multiple) if test]

    def evidence(test: Any) -> str:
        return f"(p = {test.pvalue:.3g}{f', level {test.alpha:.2g}' * with_level})"

    def of_the_mean(test: Any) -> str:
        if test is None:
            return "not run"
        if not (test.statistic or test.null_distribution.any()):
            return "could not be tested, as nothing varies"
        if not test.reject or len(analysis.change_points):
            return f"{'yes' if test.reject else 'no evidence'} {evidence(test)}"
        answer = "yes" if _verdict.is_evidence(tests) else "borderline"
        return f"{answer} {evidence(test)}, but no change is clear enough to be located"

    variance = analysis.variance
    columns = standing_out(variance.columns, 4) if variance is not None and len(variance.columns) > 1 else ""
    if variance is None:
        noise = "not run"
    elif not variance.columns["z"].count():
        noise = "could not be tested, as no column has enough noise"
    elif variance.reject:
        noise = f"yes {evidence(variance)}" + f"; clearest columns: {columns}" * bool(columns)
        noise += ". The tests of the mean allow for that" * (not with_level)
    elif columns:
        noise = f"not overall {evidence(variance)}, but these columns stand out: {columns}"
    else:
        noise = f"no evidence {evidence(variance)}"
    return [
        ("Does the mean change (test for one change)?", of_the_mean(analysis.single)),
        ("Does the mean change (test for several)?", of_the_mean(analysis.multiple)),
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


def timeline(grouped: Any, most: int) -> pd.DataFrame:
    """Empty where it would only repeat the table of changes, and for the paper's procedures."""
    found = moments(grouped.groups) if "trend" in grouped.settings else []
    is_new = grouped.settings.get("each") or any(len(moment.moves) > 1 for moment in found)
    return timeline_texts(found if is_new else [], noun_for(grouped.settings), most)


def grouped_summary(grouped: Any) -> str:
    changes, merged = grouped_change_table(grouped), timeline(grouped, MOST_IN_TEXT)
    if len(merged):
        return paragraphs(grouped, merged, [printed(changes), other_events(grouped)])
    return paragraphs(grouped, changes, [other_events(grouped)])


def paragraphs(result: Any, changes: pd.DataFrame, extra: list[str]) -> str:
    settings = result.settings
    may_stop = "trend" in settings and settings["n_resamples"] == USUAL_RESAMPLES
    count = f"{'up to ' * may_stop}{settings['n_resamples']}"
    run = f"Seed {settings['rng']}, {count} replicates, hetcp {__version__}."
    parts = [
        wrapped("", [result.verdict]),
        printed(changes),
        *extra,
        wrapped("Warning: ", result.warnings),
        wrapped("Note: ", result.notes),
        wrapped("", [f"{error_rate(settings)} {run}"]),
    ]
    return "\n\n".join(part for part in parts if part)
