"""The pictures behind each result's ``plot()``."""

import io
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hetcp._panel import Panel
from hetcp._results import has_labels, one_line
from hetcp._scan import studentized

__all__: list[str] = []

_INK, _ACCENT, _MUTED = "#1f2933", "#c2410c", "#7b8794"
_MOST_ROWS, _MOST_COLUMNS, _MOST_GROUPS = 1000, 300, 24
# Users' names are text: a $ in one must not start a formula.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def _figure(figure: Figure | None, width: float, height: float) -> Figure:
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(layout="constrained")
    figure.set_size_inches(width, height)
    return figure


def _axes(ax: Axes | None, height: float) -> Axes:
    return _figure(None, 9, height).add_subplot() if ax is None else ax


def _image(draw: Any, file_format: str = "png") -> bytes:
    """Call ``draw(figure)`` off screen."""
    figure, content = Figure(layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(figure)
        figure.savefig(content, format=file_format, dpi=120)
    return content.getvalue()


def _short(label: Any) -> str:
    text = f"{label:.7g}" if isinstance(label, float) else one_line(label)
    return text if len(text) <= 22 else text[:21] + "…"


def _time_axis(ax: Axes, index: pd.Index, most_ticks: int = 7) -> None:
    ax.set_xlim(0, len(index))
    if not has_labels(index) or index.equals(pd.RangeIndex(1, len(index) + 1)):
        ax.set_xlabel(_short(index.name or "row"), **_LITERAL)
        return
    ticks = [
        int(t) for t in MaxNLocator(most_ticks - 1, integer=True).tick_values(0, len(index)) if t < len(index)
    ]
    ax.set_xticks(ticks, [_short(index[t]).replace(" ", "\n", 1) for t in ticks], **_LITERAL)
    ax.set_xlabel(_short(index.name or "row"), **_LITERAL)


def _plot_test(result: Any, ax: Axes | None) -> Axes:
    ax = _axes(ax, 3.2)
    critical: dict[str, Any] = {
        "color": _ACCENT,
        "linestyle": "--",
        "label": f"critical value ({result.alpha:.3g})",
    }
    if result.process is None:
        ax.hist(result.null_distribution, bins=40, color=_MUTED, label="with no change")
        ax.axvline(result.critical_value, **critical)
        ax.axvline(result.statistic, color=_INK, label="observed")
        ax.set(xlabel="statistic", ylabel="replicates")
    else:
        ax.plot(result.process.index, result.process.to_numpy(), color=_INK, linewidth=1.2, label="statistic")
        ax.axhline(result.critical_value, **critical)
        if result.reject:
            ax.plot(result.location, result.statistic, "o", color=_ACCENT)
        ax.set_ylabel("statistic")
        _time_axis(ax, result._index)
    ax.set_title(f"{result.method}: p = {result.pvalue:.3g}", loc="left")
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, fontsize="small")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _binned(values: np.ndarray, most: int) -> np.ndarray:
    """Means of runs of rows, leaving out NaN, so that the picture has no more cells than pixels."""
    starts = np.linspace(0, len(values), min(most, len(values)), endpoint=False).astype(int)
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.int64)
    return np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts > 0, counts, np.nan)


def _on_input_rows(panel: Panel, values: np.ndarray) -> np.ndarray:
    if panel.missing is not None:
        values = np.where(panel.missing, np.nan, values)
    if panel.n == len(panel.index):
        return values
    spread = np.full((len(panel.index), panel.p), np.nan)
    spread[panel.rows] = values
    return spread


