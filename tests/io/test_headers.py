"""Names are found behind comment marks, among units, in several rows and below a preamble."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.io.test_read_table import DATES, FRAME, HEADER, LINES, VALUES, joined

UNITS = "UTC,degC,m/s,hPa"


@pytest.mark.parametrize(
    "top",
    [
        [f"#{HEADER}", f"#{UNITS}"],
        ["# Station 4", f"# {HEADER}", "# ------"],
        [f"% {HEADER}"],
        [HEADER, UNITS],
        [HEADER, f"#{UNITS}"],
        [UNITS, HEADER],
        ['!Series_title,"Some, of them"', "!Sample_count,3,4,5", "!table_begin", HEADER],
        ["Latitude,52.1", "Longitude,5.2", "Elevation,30", "Height,2", "", HEADER],
        ["Latitude,52.1", "Longitude,5.2", "", HEADER, UNITS],
        ["latitude,longitude,elevation,offset", "52.1,5.2,30,0", "", HEADER],
        ["-BEGIN HEADER-", "Daily data, from 2024", "Missing value: -999", "-END HEADER-", HEADER],
        ["TOA5,Hill,CR1000,4711", HEADER, "TS,degC,m/s,hPa", ",Avg,Avg,Avg"],
        [*(f"# remark {k}" for k in range(400)), HEADER],
    ],
    ids=range(13),
)
def test_the_names_are_found(read, top):
    frame = read(joined(*top, *LINES, "!table_end"))
    assert_allclose(frame, VALUES)
    assert (list(frame.columns), list(frame.index)) == (list(FRAME.columns), list(DATES))


def test_names_in_several_rows_are_joined(read):
    pairs = [("Close", "AAA"), ("Close", "BBB"), ("Volume", "AAA")]
    stacked = FRAME.set_axis(pd.MultiIndex.from_tuples(pairs, names=["Price", "Ticker"]), axis=1).to_csv()
    for content in stacked, stacked.replace("Close,Close", "Close,"):
        frame = read(content)
        assert_allclose(frame, VALUES)
        assert (list(frame.columns), frame.index.name) == (list(map(" ".join, pairs)), "date")


def test_names_that_look_like_quantities(read):
    assert list(read(joined("date,3M,6M,10Y", *LINES))) == ["3M", "6M", "10Y"]


def test_a_short_name_is_no_unit(read):
    assert list(read(joined("Details,Values,More,Most", "date,u,v,w", *LINES))) == ["u", "v", "w"]


def test_a_commented_header_with_hard_spaces(read):
    lines = ["#date\xa0u v w", "#UTC m/s m/s hPa", *(line.replace(",", " ") for line in LINES)]
    assert list(read(joined(*lines))) == ["u", "v", "w"]


def test_letters_beside_a_unit_are_units(read):
    assert list(read(joined("t,T,p,q", "s,K,Pa,m", *LINES))) == ["T", "p", "q"]


def test_numbered_builds_are_no_comments(read):
    frame = read(FRAME.set_axis([f"#{k}" for k in range(100, 140)]).rename_axis("build").to_csv())
    assert_allclose(frame, VALUES)
    assert list(frame.index) == list(range(100, 140))
