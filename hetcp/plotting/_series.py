"""The data over time, with their changes."""

import dataclasses
import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hetcp._utils.text import plural, some
from hetcp.plotting._canvas import (
    ACCENT,
    INK,
    LITERAL,
    MUTED,
    genome_axis,
    own_axes,
    short,
    sized_figure,
    time_axis,
)
from hetcp.plotting._heat_map import Colours
from hetcp.plotting._lines import draw_lanes, draw_lines, value_range
from hetcp.plotting._marks import draw_changes, draw_events
from hetcp.plotting._track import MOST_LINES, Track

OTHER_KINDS = {"bend": "bend", "burst": "burst", "noise": "noise change"}
LEGEND: dict[str, Any] = {"frameon": False, "ncols": 9, "fontsize": "small", "handletextpad": 0.2}


def strips_below(ax: Axes, index: pd.Index, heights: list[float], shares: bool = False) -> list[Axes]:
    """`heights` are relative to that of `ax`. A lone strip lies in the margin, unless it `shares`."""
    if (len(heights) > 1 or shares) and (place := ax.get_subplotspec()):
        grid = place.subgridspec(len(heights) + 1, 1, height_ratios=[1, *heights])
        ax.set_subplotspec(grid[0])
        strips = [ax.figure.add_subplot(grid[k + 1], sharex=ax) for k in range(len(heights))]
    else:
        bottoms = -np.cumsum(np.add(heights, 0.03))
        strips = [ax.inset_axes((0, y, 1, h), sharex=ax) for y, h in zip(bottoms, heights, strict=True)]
    for above, strip in zip([ax, *strips], strips, strict=False):
        above.tick_params(labelbottom=False, bottom=False)
        strip.spines[["top", "right"]].set_visible(False)
    time_axis(strips[-1], index)
    return strips


def _colours(tracks: list[Track]) -> Colours:
    noise = pd.concat([track.data - sum(track.explained.values()) for track in tracks])
    return Colours([track.steadied() for track in tracks], noise)


def _heat_map_with_key(ax: Axes, track: Track) -> None:
    colours = _colours([track])
    colours.draw(ax, track.steadied(), 15, track.drifts)
    colours.key(ax.figure, _taken_out([track]), cax=ax.inset_axes((1.01, 0, 0.015, 1)))
    ax.set_ylabel(short(track.data.columns.name or "column"), **LITERAL)


def _taken_out(tracks: list[Track]) -> str:
    """Of a heat map."""
    has_trend = any(track.drift is not None and track.drift.any() for track in tracks)
    names = ["trend"] * has_trend + [*dict.fromkeys(name for track in tracks for name in track.explained)]
    return some(names) if names else ""


def _title(track: Track) -> str:
    count, kinds = len(track.change_points), Counter(mark.kind for mark in track.events or ())
    title = f"{plural(count, 'change')} in the mean" if count else "No change located"
    if minor := int(track.is_minor.sum()):
        title = f"{plural(count - minor, 'major change')} in the mean and {minor:,} minor"
    if count and track.level is not None:
        title += f", with {round(100 * track.level, 1):g}% intervals above"
    others = [plural(kinds[kind], name) for kind, name in OTHER_KINDS.items() if kinds[kind]]
    return "; ".join([title if count or not others else "No step in the mean", *others])


def _finish(ax: Axes, strips: list[Axes], track: Track) -> Axes:
    """With the events, the key, the noise level in the last strip, and the title."""
    draw_changes(ax, track)
    if marks := _marks([ax, *strips[:-1]]):
        ax.legend(
            marks.values(), marks, loc="lower right", bbox_to_anchor=(1, 1.03), borderaxespad=0, **LEGEND
        )
    strips[-1].fill_between(track.noise.index + 0.5, track.noise, color=MUTED, linewidth=0)
    draw_events(strips[-1], track, ("noise",))
    strips[-1].set(ylabel="noise\nlevel", ylim=(0, None))
    ax.set_title(_title(track), loc="left", pad=18 + 12 * (len(marks) > 1))
    return ax


def _marks(axes: list[Axes]) -> dict[str, Any]:
    return {label: mark for ax in axes for mark, label in zip(*ax.get_legend_handles_labels(), strict=True)}


