import numpy as np

from hetcp._core import Stop

def peak(
    gains: np.ndarray, first: int, end: int, closed: list[tuple[int, int]]
) -> tuple[int, float, float]: ...
def sized(
    z: np.ndarray, precision: np.ndarray, weights: np.ndarray, naming: np.ndarray, second_penalty: float
) -> tuple[np.ndarray, bool, float]: ...

class ModelGraph:
    def __init__(
        self, models: np.ndarray, starts: np.ndarray, neighbours: np.ndarray, margin: float
    ) -> None: ...

class Filters:
    def __init__(
        self,
        values: np.ndarray,
        level: np.ndarray,
        excess: np.ndarray,
        elapsed: np.ndarray,
        start_variances: np.ndarray,
        interventions: np.ndarray,
        intervention_variances: np.ndarray,
        instruction_set: str,
    ) -> None: ...
    def likelihoods(
        self, graph: ModelGraph, counts: np.ndarray, first: int, last: int, stop: Stop
    ) -> np.ndarray: ...
    def filter(self, models: np.ndarray, with_innovations: bool) -> tuple[np.ndarray, np.ndarray]: ...
    def level(self, models: np.ndarray) -> np.ndarray: ...
    def solve(self, models: np.ndarray, values: np.ndarray) -> np.ndarray: ...
    def scores(self, models: np.ndarray, trials: np.ndarray) -> np.ndarray: ...
    def gains(
        self,
        models: np.ndarray,
        variances: np.ndarray,
        weights: np.ndarray,
        naming: np.ndarray,
        low: int,
        high: int,
        trials: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
    def flipped_maxima(
        self, models: np.ndarray, variances: np.ndarray, weights: np.ndarray, signs: np.ndarray, stop: Stop
    ) -> np.ndarray: ...
