"""Lay out a replicated experiment as the paper does, with the published figure beside each of ours."""

import numpy as np
import pandas as pd

from hetcp.study._replicate import COUNT_ERRORS

FAR = 3  # standard errors, of both studies combined


def layout(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A table of text; a * marks a cell more than 3 standard errors from the paper."""
    if name == "figure1":
        step = table.groupby(["trend", "covariance", "method"]).cumcount()
        wide = table.assign(step=step).pivot_table(
            "rejection_rate", ["trend", "covariance", "step", "shift"], "method", sort=False
        )
        return wide.map("{:.3f}".format).reset_index().drop(columns="step").rename_axis(columns=None)
    if name == "table3":
        ours, theirs = (table[[prefix + count for count in COUNT_ERRORS]] for prefix in ("", "paper_"))
        marks = np.where(table[[f"{count}_z" for count in COUNT_ERRORS]].abs() <= FAR, "", "*")
        counts = ours.astype(str).add(marks).agg("/".join, axis=1) + theirs.astype(str).agg(
            "/".join, axis=1
        ).map(" ({})".format)
        return table[["signal", "trend", "method"]].assign(
            **{"runs off by -3/-2/-1/0/+1 or more": counts},
            MSE=_beside(table["mse"], table["paper_mse"], table["mse_z"]),
            ARI=_beside(table["ari"], table["paper_ari"], table["ari_z"]),
        )
    keys = list(table.columns[: table.columns.get_loc("method")])
    cells = table.assign(
        cell=_beside(table["rejection_rate"], table["paper"], table["z"]),
        heading=table["method"] + table["alpha"].map(" {:.0%}".format),
    )
    wide = cells.pivot_table("cell", keys, "heading", aggfunc="first", sort=False)
    return wide.reset_index().rename_axis(columns=None)


def agreement(name: str, table: pd.DataFrame) -> list[str]:
    if name == "figure1":
        return [
            "The paper gives these curves as a picture only, so there are no published figures beside them."
        ]
    distances = table.set_index("method").filter(regex=r"(^|_)z$")
    near = (distances.abs() <= FAR).stack().groupby("method", sort=False)
    shares = ", ".join(f"{method} {cells.sum()} of {len(cells)}" for method, cells in near)
    return [
        f"Ours (the paper's), {table['runs'].iloc[0]} runs a cell. "
        f"Within {FAR} standard errors: {shares}; * marks the rest."
    ]


def _beside(ours: pd.Series, paper: pd.Series, distance: pd.Series) -> list[str]:
    return [
        f"{a:.3f} ({b:.3f}){'' if abs(z) <= FAR else '*'}"
        for a, b, z in zip(ours, paper, distance, strict=True)
    ]
