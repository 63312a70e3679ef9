"""The command line's grammar."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from hetcp._version import __version__

DEFAULT_SEED = 0
STANDARDIZE = "put columns in different units on one scale"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see {self.prog} --help")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hetcp", description="Find changes in the mean of wide data whose noise level moves."
    )
    parser.add_argument("--version", action="version", version=f"hetcp {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose)
        sub.add_argument("--seed", type=int, default=DEFAULT_SEED, help="random seed (default: %(default)s)")
        return sub

    _add_detection(_add_input(command("detect", "find the changes in the mean of a file"), missing="omit"))
    _add_effect(command("effect", "measure what happened from a known date on"))
    _add_monitoring(command("monitor", "watch the new rows of a file or a pipe; exit with 3 on an alarm"))
    _add_analysis(_add_input(command("analyze", "test and segment a file by the paper's procedures")))
    _add_input(command("compare", "run hetcp and the R methods on a file, side by side")).add_argument(
        "--standardize", action="store_true", help=STANDARDIZE
    )
    _add_simulation(command("simulate", "write simulated data as CSV"))
    _add_replication(command("replicate", "repeat one of the paper's simulation experiments"))
    return parser


def _word_or_number(text: str) -> str | int:
    return int(text) if text.lstrip("-").isdecimal() else text


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers like 30,60") from None


def _add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, text, JSON, xlsx, parquet, .npy, .RData or .rds; - for standard input",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a summary")
    parser.add_argument("--plot", metavar="OUT.png", help="save a picture (png, svg or pdf)")
    parser.add_argument("--n-jobs", type=int, metavar="N", help="threads (default: all cores)")


def _add_input(parser: argparse.ArgumentParser, missing: str = "raise") -> argparse.ArgumentParser:
    _add_file(parser)
    parser.add_argument(
        "--alpha", type=float, default=0.05, help="chance of a false alarm (default: %(default)s)"
    )
    parser.add_argument("--n-resamples", type=int, metavar="M", help="bootstrap replicates (default: 999)")
    parser.add_argument(
        "--nan-policy",
        choices=("raise", "omit"),
        default=missing,
        help="stop at missing cells, or leave them out (default: %(default)s)",
    )
    _add_rows(_add_reading(parser))
    return parser


def _add_rows(add: Callable[..., Any]) -> None:
    add(
        "--rows",
        metavar="START:STOP",
        help="use these data rows, as in a Python slice: :200 is the first 200",
    )
    add("--differences", action="store_true", help="analyse each row less the one before it")


def _add_reading(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    add = parser.add_argument_group(
        "reading the file", "Name a column, or give its number from 1."
    ).add_argument
    add("--index", metavar="COLUMN", help="the row labels, or 'none'")
    add("--columns", action="append", metavar="A,B,C:F", help="the data columns")
    add("--exclude", action="append", metavar="A,B,C:F", help="columns to leave out")
    add("--pivot", metavar="COLUMN", help="in a long table, the column that names each row's series")
    add("--transpose", action="store_true", help="time runs across the columns")
    add(
        "--sheet", metavar="NAME", help="the sheet of a workbook, the object in an R file, or a table in JSON"
    )
    add("--sep", metavar="CHAR", help="the separator: a character, 'tab' or 'space'")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the table has a header")
    add("--skip-rows", type=int, default=0, metavar="N", help="lines to skip at the top")
    add(
        "--na-values",
        action="append",
        default=[],
        metavar="TEXT",
        help="a further spelling of missing; may be repeated",
    )
    add("--date-order", choices=("day-first", "month-first"), help="how to read 01/02/2024")
    return add


def _add_detection(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("detection").add_argument
    add("--n-changes", type=int, metavar="K", help="report the best K changes, significant or not")
    add("--dependence", choices=("auto", "none"), default="auto", help="none declares the rows independent")
    _add_background(add, "auto")
    _add_min_shift(add, "leave out smaller events")
    _add_causes(parser)
    add("--scheduler", metavar="ADDRESS", help="with --by or --each, run the groups on this Dask scheduler")
    add(
        "--each",
        action="store_true",
        help="find every column's own changes, without the noise that they share",
    )
    add_file = _add_whole_job(parser, add)
    add_file("--events", metavar="OUT.csv", help="the steps, ramps, bends, bursts and noise changes")
    add_file("--segments", metavar="OUT", help="each column's segments: CSV, or on a genome .seg or .bed")
    add_file("--timeline", metavar="OUT.csv", help="with --by or --each, the changes merged by their label")


def _add_causes(parser: argparse.ArgumentParser, has_weights: bool = True) -> None:
    add = parser.add_argument_group("known causes", "Name a column, or give its number from 1.").add_argument
    add("--covariates", action="append", metavar="A,B,C:F", help="columns of numbers, flags or categories")
    add(
        "--holidays",
        action="append",
        metavar="CODE|DATES|FILE",
        help="a country such as US or DE-BY; dates with commas between; or a file of dates and names",
    )
    add("--exposure", action="append", metavar="COLUMN", help="what the data are counts out of")
    if has_weights:
        add(
            "--weights",
            action="append",
            metavar="COLUMN",
            help="the rows' precision, in proportion to 1 / variance",
        )


def _add_effect(parser: argparse.ArgumentParser) -> None:
    _add_file(parser)
    parser.set_defaults(nan_policy="omit")
    add = parser.add_argument_group("the effect").add_argument
    add(
        "--at",
        required=True,
        metavar="DATE",
        help="the first new row's date or label, or the number of rows before",
    )
    add("--until", metavar="DATE", help="likewise the first row after the period (default: the end)")
    add(
        "--confidence",
        type=float,
        default=0.95,
        metavar="LEVEL",
        help="of the intervals (default: %(default)s)",
    )
    _add_background(add, "auto")
    _add_causes(parser)
    _add_rows(_add_reading(parser))
    add = parser.add_argument_group("files to write").add_argument
    add("--report", metavar="OUT.html", help="a self-contained report")
    add("--output", metavar="OUT.csv", help="each column's effect")


def _add_background(add: Callable[..., Any], default: str | None) -> None:
    add(
        "--trend",
        choices=("auto", "none"),
        default=default,
        help="none declares the level constant between changes",
    )
    add(
        "--periods",
        default=default,
        metavar="P1,P2",
        help="the lengths of the seasons, in rows (52.18) or in time (7D, year); auto, or none",
    )


def _add_min_shift(add: Callable[..., Any], if_small: str) -> None:
    add(
        "--min-shift",
        action="append",
        metavar="[COLUMN=]SIZE",
        help=f"{if_small}: a number, or a share of the level such as 2%%; repeat it for columns",
    )


def _add_monitoring(parser: argparse.ArgumentParser) -> None:
    _add_file(parser)
    parser.add_argument("--state", required=True, help="the file that keeps the monitor between runs")
    parser.add_argument(
        "--holds",
        choices=("all", "new"),
        help="whether the file holds all rows from the first, or only new ones (default: tell by the rows)",
    )
    add = parser.add_argument_group("the first run", "The state keeps these.").add_argument
    add(
        "--history",
        type=int,
        metavar="ROWS",
        help="learn from so many rows, and watch the rest (default: all)",
    )
    add(
        "--patience", type=int, metavar="ROWS", help="the mean distance between false alarms (default: 10000)"
    )
    add("--direction", choices=("both", "up", "down"), help="report only rises, or only falls")
    _add_background(add, None)
    _add_min_shift(add, "report no smaller change")
    _add_causes(parser, has_weights=False)
    _add_reading(parser)


def _add_analysis(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("analysis").add_argument
    add("--standardize", action="store_true", help=STANDARDIZE)
    add("--dependence", type=_word_or_number, metavar="auto|ROWS", help="allow for serially correlated noise")
    add(
        "--alternative",
        choices=("dense", "sparse", "any"),
        default="dense",
        help="a shift in many columns, in a few, or either",
    )
    add("--recenter", action="store_true", help="look again for changes that a large one hides")
    add(
        "--multipliers",
        choices=("gaussian", "rademacher"),
        default="gaussian",
        help="the bootstrap's weights",
    )
    add(
        "--intervals",
        type=_word_or_number,
        default="auto",
        metavar="auto|seeded|N",
        help="the intervals to search",
    )
    add(
        "--confidence",
        type=float,
        default=0.95,
        metavar="LEVEL",
        help="of the intervals for locations (default: %(default)s)",
    )
    _add_whole_job(parser, add)


def _add_whole_job(parser: argparse.ArgumentParser, add: Callable[..., Any]) -> Callable[..., Any]:
    """Returns what adds a further file to write."""
    add("--by", metavar="A,B", help="analyse each group, such as a chromosome, on its own")
    add(
        "--min-size",
        type=int,
        default=2,
        metavar="ROWS",
        help="fewest rows in a segment (default: %(default)s)",
    )
    add("--progress", action=argparse.BooleanOptionalAction, help="show a bar (default: on a terminal)")
    add = parser.add_argument_group("files to write").add_argument
    add("--report", metavar="OUT.html", help="a self-contained report")
    add("--output", metavar="OUT.csv", help="the table of changes")
    add("--contributions", metavar="OUT.csv", help="each column's shift at each change")
    return add


def _add_simulation(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-n", "--n", type=int, default=200, help="rows (default: %(default)s)")
    add("-p", "--p", type=int, default=50, help="columns (default: %(default)s)")
    add("--covariance", default="identity", help="identity, ar0.5, ar0.8 or cs")
    add("--trend", default="A0", help="the noise level over time: A0 to A4, A1+A2, A1+A3 or A1+A4")
    add("--change-points", type=_numbers, default=[], metavar="K1,K2", help="rows before each change")
    add(
        "--shift",
        type=float,
        default=1.0,
        help="the mean moves up and down by this in turn (default: %(default)s)",
    )
    add(
        "--autocorrelation",
        type=float,
        default=0.0,
        metavar="PHI",
        help="AR(1) coefficient of the noise over time",
    )
    add("-o", "--output", metavar="OUT.csv", help="default: standard output")


def _add_replication(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("experiment", choices=("table1", "table2", "table3", "figure1"))
    add("--quick", action="store_true", help="few runs, for a first look")
    add("--runs", type=int, metavar="N", help="runs per cell (default: the paper's)")
    add("--n-jobs", type=int, metavar="N", help="worker processes (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--checkpoint", metavar="FILE.json", help="save finished cells here, and resume from them")
    add("--output", metavar="OUT.csv", help="the results, one a row")
    add("--plot", metavar="OUT.png", help="the power curves of figure1")
