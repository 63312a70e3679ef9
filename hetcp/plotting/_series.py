"""The data over time, with their changes."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hetcp._utils.results import has_labels
from hetcp.plotting._canvas import ACCENT, INK, LITERAL, MUTED, own_axes, short, sized_figure, time_axis
from hetcp.plotting._track import Track

MOST_ROWS, MOST_COLUMNS, MOST_GROUPS = 1000, 300, 24


def _binned(values: np.ndarray, most: int) -> np.ndarray:
    """Means of runs of rows, leaving out NaN, so that the picture has no more cells than pixels."""
    starts = np.linspace(0, len(values), min(most, len(values)), endpoint=False).astype(int)
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.int64)
    return np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts > 0, counts, np.nan)


def _draw_data(ax: Axes, data: pd.DataFrame, with_key: bool = True) -> None:
    rows, p = data.shape
    if p == 1:
        ax.plot(np.arange(rows) + 0.5, data.to_numpy()[:, 0], color=MUTED, linewidth=0.8)
        ax.set_ylabel(short(data.columns[0]) if has_labels(data.columns) else "value", **LITERAL)
        return
    scores = (data - data.mean()) / data.std(ddof=0).where(data.max() > data.min(), np.inf)
    cells = _binned(_binned(scores.to_numpy(), MOST_ROWS).T, MOST_COLUMNS)
    limit = float(np.nanpercentile(np.abs(cells), 98)) or 1.0
    extent = (0, rows, p - 0.5, -0.5)
    ax.set_facecolor("#cbd2d9")
    image = ax.imshow(
        cells, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto", extent=extent, interpolation="nearest"
    )
    ticks = np.arange(0, p, math.ceil(p / (12 if with_key else 4)))
    ax.set_yticks(ticks, [short(data.columns[j]) for j in ticks], fontsize="small", **LITERAL)
    if with_key:
        ax.set_ylabel(short(data.columns.name or "column"), **LITERAL)
        ax.figure.colorbar(image, cax=ax.inset_axes((1.01, 0, 0.015, 1)), label="SDs from the column's mean")


def _strip_below(ax: Axes, index: pd.Index, height: float) -> Axes:
    strip = ax.inset_axes((0, -height - 0.03, 1, height), sharex=ax)
    strip.spines[["top", "right"]].set_visible(False)
    time_axis(strip, index)
    ax.tick_params(labelbottom=False, bottom=False)
    return strip


def _draw_changes(ax: Axes, track: Track) -> None:
    if track.data.shape[1] == 1:
        edges = [0, *track.change_points, len(track.data)]
        ax.hlines(track.means[:, 0], edges[:-1], edges[1:], color=ACCENT, linewidth=2, zorder=3)
    across = ax.get_xaxis_transform()
    ax.vlines(track.change_points, 0, 1, transform=across, color=INK, linewidth=1.4)
    if len(limits := track.limits):
        heights = 1.015 + 0.02 * (np.arange(len(limits)) % 2)  # neighbouring intervals may overlap
        low, high = limits[:, 0] - 0.5, limits[:, 1] + 0.5
        ax.hlines(
            heights,
            low,
            high,
            transform=across,
            color=ACCENT,
            linewidth=4,
            clip_on=False,
            capstyle="projecting",
        )


def plot_track(ax: Axes | None, track: Track) -> Axes:
    ax, count = own_axes(ax, 5), len(track.change_points)
    _draw_data(ax, track.data)
    _draw_changes(ax, track)
    strip = _strip_below(ax, track.data.index, 0.18)
    strip.fill_between(track.noise.index + 0.5, track.noise, color=MUTED, linewidth=0)
    strip.set(ylabel="noise\nlevel", ylim=(0, None))
    title = f"{count} change{'s' * (count > 1)} in the mean" if count else "No change located"
    if count and track.level is not None:
        title += f", with {round(100 * track.level, 1):g}% intervals above"
    ax.set_title(title, loc="left", pad=14)
    return ax


def plot_groups(figure: Figure | None, tracks: dict[Any, Track]) -> Figure:
    groups = list(tracks.items())
    if len(groups) > MOST_GROUPS:
        groups = sorted(groups, key=lambda item: not len(item[1].change_points))[:MOST_GROUPS]
    across = 1 if len(groups) <= 3 else 2 if len(groups) <= 8 else 3
    down = math.ceil(len(groups) / across)
    figure = sized_figure(figure, 9.5 + across // 3 * 2, 0.4 + 2.2 * down)
    for number, (name, track) in enumerate(groups, 1):
        ax = figure.add_subplot(down, across, number)
        _draw_data(ax, track.data, with_key=False)
        _draw_changes(ax, track)
        time_axis(ax, track.data.index, most_ticks=4)
        ax.set_title(short(name), loc="left", pad=10, **LITERAL)
    if len(groups) < len(tracks):
        figure.suptitle(f"{len(groups)} of {len(tracks)} groups")
    return figure


def plot_methods(ax: Axes | None, data: pd.DataFrame, change_points: dict[str, list[int]]) -> Axes:
    ax = own_axes(ax, 5)
    _draw_data(ax, data)
    strip = _strip_below(ax, data.index, 0.1 * max(len(change_points), 1))
    for row, points in enumerate(change_points.values()):
        strip.axhline(row, color="#e4e7eb", zorder=0)
        strip.vlines(points, row - 0.35, row + 0.35, color=INK if row else ACCENT, linewidth=2)
    strip.set_yticks(range(len(change_points)), list(change_points))
    strip.set_ylim(max(len(change_points), 1) - 0.5, -0.5)
    ax.set_title("Change points by method", loc="left")
    return ax
