"""Data and E-divisive from the R package ecp."""

import math
from typing import Any

import pandas as pd
from hetcp.r_bridge._session import as_frame, call, panel_from, require_package

from hetcp._data.acgh import label_acgh
from hetcp._data.panel import Panel, require_rows
from hetcp._engine.decision import Change
from hetcp._engine.settings import Settings, make_settings
from hetcp._utils.checks import RandomSource, warn_all, whole_number
from hetcp._utils.docstrings import documented
from hetcp._utils.wording import setting
from hetcp.segmentation._fit import Fit
from hetcp.segmentation._result import Segmentation, segmentation_from
from hetcp.segmentation._wbs import Round

MAX_ROWS = 10_000  # ecp holds several n x n matrices


@documented("acgh")
def load_acgh() -> pd.DataFrame:
    """Load the bladder tumour data from an installed ecp.

    Returns
    -------
    DataFrame
        2215 loci, numbered from 1, by 43 individuals.

    Examples
    --------
    >>> load_acgh().shape  # needs ecp
    (2215, 43)
    """
    require_package("ecp")
    return label_acgh(as_frame(call("acgh")))


@documented("ecp")
def e_divisive(
    data: Any,
    *,
    alpha: float = 0.05,
    n_resamples: int = 199,
    min_size: int = 30,
    nan_policy: str = "raise",
    rng: RandomSource = None,
) -> Segmentation:
    """Run ``ecp::e.divisive`` at its own defaults.

    It looks for any change in distribution, variance included.

    Returns
    -------
    Segmentation
        Its statistics and threshold are NaN, as ecp reports none.

    Examples
    --------
    >>> import hetcp
    >>> data = hetcp.simulate(80, 10, change_points=[40], shift=2.0, rng=0)
    >>> e_divisive(data, rng=0).change_points.tolist()  # needs ecp
    [40]
    """
    panel = panel_from(data, nan_policy)
    settings = make_settings(panel, alpha=alpha, n_resamples=n_resamples, rng=rng)
    warn_all(panel.warnings)
    return run_e_divisive(panel, settings, whole_number("min_size", min_size, 2))


def run_e_divisive(panel: Panel, settings: Settings, min_size: int) -> Segmentation:
    require_package("ecp")
    require_rows(panel.n, 2 * min_size, f"E-divisive with {setting('min_size', min_size)}")
    if panel.n > MAX_ROWS:
        raise ValueError(f"e_divisive takes at most {MAX_ROWS:,} rows; pass fewer, or use hetcp.segment")
    fit = call("e_divisive", panel.values, settings.alpha, settings.n_resamples, min_size, seed=settings.seed)
    changes = (Change(int(k), math.nan, p) for k, p in zip(fit["splits"], fit["pvalues"], strict=True))
    return segmentation_from(Fit(panel, settings, Round(tuple(sorted(changes)), math.nan)), "E-divisive")
