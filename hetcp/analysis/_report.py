"""What goes into the HTML report."""

import functools
import inspect
from collections.abc import Sequence
from typing import Any

from hetcp._utils.text import label_text
from hetcp.analysis import _narrative
from hetcp.analysis._changes import described, segmentation_of
from hetcp.analysis._timeline_story import MOST_IN_PAGE
from hetcp.plotting._track import MOST_LINES


def draw(result: Any, figure: Any) -> None:
    """Any result's picture, on a figure of its own."""
    if "figure" in inspect.signature(result.plot).parameters:
        result.plot(figure)
    else:
        figure.set_size_inches(9.5, 5)
        result.plot(figure.add_subplot())


def render(result: Any, *, source: str = "", command: str = "", reading: Sequence[str] = ()) -> str:
    from hetcp.report._html import embedded_picture, fill_page

    def draw_variance(figure: Any) -> None:
        figure.set_size_inches(9.5, 3.2)
        result.variance.plot(figure.add_subplot())

    is_grouped = hasattr(result, "groups")
    parts = {label_text(name): part for name, part in result.groups.items()} if is_grouped else {"": result}
    first = next(iter(parts.values()))
    width = segmentation_of(first).means.shape[1]
    has_tests = hasattr(first, "single")
    variance = getattr(result, "variance", None)
    return fill_page(
        "changes",
        result=result,
        source=source,
        command=command,
        reading=reading,
        is_grouped=is_grouped,
        is_one_column=width == 1,
        has_lines=width <= MOST_LINES,
        settings=described(result.settings),
        changes=_narrative.grouped_change_table(result) if is_grouped else _narrative.change_table(result),
        timeline=_narrative.timeline(result, MOST_IN_PAGE) if is_grouped else (),
        events=_narrative.event_table(result),
        coefficients=_narrative.coefficient_texts(result.coefficients)
        if hasattr(result, "coefficients")
        else (),
        checks={name: _narrative.checks(part, is_grouped) for name, part in parts.items() if has_tests},
        error_rate=_narrative.error_rate(result.settings),
        figure=embedded_picture(functools.partial(draw, result)),
        variance_figure=embedded_picture(draw_variance)
        if variance and variance.columns["z"].count() > 1
        else "",
    )
