"""Work on a large matrix a piece at a time, so that NumPy's temporaries stay small."""

import ctypes
import functools
import math
import sys
from collections.abc import Callable, Iterator

import numpy as np

BLOCK_CELLS = 2**17
LARGE_CELLS = 2**23  # then a pass takes far longer than asking for its memory again


def blocks(count: int, width: int, fewest: int = 1) -> Iterator[slice]:
    """Slices that cover `count` rows of `width` cells each."""
    step = max(fewest, BLOCK_CELLS // width)
    yield from (slice(first, min(first + step, count)) for first in range(0, count, step))
    if count * width >= LARGE_CELLS:
        release_memory()


def release_memory() -> None:
    """Hand what has been freed back to the system."""
    if trim := _heap_trimmer():
        trim(0)


@functools.cache
def _heap_trimmer() -> Callable[[int], int] | None:
    """glibc keeps freed pieces of up to 32 MB, which would add a third to the peak on long data."""
    return getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def spread_over(count: int, most: int) -> slice:
    """At most `most` of `count` rows, evenly spaced. The step is odd, to fall in with fewer rhythms."""
    return slice(0, count, math.ceil(count / most) | 1)


def zero_for_nan(values: np.ndarray) -> np.ndarray:
    """Without the overhead of ``numpy.nan_to_num``, which is most of its time on a few values."""
    return np.where(np.isnan(values), 0, values)
