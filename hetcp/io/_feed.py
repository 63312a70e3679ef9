"""The rows of a pipe as they come, read as those of a file would be."""

import re
from collections.abc import Callable, Iterator
from io import BufferedReader

import pandas as pd

from hetcp.io._source import require_within_limit

Read = Callable[[bytes], pd.DataFrame]
CONTEXT_LINES = 64
# Archives, workbooks, UTF-16 and JSON documents have no lines to go by.
# A line that is one flat array may be a row, which only the next line tells.
ARRAY_LINE = rb"\[[^][{}\n]*\][ \t\r]*\n"
NO_LINES = re.compile(
    rb"\s*(?!" + ARRAY_LINE + rb")(\[[^\n]*\n|\{\s*\n)|PK\x03|\x1f\x8b|BZh|.*\x00", re.DOTALL
)


def frames_of(
    source: BufferedReader, read: Read, is_whole: bool, read_last: Read | None = None
) -> Iterator[pd.DataFrame]:
    """A lone line shows little of its format, so the first lines are read again with each.

    `read_last` is for what is left when the pipe closes, which may be cut.
    """
    context, known, waiting, skipped = b"", 0, b"", 0
    while piece := source.read1(2**20):
        waiting += piece
        require_within_limit(len(waiting))
        opening = waiting[: max(1024, waiting.find(b"\n") + 1)]
        is_whole = is_whole or (not context and bool(NO_LINES.match(opening)))
        if is_whole or not (end := waiting.rfind(b"\n") + 1):
            continue
        if not context and re.fullmatch(rb"\s*" + ARRAY_LINE + rb"\s*", waiting[:end]):
            continue
        try:
            frame = read(context + waiting[:end])
        except ValueError:
            if skipped:  # so that the error names the right line
                read(context + b"\n" * skipped + waiting[:end])
            if context or waiting.count(b"\n") > CONTEXT_LINES:
                raise
            continue  # a header, perhaps, or rows without a value
        if len(frame) > known:
            yield frame.iloc[known:]
        skipped = max(skipped + (context + waiting[:end]).count(b"\n") - CONTEXT_LINES, 0)
        if context.count(b"\n") < CONTEXT_LINES:
            context = b"".join((context + waiting[:end]).splitlines(keepends=True)[:CONTEXT_LINES])
            known = len(read(context))
        waiting = waiting[end:]
    if waiting.strip():
        yield (read_last or read)(context + waiting).iloc[known:]
