"""An option has the same default in Python, on the command line and in R."""

import inspect
import subprocess
from pathlib import Path

import pytest

import hetcp
from hetcp.cli._arguments import build_parser

R_SOURCES = Path(__file__).parents[1] / "r_package" / "R"
IN_R = {
    name: getattr(hetcp, name)
    for name in ("analyze", "segment", "single_change_test", "multiple_change_test", "variance_test")
} | {"detect_changes": hetcp.detect, "higher_criticism": hetcp.higher_criticism}


def defaults(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}


@pytest.mark.parametrize(
    ("words", "functions"),
    [
        ("analyze x", [hetcp.analyze, hetcp.read_table]),
        ("detect x", [hetcp.detect, hetcp.read_table]),
        ("compare x", [hetcp.r_bridge.compare, hetcp.read_table]),
        ("simulate", [hetcp.simulate]),
    ],
)
def test_the_command_line(words, functions):
    flags = vars(build_parser().parse_args(words.split()))
    for function in functions:
        # A flag that is None is not passed on.
        shared = {name: value for name, value in defaults(function).items() if flags.get(name) is not None}
        assert len(shared) >= 2
        assert {name: () if flags[name] == [] else flags[name] for name in shared} == shared


def test_analyze_and_the_procedures():
    whole = defaults(hetcp.analyze) | {"n_resamples": 999}
    for function in (hetcp.segment, hetcp.single_change_test, hetcp.multiple_change_test):
        assert defaults(function).items() <= whole.items()


def test_r(r):
    program = """
arguments <- commandArgs(TRUE)
for (file in list.files(arguments[1], full.names = TRUE)) source(file)
for (name in arguments[-1]) {
  options <- formals(get(name))
  cat(paste(name, names(options), vapply(options, deparse1, ""), sep = ";"), sep = "\\n")
}"""
    printed = subprocess.check_output(["Rscript", "-e", program, R_SOURCES, *IN_R], text=True)
    in_r = {(name, option): text for name, option, text in (line.split(";") for line in printed.splitlines())}
    for name, function in IN_R.items():
        for option, value in defaults(function).items():
            spelled = f'"{value}"' if isinstance(value, str) else str(value).upper().replace("NONE", "NULL")
            assert in_r[name, "seed" if option == "rng" else option] == spelled, (name, option)
