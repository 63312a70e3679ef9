"""A monitor's last rows, with their score and the alarms."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hetcp._utils.results import has_labels
from hetcp._utils.text import plural
from hetcp.plotting._canvas import ACCENT, INK, LITERAL, MUTED, OUTLIER, short, sized_figure

MOST_LINES = 6
HIGHEST_SCORE = 2.0  # times the threshold


class Stream(NamedTuple):
    """Rows count from the first of the history."""

    frame: pd.DataFrame  # of the columns to show, by row
    labels: list[str] | None
    columns: int  # that are watched
    scores: np.ndarray
    threshold: float
    history_rows: int
    alarms: list[tuple[int, int]]  # the first row of each change, and the one that rang


def plot_stream(stream: Stream, figure: Figure | None) -> Figure:
    rows, count = stream.frame.index.to_numpy(), stream.frame.shape[1]
    figure = sized_figure(figure, 9, 2.2 + max(2.2, 0.9 * count))
    *lanes, below = figure.subplots(
        count + 1, sharex=True, height_ratios=[max(2.2 / count, 0.9)] * count + [1.4]
    )
    for ax, (name, values) in zip(lanes, stream.frame.items(), strict=True):
        _draw_values(ax, values)
        is_named = stream.columns > 1 or has_labels(stream.frame.columns)
        ax.set_ylabel(short(name) if is_named else "value", rotation=0, ha="right", va="center", **LITERAL)
    top = HIGHEST_SCORE * stream.threshold
    below.plot(rows, np.minimum(stream.scores, top), color=INK, linewidth=0.7)
    below.axhline(stream.threshold, color=ACCENT, linestyle="--", linewidth=1, label="threshold")
    below.set(ylim=(0, 1.02 * top), xlim=(rows[0] - 1, rows[-1] + max(len(rows) / 100, 1)))
    below.set_ylabel("score", rotation=0, ha="right", va="center")
    for ax in (*lanes, below):
        if stream.history_rows > rows[0]:
            ax.axvspan(
                rows[0] - 1, stream.history_rows - 0.5, color=MUTED, alpha=0.12, linewidth=0, label="history"
            )
        for start, row in stream.alarms:
            ax.axvspan(start - 0.5, row, color=ACCENT, alpha=0.2, linewidth=0, label="from the change on")
            ax.axvline(row, color=ACCENT, linewidth=1.2, label="alarm")
    keys = dict(zip(*below.get_legend_handles_labels()[::-1], strict=True))
    below.legend(keys.values(), keys, loc="upper left", ncols=len(keys), fontsize="small", framealpha=0.85)
    _label_rows(below, rows, stream.labels)
    shown = f"; {count} of {stream.columns:,} columns" * (count < stream.columns)
    alarms = plural(len(stream.alarms), "alarm") if stream.alarms else "No alarm"
    lanes[0].set_title(f"{alarms} in the last {plural(len(rows), 'row')}{shown}", loc="left")
    return figure


def span_of(values: pd.Series) -> tuple[float, float]:
    """That a plot shows. A wild cell must not flatten the rest."""
    if not len(known := values.dropna()):
        return 0, 1
    low, high = known.rolling(3, min_periods=1).median().iloc[2:].agg(["min", "max"])
    if not high > low:
        return known.min(), known.max()
    return max(low - (high - low), known.min()), min(high + (high - low), known.max())


def _draw_values(ax: Axes, values: pd.Series) -> None:
    known, (low, high) = values.dropna(), span_of(values)
    ax.plot(known, color=MUTED, linewidth=0.8)
    if low == high:
        return
    ax.set_ylim(low - 0.06 * (high - low), high + 0.06 * (high - low))
    if len(wild := known[(known < low) | (known > high)]):
        ax.plot(wild.clip(low, high), "x", **OUTLIER)


def _label_rows(ax: Axes, rows: np.ndarray, labels: list[str] | None) -> None:
    if labels is None:
        ax.set_xlabel("row")
        return
    ticks = [int(t) for t in MaxNLocator(6, integer=True).tick_values(0, len(rows)) if 0 <= t < len(rows)]
    texts = [re.sub(r" (?=\d\d:)", "\n", short(re.sub(r"[+-]\d\d:\d\d$", "", labels[t]))) for t in ticks]
    ax.set_xticks(rows[ticks], texts, **LITERAL)
