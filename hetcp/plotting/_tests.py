"""The evidence behind a test."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hetcp.plotting._canvas import ACCENT, INK, LITERAL, MUTED, own_axes, short, sized_figure, time_axis


def plot_path(
    ax: Axes | None,
    title: str,
    path: pd.Series,
    index: pd.Index,
    critical: float,
    alpha: float,
    peak: int | None,
) -> Axes:
    """`path` is the statistic by location, and `peak` the location to mark."""
    ax = own_axes(ax, 3.2)
    ax.plot(path.index, path.to_numpy(), color=INK, linewidth=1.2, label="statistic")
    ax.axhline(critical, **_critical_line(alpha))
    if peak is not None:
        ax.plot(peak, path[peak], "o", color=ACCENT)
    ax.set_ylabel("statistic")
    time_axis(ax, index)
    return _with_heading(ax, title)


def plot_null(
    ax: Axes | None, title: str, null: np.ndarray, statistic: float, critical: float, alpha: float
) -> Axes:
    ax = own_axes(ax, 3.2)
    ax.hist(null, bins=40, color=MUTED, label="with no change")
    ax.axvline(critical, **_critical_line(alpha))
    ax.axvline(statistic, color=INK, label="observed")
    ax.set(xlabel="statistic", ylabel="replicates")
    return _with_heading(ax, title)


def _critical_line(alpha: float) -> dict[str, Any]:
    return {"color": ACCENT, "linestyle": "--", "label": f"critical value ({alpha:.3g})"}


def _with_heading(ax: Axes, title: str) -> Axes:
    ax.set_title(title, loc="left")
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, fontsize="small")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_column_pvalues(ax: Axes | None, title: str, table: pd.DataFrame) -> Axes:
    """`table` has `z`, `pvalue` and `reject` for each column of the data."""
    ax, columns = own_axes(ax, 3.6), table.dropna().sort_values(["pvalue", "z"], ascending=[True, False])
    expected = -np.log10(np.arange(1, len(columns) + 1) / (len(columns) + 1))
    observed = -np.log10(columns["pvalue"].to_numpy().clip(1e-300))
    ax.axline((0, 0), slope=1, color=MUTED, linestyle="--", label="chance")
    ax.scatter(expected, observed, c=[ACCENT if flagged else INK for flagged in columns["reject"]], s=16)
    for j in np.flatnonzero(columns["reject"])[:3]:
        ax.annotate(
            short(columns.index[j]),
            (expected[j], observed[j]),
            (4, -10),
            textcoords="offset points",
            **LITERAL,
        )
    ax.set(xlabel="expected −log10 p", ylabel="each column's −log10 p")
    ax.set_title(title, loc="left")
    ax.legend(frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_power_curves(table: pd.DataFrame, figure: Figure | None) -> Figure:
    figure = sized_figure(figure, 11, 5.6)
    styles, colors = (
        {"bootstrap": "-", "sn": "--", "sn, size-adjusted": ":"},
        {"ar0.5": INK, "ar0.8": ACCENT},
    )
    for ax, (trend, curves) in zip(
        figure.subplots(2, 4, sharey=True).flat, table.groupby("trend", sort=False), strict=True
    ):
        for (covariance, method), curve in curves.groupby(["covariance", "method"]):
            label = f"{covariance}, {method}"
            ax.plot(
                curve["shift"], curve["rejection_rate"], styles[method], color=colors[covariance], label=label
            )
        ax.axhline(0.05, color=MUTED, linewidth=0.6)
        ax.set(title=trend, xlabel="shift", ylim=(0, 1.02))
    figure.supylabel("rejection rate at the 5% level", fontsize="medium")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False, fontsize="small"
    )
    return figure
