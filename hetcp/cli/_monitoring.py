"""``hetcp monitor``: the rows that a saved monitor has not seen.

Alarms are printed before the state is saved. So a run that is killed may repeat one, and loses none.
"""

import argparse
import contextlib
import dataclasses
import json
import os
import stat
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from hetcp._data.causes.holidays import COUNTRY, holiday_dates
from hetcp._data.frames import in_time_order, vouch_for
from hetcp._utils.atomic import remove_drafts
from hetcp._utils.checks import HetcpWarning, whole_number
from hetcp._utils.results import document
from hetcp._utils.text import one_line, plural
from hetcp._utils.threads import thread_count
from hetcp._utils.wording import on_rows, option, wrapped
from hetcp.cli._causes import known_causes
from hetcp.cli._new_rows import Load, Reader
from hetcp.cli._options import declared
from hetcp.cli._outputs import picture, write
from hetcp.io._feed import frames_of
from hetcp.io._load import load, load_bytes
from hetcp.io._reading import Reading
from hetcp.monitoring import Alarm, Monitor
from hetcp.monitoring._causes import as_texts
from hetcp.monitoring._files import with_file
from hetcp.monitoring._intake import rows_of
from hetcp.monitoring._learning import FEWEST_ROWS
from hetcp.monitoring._monitor import amend, checked_options, course_of, move_on, restored, watch_of
from hetcp.monitoring._unseen import ALL, NEW, starts_over
from hetcp.monitoring._watch import Watch

ALARM = 3
LOCK_SECONDS, SAVE_SECONDS = 60, 1.0


def monitor(options: argparse.Namespace) -> int:
    if options.history is not None:
        whole_number("history", options.history, FEWEST_ROWS)
    with _locked(options.state), warnings.catch_warnings():
        warnings.simplefilter("ignore", HetcpWarning)  # the summary holds them
        remove_drafts(options.state)
        saved = _loaded(options)
        layout = watch_of(saved).layout if saved else None
        run = _Run(options, saved, Reader(options, dict(layout.spelling) if layout else {}, layout))
        run.seen_before = saved.n_rows if saved else 0
        for frame in run.frames():
            run.offer(frame)
        run.finish()
    return ALARM if run.alarm_count else 0


@contextlib.contextmanager
def _locked(state: str) -> Iterator[None]:
    """The system lifts the lock when its holder dies."""
    lock = FileLock(f"{os.path.realpath(state)}.lock")
    try:
        try:
            lock.acquire(timeout=1)
        except Timeout:
            print(f"Waiting for another run that uses {one_line(state)}.", file=sys.stderr)
            lock.acquire(timeout=LOCK_SECONDS)
    except Timeout:
        raise ValueError(
            f"another run still uses {state}; let it end, or give this one its own --state"
        ) from None
    try:
        yield
    finally:
        lock.release()


def _asked(options: argparse.Namespace) -> dict[str, Any]:
    given = {
        name: value for name in ("patience", "direction") if (value := getattr(options, name)) is not None
    }
    return given | declared(options)


def _loaded(options: argparse.Namespace) -> Monitor | None:
    if not os.path.exists(options.state):
        return None
    saved, asked = restored(Path(options.state).read_bytes(), options.state, options.n_jobs), _asked(options)
    settings = {name: value for name, value in watch_of(saved).options.settings.items() if name != "rng"}
    for name, value in checked_options(**settings | asked).items():
        if value != settings[name]:
            kept = "none" if settings[name] is None else json.dumps(settings[name])
            raise ValueError(
                f"{options.state} was started with another {option(name)}, {kept}; "
                "leave the flag out, or delete the state to start anew"
            )
    _renew_causes(saved, options)
    return saved


def _renew_causes(saved: Monitor, options: argparse.Namespace) -> None:
    """Only the dates of holidays may change, as a list of them has an end."""
    watch, holidays = watch_of(saved), known_causes(options, Reading()).get("holidays")
    had = watch.layout.covariates, watch.layout.exposure, watch.adjustment and watch.adjustment.covered_days
    for name, own in zip(("covariates", "exposure", "holidays"), had, strict=True):
        if getattr(options, name) and not own:
            raise ValueError(
                f"{options.state} was started without {option(name)}; "
                "leave the flag out, or delete the state to start anew"
            )
    if holidays and watch.adjustment and not (isinstance(holidays, str) and COUNTRY.fullmatch(holidays)):
        days = as_texts(holiday_dates(holidays, np.zeros(0), np.zeros(0)))
        amend(saved, lambda own: _with_holidays(own, days))


