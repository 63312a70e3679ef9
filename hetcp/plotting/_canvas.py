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
LETTER = 0.008  # the width of one in a tick's label, as a share of a whole figure's axis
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


def short(label: Any, most: int = 22) -> str:
    text = f"{label:.7g}" if isinstance(label, float) else one_line(label)
    return text if len(text) <= most else text[: most - 1] + "…"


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


def genome_axis(ax: Axes, chromosomes: Any) -> None:
    """Each chromosome's name under its middle, where it has room."""
    n = len(chromosomes)
    edges = np.array([0, *(1 + np.flatnonzero(chromosomes[1:] != chromosomes[:-1])), n])
    ticks, names = [-np.inf], []
    for middle, name in zip((edges[1:] + edges[:-1]) / 2, chromosomes[edges[:-1]], strict=True):
        text = short(name).removeprefix("chr")
        if middle - ticks[-1] >= (len(text) + 0.5) * LETTER * n:
            ticks.append(middle)
            names.append(text)
    ax.set_xlim(0, n)
    ax.set_xticks(ticks[1:], names, fontsize="small", **LITERAL)
    ax.set_xticks(edges, minor=True)
    ax.tick_params(axis="x", length=0)
    ax.grid(axis="x", which="minor", color="#cbd2d9", linewidth=0.6)
    ax.set_xlabel("chromosome")