def _draw_data(ax: Axes, panel: Panel, with_key: bool = True) -> None:
    rows = len(panel.index)
    if panel.p == 1:
        series = panel.center + _on_input_rows(panel, panel.values) * panel.unit
        ax.plot(np.arange(rows) + 0.5, series[:, 0], color=_MUTED, linewidth=0.8)
        ax.set_ylabel(_short(panel.columns[0]) if has_labels(panel.columns) else "value", **_LITERAL)
        return
    cells = _binned(_binned(_on_input_rows(panel, studentized(panel.values)), _MOST_ROWS).T, _MOST_COLUMNS)
    limit = float(np.nanpercentile(np.abs(cells), 98)) or 1.0
    extent = (0, rows, panel.p - 0.5, -0.5)
    ax.set_facecolor("#cbd2d9")
    image = ax.imshow(
        cells, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto", extent=extent, interpolation="nearest"
    )
    ticks = np.arange(0, panel.p, math.ceil(panel.p / (12 if with_key else 4)))
    ax.set_yticks(ticks, [_short(panel.columns[j]) for j in ticks], fontsize="small", **_LITERAL)
    if with_key:
        ax.set_ylabel(_short(panel.columns.name or "column"), **_LITERAL)
        ax.figure.colorbar(image, cax=ax.inset_axes((1.01, 0, 0.015, 1)), label="SDs from the column's mean")


def _strip_below(ax: Axes, index: pd.Index, height: float) -> Axes:
    strip = ax.inset_axes((0, -height - 0.03, 1, height), sharex=ax)
    strip.spines[["top", "right"]].set_visible(False)
    _time_axis(strip, index)
    ax.tick_params(labelbottom=False, bottom=False)
    return strip


