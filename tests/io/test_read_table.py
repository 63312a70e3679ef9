"""One table, saved in many ways, must read the same; what is ambiguous must be refused or called out."""

import bz2
import gzip
import io
import lzma
import pickle
import re
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetcp
from hetcp.io import _source

VALUES = (np.random.default_rng(0).normal(size=(40, 3)) * [1, 1, 400] + [0, 0, 1500]).round(2)
VALUES[20:, :2] += 9
DATES = pd.date_range("2024-01-01", periods=40, name="date")
FRAME = pd.DataFrame(VALUES, index=DATES, columns=["north", "south", "flow"])
CLEAN = FRAME.to_csv()
HEADER, *LINES = CLEAN.splitlines()


def joined(*lines):
    return "\n".join(lines) + "\n"


def spelled(spell, sep=","):
    return FRAME.map(spell).to_csv(sep=sep)


def with_cell(text, row=9):
    cells = FRAME.astype(object)
    cells.iloc[row, 1] = text
    return cells.to_csv()


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def saved(save, value):
    save(content := io.BytesIO(), value)
    return content.getvalue()


CELLS = [HEADER.split(","), *FRAME.reset_index().to_numpy().tolist()]
SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    **{f"separator {sep!r}": CLEAN.replace(",", sep) for sep in (";", "\t", "|", " ", "   ", ", ", " ; ")},
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator below the header": joined(HEADER, *(line + "," for line in LINES)),
    "quoted": FRAME.to_csv(quoting=1),
    "decimal comma": FRAME.to_csv(sep=";", decimal=","),
    "quoted decimal comma": FRAME.to_csv(decimal=","),
    "decimal comma and spaces": FRAME.to_csv(sep=" ", decimal=","),
    "thousands commas": spelled("{:,.2f}".format),
    "thousands points": spelled(lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")), ";"),
    "thousands spaces": spelled(lambda x: f"{x:,.2f}".translate(str.maketrans(",.", "\xa0,")), ";"),
    "typographic minus": spelled(lambda x: str(x).replace("-", "−")),
    "accounting": spelled(lambda x: f"(${-x})" if x < 0 else f"${x}"),
    "units": spelled("{} kg".format),
    "fortran": spelled(lambda x: f"{x:.8E}".replace("E", "D")),
    "title": "Flow report, spring\n\n" + CLEAN,
    "padded title": "Flow report,,,\n,,,\n" + CLEAN,
    "metadata": "Exported,2024-05-01\nRows,40\n\n" + CLEAN,
    "comments": joined("# made by a logger", HEADER, *LINES[:9], "# restart, 12", *LINES[9:]),
    "fence": f"```csv\n{CLEAN}```\n",
    "empty rows": joined(HEADER, "", *LINES[:9], "  ", ",,,", *LINES[9:], ",,,", ""),
    "units row": joined(HEADER, ",m,m,l/s", *LINES),
    "row of dashes": joined(HEADER, ",-,-,-", *LINES),
    "group row": ",levels,levels,rate\n" + CLEAN,
    "total": CLEAN + "Total,1.5,2.5,3.5\n",
    "footnote": CLEAN + "\nSource: the river board\n",
    "short header": CLEAN.removeprefix("date,"),
    "row numbers": FRAME.reset_index().to_csv(),
    "date last": FRAME.reset_index()[[*FRAME, "date"]].to_csv(index=False),
    "text column": FRAME.assign(note="as usual").to_csv(),
    **{
        f"dates {form}": FRAME.to_csv(date_format=form)
        for form in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%B %d, %Y", "%Y%m%d")
    },
    "serial dates": FRAME.set_axis(pd.Index(range(45292, 45332), name="date")).to_csv(),
    "unix time": FRAME.set_axis(pd.Index(1704067200 + 86400 * np.arange(40), name="timestamp")).to_csv(),
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma)},
    "zip": zipped(data=CLEAN),
    "parquet": FRAME.to_parquet(),
    "xlsx": workbook(CELLS),
    "xlsx, notes first and offset": workbook([["Notes"]], [["Title"], [], *([None, *row] for row in CELLS)]),
    "xlsx, text cells": workbook([[str(cell).replace(".", ",") for cell in row] for row in CELLS]),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_table(read, name):
    frame = read(SAME[name])
    assert_allclose(frame, VALUES)
    assert list(frame.columns) == list(FRAME.columns)
    assert list(frame.index) == list(DATES)


