"""What a release promises, in a form that can be stored and compared.

At a release, run ``python -m tests.released.record`` and record.R, and commit the new files.
Never rewrite old ones.
"""

import argparse
import contextlib
import dataclasses
import functools
import importlib
import inspect
import io
import json
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hetcp
import hetcp.cli
from hetcp.cli._arguments import build_parser

MODULES = """analysis cli datasets io mean_change monitoring plotting r_bridge report segmentation
simulation study variance"""


def parameters(function):
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def names():
    """Every public dotted name, with its parameters if it can be called, or a class's bases."""
    found = {}
    for path in ["hetcp", *(f"hetcp.{name}" for name in MODULES.split())]:
        module, found[path] = importlib.import_module(path), None
        for name in module.__all__:
            value = getattr(module, name)
            is_called = inspect.isfunction(value) or value is hetcp.Monitor
            found[f"{path}.{name}"] = parameters(value) if is_called else None
            if dataclasses.is_dataclass(value) or value is hetcp.Monitor:
                members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
                for member in sorted(m for m in members if not m.startswith("_")):
                    item = getattr(value, member, None)
                    found[f"{path}.{name}.{member}"] = parameters(item) if inspect.isroutine(item) else None
    found["hetcp._r_front.call"] = parameters(importlib.import_module("hetcp._r_front").call)
    return found


def flags():
    """Each command's flags, with their defaults and choices."""
    parser = build_parser()
    (commands,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    return {
        f"{name} {flag}": {"default": action.default, "choices": list(action.choices or [])}
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings or [action.dest]
    }


def results():
    """Seeded results as JSON."""
    data = hetcp.simulate(60, 4, covariance="ar0.5", trend="A1", change_points=[20, 41], shift=1.5, rng=1)
    frame = pd.DataFrame(data, index=pd.date_range("2024-01-01", periods=60), columns=list("abcd"))
    usual = {"n_resamples": 39, "rng": 2}
    extended = usual | {"standardize": True, "dependence": 1, "multipliers": "rademacher"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hetcp.HetcpWarning)
        made = {
            "single": hetcp.single_change_test(frame, **usual),
            "multiple": hetcp.multiple_change_test(data, **extended),
            "segment": hetcp.segment(frame, **usual),
            "extended": hetcp.segment(data, intervals="seeded", alternative="any", recenter=True, **extended),
            "variance": hetcp.variance_test(frame, **usual),
            "criticism": hetcp.higher_criticism([0.001, 0.2, 0.5, 0.9], **usual),
            "analysis": hetcp.analyze(frame, **usual),
            "groups": hetcp.analyze(frame, by=["x"] * 30 + ["y"] * 30, **usual),
            "detection": hetcp.detect(frame, **usual),
            "detected groups": hetcp.detect(frame, by=["x"] * 30 + ["y"] * 30, **usual),
            "detected columns": hetcp.detect(stream(), each=True, rng=2),
            "detected with causes": hetcp.detect(frame, covariates=np.cos(np.arange(60)), **usual),
            "effect": hetcp.effect(stream()[:120], "2024-03-31", rng=2),
        }
    contributions = made["segment"].contributions().drop(columns="label").to_dict("list")
    return {name: result.to_dict() for name, result in made.items()} | {"contributions": contributions}


def stream():
    """Days on a line and a week, with steps after the rows 90, 120 and 150."""
    rows = np.arange(180)[:, None]
    level = 50 + rows / 10 + 6 * (rows % 7 > 4) + [12, -12] * (np.clip(rows // 30, 2, 5) % 2)
    values = level + np.random.default_rng(1).normal(size=level.shape)
    return pd.DataFrame(values, pd.date_range("2024-01-01", periods=180, name="day"), ["a", "b"]).round(3)


def monitored(state, rows):
    """The JSON of the command, which goes on from the `state` if there is one."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        stream()[:rows].to_csv(file := f"{folder}/rows.csv")
        words = "--history 80 --min-shift a=2% --patience 100000 --json --state"
        assert hetcp.cli.main(["monitor", file, *words.split(), str(state)]) == 3
    return json.loads(out.getvalue())


def studies(folder):
    """Studies that write their checkpoints in `folder`, or resume from them."""
    from hetcp import study

    design = {"n": 40, "p": 3, "change_points": [20], "shift": np.array([1.0, 2.0, 0.0])}
    methods = {"named": "segment", "own": functools.partial(hetcp.segment, n_resamples=19)}
    table = study.estimation(design, methods, runs=3, rng=3, n_jobs=1, checkpoint=folder / "study.json")
    words = "replicate table2 --quick --runs 1 --n-jobs 1 --checkpoint"
    with contextlib.redirect_stdout(sys.stderr):
        assert hetcp.cli.main([*words.split(), str(folder / "table2.json")]) == 0
    return table["ari"].tolist()


if __name__ == "__main__":
    folder = Path(__file__).with_name(hetcp.__version__)
    folder.mkdir()
    for name, content in {"names": names(), "flags": flags(), "results": results()}.items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")
    studies(folder)
    with tempfile.TemporaryDirectory() as scratch:
        first = monitored(state := Path(scratch, "state"), 110)
        shutil.copy(state, folder / "state.monitor")
        (folder / "monitoring.json").write_text(json.dumps([first, monitored(state, 180)]) + "\n")
