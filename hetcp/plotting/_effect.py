"""One column beside its counterfactual."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hetcp._data.naming import amount
from hetcp._utils.results import has_labels
from hetcp.plotting._canvas import ACCENT, INK, LITERAL, MUTED, own_axes, short
from hetcp.plotting._lines import thinned
from hetcp.plotting._series import LEGEND, strips_below

EXPECTED = "#1d4ed8"
BAND_POINTS = 4000


def plot_effect(
    ax: Axes | None, data: pd.DataFrame, paths: np.ndarray, at: int, found: pd.Series, confidence: float
) -> Axes:
    """`paths` are the counterfactual and its band's limits, and `found` is the column's row of effects."""
    ax, values, n = own_axes(ax, 5.5), data.iloc[:, 0].to_numpy(), len(data)
    (strip,) = strips_below(ax, data.index, [0.5], shares=True)
    later = np.unique(np.linspace(at, n - 1, min(n - at, BAND_POINTS)).astype(int))
    ax.plot(*thinned(values), color=MUTED, linewidth=0.8, label="data")
    ax.plot(*thinned(paths[0]), color=EXPECTED, linewidth=1.0, label="expected without the effect")
    band = f"its {100 * confidence:g}% band"
    ax.fill_between(later + 0.5, *paths[1:, later], color=EXPECTED, alpha=0.2, linewidth=0, label=band)
    ax.set_ylabel(short(data.columns[0]) if has_labels(data.columns) else "value", **LITERAL)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1.0), borderaxespad=0, **LEGEND)

    size, low, high = (float(found[name]) for name in ("size", "low", "high"))
    strip.plot(*thinned(values - paths[0]), color=MUTED, linewidth=0.8)
    strip.axhline(0, color=EXPECTED, linewidth=1.0)
    strip.fill_between([at, n], low, high, color=ACCENT, alpha=0.25, linewidth=0, zorder=3)
    strip.hlines(size, at, n, color=ACCENT, linewidth=2, zorder=3)
    strip.set_ylabel("difference")
    for each in ax, strip:
        each.axvline(at, color=INK, linewidth=1.2)
    scale = max(abs(size), high - low)
    interval = f"{100 * confidence:g}% interval {amount(low, scale)} to {amount(high, scale)}"
    ax.set_title(f"Mean effect {amount(size, scale, '+')} ({interval})", loc="left", pad=20)
    return ax