UNDATED, ONE = FRAME.reset_index(drop=True), pd.Series(VALUES[:, 0])
ANNOTATED = UNDATED.assign(
    Clone=[f"RP11-{i}" for i in range(40)],
    Chromosome=["1"] * 30 + ["X"] * 10,
    Position=np.r_[0:30, 0:10] ** 2,
)


@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame(VALUES).to_csv(),
        pd.DataFrame(VALUES).to_csv(index=False),
        pd.DataFrame(VALUES, columns=[14, 3, 57]).rename_axis("locus").to_csv(),
        pd.DataFrame(VALUES, columns=[14, 3, 57], index=DATES).to_csv(),
        UNDATED.to_csv(header=False),
        UNDATED.to_csv(header=False, index=False),
        FRAME.to_csv(header=False),
        UNDATED.set_axis(np.random.default_rng(0).permutation(40)).to_csv(),
        UNDATED.assign(k=np.arange(40) * 0.1).to_csv(index=False),
        UNDATED.assign(k=np.arange(40) % 10).to_csv(index=False),
        UNDATED.assign(year=2000 + np.arange(40) // 12, month=np.arange(40) % 12 + 1).to_csv(index=False),
        UNDATED.assign(patientID=np.arange(40) * 37 % 41).to_csv(index=False),
        ANNOTATED.to_csv(sep="\t", index=False),
        saved(np.savetxt, VALUES),
        saved(lambda file, x: np.savetxt(file, x, header="a b c"), VALUES),
        saved(np.save, np.column_stack([np.arange(40), VALUES])),
    ],
    ids=range(16),
)
@pytest.mark.filterwarnings("ignore:The time index")
def test_labels_are_never_data(read, content):
    assert_allclose(read(content), VALUES)


@pytest.mark.parametrize(
    "content",
    [
        ONE.to_csv(),
        ONE.to_csv(index=False),
        ONE.to_csv(index=False, header=False),
        ONE.rename("x y").to_csv(index=False, sep=";", decimal=","),
        ONE.to_csv(index=False, header=False, sep=";", decimal=","),
        saved(np.save, VALUES[:, 0]),
        joined("x", "  ", *map(str, ONE)),
        joined("Title", "", "x", "(kg)", *map(str, ONE)),
    ],
    ids=range(8),
)
def test_one_column(read, content):
    assert_allclose(read(content), VALUES[:, :1])


def test_measurements_are_never_labels(read):
    frame = pd.DataFrame(
        {
            "step": [0] * 20 + [1] * 20,
            "time": VALUES[:, 2],
            "probe": VALUES[:, 1],
            "position": VALUES[:, 0],
            "flat": 7,
            "NO": np.random.default_rng(0).poisson(30, 40),
        }
    )
    assert_allclose(read(frame.to_csv(index=False)), frame)
    assert read("A\n2\n7\n1\n5\n")["A"].tolist() == [2, 7, 1, 5]  # starts like an R file in ASCII
    counts = np.random.default_rng(0).poisson(20, (40, 3))
    assert_allclose(read(pd.DataFrame(counts).to_csv(index=False, header=False)), counts)
    assert_allclose(read(pd.DataFrame(counts).to_csv()), counts)


@pytest.mark.parametrize("word", ["", "NA", "NaN", "n/a", "NULL", "#N/A", "#DIV/0!", "-", "."])
@pytest.mark.parametrize("row", [0, 9])
def test_missing_values(read, word, row):
    assert np.argwhere(read(with_cell(word, row)).isna()).tolist() == [[row, 1]]


