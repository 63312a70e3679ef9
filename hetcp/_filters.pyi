import numpy as np

from hetcp._core import Stop

class Filters:
    def __init__(
        self,
        values: np.ndarray,
        level: np.ndarray,
        excess: np.ndarray,
        elapsed: np.ndarray,
        start_variances: np.ndarray,
        shock_rows: np.ndarray,
        shock_variances: np.ndarray,
        instruction_set: str,
    ) -> None: ...
    def likelihoods(self, models: np.ndarray, first: int, last: int, stop: Stop) -> np.ndarray: ...
    def smooth(self, models: np.ndarray, ramps: np.ndarray, with_gains: bool) -> tuple[np.ndarray, ...]: ...
    def solve(self, models: np.ndarray, values: np.ndarray | None) -> np.ndarray: ...
    def flipped_maxima(
        self, gains: np.ndarray, weights: np.ndarray, signs: np.ndarray, stop: Stop
    ) -> np.ndarray: ...
