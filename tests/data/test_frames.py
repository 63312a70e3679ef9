"""Other libraries' frames keep their names and dates, and labels are no measurements."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import hetcp

DAYS = pd.date_range("2024-01-01", periods=90)
KINDS = {
    "pandas": lambda frame: frame,
    "pandas, dates as text": lambda frame: frame.astype({"day": str}),
    "polars": lambda frame: pl.from_pandas(frame).cast({"day": pl.Date}),
    "polars, lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "pyarrow": pa.Table.from_pandas,
    "xarray": lambda frame: xr.DataArray(frame.set_index("day")),
    "xarray Dataset": lambda frame: frame.set_index("day").to_xarray(),
}


@pytest.mark.parametrize("method", [hetcp.segment, hetcp.detect])
@pytest.mark.parametrize("kind", KINDS)
def test_names_and_dates_survive(steps, kind, method):
    frame = pd.DataFrame(steps).add_prefix("s")
    found, wanted = (method(data, rng=0) for data in (KINDS[kind](frame.assign(day=DAYS)), steps))
    assert found.statistics.tolist() == wanted.statistics.tolist()
    assert list(found.labels) == list(DAYS[wanted.change_points])
    assert list(found.means.columns) == list(frame.columns)


def test_groups_and_nulls_in_another_librarys_frame(steps):
    table = pl.DataFrame({"site": ["a"] * 45 + ["b"] * 45, "x": [None, *steps[1:, 0]], "y": steps[:, 1]})
    assert list(hetcp.detect(table, by="site", rng=0).groups) == ["a", "b"]
    with pytest.raises(ValueError, match="row 0, column 'x' is missing"):
        hetcp.segment(table.drop("site"))


def test_time_across_a_data_array_is_refused(steps):
    with pytest.raises(ValueError, match="transpose"):
        hetcp.segment(xr.DataArray(steps.T, {"s": range(12), "time": DAYS}))


@pytest.mark.parametrize(
    "labels",
    [{"year": range(1901, 1991)}, {"Position": np.random.default_rng(0).integers(1, 999, 90).cumsum()}],
)
def test_a_rising_column_is_a_label(labels):
    frame = pd.DataFrame(labels).join(pd.DataFrame(hetcp.simulate(90, 4, rng=0)).add_prefix("s"))
    (name,) = labels
    found = hetcp.detect(frame.assign(note="fine"), alpha=0.002, rng=0)
    assert not found.change_points.size and list(found.means.columns) == ["s0", "s1", "s2", "s3"]
    assert f"Index: {name}. Left out as labels: note (text)." in found.notes[0]
    with pytest.warns(hetcp.HetcpWarning) as caught:
        hetcp.single_change_test(frame)
    assert f"looks like a label: column '{name}'" in str(caught[0].message)


def test_a_stray_word_among_numbers_is_still_an_error(steps):
    frame = pd.DataFrame(steps[:, :2], columns=["a", "b"]).astype({"b": object})
    frame.loc[7, "b"] = "broken"
    with pytest.raises(ValueError, match="row 7, column 'b' holds the text"):
        hetcp.detect(frame)
