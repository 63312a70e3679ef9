import numpy as np

from hetcp._core import Stop

WINDOW: np.dtype

def steps(values: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
def filtered(
    values: np.ndarray, seen: np.ndarray, coefficients: np.ndarray, splits: np.ndarray, means: np.ndarray
) -> tuple[np.ndarray, np.ndarray]: ...
def residuals(
    values: np.ndarray,
    seen: np.ndarray,
    weights: np.ndarray,
    factors: np.ndarray,
    edges: np.ndarray,
    with_leverage: bool,
) -> tuple[np.ndarray, np.ndarray]: ...
def step_gains(
    values: np.ndarray,
    seen: np.ndarray,
    weights: np.ndarray,
    inverse_scales: np.ndarray,
    shape: np.ndarray,
    first: int,
    last: int,
    cut: float,
) -> np.ndarray: ...

class WindowScan:
    def __init__(
        self,
        values: np.ndarray,
        seen: np.ndarray,
        weights: np.ndarray,
        inverse_scales: np.ndarray,
        dimension: np.ndarray,
        flips: np.ndarray | None,
        instruction_set: str,
        prior_rows: float = 0,
        own_cell: float = 0,
        own_window: float = 0,
        sparse_shift: float = 0,
    ) -> None: ...
    def above(
        self, floor: float, start: int, end: int, stop: Stop, part: int = 0, parts: int = 1
    ) -> np.ndarray: ...
    def score(self, start: int, split: int, end: int, stop: Stop) -> float: ...
    def maxima(self, signs: np.ndarray, stop: Stop, part: int = 0, parts: int = 1) -> np.ndarray: ...
