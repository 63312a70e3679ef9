"""What a picture of a segmentation shows. Importing this does not load matplotlib."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

MOST_LINES = 6  # columns; more make a heat map


class Mark(NamedTuple):
    kind: str
    row: int
    start: int
    end: int
    is_minor: bool = False


@dataclass(frozen=True, eq=False)
class Track:
    data: pd.DataFrame  # in its own units, with NaN in the missing cells
    change_points: np.ndarray
    means: np.ndarray  # per segment and column
    noise: pd.Series  # the noise level by row number, about 1 on average
    level: float | None  # of `limits`
    limits: np.ndarray  # per change, the lowest and highest plausible change point
    outliers: np.ndarray | None = None  # the rows and the columns of cells to mark
    drifts: np.ndarray | None = None  # per column
    fitted: np.ndarray | None = None  # the level by row and column, where it moves between the changes
    season: np.ndarray | None = None  # by row and column
    causes: np.ndarray | None = None  # likewise, the covariates' part
    drift: np.ndarray | None = None  # the part of `fitted` that is no step or ramp
    events: tuple[Mark, ...] | None = None  # None where every change is a step
    leading: int = 0  # the column that shows best what happened
    chromosomes: np.ndarray | None = None  # per row, on a genome

    @property
    def is_genome(self) -> bool:
        """Whether it spans several chromosomes."""
        return self.chromosomes is not None and self.chromosomes[0] != self.chromosomes[-1]

    @property
    def marks(self) -> tuple[Mark, ...]:
        return (
            tuple(Mark("step", k, k, k) for k in self.change_points) if self.events is None else self.events
        )

    @property
    def is_minor(self) -> np.ndarray:
        """Per change."""
        minor = [mark.row for mark in self.events or () if mark.is_minor and mark.kind != "bend"]
        return np.isin(self.change_points, minor)

    @property
    def explained(self) -> dict[str, np.ndarray]:
        """The parts of the regression that there are, by name."""
        parts = {"season": self.season, "covariates": self.causes}
        return {name: part for name, part in parts.items() if part is not None}

    def level_by_row(self) -> np.ndarray:
        lengths = np.diff([0, *self.change_points, len(self.data)])
        return np.repeat(self.means, lengths, axis=0) if self.fitted is None else self.fitted

    def residuals(self) -> np.ndarray:
        """NaN in the missing cells and at the outliers."""
        residuals = self.data.to_numpy() - self.level_by_row() - sum(self.explained.values())
        if self.outliers is not None:
            residuals[tuple(self.outliers)] = np.nan
        return residuals

    def lone_outliers(self) -> np.ndarray:
        """Those that lie in no burst."""
        if self.outliers is None:
            return np.zeros((2, 0), int)
        in_burst = np.zeros(len(self.data), bool)
        for mark in self.events or ():
            in_burst[mark.start : mark.end] |= mark.kind == "burst"
        return self.outliers[:, ~in_burst[self.outliers[0]]]

    def shown(self) -> np.ndarray:
        """The data, with NaN at those outliers."""
        values = self.data.to_numpy(copy=True)
        values[tuple(self.lone_outliers())] = np.nan
        return values

    def steadied(self) -> pd.DataFrame:
        """The data less what would swamp their changes in a heat map."""
        return self.data - sum(part for part in (self.season, self.causes, self.drift) if part is not None)

    def of_column(self, column: int) -> "Track":
        names = "means", "fitted", "season", "causes", "drift"
        parts = {name: part[:, [column]] for name in names if (part := getattr(self, name)) is not None}
        if self.outliers is not None:
            parts["outliers"] = self.outliers[:, self.outliers[1] == column] * [[1], [0]]
        return dataclasses.replace(self, data=self.data.iloc[:, [column]], drifts=None, **parts)


def end_to_end(tracks: dict[str, Track]) -> Track:
    """Of one track for each chromosome. Their borders end a segment, and are no events."""
    parts = list(tracks.values())
    starts = np.cumsum([0, *(len(part.data) for part in parts[:-1])]).tolist()
    pairs = list(zip(parts, starts, strict=True))

    def stacked(name: str) -> np.ndarray | None:
        own = [getattr(part, name) for part in parts]
        filled = (
            np.zeros(part.data.shape) if each is None else each for part, each in zip(parts, own, strict=True)
        )
        return None if all(each is None for each in own) else np.vstack(list(filled))

    outliers = [
        part.outliers + np.array([[start], [0]]) for part, start in pairs if part.outliers is not None
    ]
    return Track(
        data=pd.concat([part.data for part in parts], ignore_index=True),
        change_points=np.concatenate([[start, *(part.change_points + start)] for part, start in pairs])[1:],
        means=np.vstack([part.means for part in parts]),
        noise=pd.concat([part.noise.set_axis(part.noise.index + start) for part, start in pairs]),
        level=None,
        limits=np.empty((0, 2)),
        outliers=np.hstack(outliers) if outliers else None,
        fitted=None if stacked("fitted") is None else np.vstack([part.level_by_row() for part in parts]),
        season=stacked("season"),
        causes=stacked("causes"),
        events=tuple(
            mark._replace(row=mark.row + start, start=mark.start + start, end=mark.end + start)
            for part, start in pairs
            for mark in part.marks
        ),
        chromosomes=np.repeat(np.array(list(tracks), object), [len(part.data) for part in parts]),
    )
