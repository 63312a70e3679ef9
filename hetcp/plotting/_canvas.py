"""Figures, axes and colours that all pictures share."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hetcp._data.naming import label_speller, says_more
from hetcp._utils.text import one_line

INK, ACCENT, MUTED = "#1f2933", "#c2410c", "#7b8794"
# Users' names are text: a $ in one must not start a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
OUTLIER: dict[str, Any] = {
    "color": "#111111",
    "markersize": 4.5,
    "clip_on": False,
    "label": "outlier",
    "zorder": 4,
}


def sized_figure(figure: Figure | None, width: float, height: float) -> Figure:
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(layout="constrained")
    figure.set_size_inches(width, height)
    return figure


def own_axes(ax: Axes | None, height: float) -> Axes:
    return sized_figure(None, 9, height).add_subplot() if ax is None else ax


def image_bytes(draw: Any, file_format: str = "png") -> bytes:
    """Call ``draw(figure)`` off screen."""
    figure, content = Figure(layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(figure)
        figure.savefig(content, format=file_format, dpi=120)
    return content.getvalue()


def binned(values: np.ndarray, most: int) -> np.ndarray:
    """Means of runs of rows, leaving out NaN, so that the picture has no more cells than pixels."""
    starts = np.linspace(0, len(values), min(most, len(values)), endpoint=False).astype(int)
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.int64)
    return np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts > 0, counts, np.nan)


def short(label: Any) -> str:
    text = f"{label:.7g}" if isinstance(label, float) else one_line(label)
    return text if len(text) <= 22 else text[:21] + "…"


def time_axis(ax: Axes, index: pd.Index, most_ticks: int = 7) -> None:
    ax.set_xlim(0, len(index))
    if not says_more(index):
        ax.set_xlabel(short(index.name or "row"), **LITERAL)
        return
    ticks = [
        int(t)
        for t in MaxNLocator(most_ticks - 1, integer=True).tick_values(0, len(index))
        if 0 <= t < len(index)
    ]
    if index.dtype.kind in "iu" and len(index) > 1 and (np.diff(index) == 1).all():  # such as years
        labels = MaxNLocator(most_ticks, integer=True).tick_values(index[0], index[-1])
        ticks = [int(label - index[0]) for label in labels if index[0] <= label <= index[-1]]
    spell = label_speller(index)
    texts = [re.sub(r" (?=\d\d:)", "\n", short(spell(index[t]))) for t in ticks]
    ax.set_xticks(np.add(ticks, 0.5), texts, **LITERAL)
    ax.set_xlabel(short(index.name or "row"), **LITERAL)
