"""Changes and other events, each kind in its own way."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from hetcp.plotting._canvas import ACCENT, INK, OUTLIER
from hetcp.plotting._track import MOST_LINES, Track

LINES: dict[str, dict[str, Any]] = {
    "step": {"color": INK},
    "bend": {"color": "#1d4ed8", "linestyle": (0, (4, 2))},
    "noise": {"color": "#047857", "linestyle": (0, (1, 1.2))},
}
NAMES = {"noise": "change of noise"}
BURST = "#ca8a04"
FAINT = 0.3  # the opacity of a minor event


def draw_events(ax: Axes, track: Track, kinds: tuple[str, ...] = (*LINES, "ramp", "burst")) -> None:
    marks, across, is_map = track.marks, ax.get_xaxis_transform(), bool(ax.images)
    is_keyed = any(mark.kind != "step" or mark.is_minor for mark in marks)
    for is_minor, kind in itertools.product((False, True), kinds):
        if not (own := [mark for mark in marks if (mark.kind, mark.is_minor) == (kind, is_minor)]):
            continue
        _, rows, starts, ends, _ = map(np.array, zip(*own, strict=True))
        name, shade = ("minor", FAINT) if is_minor else (NAMES.get(kind, kind), 1.0)
        shared: dict[str, Any] = {"transform": across, "label": name if is_keyed else None}
        if kind == "ramp":
            spans = list(zip(starts, ends - starts, strict=True))
            fill = "none" if is_map else (INK, 0.1 * shade)
            ax.broken_barh(
                spans, (0, 1), facecolor=fill, edgecolor=(INK, shade), linewidth=0.7 + is_map, **shared
            )
        elif kind == "burst":
            ax.plot(
                (starts + ends) / 2,
                np.ones(len(own)),
                "v",
                color=BURST,
                markersize=6,
                clip_on=False,
                **shared,
            )
        else:
            width = 1.5 if len(own) <= 20 and not is_minor else 0.9
            lines = ax.vlines(rows, 0, 1, linewidth=width, alpha=shade, **LINES[kind], **shared)
            lines.set_path_effects(
                [withStroke(linewidth=width + 2, foreground="white")] * (is_map and not is_minor)
            )


def draw_changes(ax: Axes, track: Track) -> None:
    """The events, the outliers of a heat map, and the intervals above."""
    draw_events(ax, track)
    if track.data.shape[1] > MOST_LINES and (cells := track.lone_outliers()).size:
        ax.plot(cells[0] + 0.5, cells[1], "x", **OUTLIER)
    if len(limits := track.limits):
        heights = 1.015 + 0.02 * (np.arange(len(limits)) % 2)  # neighbouring intervals may overlap
        colours = [(ACCENT, FAINT if is_minor else 1.0) for is_minor in track.is_minor]
        style: dict[str, Any] = {"color": colours, "linewidth": 4, "clip_on": False, "capstyle": "projecting"}
        ax.hlines(
            heights, limits[:, 0] - 0.5, limits[:, 1] + 0.5, transform=ax.get_xaxis_transform(), **style
        )
