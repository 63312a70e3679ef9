"""A few columns as lines, each with its level and noise band."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hetcp._utils.results import has_labels
from hetcp.plotting._canvas import ACCENT, LITERAL, MUTED, OUTLIER, short
from hetcp.plotting._track import Track

MOST_POINTS = 4000
MISSING = "#7c3aed"


def value_range(tracks: list[Track]) -> np.ndarray:
    """Per column, the lowest and the highest value to show: all but the outliers, with a margin."""
    return _with_margin(pd.DataFrame(np.vstack([track.shown() for track in tracks])))


def _with_margin(values: pd.DataFrame) -> np.ndarray:
    low, high = values.min().fillna(0).to_numpy(), values.max().fillna(0).to_numpy()
    margin = np.where(high > low, 0.06 * (high - low), np.maximum(0.1 * np.abs(high), 1e-300) + (high == 0))
    return np.array([low - margin, high + margin])


def thinned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest of each run of rows, which is all that the pixels can show."""
    if len(values) <= MOST_POINTS:
        return np.arange(len(values)) + 0.5, values
    starts = np.linspace(0, len(values), MOST_POINTS // 2, endpoint=False).astype(int)
    ends = [extreme.reduceat(values, starts) for extreme in (np.fmin, np.fmax)]
    return np.repeat(starts, 2), np.column_stack(ends).ravel()


def draw_lines(ax: Axes, track: Track, limits: np.ndarray, with_values: bool = True) -> None:
    """Several columns share the axes, each scaled into a lane of its own."""
    (n, p), residuals, kept = track.data.shape, track.residuals(), track.shown()
    edges = np.array([0, *track.change_points, n])
    level = np.interp(np.arange(n), track.noise.index, track.noise)
    shown = np.union1d(
        np.linspace(0, n - 1, min(n, 1000)).astype(int), np.concatenate([edges[1:] - 1, edges[:-1]])
    )
    steps = np.setdiff1d(
        track.change_points, [mark.row for mark in track.events or () if mark.kind == "ramp"]
    )
    segment = edges.searchsorted(shown, "right") - 1
    for j, (low, high) in enumerate(limits.T):
        values = track.data.iloc[:, j].to_numpy()

        def height(y: np.ndarray, j: int = j, low: float = low, high: float = high) -> np.ndarray:
            return y.clip(low, high) if p == 1 else p - 1 - j + (y.clip(low, high) - low) / (high - low)

        ordinary = kept[:, j]
        ax.plot(*thinned(height(ordinary)), color=MUTED, linewidth=0.8)
        is_seen = np.pad(~np.isnan(ordinary), 1)
        alone = np.flatnonzero(is_seen[1:-1] & ~is_seen[:-2] & ~is_seen[2:])  # no line reaches these
        if n <= MOST_POINTS and len(alone):
            ax.plot(alone + 0.5, height(ordinary[alone]), ".", color=MUTED, markersize=2)
        if track.fitted is None:
            middle = track.means[segment, j]
            ax.hlines(height(track.means[:, j]), edges[:-1], edges[1:], color=ACCENT, linewidth=2, zorder=3)
        else:
            middle, breaks = track.fitted[shown, j], shown.searchsorted(steps)
            line = (np.insert(part, breaks, np.nan) for part in (shown + 0.5, height(middle)))
            ax.plot(*line, color=ACCENT, linewidth=1.6, zorder=3, label="level")
        squares = pd.Series((residuals[:, j] / np.where(level > 0, level, np.nan)) ** 2)
        reach = 2 * np.sqrt(squares.mean()) * level[shown]
        parts = {name: part[:, j] for name, part in track.explained.items() if part[:, j].any()}
        if not parts:
            band = height(middle - reach), height(middle + reach)
            ax.fill_between(shown + 0.5, *band, color=ACCENT, alpha=0.13, linewidth=0)
        else:
            waves = thinned(height(track.level_by_row()[:, j] + sum(parts.values())))
            ax.plot(
                *waves, color=ACCENT, alpha=0.3, linewidth=0.7, label=f"with {' and '.join(track.explained)}"
            )
        if len(rows := np.flatnonzero(np.isnan(ordinary) & ~np.isnan(values))):
            ax.plot(rows + 0.5, height(values[rows]), "x", **OUTLIER)
        if len(rows := np.flatnonzero(np.isnan(values))):
            rows = rows[np.unique(rows * MOST_POINTS // n, return_index=True)[1]]
            ax.plot(
                rows + 0.5,
                height(np.full(len(rows), low)),
                marker=2,
                linestyle="",
                color=MISSING,
                label="missing",
            )
    _name_lanes(ax, track.data.columns, limits, with_values)


def draw_lanes(ax: Axes, table: pd.DataFrame, colour: str) -> None:
    """Bare lines, scaled as `draw_lines` scales them."""
    limits, p = _with_margin(table), table.shape[1]
    for j, (low, high) in enumerate(limits.T):
        values = table.iloc[:, j].to_numpy()
        ax.plot(
            *thinned(values if p == 1 else p - 1 - j + (values - low) / (high - low)),
            color=colour,
            linewidth=0.8,
        )
    _name_lanes(ax, table.columns, limits, with_values=True)


def _name_lanes(ax: Axes, columns: pd.Index, limits: np.ndarray, with_values: bool) -> None:
    p = len(columns)
    if p == 1:
        ax.set_ylim(*limits[:, 0])
        ax.set_ylabel(short(columns[0]) if has_labels(columns) else "value", **LITERAL)
        return
    ax.set_ylim(0, p)
    ax.hlines(range(1, p), 0, 1, transform=ax.get_yaxis_transform(), color="#cbd2d9", linewidth=0.8)
    ax.set_yticks(p - 0.5 - np.arange(p), list(map(short, columns)), **LITERAL)
    ax.tick_params(left=False)
    if with_values:
        places, texts = [], []
        for j, (low, high) in enumerate(limits.T):
            margin = 0.1 * (high - low)
            ticks = MaxNLocator(12 // p + 1).tick_values(low, high)
            for tick in ticks[(ticks > low + margin) & (ticks < high - margin)]:
                places.append(p - 1 - j + (tick - low) / (high - low))
                texts.append(f"{tick:.10g}" if abs(tick) > 1e-6 * margin else "0")
        ax.secondary_yaxis("right").set_yticks(places, texts, fontsize="small")