def _with_holidays(watch: Watch, days: tuple[tuple[str, tuple[str, ...]], ...]) -> Watch:
    assert watch.adjustment
    return dataclasses.replace(watch, adjustment=dataclasses.replace(watch.adjustment, holidays=days))


@dataclasses.dataclass
class _Run:
    options: argparse.Namespace
    monitor: Monitor | None
    reader: Reader
    waiting: list[pd.DataFrame] = dataclasses.field(default_factory=list)  # until there are enough to judge
    doubts: list[str] = dataclasses.field(default_factory=list)  # about the input, yet to be given
    warnings: list[str] = dataclasses.field(default_factory=list)  # that were given
    is_live: bool = False  # whether more rows may follow
    is_caught_up: bool = False
    is_new: bool = False
    read_rows: int = 0
    seen_before: int = 0
    alarm_count: int = 0
    saved_at: float = -SAVE_SECONDS

    def frames(self) -> Iterator[pd.DataFrame]:
        options, reader = self.options, self.reader
        source: Any = sys.stdin.buffer if options.file == "-" else None
        if source is None or _is_a_file(sys.stdin):
            content = source.read() if source else None
            yield from self._lines(
                lambda own: load(options.file, own) if content is None else load_bytes(content, own)
            )
            return
        is_long = options.pivot or "pivot" in reader.spelling
        self.is_live = not (is_long or options.transpose or not (self.monitor or options.history))

        def read(lines: bytes) -> pd.DataFrame:
            return reader.read(lambda own: load_bytes(lines, own))

        def read_last(lines: bytes) -> pd.DataFrame:
            return next(self._lines(lambda own: load_bytes(lines, own)), pd.DataFrame())

        yield from filter(len, frames_of(source, read, not self.is_live, read_last))

    def _lines(self, load_with: Load) -> Iterator[pd.DataFrame]:
        frame, doubts = self.reader.whole_lines(load_with)
        self.doubts += doubts
        if frame is not None:
            yield in_time_order(frame, keeps_strays=True)[0]

    def offer(self, frame: pd.DataFrame) -> None:
        self.waiting.append(frame)
        count = sum(map(len, self.waiting))
        if not self.is_live or self.is_caught_up or count >= self._rows_needed():
            self._take()

    def _rows_needed(self) -> int:
        if not self.monitor:
            return int(self.options.history)
        watch = watch_of(self.monitor)
        seen = watch.given[1] if watch.layout.pools else watch.digest.count
        if self.options.holds:
            return seen * (self.options.holds == ALL)
        rows = rows_of(watch.layout, self.waiting[0])[0].of_columns(watch.layout.columns)
        return seen * starts_over(watch, rows)

    def _take(self) -> None:
        attrs, frame, self.waiting = self.waiting[0].attrs, pd.concat(self.waiting), []
        frame.attrs = attrs
        vouch_for(frame)
        reading, first, holds = self.reader.reading, self.read_rows, self.options.holds
        self.read_rows += len(frame)
        if not self.monitor:
            start = self._history_rows(frame)
            with on_rows(range(first, self.read_rows)):
                self.monitor = self._started(frame.iloc[:start])
            frame, first = frame.iloc[start:], first + start
            self.is_new, self.seen_before = True, self.monitor.n_rows
        holds = NEW if self.is_new or self.is_caught_up else holds
        threads, seen = thread_count(self.options.n_jobs), self.monitor.n_rows
        progress, overlap = with_file(
            course_of(self.monitor), frame, first, holds, reading.is_unended, threads
        )
        move_on(self.monitor, progress.course)
        if reading.is_unended and not (overlap or self.is_new) and "ends_lines" in self.reader.spelling:
            self.doubts.append(
                "The last line has no line break, unlike earlier ones. It is taken as it is, but may be cut."
            )
        if not reading.is_unended:
            self.reader.spelling = self.reader.spelling | {"ends_lines": "yes"}
        self.is_caught_up = self.is_caught_up or self.is_new or self.monitor.n_rows > seen
        self.alarm_count += len(progress.alarms)
        # The monitor has its own words for labels that repeat.
        own = [
            text
            for text in reading.warnings
            if not (watch_of(self.monitor).layout.pools and " repeat: " in text)
        ]
        self._report(progress.alarms, [*own, *progress.warnings])
        if progress.alarms or not self.is_live or time.monotonic() >= self.saved_at + SAVE_SECONDS:
            self._save()

    @property
    def new_rows(self) -> int:
        return max(self.monitor.n_rows - self.seen_before, 0) if self.monitor else 0

    def _history_rows(self, frame: pd.DataFrame) -> int:
        if (wanted := self.options.history or len(frame)) > len(frame):
            raise ValueError(
                f"--history asks for {wanted:,} rows, and the input has {len(frame):,}; "
                "lower it, or leave it out"
            )
        # A last row that may yet change must stay open to that.
        is_open = (self.reader.reading.is_unended or self.reader.reading.pivot) and wanted == len(
            frame
        ) > FEWEST_ROWS
        return int(wanted) - bool(is_open)

    def _started(self, history: pd.DataFrame) -> Monitor:
        options, reader = self.options, self.reader
        causes = known_causes(options, reader.reading)
        started = Monitor(history, **_asked(options), **causes, rng=options.seed, n_jobs=options.n_jobs)
        if reader.reading.pivot:  # the series of one time may come in several runs
            amend(started, lambda own: _with_layout(own, pools=True))
        reader.layout = watch_of(started).layout
        return started

    def _report(self, alarms: list[Alarm], found: list[str], is_last: bool = False) -> None:
        assert self.monitor
        found, self.doubts = (
            [text for text in dict.fromkeys(self.doubts + found) if text not in self.warnings],
            [],
        )
        self.warnings += found
        if found:
            print(wrapped("Warning: ", found), file=sys.stderr)
        is_last = is_last or not self.is_live
        if self.options.json and (alarms or is_last):
            counts = {"n_rows": self.monitor.n_rows, "new_rows": self.new_rows}
            lists = {
                "alarms": [alarm.to_dict() for alarm in alarms],
                "warnings": self.warnings,
                "reading": self.reader.reading.notes,
            }
            print(json.dumps(document("monitoring", **counts, **lists), allow_nan=False))
        elif not self.options.json:
            if self.is_new and self.saved_at < 0:
                print(*filter(None, [wrapped("", self.reader.reading.notes), repr(self.monitor)]), sep="\n\n")
            for alarm in alarms:
                print(alarm)
            if is_last:
                rang = plural(self.alarm_count, "alarm") if self.alarm_count else "No alarm"
                news = f"{rang} in {plural(self.new_rows, 'new row')}" if self.new_rows else "No new rows"
                print(f"{news}; {self.monitor.n_rows:,} seen in all.")
        sys.stdout.flush()

    def _save(self) -> None:
        assert self.monitor
        if not self.is_live:  # a picture that fails must not cost the exit code of an alarm
            write(self.options, plot=lambda: picture(self.monitor.plot, self.options.plot))  # type: ignore[union-attr]
        amend(self.monitor, lambda own: _with_layout(own, spelling=tuple(self.reader.spelling.items())))
        self.monitor.save(self.options.state)
        self.saved_at = time.monotonic()

    def finish(self) -> None:
        was_live, self.is_live = self.is_live, False
        if self.waiting:
            self._take()
        elif not self.monitor:
            raise ValueError("standard input is empty, and there is no state yet; give a history")
        elif was_live or not self.read_rows:
            self._report([], [], is_last=True)
            self._save()


def _with_layout(watch: Watch, **fields: Any) -> Watch:
    return dataclasses.replace(watch, layout=dataclasses.replace(watch.layout, **fields))


def _is_a_file(stream: Any) -> bool:
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except (OSError, ValueError):
        return True