def plot_track(ax: Axes | None, track: Track) -> Axes:
    p = track.data.shape[1]
    # What the heat map leaves out shows in one column, drawn whole.
    has_line = p > MOST_LINES and bool(_taken_out([track]))
    ax = own_axes(ax, 7 if has_line or p in range(4, MOST_LINES + 1) else 5)
    strips = strips_below(ax, track.data.index, [0.45] * has_line + [0.18])
    if track.is_genome:
        genome_axis(strips[-1], track.chromosomes)
    if p <= MOST_LINES:
        draw_lines(ax, track, value_range([track]))
    else:
        _heat_map_with_key(ax, track)
    if has_line:
        own = track.of_column(track.leading)
        draw_lines(strips[0], own, value_range([own]))
        draw_events(strips[0], own)
        name = own.data.columns[0]
        strips[0].set_ylabel(short(name if isinstance(name, str) else f"column {name}"), **LITERAL)
    return _finish(ax, strips, track)


def plot_components(ax: Axes | None, track: Track) -> Axes:
    """The level, any season and covariates' part, and the remainder."""
    parts = {"level": track.level_by_row()} | track.explained | {"remainder": track.residuals()}
    ax = own_axes(ax, 7 if track.data.shape[1] < 3 else 10)
    strips = strips_below(ax, track.data.index, [1.0] * (len(parts) - 1) + [0.35])
    for panel, (name, part) in zip([ax, *strips], parts.items(), strict=False):
        table = pd.DataFrame(part, columns=track.data.columns)
        if table.shape[1] <= MOST_LINES:
            draw_lanes(panel, table, MUTED if name == "remainder" else ACCENT)
        else:
            colours = Colours([table], track.data - sum(track.explained.values()))
            colours.draw(panel, table, 8)
            colours.key(ax.figure, None, cax=panel.inset_axes((1.01, 0, 0.015, 1)))
        panel.set_ylabel(name)
    return _finish(ax, strips, dataclasses.replace(track, outliers=None))


def plot_groups(figure: Figure | None, tracks: dict[Any, Track], total: int) -> Figure:
    """These are some of a `total` of groups. Each has its own axes, but genomes share their scale."""
    groups, is_genome = list(tracks.items()), any(track.is_genome for track in tracks.values())
    across = 1 if len(groups) <= 3 or is_genome else 2 if len(groups) <= 8 else 3
    down = math.ceil(len(groups) / across)
    shown = [track for _, track in groups]
    width = shown[0].data.shape[1]
    colours = _colours(shown) if width > MOST_LINES else None
    height = 1.8 if colours or width < 3 else 0.8 + 0.45 * width
    height *= 2 if is_genome and len(groups) == 1 else 1
    figure = sized_figure(figure, 9.5 + across // 3 * 2, 0.6 + height * down)
    axes = [figure.add_subplot(down, across, number + 1) for number in range(len(groups))]
    for ax, (name, track) in zip(axes, groups, strict=True):
        if colours:
            colours.draw(ax, track.steadied(), 4, track.drifts)
        else:
            draw_lines(ax, track, value_range(shown if is_genome else [track]), with_values=across < 3)
        draw_changes(ax, track)
        if width == 1 and name == track.data.columns[0]:
            ax.set_ylabel("")
        if track.is_genome:
            genome_axis(ax, track.chromosomes)
        else:
            time_axis(ax, track.data.index, most_ticks=4)
        ax.set_xlabel("" if ax not in axes[-across:] else ax.get_xlabel(), **LITERAL)
        ax.set_title(
            "" if name is None else short(name, 40),
            loc="left",
            pad=10,
            fontweight="bold" if len(track.change_points) else None,
            **LITERAL,
        )
    if colours:
        colours.key(
            figure,
            _taken_out(shown),
            ax=axes,
            location="top",
            shrink=0.5,
            aspect=40,
            pad=0.01,
            fraction=0.2 / down,
        )
    if marks := _marks(axes):
        figure.legend(marks.values(), marks, loc="outside lower right", **LEGEND)
    if len(groups) < total:
        figure.suptitle(f"{len(groups)} of {total} groups")
    return figure


def plot_methods(ax: Axes | None, track: Track, change_points: dict[str, list[int]]) -> Axes:
    ax, data = own_axes(ax, 5), track.data
    if data.shape[1] > MOST_LINES:
        _heat_map_with_key(ax, track)
    else:
        draw_lines(ax, track, value_range([track]))
    (strip,) = strips_below(ax, data.index, [0.1 * max(len(change_points), 1)])
    for row, points in enumerate(change_points.values()):
        strip.axhline(row, color="#e4e7eb", zorder=0)
        strip.vlines(points, row - 0.35, row + 0.35, color=INK if row else ACCENT, linewidth=2)
    strip.set_yticks(range(len(change_points)), list(change_points))
    strip.set_ylim(max(len(change_points), 1) - 0.5, -0.5)
    ax.set_title("Change points by method", loc="left")
    return ax
