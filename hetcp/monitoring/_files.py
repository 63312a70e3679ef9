"""A file's rows, of which the monitor may have seen some."""

import dataclasses

import numpy as np
import pandas as pd

from hetcp._utils.text import label_text
from hetcp._utils.wording import on_rows
from hetcp.monitoring._course import Course, Progress, advanced
from hetcp.monitoring._intake import rows_of
from hetcp.monitoring._rows import Rows
from hetcp.monitoring._unseen import NEW, Unseen, unseen_in


def with_file(
    course: Course, frame: pd.DataFrame, first: int, holds: str | None, may_be_cut: bool, threads: int
) -> tuple[Progress, int]:
    """Also how many times the file shares with the earlier ones. The frame begins at its row `first`."""
    with on_rows(range(first, first + len(frame))):
        rows, doubts = rows_of(course.watch.layout, frame)
    positions = rows.places(first)[:-1]
    with on_rows(positions.tolist()):
        course, unseen = _reopened(course, rows, holds)
    course = course._replace(watch=dataclasses.replace(course.watch, digest=unseen.digest))
    is_cut = may_be_cut and len(rows.values) - 1 in unseen.rows[-1:]
    with on_rows(positions[unseen.rows].tolist()):
        course, alarms, warnings = advanced(course, rows.part(unseen.rows), threads, is_cut)
    is_doubted = rows.covariates is not None and np.isnan(rows.covariates[unseen.rows]).any()
    return Progress(course, alarms, [*unseen.warnings, *doubts * int(is_doubted), *warnings]), unseen.overlap


def _reopened(course: Course, rows: Rows, holds: str | None) -> tuple[Course, Unseen]:
    """A last row that may have changed is taken again, if the file has it."""
    if course.before and holds != NEW:
        earlier, label = unseen_in(course.before, rows, holds), course.watch.recent.labels[-1]
        if len(earlier.rows):
            reopened = Course(course.before, said=course.said)
            is_named = bool(label) and rows.is_labelled and label_text(rows.index[earlier.rows[0]]) == label
            if earlier.overlap or (is_named and not course.watch.layout.pools):
                return reopened, earlier
            if is_named and course.last:  # more rows of that time, unless they are the same again
                last = course.last.of_columns(rows.columns).values[0]
                if np.array_equal(rows.values[0], last, equal_nan=True):
                    return reopened, earlier
                return course, earlier._replace(digest=course.watch.digest)
    return course, unseen_in(course.watch, rows, holds)
