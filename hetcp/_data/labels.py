"""What makes a column a label and not a measurement, in a file or in a frame."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from hetcp._data import calendar
from hetcp._data.unix import EARLIEST, STAMP, unix_unit
from hetcp._utils.text import listed
from hetcp._utils.wording import differences

NUMBER, DATE, TEXT, EMPTY = "number", "date", "text", "empty"
# Reasons not to take a column as data. Those in INDEX_ORDER can label the rows, the best first.
ORDERED, NAMES, POSITION, COUNTER = "only rises or falls", "names", "time or position", "row numbers"
ANNOTATION = "annotation"
INDEX_ORDER = (DATE, ORDERED, NAMES, POSITION, COUNTER)

CHROMOSOME = re.compile(r"chr|chrom|chromosomes?|chrom(osome)? (name|no|number)|seqnames?|contig")
IDENTIFIER = re.compile(
    r"(.* )?id|unnamed \d+|index|row ?names?|rowid|clone|probe( ?set)?|(clone|probe) name|snp"
)
# These also name measurements, so the values must agree: mostly in order or, for a coordinate, whole.
COORDINATE = re.compile(
    r"(chrom ?|genomic |map )?(pos|position|start|end|stop|locus|maploc)( ?(bp|kb|mb|pos|position))?"
    r"|year|quarter|month|week|day|hour|minute|second|date|datum|timestamp|epoch|row|obs"
    r"|site|station|group|batch|subject|sample|run|replicate|strand"
)
TIME = re.compile(
    r"((local|utc|gmt|unix|posix|epoch|absolute|relative|rel|elapsed|date) )?"
    r"(time|date|datetime|timestamp|elapsed)( (stamp|utc|gmt|local|[mnuµ]?s|sec|seconds|min|h|hours|d|days))?"
    r"|t( s| ms)?|seconds|step|frame|x|no|nr|bp|kb|mb"
)
COUNTS_TIME = re.compile(r"(step|epoch|iteration|frame|build|run|rev|revision)( (no|nr|number))?")
# A response time is measured and a test time is a clock, so only their steps can tell.
ENDS_IN_TIME = re.compile(r"(.* )?(time|date|datetime|timestamp|elapsed)( .*)?")
# Such as 12.3 ± 0.4, ~12, 10.3K or 3:20; but not a hash, a version or an address.
NUMBER_IN_TEXT = re.compile(
    r"[~≈<>(\[$€£ ]*[-+−]?(\d+[.,]\d+(?![\d.:/_-])|\d+($|[ ,]*[±*†(;%]| ?\+/-| ?[a-zA-Zµ]{1,2}$|:\d\d))"
)
SHARE_OF_NUMBERS = 0.3  # of a column of text, such as one of results that are mostly "pending"


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=I[Dd]$)", " ", name).lower()).strip()


def _starts_like_noise(column: np.ndarray) -> bool:
    """As most columns do, which spares a look at all their rows."""
    return min(calendar.rises_and_falls(np.diff(column[:64]))) > 15


def reason_by_values(column: np.ndarray, name: str, is_first: bool) -> str | None:
    is_named = bool(COORDINATE.fullmatch(name) or TIME.fullmatch(name))
    if not (is_named or may_name_time(name) or calendar.is_any_named(name)) and _starts_like_noise(column):
        return POSITION if abs(column[0]) > EARLIEST and _are_shuffled_times(column, name) else None
    values = column[np.isfinite(column)]
    if np.isnan(column).all():
        return EMPTY
    if len(values) < 4:
        return None
    steps, is_whole = np.diff(values), bool((values % 1 == 0).all())
    rising, falling = calendar.rises_and_falls(steps)
    usual = np.median(steps)
    is_named = is_named or bool(ENDS_IN_TIME.fullmatch(name) and _are_steady(steps))
    if usual and np.isclose(steps, usual, rtol=1e-6, atol=0).mean() >= (0.8 if len(steps) >= 10 else 1):
        restarts = min(rising, falling) > 0
        return (
            POSITION
            if restarts
            else COUNTER
            if usual == 1 and values[0] in (0, 1) and not is_named
            else ORDERED
        )
    if not (rising and falling):
        # A few steps in a flat column are changes to find; steps in most rows are a clock or a running total.
        moves = rising + falling
        if (is_named and 2 * moves >= len(steps)) or moves >= max(
            10, len(steps) * (0.25 if is_first else 0.9)
        ):
            return ORDERED
    mostly_in_order = min(rising, falling) <= 0.15 * (rising + falling) and rising + falling >= 10
    if is_named and mostly_in_order:
        return POSITION
    if rising and falling and _are_shuffled_times(values, name):
        return POSITION
    if is_whole and COORDINATE.fullmatch(name):
        return POSITION if 2 * len(np.unique(values)) > len(values) else ANNOTATION
    return ANNOTATION if is_whole and calendar.is_calendar_part(values, name) else None


def _are_steady(steps: np.ndarray) -> bool:
    """As a clock's are, whatever its jitter."""
    low, usual, high = np.quantile(steps[steps != 0], [0.25, 0.5, 0.75]) if steps.any() else (0, 0, 0)
    return bool(high - low < abs(usual))


