"""Layouts of real exports, with invented values."""

import io
import re
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hetcp
from hetcp.io import _text
from tests.io.test_read_table import CELLS, FRAME, SAME, VALUES, joined

MONTHS = pd.date_range("2001-01", periods=40, freq="MS", name="date")
MONTHLY = FRAME.set_axis(MONTHS)
YEARS = range(1980, 2020)


def notes(frame):
    return " ".join(frame.attrs["reading"])


@pytest.mark.parametrize("code", ["-200", "-200.0", "-2e2", -200])
def test_a_numeric_code_matches_by_value(read, code):
    cells = FRAME.astype(object)
    cells.iloc[3, 0], cells.iloc[5, 1] = "-200.00", "-200"
    assert np.argwhere(read(cells.to_csv(), na_values=[code]).isna().to_numpy()).tolist() == [[3, 0], [5, 1]]


@pytest.mark.parametrize(
    "form", ["%YM%m", "%Y-M%m", "%Y/%m", "%m/%Y", "%Y %b", "%Y%m", "%m/%d/%Y", "%d/%m/%Y"]
)
def test_months(read, form):
    assert list(read(MONTHLY.to_csv(date_format=form)).index) == list(MONTHS)


@pytest.mark.parametrize("form", ["%YQ%q", "%Y-Q%q", "%Y Q%q", "Q%q %Y"])
def test_quarters(read, form):
    quarters = pd.period_range("2001Q1", periods=40, freq="Q")
    assert list(read(FRAME.set_axis(quarters.strftime(form)).to_csv()).index) == list(quarters)


@pytest.mark.parametrize("month", [MONTHS.month, MONTHS.strftime("%b")], ids=["numbers", "names"])
def test_a_year_beside_a_month(read, month):
    frame = read(MONTHLY.assign(Year=MONTHS.year, Month=month).to_csv(index=False))
    assert (list(frame.index), list(frame.columns)) == (list(MONTHS), list(FRAME.columns))


def test_a_row_of_codes_under_the_header(read):
    header, *lines = MONTHLY.to_csv(date_format="%m/%d/%Y").splitlines()
    frame = read(joined(header, "Transform:,5,2,1", *lines))
    assert_allclose(frame, VALUES)
    assert "month-first" in notes(frame)


def test_the_date_that_rises_is_the_index(read):
    frame = MONTHLY.reset_index()
    frame.insert(0, "vintage", "2020-05-05")
    assert list(read(frame.to_csv(index=False)).index) == list(MONTHS)


@pytest.mark.parametrize("index", [MONTHS, pd.Index(YEARS, name="year")], ids=["months", "years"])
@pytest.mark.parametrize("order", ["by series", "by time"])
def test_a_long_table(read, index, order):
    long = FRAME.set_axis(index).melt(var_name="series", ignore_index=False)
    content = (long if order == "by series" else long.sort_index(kind="stable")).to_csv()
    with pytest.warns(hetcp.HetcpWarning) as caught:
        read(content)
    assert "pivot='series'" in str(caught[0].message)
    wide = read(content, pivot="series")
    assert_allclose(wide, VALUES)
    assert (list(wide.index), list(wide.columns)) == (list(index), list(FRAME.columns))
    with pytest.raises(ValueError, match="several rows"):
        read(content + content.splitlines()[1], pivot="series")


@pytest.mark.parametrize("preamble", ["", '"Source","Made up",\n\n"Updated","2020-01-01",\n\n'])
def test_years_across_the_header(read, preamble):
    wide = FRAME.assign(flow=5.0).set_axis(YEARS).T.rename_axis("country")
    wide.insert(0, "code", "same")
    frame = read(preamble + wide.to_csv(float_format="%g"))
    assert_allclose(frame, FRAME.assign(flow=5))
    assert (list(frame.index), list(frame.columns)) == (list(YEARS), list(FRAME.columns))
    assert "Transposed" in notes(frame)


def test_years_across_with_days_down_stay(read):
    table = pd.DataFrame(np.tile(VALUES, 2), pd.Index(range(1, 41), name="day"), range(2001, 2007))
    assert read(table.to_csv()).shape == (40, 6)


