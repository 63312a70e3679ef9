"""The size of each column's noise."""

import math

import numpy as np

MEDIAN_STEP_OF_UNIT_NOISE = 0.6744897501960817 * math.sqrt(2)


def noise_scales(values: np.ndarray, missing: np.ndarray | None) -> np.ndarray:
    """Each column's noise level from its median absolute step, which a few mean shifts cannot move."""
    if missing is not None:
        columns = (values[~missing[:, j], j : j + 1] for j in range(values.shape[1]))
        return np.array([noise_scales(column, None)[0] if len(column) > 1 else 0.0 for column in columns])
    scales = np.empty(values.shape[1])
    width = max(1, 2**22 // len(values))
    for first in range(0, len(scales), width):
        steps = np.abs(np.diff(values[:, first : first + width], axis=0))
        typical = np.median(steps, axis=0) / MEDIAN_STEP_OF_UNIT_NOISE
        # In counts and flags most steps are 0, and so is their median.
        scales[first : first + width] = np.where(typical > 0, typical, np.sqrt((steps**2).mean(axis=0) / 2))
    return scales
