"""What each command does."""

import argparse
import contextlib
import functools
import json
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hetcp._data.loci import LOCI
from hetcp._data.naming import with_places
from hetcp._data.order import time_order
from hetcp._utils.checks import HetcpWarning
from hetcp._utils.deferred import replaced
from hetcp._utils.text import label_text
from hetcp._utils.wording import on_rows, shell_word, wrapped
from hetcp.analysis import analyze, detect, effect
from hetcp.analysis._changes import segmentation_of
from hetcp.analysis._report import draw
from hetcp.analysis._reportable import page_of
from hetcp.analysis._segment_files import require_places, segment_bytes
from hetcp.cli._causes import known_causes, wanted_columns
from hetcp.cli._options import accepted_by, declared
from hetcp.cli._outputs import picture, write
from hetcp.io._load import load
from hetcp.io._reading import Reading
from hetcp.report._csv import csv_bytes
from hetcp.simulation import simulate


@contextlib.contextmanager
def _input(options: argparse.Namespace) -> Iterator[tuple[pd.DataFrame, Reading]]:
    """The data and how they were read. Meanwhile, messages count rows as the file does."""
    reading = Reading(**accepted_by(Reading, options), causes=wanted_columns(options))
    frame = load(options.file, reading)
    chosen: Sequence[int] = range(len(frame))
    if options.rows is not None:
        bounds = re.fullmatch(r"(-?\d+)?:(-?\d+)?", options.rows)
        if bounds is None:
            raise ValueError(f"--rows takes START:STOP, such as :200 or 100:300, not {options.rows!r}")
        start, stop = (None if bound is None else int(bound) for bound in bounds.groups())
        chosen = chosen[start:stop]
        if not chosen:
            raise ValueError(f"--rows {options.rows} selects none of the {len(frame):,} data rows")
        frame = (with_places(frame) if chosen[0] else frame).iloc[start:stop]
        counted = "; change points are counted from the first of these" if chosen[0] else ""
        reading.notes.append(f"Used: data rows {chosen[0] + 1} to {chosen[-1] + 1}{counted}.")
    grouped = len(reading.groups)
    keys = pd.MultiIndex.from_frame(frame.iloc[:, :grouped]).factorize()[0] if grouped else None
    if order := time_order(frame, keys):
        frame, chosen = frame.iloc[order.rows], [chosen[row] for row in order.rows]
        reading.notes.append(order.remark)
    # With missing cells to refuse, the error must name one of the file's own.
    if options.differences and (options.nan_policy == "omit" or frame.notna().all(axis=None)):
        # The first row stays, empty, so that every row keeps its number.
        values = frame.iloc[:, grouped:].reset_index(drop=True)
        frame = frame.copy()
        frame.iloc[:, grouped:] = (values if keys is None else values.groupby(keys)).diff().to_numpy()
        options.nan_policy = "omit"
        reading.notes.append("Analysed: each row less the one before it. The first has no such difference.")
    if reading.loci:
        frame.attrs[LOCI] = reading.loci.of_rows(chosen)
    with on_rows(chosen):
        yield frame, reading


def _print(
    options: argparse.Namespace, result: Any, reading: list[str], extra_warnings: Sequence[str] = ()
) -> None:
    if options.json:
        print(wrapped("", reading), file=sys.stderr)
        extra = {"warnings": list(extra_warnings)} if extra_warnings else {}
        print(json.dumps(result.to_dict() | {"reading": reading} | extra, allow_nan=False))
    else:
        print(
            *filter(None, [wrapped("", reading), result.summary(), wrapped("Warning: ", extra_warnings)]),
            sep="\n\n",
        )