def test_a_second_table(read):
    content = f"{FRAME.to_csv()}\n Annual \n{(FRAME[:9] * 12).to_csv()}\nCopyright nobody\n"
    frame = read(content)
    assert_allclose(frame, VALUES)
    skip = int(re.search(r"another table.*skip_rows=(\d+)", notes(frame))[1])
    assert_allclose(read(content, skip_rows=skip), VALUES[:9] * 12)


def test_stages_are_labels_and_stray_words_are_errors(read):
    assert_allclose(read(FRAME.assign(stage=np.repeat(["WU", "1", "2", "3", "CD"], 8)).to_csv()), VALUES)
    with pytest.raises(ValueError, match="'ERR'"):
        read(FRAME.assign(count=["ERR" if k % 9 == 5 else k * 7 % 10 for k in range(40)]).to_csv())


GROUPED = FRAME.assign(g=np.repeat(["1.1", "1.10", "2", "02"], 10), land=np.repeat(["DE", "NA"], 20)).to_csv()
DIGITS = (
    pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)) * [1, 1e-9, 1e20]).add_prefix("x").to_csv()
)
SAMPLES = {name: (content, {}) for name, content in SAME.items()} | {
    "numbers as groups": (GROUPED, {"by": "g"}),
    "NA as a group": (GROUPED, {"by": "land", "exclude": "g"}),
    "17 digits": (DIGITS, {}),
    "17 digits with a decimal comma": (DIGITS.replace(",", ";").replace(".", ","), {}),
    "a word for missing": (DIGITS + "200,void,1.5,2.5\n", {"na_values": "void"}),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_fast_and_the_careful_route_read_alike(tmp_path, monkeypatch, name):
    content, options = SAMPLES[name]
    (tmp_path / "x").write_bytes(content.encode() if isinstance(content, str) else content)
    careful = hetcp.read_table(tmp_path / "x", **options)
    monkeypatch.setattr(_text, "FAST_FROM_BYTES", 0)
    assert_frame_equal(hetcp.read_table(tmp_path / "x", **options), careful, check_exact=True)


def far_cell(value, has_dimension):
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in CELLS:
        book.active.append(row)
    book.active.cell(1_000_000, 16_000, value).number_format = "0.00"
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name) if has_dimension else re.sub(rb"<dimension[^>]*>", b"", old.read(name))
            )
    return edited.getvalue()


@pytest.mark.parametrize("has_dimension", [True, False])
def test_a_cell_far_outside_the_table(read, has_dimension):
    assert_allclose(read(far_cell(None, has_dimension)), VALUES)
    with pytest.raises(ValueError, match="reaches to cell WQJ1000000"):
        read(far_cell(1, has_dimension))


def test_lists_in_parquet(read):
    frame = read(FRAME.assign(pair=list(VALUES[:, :2]), tags=[["a"] * k for k in range(40)]).to_parquet())
    assert_allclose(frame, np.hstack([VALUES, VALUES[:, :2]]))
    assert "Left out: tags" in notes(frame)


def test_odd_columns_and_objects_in_r_files(r, tmp_path):
    program = """
x <- data.frame(a = sin(1:9), b = cos(1:9)); x$when <- as.POSIXlt(as.Date("2024-01-01") + 0:8)
x$more <- as.list(1:9)
saveRDS(x, "x.rds"); blob <- as.raw(1:3); save(x, blob, file = "x.RData")"""
    subprocess.run(["Rscript", "-e", program], cwd=tmp_path, check=True)
    frame = hetcp.read_table(tmp_path / "x.rds")
    assert (list(frame.index), list(frame.columns)) == (list(FRAME.index[:9]), ["a", "b"])
    with pytest.raises(ValueError, match="holds a raw vector.*saveRDS"):
        hetcp.read_table(tmp_path / "x.RData")


def test_a_month_beside_a_day(read):
    days = pd.date_range("1973-05-01", periods=40)
    frame = read(FRAME.assign(Month=days.month, Day=days.day).to_csv(index=False))
    assert list(frame.index[[0, -1]]) == ["May 1", "Jun 9"]
