"""The finding in a sentence or two, in the data's own labels and units."""

from typing import Any

import numpy as np

from hetcp._data.naming import amount, label_speller, says_more, when
from hetcp._utils.text import one_line, plural, some
from hetcp._utils.wording import detect_call
from hetcp.mean_change import ChangeTestResult
from hetcp.segmentation._fit import Fit

MOST_NAMED, LEADING_COLUMNS = 8, 3
NO_CHANGE, NO_CHANGE_BEYOND_DEPENDENCE = (
    "No change in the mean was found.",
    "No change in the mean was found beyond what the serial dependence explains.",
)


def is_plain_no(verdict: str) -> bool:
    return verdict.startswith(NO_CHANGE.removesuffix("."))


def located(fit: Fit, confidence: float) -> str:
    points, index = fit.change_points.tolist(), fit.panel.index
    if len(points) > MOST_NAMED:
        return f"The mean changes {len(points):,} times in {len(index):,} rows."
    spell, where = (
        label_speller(index),
        f"after row{'s' * (len(points) > 1)} {some(points, MOST_NAMED)} of {len(index)}",
    )
    labelled = when(index, [spell(index[k]) for k in points]) if says_more(index) else ""
    if len(points) == 1 and fit.panel.p == 1:
        (before, after), (span,) = np.ravel(fit.sides()), ranges(fit, confidence, bool(labelled))
        levels = f"from {amount(before, after - before)} to {amount(after, after - before)}"
        span = f" ({span})" * bool(np.ptp(fit.limits(confidence)))
        return f"The mean {'rises' if after > before else 'falls'} {levels} {labelled or where}{span}."
    where = f"{labelled} ({where})" if labelled else where
    if len(points) > 1:
        return f"The mean changes {len(points)} times, {where}."
    (shifts,) = leading_shifts(fit)
    return f"The mean changes once, {where}." + f" The clearest shifts: {shifts}." * bool(shifts)


def ranges(fit: Fit, confidence: float, is_labelled: bool) -> list[str]:
    """Where each change may lie: the labels of its first new row, or else change points."""
    index = fit.panel.index
    spell = label_speller(index)
    ends = (
        [[spell(index[k]) for k in pair] for pair in fit.limits(confidence)]
        if is_labelled
        else fit.limits(confidence)
    )
    return [f"{low} to {high}" if low != high else str(low) for low, high in ends]


def leading_shifts(fit: Fit) -> list[str]:
    """Per change, its clearest columns with their shifts."""
    named: dict[int, list[str]] = {k: [] for k in fit.change_points.tolist()}
    for row in fit.leading_columns(LEADING_COLUMNS).query("share > 0").itertuples():
        name = one_line(row.column)
        is_number = name.lstrip("-").replace(".", "").isdecimal()
        named[row.change_point].append(f"{'column ' * is_number}{name} {amount(row.shift, row.shift, '+')}")
    return [", ".join(parts) for parts in named.values()]


def is_evidence(tests: list[ChangeTestResult]) -> bool:
    """The better of two tests needs half the level to keep the error rate."""
    return any(test.pvalue * len(tests) <= test.alpha for test in tests)


def of_analysis(fit: Fit, confidence: float, tests: list[ChangeTestResult], missed: int, drift: str) -> str:
    if len(fit.change_points):
        text = located(fit, confidence)
        if not any(test.reject for test in tests) and not missed:
            text += " The tests below do not confirm that, so the evidence is borderline."
        if missed:
            text += f" That leaves out {plural(missed, 'plain change')}, which {detect_call()} finds."
        return text + f" But {drift}, so this may be no step." * bool(drift)
    if is_evidence(tests):
        text = "There is evidence that the mean changes, but no change is clear enough to be located."
    elif missed:
        text = "The paper's procedure locates no change."
    elif any(test.reject for test in tests):
        text = (
            "No change in the mean was located, though one test is borderline (p = "
            f"{min(t.pvalue for t in tests):.3g})."
        )
    else:
        text = "No step in the mean was found." if drift else NO_CHANGE
    text += f" But {detect_call()} finds {plural(missed, 'plain change')}." * bool(missed)
    return text + f" Note that {drift}." * bool(drift)


def of_groups(groups: dict[Any, Any], unclear: int, noun: str) -> str:
    """`unclear` counts the groups with no located change whose own verdict is not a plain no."""
    counts = [len(analysis.change_points) for analysis in groups.values()]
    rest = f" In {plural(unclear, noun)} with no located change it may still move; see the notes."
    if not any(counts):
        return f"No change in the mean was located in any of the {plural(len(groups), noun)}." + rest * bool(
            unclear
        )
    changed, total = sum(count > 0 for count in counts), plural(sum(counts), "change")
    return f"The mean changes in {changed} of {plural(len(groups), noun)}: {total} in all." + rest * bool(
        unclear
    )
