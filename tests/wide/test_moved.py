"""The columns that take part in a change."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hetcp
from hetcp.detection.sizes.columns import discoveries
from tests.rates import assert_rate
from tests.wide.designs import shared, stepped

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")


def at(row, data, seed=0):
    table = hetcp.detect(data, rng=seed, n_jobs=1, n_resamples=199).contributions()
    return (
        table[abs(table["change_point"] - row) <= 5]
        .drop_duplicates("column")
        .set_index("column")
        .sort_index()
    )


def test_discoveries_are_those_of_benjamini_and_hochberg():
    z = np.random.default_rng(0).normal(size=(20, 40)) + 3 * (np.arange(40) < 8)
    z[:, -5:] = np.nan
    wanted = stats.false_discovery_control(2 * stats.t.sf(abs(z[:, :-5]), 30), axis=1) <= 0.05
    found = discoveries(z, np.full(z.shape, 30), 0.05)
    assert (found[:, :-5] == wanted).all() and wanted.any() and not found[:, -5:].any()


def test_the_verdict_counts_rises_and_falls_and_the_table_has_percentages():
    data = 100 + stepped(stepped(shared(0, p=12, factors=0), 10, slice(3)), -5, slice(3, 5))
    found = hetcp.detect(data, rng=0, alpha=0.01)
    assert "in 5 of 12 columns (3 up, 2 down)" in found.verdict
    table = found.contributions().set_index("column").sort_index()
    np.testing.assert_allclose(table["percent"], [10] * 3 + [-5] * 2 + [0] * 7, atol=0.5)
    np.testing.assert_allclose(table["high"] - table["low"], 2 * 1.98 * 0.02**0.5, rtol=0.2)


@pytest.mark.parametrize("slope", [0, 0.1])
def test_a_column_that_starts_late_has_no_shift_and_hides_none(slope):
    data = stepped(shared(0, p=4, factors=0), 6, slice(2), 60) + slope * np.arange(200)[:, None]
    data[:120, 3] = np.nan
    found = hetcp.detect(pd.DataFrame(data, columns=list("abcd")), rng=0)
    table = found.contributions().query("change_point == 60").set_index("column")
    assert table.loc["d", ["shift", "std_error"]].isna().all() and not table.loc["d", "moved"]
    assert table.loc[["a", "b"], "moved"].all() and table["std_error"].max() < 1
    assert set(found.to_frame()["leading_columns"][0].split(", ")) >= {"a", "b"}


def test_on_a_moving_level_the_errors_hold_the_shared_noise():
    """A step along the factor, on a common line."""
    data = stepped(shared(0, p=40), 10, slice(None)) + np.arange(200)[:, None] / 10
    own = np.sqrt(shared(0, p=40).var(axis=0) * 16 / 200)  # of a step beside a line, by least squares
    assert (at(100, data)["std_error"] / own).median() == pytest.approx(1, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(("factors", "movers"), [(0, 10), (1, 1), (1, 30), (3, 10)])
def test_few_marks_are_false_and_the_intervals_cover(factors, movers):
    tables = [at(100, stepped(shared(s, 200, 100, factors), 1.5, slice(movers)), s) for s in range(60)]
    tables, is_true = [table for table in tables if len(table)], np.arange(100) < movers
    shares = np.array([table["moved"][~is_true].sum() / max(table["moved"].sum(), 1) for table in tables])
    assert shares.mean() < 0.055 + 3.3 * max(shares.std(), 0.05) / np.sqrt(len(shares))
    assert_rate([table["moved"][is_true].all() for table in tables], 0.95, 1)
    assert_rate([table["low"].iloc[0] <= 1.5 <= table["high"].iloc[0] for table in tables], 0.93, 0.97)
