"""The covariates' coefficients, in the data's own units."""

import numpy as np
import pandas as pd

from hetcp._utils.memory import scipy
from hetcp.analysis._detected_fit import DetectedFit

COLUMNS = ("estimate", "std_error", "low", "high")


def coefficient_table(fit: DetectedFit, confidence: float) -> pd.DataFrame:
    """Where a flag multiplies the level, its coefficient is what that adds to the mean level."""
    panel, slopes, scale = fit.panel, fit.model.slopes, fit.model.prepared.scale
    names, numbers = [], np.empty((len(COLUMNS), 0, panel.p))
    if slopes:
        names = [slopes.covariates[k].name for k in slopes.of_causes]
        estimates, errors = (each.T[slopes.of_causes] for each in (slopes.coefficients, slopes.errors))
        freedom = np.maximum(fit.model.cells.counts - len(names) - len(fit.model.changes) - 1, 1)
        reach = scipy().special.stdtrit(freedom, (1 + confidence) / 2) * errors
        numbers = np.array(
            [np.where(np.isnan(errors), np.nan, estimates), estimates - reach, estimates + reach]
        )
        if len(scale.columns):
            level = np.broadcast_to(np.nan_to_num(fit.level()).mean(axis=0), numbers.shape)
            numbers = scale.with_added(level, numbers) - level
        numbers = np.insert(numbers, 1, errors * (numbers[2] - numbers[1]) / (2 * reach), axis=0) * panel.unit
    table = {
        "covariate": pd.Index(names, dtype=object, tupleize_cols=False).repeat(panel.p),
        "column": panel.columns.to_flat_index()[np.tile(np.arange(panel.p), len(names))],
    }
    return pd.DataFrame(table | {name: own.ravel() for name, own in zip(COLUMNS, numbers, strict=True)})