def test_a_first_row_of_missing_values_keeps_its_place(read):
    assert read(UNDATED.shift().to_csv(index=False, na_rep="NA")).iloc[1].tolist() == VALUES[0].tolist()
    assert read(ONE.rename("x").shift().to_csv(index=False)).shape == (40, 1)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Température °C"),
        ("cp1251", "Температура воды в реке"),
        ("cp1251", "Тупи Пупане"),
        ("cp932", "川の水温と流量"),
    ],
)
def test_code_pages(read, encoding, name):
    assert read(CLEAN.replace("north", name).encode(encoding)).columns[0] == name


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_cell("about 3"), "line 11, column 'south' holds 'about 3'"),
        (with_cell("oops", row=0), "line 2, column 'south' holds 'oops'"),
        (with_cell("<LOD", row=39), "line 41, column 'south' holds '<LOD'"),
        (with_cell("3,5"), "line 11, column 'south' holds '3,5'"),
        (with_cell("3%"), "line 11, column 'south'"),
        (with_cell("10²"), "line 11, column 'south'"),
        (joined("x", "about 3", *map(str, ONE)), "line 2, column 'x' holds 'about 3'"),
        (CLEAN + CLEAN, "line 42, column 'north' holds 'north'"),
        (joined(HEADER, *LINES[:9], "2024-01-10,1,2", *LINES[10:]), "line 11 has 3 fields"),
        (joined(HEADER, "2023-12-31,1,2", *LINES), "line 2 has 3 fields"),
        (joined(HEADER, *LINES[:9], LINES[9] + ",4", *LINES[10:]), "line 11 has 5 fields"),
        (joined(HEADER, *LINES[:9], '"' + LINES[9], *LINES[10:]), "line 11 has a quote"),
        (CLEAN[:-15], "line 41 has"),
        ("a\tb\n" + "1,234\t2,500\n1,750\t3,125\n" * 5, "thousands or decimals; set decimal"),
        ("a;b\n" + "1.234;2.500\n1.750;3.125\n" * 5, "thousands or decimals; set decimal"),
        (with_cell("True"), "line 11, column 'south'"),
        (HEADER, "no rows of numbers"),
        ("", "empty"),
        ("n\n" + "\n".join(map(str, range(30))), "no column holds measurements.*columns="),
        (b"\x89PNG\0\0\0", "not plain text"),
        (gzip.compress(CLEAN.encode())[:90], "cut short"),
        (zipped(a=CLEAN, b=CLEAN), "2 files"),
        (pickle.dumps(FRAME), "never loaded"),
        (saved(np.save, np.array([{}])), "never loaded"),
        (saved(np.save, np.zeros((5, 2, 2))), r"shape \(5, 2, 2\)"),
        (saved(np.save, VALUES + 1j), "not a number"),
        (saved(np.save, VALUES)[:300], "damaged"),
        (FRAME.to_parquet()[:300], "damaged"),
        (b"RDX3\nX\n\0\0", "R file cannot be read"),
        (workbook([*CELLS[:5], [DATES[4], 1, "oops", 3], *CELLS[6:]]), "line 6, column 'south' holds 'oops'"),
    ],
    ids=range(30),
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_stray_byte_does_not_garble_the_other_names(read):
    assert list(read(CLEAN.replace("north", "Süd").encode().replace(b"flow", b"fl\xf6w"))) == [
        "Süd",
        "south",
        "fl\ufffdw",
    ]


