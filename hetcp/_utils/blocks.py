"""Work on a large matrix a piece at a time, so that NumPy's temporaries stay small."""

import math
from collections.abc import Iterator

BLOCK_CELLS = 2**17


def blocks(count: int, width: int) -> Iterator[slice]:
    """Slices that cover `count` rows of `width` cells each."""
    step = max(1, BLOCK_CELLS // width)
    return (slice(first, min(first + step, count)) for first in range(0, count, step))


def spread_over(count: int, most: int) -> slice:
    """At most `most` of `count` rows, evenly spaced. The step is odd, to fall in with fewer rhythms."""
    return slice(0, count, math.ceil(count / most) | 1)
