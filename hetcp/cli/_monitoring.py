"""``hetcp monitor``: the rows that a saved monitor has not seen.

Alarms are printed before the state is saved. So a run that is killed may repeat one, and loses none.
"""

import argparse
import contextlib
import dataclasses
import json
import os
import re
import stat
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from hetcp._data.frames import vouch_for
from hetcp._utils.checks import HetcpWarning, whole_number
from hetcp._utils.results import document
from hetcp._utils.text import label_text, one_line, plural
from hetcp._utils.wording import on_rows, option, wrapped
from hetcp.cli._options import accepted_by, declared
from hetcp.cli._outputs import picture, write
from hetcp.io._feed import frames_of
from hetcp.io._load import load, load_bytes
from hetcp.io._reading import Reading
from hetcp.monitoring import Alarm, Monitor
from hetcp.monitoring._monitor import checked_options, keep_spelling, restored, skip_seen, watch_of
from hetcp.monitoring._starting import FEWEST_ROWS
from hetcp.monitoring._unseen import starts_over

ALARM = 3
LOCK_SECONDS, SAVE_SECONDS = 60, 1.0


def monitor(options: argparse.Namespace) -> int:
    if options.history is not None:
        whole_number("history", options.history, FEWEST_ROWS)
    with _locked(options.state), warnings.catch_warnings():
        warnings.simplefilter("ignore", HetcpWarning)  # the summary holds them
        saved = _loaded(options)
        run = _Run(options, saved, dict(watch_of(saved).layout.spelling) if saved else {})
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
    return saved


@dataclasses.dataclass
class _Run:
    options: argparse.Namespace
    monitor: Monitor | None
    spelling: dict[str, str]
    waiting: list[pd.DataFrame] = dataclasses.field(default_factory=list)  # until there are enough to judge
    reading: Reading = dataclasses.field(default_factory=Reading)
    warnings: list[str] = dataclasses.field(default_factory=list)  # that were given
    is_live: bool = False  # whether more rows may follow
    is_caught_up: bool = False
    is_new: bool = False
    read_rows: int = 0
    new_rows: int = 0
    alarm_count: int = 0
    saved_at: float = -SAVE_SECONDS

    def frames(self) -> Iterator[pd.DataFrame]:
        options = self.options
        if options.file != "-" or _is_a_file(sys.stdin):
            content = sys.stdin.buffer.read() if options.file == "-" else None
            yield self._read(
                lambda reading: (
                    load(options.file, reading) if content is None else load_bytes(content, reading)
                )
            )
            return
        is_whole = bool(options.pivot or options.transpose or not (self.monitor or options.history))
        self.is_live = not is_whole
        source: Any = sys.stdin.buffer
        yield from frames_of(
            source, lambda lines: self._read(lambda reading: load_bytes(lines, reading)), is_whole
        )

    def _read(self, load_with: Callable[[Reading], pd.DataFrame]) -> pd.DataFrame:
        """A few rows do not show which columns are labels, so the monitor's are asked for."""

        def read(**fixed: Any) -> pd.DataFrame:
            self.reading = Reading(**fixed | accepted_by(Reading, self.options), known=self.spelling)
            frame = load_with(self.reading)
            self.spelling = self.spelling | self.reading.settled
            return frame

        if not self.monitor:
            return read()
        layout, plain, failure = watch_of(self.monitor).layout, None, None
        try:
            plain = read()
            names = set(map(label_text, plain.columns))
            if names == set(layout.names) or (len(plain) >= FEWEST_ROWS and names > set(layout.names)):
                return plain
        except ValueError as error:
            failure = error
        for fixed in ({"index": layout.index_name}, {}):
            with contextlib.suppress(ValueError):
                return read(columns=layout.names, may_be_one_row=True, **fixed)
        if plain is None:
            raise failure or ValueError
        if not all(re.fullmatch(r"V\d+", name) for name in names):
            return plain
        plain = read(index="none") if plain.shape[1] < len(layout.names) else read()
        return plain.set_axis(range(plain.shape[1]), axis=1)  # without a header, columns go by their order

    def offer(self, frame: pd.DataFrame) -> None:
        self.waiting.append(frame)
        count = sum(map(len, self.waiting))
        if not self.is_live or self.is_caught_up or count >= self._rows_needed():
            self._take()

    def _rows_needed(self) -> int:
        if not self.monitor:
            return int(self.options.history)
        watch = watch_of(self.monitor)
        return watch.digest.count if starts_over(watch, watch.layout.rows_of(self.waiting[0])) else 0

    def _take(self) -> None:
        frame, self.waiting = pd.concat(self.waiting), []
        vouch_for(frame)
        found, start, first = list(self.reading.warnings), 0, self.read_rows
        self.read_rows += len(frame)
        with on_rows(range(first, self.read_rows)):
            if not self.monitor:
                start, self.monitor, self.is_new = self._history_rows(frame), self._started(frame), True
            elif not self.is_caught_up:
                start, more = skip_seen(self.monitor, frame)
                found += more
        with on_rows(range(first + start, self.read_rows)):
            alarms = self.monitor.update(frame.iloc[start:])
        self.is_caught_up = self.is_caught_up or self.is_new or start < len(frame)
        self.new_rows, self.alarm_count = self.new_rows + len(frame) - start, self.alarm_count + len(alarms)
        self._report(alarms, [text for text in found if text not in self.warnings])
        if alarms or not self.is_live or time.monotonic() >= self.saved_at + SAVE_SECONDS:
            self._save()

    def _history_rows(self, frame: pd.DataFrame) -> int:
        if (wanted := self.options.history or len(frame)) > len(frame):
            raise ValueError(
                f"--history asks for {wanted:,} rows, and the input has {len(frame):,}; "
                "lower it, or leave it out"
            )
        return int(wanted)

    def _started(self, frame: pd.DataFrame) -> Monitor:
        options, history = self.options, frame.iloc[: self._history_rows(frame)]
        return Monitor(history, **_asked(options), rng=options.seed, n_jobs=options.n_jobs)

    def _report(self, alarms: list[Alarm], found: list[str], is_last: bool = False) -> None:
        assert self.monitor
        self.warnings += found
        if found:
            print(wrapped("Warning: ", found), file=sys.stderr)
        is_last = is_last or not self.is_live
        if self.options.json and (alarms or is_last):
            counts = {"n_rows": self.monitor.n_rows, "new_rows": self.new_rows}
            lists = {
                "alarms": [alarm.to_dict() for alarm in alarms],
                "warnings": self.warnings,
                "reading": self.reading.notes,
            }
            print(json.dumps(document("monitoring", **counts, **lists), allow_nan=False))
        elif not self.options.json:
            if self.is_new and self.saved_at < 0:
                print(*filter(None, [wrapped("", self.reading.notes), repr(self.monitor)]), sep="\n\n")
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
        keep_spelling(self.monitor, self.spelling)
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


def _is_a_file(stream: Any) -> bool:
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except (OSError, ValueError):
        return True
