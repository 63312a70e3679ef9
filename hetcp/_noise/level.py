"""How the noise level moves over time."""

import numpy as np
import pandas as pd

from hetcp._data.panel import Panel


def level_from_steps(panel: Panel, splits: np.ndarray) -> np.ndarray:
    """The local size of the steps between rows relative to its average, leaving out those at changes."""
    steps = np.diff(panel.values, axis=0, prepend=np.nan)
    steps[splits] = np.nan
    if panel.missing is not None:
        steps[1:][panel.missing[1:] | panel.missing[:-1]] = np.nan
    squares = pd.DataFrame(steps**2)
    by_row = (squares / squares.mean()).mean(axis=1)
    window = max(5, panel.n // (25 if panel.p > 4 else 10))
    return np.sqrt(by_row.rolling(window, center=True, min_periods=1).mean().fillna(0).to_numpy())
