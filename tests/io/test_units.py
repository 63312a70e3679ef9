"""Numbers with units come out in one unit, which a note names."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.io.test_layouts import notes
from tests.io.test_read_table import DATES

RNG = np.random.default_rng(0)
WHOLE = RNG.integers(700, 990, 40) + 400 * (np.arange(40) >= 20)  # on both sides of 1000


def column(cells, name="size", **options):
    return pd.DataFrame({name: cells}, DATES).to_csv(**options)


def either(small, large):
    return [small.format(x) if x < 1000 else large.format(x / 1000) for x in WHOLE]


SPELLINGS = {
    "h:mm:ss": ([f"{x // 360}:{x // 6 % 60:02}:{x % 6}0" for x in WHOLE], 10, "in s"),
    "m:ss": ([f"{x // 60}:{x % 60:02}" for x in WHOLE], 1, "3:20 is read as 200 seconds"),
    "m:ss beside h:mm:ss": (
        [f"{x // 900}:{x // 15 % 60:02}:{4 * x % 60:02}".removeprefix("0:") for x in WHOLE],
        4,
        "in s",
    ),
    "as pandas writes": (pd.to_timedelta(100 * WHOLE, "s").map(str), 100, "in s"),
    "1m30s": ([f"{x // 60}m{x % 60}s" for x in WHOLE], 1, "in s"),
    "1 min 30 s": ([f"{x // 60} min {x % 60} s" for x in WHOLE], 1, "in s"),
    "ISO": ([f"PT{x // 60}M{x % 60}S" for x in WHOLE], 1, "in s"),
    "K": (either("{}", "{}K"), 1, "K is 1,000"),
    "k and M": (either("{}k", "{}M"), 1e3, "M is 1,000,000"),
    "M and B": (either("${}M", "${}B"), 1e6, "B is 1,000,000,000"),
    "ms and s": (either("{} ms", "{} s"), 1, "in ms"),
    "µs and ms": (either("{}µs", "{}ms"), 1, "ms is 1,000"),
    "kB and MB": (either("{} kB", "{} MB"), 1, "in kB"),
    "MiB and GiB": ([f"{x} MiB" if x < 1024 else f"{x / 1024} GiB" for x in WHOLE], 1, "GiB is 1,024"),
    "MB/s and GB/s": (either("{} MB/s", "{} GB/s"), 1, "in MB/s"),
    "W and kW": (either("{} W", "{} kW"), 1, "in W"),
    "kelvin": ([f"{x} K" for x in WHOLE], 1, "the unit 'K' is dropped"),
    "metres": ([f"{x}m" for x in WHOLE], 1, "the unit 'm' is dropped"),
    "thousands by commas": ([f"{x:,}" for x in WHOLE], 1, ""),
    "thousands by points": ([f"{x:,}".replace(",", ".") for x in WHOLE], 1, ""),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_one_unit(read, name):
    cells, factor, note = SPELLINGS[name]
    frame = read(column(list(cells)))
    assert_allclose(frame["size"], factor * WHOLE)
    assert note in notes(frame) and list(frame.index) == list(DATES)


def test_a_decimal_comma_before_a_unit(read):
    cells = [cell.replace(".", ",") for cell in either("{}.5 ms", "{}5 s")]
    assert_allclose(read(column(cells, sep=";"))["size"], WHOLE, atol=50)


@pytest.mark.parametrize(("cell", "value"), [("<1", 0.5), ("< 0.2", 0.1), ("≤4", 2), (">2000", 2000)])
@pytest.mark.parametrize("rows", [slice(0, 5), slice(38, 39)])
def test_a_limit_of_detection(read, cell, value, rows):
    cells, wanted = WHOLE.astype(object), WHOLE.astype(float)
    cells[rows], wanted[rows] = cell, value
    frame = read(column(cells))
    assert_allclose(frame["size"], wanted)
    assert "its limit" in notes(frame)


@pytest.mark.parametrize(
    ("usual", "odd", "cause"),
    [
        ("{} ms", "3 kB", "does not convert"),
        ("{} ms", "3", "lacks the unit"),
        ("${}", "€3", "another currency"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(read, usual, odd, cause):
    cells = [odd if k == 30 else usual.format(x) for k, x in enumerate(WHOLE)]
    with pytest.raises(ValueError, match=f"line 32, column 'size' holds '{odd}', .*{cause}.* na_values"):
        read(column(cells))
    assert np.flatnonzero(read(column(cells), na_values=odd).isna()).tolist() == [30]


def test_a_time_of_day_is_no_duration(read):
    times = pd.date_range("2024-01-01 20:00", periods=40, freq="30min")
    table = {"day": times.date, "at": times.time, "lap": SPELLINGS["h:mm:ss"][0]}
    for order in ["day", "at", "lap"], ["day", "lap", "at"]:
        frame = read(pd.DataFrame(table)[order].to_csv(index=False))
        assert (list(frame.index), frame["lap"].tolist()) == (list(times), list(10 * WHOLE))


def test_codes_are_no_quantities(read):
    codes = [f"{x:07x}" for x in RNG.integers(2**28, size=40)]
    seats = [f"{RNG.integers(1, 40)}{RNG.choice(list('ACDEF'))}" for _ in WHOLE]
    table = pd.DataFrame({"commit": codes, "seat id": seats, "version": "1.2.3", "size": WHOLE}, DATES)
    assert list(read(table.to_csv())) == ["size"]
