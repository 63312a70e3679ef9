"""The ``hetcp`` command."""

import argparse
import dataclasses
import inspect
import io
import json
import os
import re
import shlex
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hetcp._arguments import build_parser
from hetcp._atomic import require_writable, write_atomically
from hetcp._checks import HetcpWarning
from hetcp._narrative import wrapped
from hetcp._results import one_line
from hetcp._wording import for_command_line
from hetcp.analysis import analyze
from hetcp.io import _read
from hetcp.io._reading import Reading
from hetcp.report import _csv, _render
from hetcp.simulation import simulate

__all__ = ["main"]

_OUTPUT_FLAGS = ("plot", "report", "output", "contributions", "checkpoint")
_PICTURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 0 when it ran, whatever it found; 2 for bad input; 130 for Ctrl-C."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        parser = build_parser()
        options = parser.parse_args(words, argparse.Namespace(words=words))
        if options.command is None:
            parser.print_help()
            return 2
        _check_outputs(options)
        commands = {"analyze": _analyze, "compare": _compare, "simulate": _simulate, "replicate": _replicate}
        commands[options.command](options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("hetcp: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the final flush complains
        return 141
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"hetcp: error: {one_line(_explain(error))}", file=sys.stderr)
        return 2
    return 0


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "not enough memory; use fewer rows (--rows) or columns (--columns)"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return for_command_line(str(error))


def _check_outputs(options: argparse.Namespace) -> None:
    source = getattr(options, "file", None)
    taken = {"the input": "/dev/stdin" if source == "-" else os.path.expanduser(source)} if source else {}
    for name in _OUTPUT_FLAGS:
        if (path := getattr(options, name, None)) is None:
            continue
        require_writable(path)
        for owner, other in taken.items():
            both_exist = os.path.isfile(path) and os.path.isfile(other)
            if os.path.realpath(path) == os.path.realpath(other) or (
                both_exist and os.path.samefile(path, other)
            ):
                raise ValueError(f"--{name} {path} would overwrite {owner}; choose another name")
        taken[f"the --{name} file"] = path
    if getattr(options, "plot", None) and _picture_format(options.plot) not in _PICTURE_FORMATS:
        raise ValueError(f"--plot needs a name that ends in .png, .svg, .pdf or .jpg, not {options.plot}")


def _picture_format(path: str) -> str:
    return Path(path).suffix[1:].lower()


def _picture(draw: Callable[..., Any], path: str) -> bytes:
    from hetcp.plotting import _image

    return _image(draw, _picture_format(path))


def _write(options: argparse.Namespace, **makers: Callable[[], bytes]) -> None:
    """Make every requested file before writing any."""
    contents = {path: make() for name, make in makers.items() if (path := getattr(options, name))}
    for path, content in contents.items():
        write_atomically(path, content)
        print(f"Wrote {one_line(path)}", file=sys.stderr)


def _accepted_by(function: Callable[..., Any], options: argparse.Namespace) -> dict[str, Any]:
    given = vars(options) | {"rng": options.seed}
    return {
        name: given[name] for name in inspect.signature(function).parameters if given.get(name) is not None
    }


def _load(options: argparse.Namespace) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The data, how it was read, and warnings about that."""
    reading = Reading(**_accepted_by(Reading, options))
    frame = _read(options.file, reading)
    if options.rows is not None:
        bounds = re.fullmatch(r"(-?\d+)?:(-?\d+)?", options.rows)
        if bounds is None:
            raise ValueError(f"--rows takes START:STOP, such as :200 or 100:300, not {options.rows!r}")
        start, stop = (None if bound is None else int(bound) for bound in bounds.groups())
        chosen = range(len(frame))[start:stop]
        if not chosen:
            raise ValueError(f"--rows {options.rows} selects none of the {len(frame):,} data rows")
        frame = frame.iloc[chosen.start : chosen.stop]
        counted = "; rows below are counted from the first of these" if chosen.start else ""
        reading.notes.append(f"Used: data rows {chosen.start + 1} to {chosen.stop}{counted}.")
    return frame, list(map(for_command_line, reading.notes)), reading.warnings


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


def _analyze(options: argparse.Namespace) -> None:
    frame, reading, file_warnings = _load(options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HetcpWarning)  # the summary holds them
        result = analyze(frame, **_accepted_by(analyze, options) | {"by": options.by and frame.columns[0]})
    result = dataclasses.replace(
        result,
        warnings=tuple(map(for_command_line, [*file_warnings, *result.warnings])),
        notes=tuple(map(for_command_line, result.notes)),
    )

    def report() -> bytes:
        has_seed = any(word.startswith("--seed") for word in options.words)
        command = shlex.join(["hetcp", *options.words, *([] if has_seed else ["--seed", str(options.seed)])])
        source = "standard input" if options.file == "-" else Path(options.file).name
        return _render(result, source=source, command=command, reading=reading).encode()

    def contributions() -> bytes:
        if not options.by:
            return _csv(result.segmentation.contributions())
        tables = {name: part.segmentation.contributions() for name, part in result.groups.items()}
        return _csv(pd.concat(tables, names=["group"]).reset_index(level=0))

    _write(
        options,
        plot=lambda: _picture(result.plot, options.plot),
        report=report,
        output=lambda: _csv(result.to_frame()),
        contributions=contributions,
    )
    _print(options, result, reading)


def _compare(options: argparse.Namespace) -> None:
    from hetcp.r_bridge import compare

    frame, reading, file_warnings = _load(options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HetcpWarning)
        result = compare(frame, **_accepted_by(compare, options))

    def draw(figure: Any) -> None:
        figure.set_size_inches(9.5, 5)
        result.plot(figure.add_subplot())

    _write(options, plot=lambda: _picture(draw, options.plot))
    own = [str(warning.message) for warning in caught if warning.category is HetcpWarning]
    _print(options, result, reading, list(map(for_command_line, [*file_warnings, *own])))


def _simulate(options: argparse.Namespace) -> None:
    data = simulate(**_accepted_by(simulate, options))
    content = _csv(pd.DataFrame(data, columns=[f"x{j + 1}" for j in range(data.shape[1])]))
    print(
        f"Simulated {data.shape[0]} rows of {data.shape[1]} columns with seed {options.seed}.",
        file=sys.stderr,
    )
    _write(options, output=lambda: content)
    if not options.output:
        sys.stdout.write(content.decode())


def _replicate(options: argparse.Namespace) -> None:
    from hetcp._replicate import replicate
    from hetcp._replicate_tables import agreement, layout

    name = options.experiment
    if options.plot and name != "figure1":
        raise ValueError("--plot applies to figure1 only; leave it out")
    shared = {
        option: getattr(options, option) for option in ("quick", "runs", "n_jobs", "scheduler", "checkpoint")
    }
    table, notes = replicate(name, **shared, rng=options.seed, progress=None)

    def curves() -> bytes:
        from hetcp.plotting import _plot_power_curves

        return _picture(lambda figure: _plot_power_curves(table, figure), options.plot)

    _write(options, output=lambda: _csv(table), plot=curves)
    print(layout(name, table).to_string(index=False), end="\n\n")
    print(wrapped("", [*agreement(name, table), *notes, f"Seed {options.seed}."]))