def _noise_level(panel: Panel, splits: np.ndarray) -> np.ndarray:
    """The local size of the steps between rows relative to its average, leaving out those at changes."""
    steps = np.diff(panel.values, axis=0, prepend=np.nan)
    steps[splits] = np.nan
    if panel.missing is not None:
        steps[1:][panel.missing[1:] | panel.missing[:-1]] = np.nan
    squares = pd.DataFrame(steps**2)
    by_row = (squares / squares.mean()).mean(axis=1)
    window = max(5, panel.n // (25 if panel.p > 4 else 10))
    return np.sqrt(by_row.rolling(window, center=True, min_periods=1).mean().fillna(0).to_numpy())


def _draw_changes(ax: Axes, result: Any, level: float | None) -> None:
    if result._panel.p == 1:
        starts, stops = np.array(result.segments).T
        ax.hlines(result.means.iloc[:, 0], starts, stops, color=_ACCENT, linewidth=2, zorder=3)
    across = ax.get_xaxis_transform()
    ax.vlines(result.change_points, 0, 1, transform=across, color=_INK, linewidth=1.4)
    if level is not None and len(result.change_points):
        limits = result.confint(result._attainable(level))
        heights = 1.015 + 0.02 * (np.arange(len(limits)) % 2)  # neighbouring intervals may overlap
        low, high = limits["lower"] - 0.5, limits["upper"] + 0.5
        ax.hlines(
            heights,
            low,
            high,
            transform=across,
            color=_ACCENT,
            linewidth=4,
            clip_on=False,
            capstyle="projecting",
        )


def _plot_segmentation(result: Any, ax: Axes | None, level: float | None) -> Axes:
    ax, panel, count = _axes(ax, 5), result._panel, len(result.change_points)
    _draw_data(ax, panel)
    _draw_changes(ax, result, level)
    strip = _strip_below(ax, panel.index, 0.18)
    strip.fill_between(panel.rows + 0.5, _noise_level(panel, result._found.splits), color=_MUTED, linewidth=0)
    strip.set(ylabel="noise\nlevel", ylim=(0, None))
    title = f"{count} change{'s' * (count > 1)} in the mean" if count else "No change located"
    if count and level is not None:
        title += f", with {round(100 * result._attainable(level), 1):g}% intervals above"
    ax.set_title(title, loc="left", pad=14)
    return ax


def _plot_analysis(result: Any, figure: Figure | None) -> Figure:
    figure = _figure(figure, 9.5, 7)
    above, below = figure.subplots(2, height_ratios=(3, 1.1))
    _plot_segmentation(result.segmentation, above, result.settings["confidence"])
    _plot_test(result.single, below)
    return figure


def _plot_groups(result: Any, figure: Figure | None) -> Figure:
    groups = list(result.groups.items())
    if len(groups) > _MOST_GROUPS:
        groups = sorted(groups, key=lambda item: not len(item[1].change_points))[:_MOST_GROUPS]
    across = 1 if len(groups) <= 3 else 2 if len(groups) <= 8 else 3
    down = math.ceil(len(groups) / across)
    figure = _figure(figure, 9.5 + across // 3 * 2, 0.4 + 2.2 * down)
    for number, (name, analysis) in enumerate(groups, 1):
        ax, found = figure.add_subplot(down, across, number), analysis.segmentation
        _draw_data(ax, found._panel, with_key=False)
        _draw_changes(ax, found, result.settings["confidence"])
        _time_axis(ax, found._panel.index, most_ticks=4)
        ax.set_title(_short(name), loc="left", pad=10, **_LITERAL)
    if len(groups) < len(result.groups):
        figure.suptitle(f"{len(groups)} of {len(result.groups)} groups")
    return figure


def _plot_column_pvalues(result: Any, ax: Axes | None) -> Axes:
    ax, columns = (
        _axes(ax, 3.6),
        result.columns.dropna().sort_values(["pvalue", "z"], ascending=[True, False]),
    )
    expected = -np.log10(np.arange(1, len(columns) + 1) / (len(columns) + 1))
    observed = -np.log10(columns["pvalue"].to_numpy().clip(1e-300))
    ax.axline((0, 0), slope=1, color=_MUTED, linestyle="--", label="chance")
    ax.scatter(expected, observed, c=[_ACCENT if flagged else _INK for flagged in columns["reject"]], s=16)
    for j in np.flatnonzero(columns["reject"])[:3]:
        ax.annotate(
            _short(columns.index[j]),
            (expected[j], observed[j]),
            (4, -10),
            textcoords="offset points",
            **_LITERAL,
        )
    ax.set(xlabel="expected −log10 p", ylabel="each column's −log10 p")
    ax.set_title(f"{result.method}: p = {result.pvalue:.3g}", loc="left")
    ax.legend(frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _plot_methods(panel: Panel, change_points: dict[str, list[int]], ax: Axes | None) -> Axes:
    ax = _axes(ax, 5)
    _draw_data(ax, panel)
    strip = _strip_below(ax, panel.index, 0.1 * max(len(change_points), 1))
    for row, points in enumerate(change_points.values()):
        strip.axhline(row, color="#e4e7eb", zorder=0)
        strip.vlines(points, row - 0.35, row + 0.35, color=_INK if row else _ACCENT, linewidth=2)
    strip.set_yticks(range(len(change_points)), list(change_points))
    strip.set_ylim(max(len(change_points), 1) - 0.5, -0.5)
    ax.set_title("Change points by method", loc="left")
    return ax


def _plot_power_curves(table: pd.DataFrame, figure: Figure | None) -> Figure:
    figure = _figure(figure, 11, 5.6)
    styles, colors = (
        {"bootstrap": "-", "sn": "--", "sn, size-adjusted": ":"},
        {"ar0.5": _INK, "ar0.8": _ACCENT},
    )
    for ax, (trend, curves) in zip(
        figure.subplots(2, 4, sharey=True).flat, table.groupby("trend", sort=False), strict=True
    ):
        for (covariance, method), curve in curves.groupby(["covariance", "method"]):
            label = f"{covariance}, {method}"
            ax.plot(
                curve["shift"], curve["rejection_rate"], styles[method], color=colors[covariance], label=label
            )
        ax.axhline(0.05, color=_MUTED, linewidth=0.6)
        ax.set(title=trend, xlabel="shift", ylim=(0, 1.02))
    figure.supylabel("rejection rate at the 5% level", fontsize="medium")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False, fontsize="small"
    )
    return figure
