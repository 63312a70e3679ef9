"""The data over time, with their changes."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from hetcp.plotting._canvas import (
    ACCENT,
    INK,
    LITERAL,
    MUTED,
    OUTLIER,
    own_axes,
    short,
    sized_figure,
    time_axis,
)
from hetcp.plotting._heat_map import Colours
from hetcp.plotting._lines import draw_lines, value_range
from hetcp.plotting._track import MOST_LINES, Track

MOST_GROUPS = 24
LEGEND: dict[str, Any] = {"frameon": False, "ncols": 3, "fontsize": "small", "handletextpad": 0.2}


def _strip_below(ax: Axes, index: pd.Index, height: float) -> Axes:
    strip = ax.inset_axes((0, -height - 0.03, 1, height), sharex=ax)
    strip.spines[["top", "right"]].set_visible(False)
    time_axis(strip, index)
    ax.tick_params(labelbottom=False, bottom=False)
    return strip


def _draw_changes(ax: Axes, track: Track) -> None:
    across, width = ax.get_xaxis_transform(), 1.5 if len(track.change_points) <= 20 else 0.9
    lines = ax.vlines(track.change_points, 0, 1, transform=across, color=INK, linewidth=width)
    if track.data.shape[1] > MOST_LINES:
        lines.set_path_effects([withStroke(linewidth=width + 2, foreground="white")])
        if track.outliers is not None and track.outliers.size:
            ax.plot(track.outliers[0] + 0.5, track.outliers[1], "x", **OUTLIER)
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


def _heat_map_with_key(ax: Axes, data: pd.DataFrame, drifts: np.ndarray | None = None) -> None:
    colours = Colours([data])
    colours.draw(ax, data, 15, drifts)
    colours.key(ax.figure, cax=ax.inset_axes((1.01, 0, 0.015, 1)))
    ax.set_ylabel(short(data.columns.name or "column"), **LITERAL)


def _marks(axes: list[Axes]) -> dict[str, Any]:
    return {label: mark for ax in axes for mark, label in zip(*ax.get_legend_handles_labels(), strict=True)}


def plot_track(ax: Axes | None, track: Track) -> Axes:
    ax, count = (
        own_axes(ax, 5 if track.data.shape[1] not in range(4, MOST_LINES + 1) else 7),
        len(track.change_points),
    )
    if track.data.shape[1] <= MOST_LINES:
        draw_lines(ax, track, value_range([track]))
    else:
        _heat_map_with_key(ax, track.data, track.drifts)
    _draw_changes(ax, track)
    if marks := _marks([ax]):
        ax.legend(
            marks.values(), marks, loc="lower right", bbox_to_anchor=(1, 1.03), borderaxespad=0, **LEGEND
        )
    strip = _strip_below(ax, track.data.index, 0.18)
    strip.fill_between(track.noise.index + 0.5, track.noise, color=MUTED, linewidth=0)
    strip.set(ylabel="noise\nlevel", ylim=(0, None))
    title = f"{count} change{'s' * (count > 1)} in the mean" if count else "No change located"
    if count and track.level is not None:
        title += f", with {round(100 * track.level, 1):g}% intervals above"
    ax.set_title(title, loc="left", pad=18)
    return ax


def plot_groups(figure: Figure | None, tracks: dict[Any, Track]) -> Figure:
    groups = list(tracks.items())
    if len(groups) > MOST_GROUPS:
        groups = sorted(groups, key=lambda item: not len(item[1].change_points))[:MOST_GROUPS]
    across = 1 if len(groups) <= 3 else 2 if len(groups) <= 8 else 3
    down = math.ceil(len(groups) / across)
    shown = [track for _, track in groups]
    width = shown[0].data.shape[1]
    colours = Colours([track.data for track in shown]) if width > MOST_LINES else None
    limits, height = value_range(shown), 1.8 if colours or width < 3 else 0.8 + 0.45 * width
    figure = sized_figure(figure, 9.5 + across // 3 * 2, 0.6 + height * down)
    axes = [figure.add_subplot(down, across, number + 1) for number in range(len(groups))]
    for ax, (name, track) in zip(axes, groups, strict=True):
        if colours:
            colours.draw(ax, track.data, 4, track.drifts)
        else:
            draw_lines(ax, track, limits, with_values=across < 3)
        _draw_changes(ax, track)
        time_axis(ax, track.data.index, most_ticks=4)
        ax.set_xlabel("" if ax not in axes[-across:] else ax.get_xlabel(), **LITERAL)
        ax.set_title(
            short(name),
            loc="left",
            pad=10,
            fontweight="bold" if len(track.change_points) else None,
            **LITERAL,
        )
    if colours:
        colours.key(figure, ax=axes, location="top", shrink=0.5, aspect=40, pad=0.01, fraction=0.2 / down)
    if marks := _marks(axes):
        figure.legend(marks.values(), marks, loc="outside lower right", **LEGEND)
    if len(groups) < len(tracks):
        figure.suptitle(f"{len(groups)} of {len(tracks)} groups")
    return figure


def plot_methods(ax: Axes | None, track: Track, change_points: dict[str, list[int]]) -> Axes:
    ax, data = own_axes(ax, 5), track.data
    if data.shape[1] > MOST_LINES:
        _heat_map_with_key(ax, data)
    else:
        draw_lines(ax, track, value_range([track]))
    strip = _strip_below(ax, data.index, 0.1 * max(len(change_points), 1))
    for row, points in enumerate(change_points.values()):
        strip.axhline(row, color="#e4e7eb", zorder=0)
        strip.vlines(points, row - 0.35, row + 0.35, color=INK if row else ACCENT, linewidth=2)
    strip.set_yticks(range(len(change_points)), list(change_points))
    strip.set_ylim(max(len(change_points), 1) - 0.5, -0.5)
    ax.set_title("Change points by method", loc="left")
    return ax
