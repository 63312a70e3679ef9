"""One table of cases, on each frame library's own objects."""

import datetime
import decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import hetcp

DAYS = pd.date_range("2024-01-01", periods=80, name="day")
AUCKLAND = DAYS.tz_localize("Pacific/Auckland")
LEVELS = np.random.default_rng(0).integers(100, 110, 80) + 30 * (np.arange(80) >= 50)
GAPS = (np.arange(80) >= 10) & (np.arange(80) < 25)
X, DATES = pa.array(LEVELS), pa.array(DAYS.date)

LIBRARIES = {
    "Table": lambda table: table,
    "RecordBatch": lambda table: table.to_batches()[0],
    "RecordBatchReader": lambda table: table.to_reader(),
    "polars": pl.from_arrow,
    "polars, lazy": lambda table: pl.from_arrow(table).lazy(),
    "pandas on Arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
}
# The times, the values, the name that they get, and the label of the first new row.
CASES = {
    "dates": (DATES, X, "x", DAYS[50]),
    "a zone": (pa.array(AUCKLAND), X, "x", AUCKLAND[50]),
    "nulls": (DATES, pa.array(LEVELS, mask=GAPS), "x", DAYS[50]),
    "nulls in a dictionary": (DATES, pa.array(LEVELS, mask=GAPS).dictionary_encode(), "x", DAYS[50]),
    "a struct": (DATES, pa.StructArray.from_arrays([X], ["ms"]), "x.ms", DAYS[50]),
    "lists of one length": (DATES, pa.array(LEVELS[:, None].tolist()), "x.1", DAYS[50]),
    "decimals": (DATES, pa.array(map(decimal.Decimal, LEVELS.tolist())), "x", DAYS[50]),
    "durations": (DATES, pa.array(datetime.timedelta(seconds=x) for x in LEVELS.tolist()), "x", DAYS[50]),
}


def assert_finds_the_step(data, name="x", label=DAYS[50]):
    found = hetcp.detect(data, n_resamples=99, rng=0)
    assert (found.change_points.tolist(), list(found.means.columns)) == ([50], [name])
    assert list(map(str, found.labels)) == [str(label)]
    assert found.means.iloc[1, 0] == pytest.approx(LEVELS[50:].mean())


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("library", LIBRARIES)
def test_each_library_reads_each_case(library, case):
    times, values, name, label = CASES[case]
    assert_finds_the_step(LIBRARIES[library](pa.table({"day": times, "x": values})), name, label)


@pytest.mark.parametrize("library", LIBRARIES)
def test_ragged_lists_are_refused_by_name(library):
    table = pa.table({"x": X, "laps": [[1.0] * (k % 3) for k in range(80)]})
    with pytest.raises(ValueError, match="column 'laps' holds .* make one column of each number"):
        hetcp.detect(LIBRARIES[library](table))


def test_what_one_library_alone_has():
    frame = pd.DataFrame({"x": LEVELS}, DAYS)
    assert_finds_the_step(pl.DataFrame({"day": DAYS, "x": LEVELS}).cast({"x": pl.Int128}))
    assert_finds_the_step(dd.from_pandas(frame, npartitions=3))
    assert_finds_the_step(dd.from_pandas(frame["x"], npartitions=3))
    assert_finds_the_step(pa.Table.from_pandas(frame))


@pytest.mark.parametrize(
    ("name", "labels"), [("year", range(1940, 2020)), ("season", range(1940, 2020)), ("step", range(80))]
)
def test_a_data_array_is_never_analysed_sideways(name, labels):
    array = xr.DataArray(LEVELS[None], {"site": ["x"], name: labels})
    with pytest.raises(ValueError, match=rf"data.transpose\('{name}', \.\.\.\)"):
        hetcp.detect(array)
    assert_finds_the_step(array.transpose(name, ...), label=labels[50])


def test_the_reader_vouches_for_its_own_columns_alone(tmp_path):
    pd.DataFrame({"year": range(1940, 2020), "x": LEVELS}).to_csv(tmp_path / "a.csv", index=False)
    frame = hetcp.read_table(tmp_path / "a.csv", verbose=False).reset_index()
    assert_finds_the_step(frame, label=1990)
    with pytest.warns(hetcp.HetcpWarning) as caught:
        hetcp.single_change_test(frame, rng=0)
    assert "looks like a label: column 'year'" in str(caught[0].message)


def test_a_frames_doubtful_columns_are_named():
    frame = pd.DataFrame({"x": LEVELS * 1.0, "sample": LEVELS[::-1]}, DAYS)
    with pytest.warns(hetcp.HetcpWarning, match="Not analysed, though it may be a measurement: sample"):
        assert_finds_the_step(frame)
