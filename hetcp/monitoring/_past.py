"""What a watch remembers of the changes so far. Rows count from the history's first."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

LONGEST_RAMP = 128  # rows; what goes on for longer is a trend


@dataclass(frozen=True, eq=False)
class Past:
    steps: tuple[tuple[int, np.ndarray], ...] = ()  # among the recent rows, each with its columns
    ramps: tuple[tuple[int, int], ...] = ()  # and the first and the end of the rows on each ramp
    began: int = 0  # the last change that was not the rest of another
    restarts: tuple[int, ...] = ()  # the last few rows from which on some level was learnt anew
    fresh_from: int = 0  # and all levels
    heard: np.ndarray = field(default_factory=lambda: np.zeros(0))  # the z of that change, if it rang
    waiting: tuple[int, ...] = ()  # for a change near `min_shift`: the row to decide at, and to look again at
    mended: int = 0  # from which on the filters hold: the last new model, or bend of the history
    review: tuple[int, ...] = ()  # the row of the last restart, and that at which to look back at it

    def with_step(self, row: int, columns: np.ndarray, now: int, is_rest: bool) -> "Past":
        steps = sorted([*self.steps, (row, columns)], key=lambda step: step[0])
        if not is_rest:
            return dataclasses.replace(
                self, steps=tuple(steps), began=row, restarts=(*self.restarts[-2:], now), waiting=()
            )
        ramps = [ramp for ramp in self.ramps if ramp[0] != self.began]
        if now - self.began <= LONGEST_RAMP:
            ramps.append((self.began, now))
            steps = [*(step for step in steps if step[0] < self.began), (now, columns)]
        return dataclasses.replace(self, steps=tuple(steps), ramps=tuple(ramps), waiting=())

    def since(self, first: int) -> "Past":
        steps = tuple(step for step in self.steps if step[0] > first)
        return dataclasses.replace(
            self, steps=steps, ramps=tuple(ramp for ramp in self.ramps if ramp[1] > first)
        )

    def last_steps(self, p: int) -> np.ndarray:
        """Per column, the row of its last one, or 0."""
        rows = np.zeros(p, np.int64)
        for row, columns in self.steps:
            rows[columns] = row
        return rows
