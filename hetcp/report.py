"""What hetcp hands to other programs: the HTML report, and CSV that is safe in a spreadsheet."""

import base64
import csv
from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from hetcp import _narrative
from hetcp._results import label_text
from hetcp._version import __version__

__all__: list[str] = []


def _render(result: Any, *, source: str = "", command: str = "", reading: Sequence[str] = ()) -> str:
    from jinja2 import Environment, StrictUndefined

    from hetcp.plotting import _image

    def picture(draw: Any) -> str:
        return "data:image/png;base64," + base64.b64encode(_image(draw)).decode()

    def draw_variance(figure: Any) -> None:
        figure.set_size_inches(9.5, 3.2)
        result.variance.plot(figure.add_subplot())

    is_grouped = hasattr(result, "groups")
    parts = {label_text(name): part for name, part in result.groups.items()} if is_grouped else {"": result}
    has_variance_plot = (
        not is_grouped and result.variance is not None and result.variance.columns["z"].count() > 1
    )
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((resources.files("hetcp") / "report.html.j2").read_text("utf-8"))
    page = template.render(
        result=result,
        source=source,
        command=command,
        reading=reading,
        is_grouped=is_grouped,
        is_one_column=next(iter(parts.values())).segmentation._panel.p == 1,
        changes=_narrative.grouped_change_table(result) if is_grouped else _narrative.change_table(result),
        checks={name: _narrative.checks(part) for name, part in parts.items()},
        error_rate=_narrative.error_rate(result.settings),
        figure=picture(result.plot),
        variance_figure=picture(draw_variance) if has_variance_plot else "",
        versions=f"hetcp {__version__}, NumPy {np.__version__}",
    )
    return page.encode(errors="replace").decode()  # a file name need not be valid Unicode


def _csv(table: pd.DataFrame) -> bytes:
    def defused(cell: Any) -> Any:
        if not isinstance(cell, str | tuple):
            return cell
        text = label_text(cell)
        # A spreadsheet would run such a cell as a formula.
        return (
            f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text
        )

    safe = table.rename(columns=defused)
    has_text = [name for name, dtype in safe.dtypes.items() if dtype.kind == "O"]
    safe = safe.assign(**{name: safe[name].map(defused) for name in has_text})
    # Quotes keep a name whole in a spreadsheet that splits at semicolons.
    text = safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC if has_text else csv.QUOTE_MINIMAL)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # without the mark, Excel garbles accents