def _fill_a_grid(values: np.ndarray) -> bool:
    """Whether they would count in equal steps, once sorted. Rounded measurements repeat, or leave gaps."""
    steps = np.diff(np.sort(values))
    if len(steps) < 10 or not steps.all():
        return False
    return bool(np.isclose(steps, np.median(steps), rtol=1e-3, atol=0).mean() >= 0.8)


def may_name_time(name: str) -> bool:
    return bool(ENDS_IN_TIME.fullmatch(name) or COUNTS_TIME.fullmatch(name) or STAMP.search(name))


def _are_shuffled_times(column: np.ndarray, name: str) -> bool:
    values = column[np.isfinite(column)]
    is_dated = unix_unit(values, name) is not None
    if is_dated and STAMP.search(name):
        return True
    is_named = TIME.fullmatch(name) or COUNTS_TIME.fullmatch(name) or calendar.is_named(name, "year", False)
    return bool(is_dated or is_named) and _fill_a_grid(values)


def looks_measured(column: np.ndarray, name: str, reason: str) -> bool:
    """Of numbers that were left out for the `reason`: whether they may be a measurement all the same."""
    values = column[np.isfinite(column)]
    steps = np.diff(values)
    if len(steps) < 3 or reason == DATE or CHROMOSOME.fullmatch(name):
        return False
    if _are_shuffled_times(values, name):
        return False
    low, usual, high = np.quantile(steps, [0.25, 0.5, 0.75])
    if high - low <= 0.1 * abs(usual) or calendar.counts_up(values):
        return False
    if low < 0 < high:  # up and down, as noise goes
        return bool((values % 1).any()) or reason != COUNTER
    is_clock = ENDS_IN_TIME.fullmatch(name) and (_are_steady(steps) or unix_unit(values, name))
    return reason == ORDERED and not (is_clock or is_named_like_a_label(name))


def holds_numbers(cells: Sequence[Any], name: str) -> bool:
    """Of a sample of text that was left out."""
    numbers = [text for text in map(str, cells) if NUMBER_IN_TEXT.match(text)]
    is_varied = len(set(numbers)) >= 8 and sorted(numbers) != numbers
    return len(numbers) >= SHARE_OF_NUMBERS * len(cells) and is_varied and not is_named_like_a_label(name)


def looks_counted(column: np.ndarray, name: str) -> bool:
    """Of numbers that are taken as data: whether they may be a counter or part of a date all the same."""
    if _starts_like_noise(column):
        return False
    values = column[np.isfinite(column)]
    moves = np.count_nonzero(np.diff(values))
    if not moves:
        return False
    return (moves >= 5 and calendar.counts_up(values)) or calendar.is_calendar_part(values, name)


def about_totals(names: Sequence[Any]) -> str:
    return (
        f"Only rises or only falls, as a running total does: {listed(names)}. "
        f"To find changes in its rate, analyse {differences()}."
    )


def left_out(reasons: dict[int, str], names: Sequence[Any]) -> list[str]:
    return [
        f"{listed(names[j] for j in sorted(reasons) if reasons[j] == reason)} ({reason})"
        for reason in dict.fromkeys(reasons.values())
    ]


def is_named_like_a_label(name: str) -> bool:
    patterns = CHROMOSOME, IDENTIFIER, COORDINATE, TIME
    return any(pattern.fullmatch(name) for pattern in patterns) or calendar.is_any_named(name)


def index_rank(reason: str, distinct: int, is_grouped: bool) -> tuple[float, int]:
    """The lowest labels the rows best. `distinct` counts the column's values."""
    if reason == DATE:
        return (0 if distinct > 1 else len(INDEX_ORDER) + 1), -distinct
    # Positions start again in each group, and are in order within it.
    return 1.5 if reason == POSITION and is_grouped else INDEX_ORDER.index(reason), 0