def _whole_job(job: Callable[..., Any], options: argparse.Namespace, **fixed: Any) -> None:
    if vars(options).get("timeline") and not (options.by or options.each):
        raise ValueError("--timeline merges the changes of groups; add --each or --by, or use --output")
    with _input(options) as (frame, read), warnings.catch_warnings():
        warnings.simplefilter("ignore", HetcpWarning)  # the summary holds them
        groups = {"by": read.groups if len(read.groups) > 1 else read.groups[0]} if read.groups else {}
        if segments := vars(options).get("segments"):
            require_places(segments, read.loci)
        result = job(frame, **accepted_by(job, options) | fixed | groups | known_causes(options, read))
    result, reading = replaced(result, warnings=(*read.warnings, *result.warnings)), read.notes

    def report() -> bytes:
        has_seed = any(word.startswith("--seed") for word in options.words)
        words = ["hetcp", *options.words, *([] if has_seed else ["--seed", str(options.seed)])]
        command = " ".join(map(shell_word, words))
        source = "standard input" if options.file == "-" else Path(options.file).name
        return page_of(result, source, command, reading).encode()

    def contributions() -> bytes:
        if not hasattr(result, "groups"):
            return csv_bytes(segmentation_of(result).contributions())
        tables = {
            label_text(name): segmentation_of(part).contributions() for name, part in result.groups.items()
        }
        return csv_bytes(pd.concat(tables, names=["group"]).reset_index(level=0))

    write(
        options,
        plot=lambda: picture(functools.partial(draw, result), options.plot),
        report=report,
        output=lambda: csv_bytes(result.to_frame()),
        contributions=contributions,
        events=lambda: csv_bytes(result.events),
        segments=lambda: segment_bytes(result, options.segments),
        timeline=lambda: csv_bytes(result.timeline()),
    )
    _print(options, result, reading)


def _with_model(job: Callable[..., Any], options: argparse.Namespace) -> None:
    _whole_job(job, options, **declared(options))


def _compare(options: argparse.Namespace) -> None:
    from hetcp.r_bridge import compare

    with _input(options) as (frame, reading), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HetcpWarning)
        result = compare(frame, **accepted_by(compare, options))

    write(options, plot=lambda: picture(functools.partial(draw, result), options.plot))
    own = [str(warning.message) for warning in caught if warning.category is HetcpWarning]
    _print(options, result, reading.notes, [*reading.warnings, *own])


def _simulate(options: argparse.Namespace) -> None:
    data = simulate(**accepted_by(simulate, options))
    content = csv_bytes(pd.DataFrame(data, columns=[f"x{j + 1}" for j in range(data.shape[1])]))
    print(
        f"Simulated {data.shape[0]} rows of {data.shape[1]} columns with seed {options.seed}.",
        file=sys.stderr,
    )
    write(options, output=lambda: content)
    if not options.output:
        sys.stdout.write(content.decode().replace(os.linesep, "\n"))  # which the stream translates


def _replicate(options: argparse.Namespace) -> None:
    from hetcp.study._replicate import replicate
    from hetcp.study._replicate_tables import agreement, layout

    name = options.experiment
    if options.plot and name != "figure1":
        raise ValueError("--plot applies to figure1 only; leave it out")
    shared = {
        option: getattr(options, option) for option in ("quick", "runs", "n_jobs", "scheduler", "checkpoint")
    }
    table, notes = replicate(name, **shared, rng=options.seed, progress=None)

    def curves() -> bytes:
        from hetcp.plotting._tests import plot_power_curves

        return picture(lambda figure: plot_power_curves(table, figure), options.plot)

    write(options, output=lambda: csv_bytes(table), plot=curves)
    print(layout(name, table).to_string(index=False), end="\n\n")
    print(wrapped("", [*agreement(name, table), *notes, f"Seed {options.seed}."]))


def _monitor(options: argparse.Namespace) -> int:
    from hetcp.cli._monitoring import monitor

    return monitor(options)


# Each may give an exit code.
COMMANDS: dict[str, Callable[[argparse.Namespace], int | None]] = {
    "detect": functools.partial(_with_model, detect),
    "effect": functools.partial(_with_model, effect),
    "analyze": functools.partial(_whole_job, analyze),
    "monitor": _monitor,
    "compare": _compare,
    "simulate": _simulate,
    "replicate": _replicate,
}
