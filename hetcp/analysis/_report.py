"""What goes into the HTML report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hetcp._utils.results import label_text
from hetcp._version import __version__
from hetcp.analysis import _narrative
from hetcp.report._html import embedded_picture, fill_page


def render(result: Any, *, source: str = "", command: str = "", reading: Sequence[str] = ()) -> str:
    def draw_variance(figure: Any) -> None:
        figure.set_size_inches(9.5, 3.2)
        result.variance.plot(figure.add_subplot())

    is_grouped = hasattr(result, "groups")
    parts = {label_text(name): part for name, part in result.groups.items()} if is_grouped else {"": result}
    has_variance_plot = (
        not is_grouped and result.variance is not None and result.variance.columns["z"].count() > 1
    )
    return fill_page(
        result=result,
        source=source,
        command=command,
        reading=reading,
        is_grouped=is_grouped,
        is_one_column=next(iter(parts.values())).segmentation.means.shape[1] == 1,
        changes=_narrative.grouped_change_table(result) if is_grouped else _narrative.change_table(result),
        checks={name: _narrative.checks(part) for name, part in parts.items()},
        error_rate=_narrative.error_rate(result.settings),
        figure=embedded_picture(result.plot),
        variance_figure=embedded_picture(draw_variance) if has_variance_plot else "",
        versions=f"hetcp {__version__}, NumPy {np.__version__}",
    )
