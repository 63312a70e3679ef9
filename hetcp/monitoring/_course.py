"""A watch whose last row may yet change: more measurements of that time may come, or the rest of a line.

That row counts at once, so that a job hears of it in the same run. If it changes, it is taken again from the
watch before it. A row that has rung stays as it was.
"""

import dataclasses
from typing import NamedTuple

from hetcp._utils.text import label_text
from hetcp.monitoring._alarm import Alarm
from hetcp.monitoring._intake import merged
from hetcp.monitoring._rows import Rows
from hetcp.monitoring._walk import after
from hetcp.monitoring._watch import Watch


class Course(NamedTuple):
    watch: Watch
    before: Watch | None = None
    last: Rows | None = None
    said: tuple[str, ...] = ()  # the warnings of that row, which it does not give again


class Progress(NamedTuple):
    course: Course
    alarms: list[Alarm]
    warnings: list[str]


def advanced(course: Course, rows: Rows, threads: int, may_be_cut: bool = False) -> Progress:
    """With these new rows. With `may_be_cut`, the last may be incomplete."""
    watch, count, said = course.watch, len(rows.values), course.said
    if (
        count
        and watch.layout.pools
        and rows.is_labelled
        and label_text(rows.index[0]) == watch.recent.labels[-1]
    ):
        if course.before and course.last:
            watch, rows = course.before, merged(course.last, rows)
        else:
            watch = dataclasses.replace(watch, given=(watch.given[0], int(rows.places(watch.given[1])[1])))
            course, rows = Course(watch), rows.part(slice(1, None))
    if not (count := len(rows.values)):
        return Progress(course, [], [])
    if not (may_be_cut or watch.layout.pools):
        later, alarms, warnings = after(watch, rows, threads)
        return Progress(Course(later), alarms, [text for text in warnings if text not in said])
    before, alarms, warnings = after(watch, rows.part(slice(-1)), threads) if count > 1 else (watch, [], [])
    last = rows.part(slice(count - 1, None))
    try:
        later, own_alarms, own_warnings = after(before, last, threads)
    except ValueError as error:
        if not may_be_cut:
            raise
        return Progress(
            Course(before), alarms, [*warnings, f"The last line may be cut, and is left out: {error}."]
        )
    course = Course(later) if own_alarms else Course(later, before, last, tuple(own_warnings))
    return Progress(
        course,
        alarms + own_alarms,
        [text for text in dict.fromkeys(warnings + own_warnings) if text not in said],
    )
