"""What a picture of a segmentation shows. Importing this does not load matplotlib."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Track:
    data: pd.DataFrame  # in its own units, with NaN in the missing cells
    change_points: np.ndarray
    means: np.ndarray  # per segment and column
    noise: pd.Series  # the noise level by row number, about 1 on average
    level: float | None  # of `limits`
    limits: np.ndarray  # per change, the lowest and highest plausible change point
