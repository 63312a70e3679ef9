import numpy as np

LANES: int

def instruction_sets() -> list[str]: ...
def lane_buffer(rows: int) -> np.ndarray: ...
def drop_near_pairs(rows: np.ndarray, first: int, gap: int) -> None: ...
def column_summary(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def centred(x: np.ndarray, mean_offset: np.ndarray, factor: np.ndarray) -> np.ndarray: ...

class Stop:
    requested: int
    def request(self) -> None: ...

class Trace:
    peak: np.ndarray
    split: np.ndarray
    path: np.ndarray
    def __init__(self, count: int, n: int) -> None: ...

class IntervalScan:
    work_rows: int
    method: str
    matrix: np.ndarray
    def __init__(
        self,
        method: str,
        matrix: np.ndarray,
        band: np.ndarray | None,
        intervals: np.ndarray,
        gap: int,
        min_size: int,
        instruction_set: str,
    ) -> None: ...
    def maxima(self, w: np.ndarray, stop: Stop, trace: Trace | None = None) -> np.ndarray: ...
    def multiple_maxima(self, w: np.ndarray, stop: Stop, gram: np.ndarray | None) -> np.ndarray: ...
    def shortfalls(
        self, w: np.ndarray, stop: Stop, along_jump: np.ndarray, split: int, squared_jump: float
    ) -> np.ndarray: ...
