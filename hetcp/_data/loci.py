"""The rows' places along a genome."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetcp._data.labels import CHROMOSOME, plain_name

LOCI = "hetcp_loci"  # in the `attrs` of a frame whose columns of labels are gone
START = re.compile(r"(chrom ?|genomic |map )?(pos|position|start|locus|maploc)( ?(bp|kb|mb|pos|position))?")
END = re.compile(r"(chrom ?|genomic |map )?(end|stop)( ?(bp|kb|mb|pos|position))?")
BASES = {"kb": 1e3, "mb": 1e6}


@dataclass(frozen=True, eq=False)
class Loci:
    """By row of the input. Positions are as they were given, and NaN where there is none."""

    chromosomes: np.ndarray  # as text
    starts: np.ndarray
    ends: np.ndarray
    bases: float = 1.0  # in a unit of position
    is_from_zero: bool = False  # as BED's chromStart is; other positions count from 1

    def __deepcopy__(self, _: Any) -> "Loci":
        """Pandas copies `attrs` deeply in every operation."""
        return self

    def of_rows(self, rows: Sequence[int]) -> "Loci":
        return Loci(self.chromosomes[rows], self.starts[rows], self.ends[rows], self.bases, self.is_from_zero)

    @property
    def borders(self) -> np.ndarray:
        """The rows that begin a chromosome, but for the first."""
        return 1 + np.flatnonzero(self.chromosomes[1:] != self.chromosomes[:-1])


def is_locus(name: Any) -> bool:
    return any(pattern.fullmatch(plain_name(str(name))) for pattern in (CHROMOSOME, START, END))


def loci_among(columns: Iterable[tuple[Any, Any]]) -> Loci | None:
    """From columns by name. None without a chromosome."""
    named = [(plain_name(str(name)), values) for name, values in columns]

    def first(pattern: re.Pattern[str]) -> tuple[str, Any]:
        return next((pair for pair in named if pattern.fullmatch(pair[0])), ("", None))

    if (chromosomes := first(CHROMOSOME)[1]) is None:
        return None
    codes, names = pd.factorize(np.asarray(chromosomes, object))
    texts = np.array([*(re.sub(r"^(\d+)\.0$", r"\1", str(each)) for each in names), ""], object)[codes]
    (name, starts), ends = first(START), first(END)[1]
    starts = np.full(len(texts), np.nan) if starts is None else _numbers(starts)
    ends = starts if ends is None else _numbers(ends)
    return Loci(texts, starts, ends, BASES.get(name[-2:], 1.0), name.replace(" ", "") == "chromstart")


def _numbers(values: Any) -> np.ndarray:
    return pd.to_numeric(pd.Series(np.asarray(values)), errors="coerce").to_numpy(float, na_value=np.nan)
