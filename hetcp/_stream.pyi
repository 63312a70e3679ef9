from typing import Any

import numpy as np

from hetcp._core import Stop

LANE_COUNT: int
LONGEST_WINDOW: int
SLOT_COUNT: int

def take_rows(
    state: Any,
    scoring: Any,
    values: np.ndarray,
    elapsed: np.ndarray,
    turns: np.ndarray | None,
    threshold: float,
    are_innovations: bool,
    instruction_set: str,
    stop: Stop,
    variances: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]: ...
