"""The sections of speed.py on reading files."""

import json
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from timing import best_times, report

import hetcp


def reading() -> None:
    frame = pd.DataFrame(hetcp.simulate(102_000, 50, rng=0)).add_prefix("x")
    dated = frame.set_axis(pd.date_range("2020", periods=len(frame), freq="min", name="time"))
    cases = [("numbers", frame, {}), ("dated", dated, {}), ("dated", dated, {"parse_dates": ["time"]})]
    with tempfile.TemporaryDirectory() as folder:
        for name, table, options in cases:
            if not (path := Path(folder, f"{name}.csv")).exists():
                table.to_csv(path)
            ours, theirs = best_times(
                partial(hetcp.read_table, path, verbose=False), partial(pd.read_csv, path, **options)
            )
            size = path.stat().st_size / 1e6
            report(
                f"{size:.0f} MB, {name}: read_table / read_csv {options or ''}", ours / theirs, ours, theirs
            )


def _calendar(table: pd.DataFrame, **options: bool) -> str:
    parts = {part: getattr(table.index, part) for part in ("year", "month", "day", "hour")}
    return pd.DataFrame(parts, table.index).join(table).to_csv(index=False, **options)


def _spelled(spell: Callable[[int], str]) -> Callable[[pd.DataFrame], str]:
    return lambda table: table.map(spell).to_csv()


def _milliseconds(table: pd.DataFrame) -> list[int]:
    return list((table.index - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(1, "ms"))


def _pairs(table: pd.DataFrame) -> dict[str, list[tuple[int, int]]]:
    return {name: list(zip(_milliseconds(table), own.tolist(), strict=True)) for name, own in table.items()}


def _long(table: pd.DataFrame) -> str:
    long = table.melt(ignore_index=False)
    return long.assign(table=pd.factorize(long["variable"])[0]).to_csv()


def _weeks(table: pd.DataFrame) -> str:
    """Seven rows a week, as the calendar holds too few weeks."""
    days = pd.date_range("1680", periods=len(table), freq="D")
    return table.set_axis(days.strftime("%G-W%V-%u")).to_csv()


LAYOUTS: dict[str, Callable[[pd.DataFrame], str]] = {
    "durations": _spelled(lambda x: f"{x // 60}:{x % 60:02}"),
    "K": _spelled(lambda x: f"{x / 100}K"),
    "ms and s": _spelled(lambda x: f"{x} ms" if x < 1000 else f"{x / 1000} s"),
    "limits": _spelled(lambda x: str(x) if x > 900 else "<900"),
    "thousands": _spelled("{:,}".format),
    "a calendar": _calendar,
    "a calendar without a header": partial(_calendar, header=False),
    "commented names and units": lambda table: (
        "#" + _calendar(table).replace("\n", "\n#yr,mo,dy,hr,kg,kg\n", 1)
    ),
    "three rows of names": lambda table: pd.concat({"Open": table, "Close": table}, axis=1).to_csv(),
    "a preamble": lambda table: f"!title,A\n!begin\n{table.to_csv()}!end\n",
    "a clock that goes back": lambda table: table.tz_convert("Europe/Berlin").tz_localize(None).to_csv(),
    "JSON Lines": lambda table: table.reset_index().to_json(orient="records", lines=True, date_format="iso"),
    "nested JSON": lambda table: json.dumps([{"run": row} for row in table.to_dict("records")]),
    "pairs under names": lambda table: json.dumps(_pairs(table)),
    "a list of series": lambda table: json.dumps(
        [{"name": k, "values": v} for k, v in _pairs(table).items()]
    ),
    "rounds": lambda table: json.dumps([{"command": k, "times": v.tolist()} for k, v in table.items()]),
    "a script": lambda table: (
        f"var data = {table.reset_index().to_json(orient='records', date_format='iso')};"
    ),
    "pandas' JSON": lambda table: table.reset_index(drop=True).to_json(),
    "newest first": lambda table: table[::-1].to_csv(),
    "shuffled": lambda table: table.sample(frac=1, random_state=0).to_csv(),
    "Unix nanoseconds": lambda table: table.set_axis([t * 10**6 for t in _milliseconds(table)]).to_csv(),
    "weeks": _weeks,
    "a long table": _long,
    "negative durations": _spelled(lambda x: f"-1 day, 23:{x // 60 % 60:02}:{x % 60:02}"),
    "bits and bytes": _spelled(lambda x: f"{x} Mb/s" if x < 1000 else f"{x / 8} MB/s"),
    "a well log": lambda table: (
        "~W\nNULL. -999 :\n~A a b\n" + table.to_csv(sep=" ", header=False, index=False)
    ),
}


def layouts(rows: int = 20_000) -> None:
    times = pd.date_range("2001", periods=10 * rows, freq="h", name="time", tz="UTC")
    table = pd.DataFrame(1000 + 100 * hetcp.simulate(len(times), 2, rng=0), times, ["a", "b"]).astype(int)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        paths = {count: Path(folder, str(count)) for count in (rows, 10 * rows)}
        for name, write in LAYOUTS.items():
            for count, path in paths.items():
                path.write_text(write(table[:count]))
            jobs = (partial(hetcp.read_table, path, verbose=False) for path in paths.values())
            short, long = best_times(*jobs, repeats=3)
            report(f"{name}: {10 * rows:,} / {rows:,} rows", long / short, long, short)
