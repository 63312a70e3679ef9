"""What a picture of a segmentation shows. Importing this does not load matplotlib."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

MOST_LINES = 6  # columns; more make a heat map


@dataclass(frozen=True, eq=False)
class Track:
    data: pd.DataFrame  # in its own units, with NaN in the missing cells
    change_points: np.ndarray
    means: np.ndarray  # per segment and column
    noise: pd.Series  # the noise level by row number, about 1 on average
    level: float | None  # of `limits`
    limits: np.ndarray  # per change, the lowest and highest plausible change point
    outliers: np.ndarray | None = None  # the rows and the columns of cells to mark
    drifts: np.ndarray | None = None  # per column
    fitted: np.ndarray | None = None  # the level by row and column, where it moves between the changes

    def residuals(self) -> np.ndarray:
        """NaN in the missing cells and at the outliers."""
        lengths = np.diff([0, *self.change_points, len(self.data)])
        residuals = self.data.to_numpy() - (
            np.repeat(self.means, lengths, axis=0) if self.fitted is None else self.fitted
        )
        if self.outliers is not None:
            residuals[tuple(self.outliers)] = np.nan
        return residuals
