import numpy as np

REACH_AT_END: int

def without_spikes(values: np.ndarray, far: float) -> np.ndarray: ...
def separated(
    values: np.ndarray, time: np.ndarray, shapes: np.ndarray, sds: np.ndarray, moves: float, finest: float
) -> list[tuple[float, int, int, int]]: ...
def far_runs(values: np.ndarray, rules: dict[str, float]) -> list[tuple[float, int, int]]: ...
def first_at_end(
    values: np.ndarray,
    time: np.ndarray,
    first_new: int,
    since: np.ndarray,
    shortest: np.ndarray,
    finest: np.ndarray,
    rules: dict[str, float],
    sds: float,
    moves: float,
) -> list[tuple[int, int, int]]: ...
def best_ramp(
    values: np.ndarray, starts: tuple[int, int], ends: tuple[int, int], strides: tuple[int, ...]
) -> tuple[tuple[int, int], float]: ...
