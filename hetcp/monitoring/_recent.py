"""The last rows, which place a change, mend the model and fill the plot."""

import dataclasses
from dataclasses import dataclass

import numpy as np

ROWS, CELLS = (128, 2048), 2**19


def capacity(p: int) -> int:
    return min(max(CELLS // p, ROWS[0]), ROWS[1])


@dataclass(frozen=True, eq=False)
class Recent:
    """Views of buffers with room to spare. Adding rows leaves an earlier `Recent` as it was."""

    values: np.ndarray  # as they were given
    steady: np.ndarray
    levels: np.ndarray
    elapsed: np.ndarray
    scores: np.ndarray
    labels: np.ndarray  # as text; empty for a row without one
    places: np.ndarray  # of the first of the user's rows at each time
    _buffers: tuple[np.ndarray, ...] = dataclasses.field(default=(), kw_only=True)
    _end: int = dataclasses.field(default=0, kw_only=True)

    def __len__(self) -> int:
        return len(self.elapsed)

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)[:-2]}

    def with_arrays(self, **arrays: np.ndarray) -> "Recent":
        return Recent(*(self.arrays() | arrays).values())

    def last(self, count: int) -> "Recent":
        return Recent(*(array[max(len(self) - count, 0) :] for array in self.arrays().values()))

    def followed_by(self, new: "Recent") -> "Recent":
        most = capacity(self.values.shape[1])
        new, buffers, end = new.last(most), self._buffers, self._end
        if not buffers or end + len(new) > len(buffers[0]):
            kept = self.last(most - len(new))
            buffers = tuple(
                np.empty((most + most // 2, *old.shape[1:]), old.dtype) for old in kept.arrays().values()
            )
            end = _write(buffers, 0, kept)
        end = _write(buffers, end, new)
        views = [buffer[max(end - most, 0) : end] for buffer in buffers]
        return Recent(*views, _buffers=buffers, _end=end)


def _write(buffers: tuple[np.ndarray, ...], start: int, rows: Recent) -> int:
    for buffer, array in zip(buffers, rows.arrays().values(), strict=True):
        buffer[start : start + len(rows)] = array
    return start + len(rows)