def test_size_limits(read, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD900000"] = 1
    with pytest.raises(ValueError, match="XFD900000"):
        read(saved(lambda file, _: book.save(file), None))
    monkeypatch.setattr(_source, "RATIO_CHECKED_FROM", 10**5)
    for content in (gzip.compress(b"0\n" * 10**6), zipped(data="0\n" * 10**6)):
        with pytest.raises(ValueError, match="200 times its packed size"):
            read(content)
    monkeypatch.setattr(_source, "MAX_BYTES", 1000)
    for content in (
        CLEAN,
        gzip.compress(CLEAN.encode()),
        pd.DataFrame({"a": [0] * 999}).to_parquet(store_schema=False),
    ):
        with pytest.raises(ValueError, match="larger than the limit"):
            read(content)


def test_doubtful_dates_are_called_out(read):
    early = FRAME[:12].to_csv(date_format="%d/%m/%Y")
    for content, message in [
        (FRAME[::-1].to_csv(), "newest first"),
        (FRAME.set_axis(DATES[:20].repeat(2)).to_csv(), "Dates repeat: 2024-01-01"),
        (early, "day-first or month-first"),
        (CLEAN.replace("2024-01-10", "2024-13-45"), "'2024-13-45'.*kept as text"),
    ]:
        with pytest.warns(hetcp.HetcpWarning, match=message):
            read(content)
    assert list(read(early, date_order="day-first").index) == list(DATES[:12])


def test_times_of_day_and_zones(read):
    times = pd.date_range("2024-03-30 12:00", periods=40, freq="h", name="time")
    zoned = times.tz_localize("UTC").tz_convert("Europe/Berlin")
    assert list(read(FRAME.set_axis(zoned).to_csv()).index) == list(zoned)
    assert list(read(FRAME.set_axis(times).to_csv(date_format="%m/%d/%Y %I:%M %p")).index) == list(times)
    apart = UNDATED.assign(date=times.date, time=times.time)
    assert list(read(apart.to_csv(index=False)).index) == list(times)


def test_overrides(read):
    assert list(read(CLEAN, columns="north,4")) == list(read(CLEAN, exclude=["SOUTH"])) == ["north", "flow"]
    assert list(read(CLEAN, columns="south:").index) == list(DATES)
    assert list(read(CLEAN, index=False).index) == list(range(40))
    with pytest.warns(hetcp.HetcpWarning, match="looks like a counter"):
        assert list(read(UNDATED.to_csv(), columns=[1]).iloc[:, 0]) == list(range(40))
    assert list(read(ANNOTATED.to_csv(), index="Clone").index) == list(ANNOTATED["Clone"])
    assert read(with_cell("-999"), na_values=-999).isna().sum().tolist() == [0, 1, 0]
    assert len(read(pd.DataFrame(VALUES).to_csv(index=False), header=False)) == 41
    assert len(read(UNDATED.to_csv(index=False, header=False), header=True)) == 39
    assert_allclose(read("1,2,3,4\n" + CLEAN.replace(",", ":"), sep=":", skip_rows=1), VALUES)
    assert read("a\tb\n" + "1,234\t2,500\n1,750\t3,125\n" * 5, decimal=".").iloc[0, 0] == 1234
    assert_allclose(read(workbook([[1, 5], [3, 2]] * 5, CELLS), sheet=2), VALUES)
    for content in (
        FRAME.T.to_csv(),
        saved(np.save, VALUES.T),
        UNDATED.T.to_csv(),
        UNDATED.T.to_csv(header=False, index=False),
    ):
        assert_allclose(read(content, transpose=True), VALUES)


def test_it_prints_what_it_used(tmp_path, capsys):
    ANNOTATED.to_csv(tmp_path / "a.csv", index=False)
    hetcp.read_table(tmp_path / "a.csv")
    assert re.search(
        r"Data: 40 rows of 3 .*\nIndex: Clone .*\nLeft out: Chromosome .*Position", capsys.readouterr().err
    )


def test_what_r_writes(r, tmp_path):
    FRAME.to_csv(tmp_path / "source")
    program = """
d <- read.csv("source"); d$date <- as.Date(d$date); m <- unname(as.matrix(d[-1]))
forms <- list(frame = d[-1], matrix = m, dated = d, timed = transform(d, date = as.POSIXct(date) + 3600))
for (form in names(forms)) for (writer in c("write.csv", "write.csv2", "write.table", "saveRDS"))
  get(writer)(forms[[form]], paste0("same-", form, "-", writer))
saveRDS(ts(m, start = 2000, frequency = 12), "same-ts"); saveRDS(m, "same-ascii", ascii = TRUE)
saveRDS(setNames(d[-1], c("a", "a", "b")), "same-names"); save(d, file = "same-rdata", compress = "xz")
saveRDS(data.frame(a = c(1L, NA, 7L, 2L), b = c(NA, 0.5, 3, 1), f = factor(c(9, NA, 9, 8)), l = NA), "holes")
save(d, m, file = "two")
"""
    subprocess.run(["Rscript", "-e", program], cwd=tmp_path, check=True)
    files = list(tmp_path.glob("same-*"))
    assert len(files) == 20
    for file in files:
        frame = hetcp.read_table(file)
        assert_allclose(frame, VALUES, err_msg=file.name)
        assert ("dated" not in file.name and "timed" not in file.name) or frame.index[31].month == 2, (
            file.name
        )
    assert_allclose(hetcp.read_table(tmp_path / "holes"), [[1, np.nan], [np.nan, 0.5], [7, 3], [2, 1]])
    with pytest.raises(ValueError, match="several tables; choose one of d, m"):
        hetcp.read_table(tmp_path / "two")
    assert_allclose(hetcp.read_table(tmp_path / "two", sheet="m"), VALUES)
