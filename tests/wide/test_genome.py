"""Segments as a table, and in the formats of genome browsers."""

import numpy as np
import pandas as pd
import pytest

import hetcp

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
EACH = "--each", "--by", "chromosome", "--alpha", 0.01


@pytest.fixture(scope="module")
def probes():
    """Sample a gains all of X. Sample b loses the probes at 31,000 to 50,000 of chromosome 2."""
    frame = pd.DataFrame(
        {"chromosome": np.repeat(["1", "2", "3", "X"], 80), "position": np.tile(1000 * np.arange(1, 81), 4)}
    )
    frame[["a", "b"]] = np.random.default_rng(0).normal(0, 0.08, (320, 2))
    frame.loc[240:, "a"] += 0.7
    frame.loc[110:129, "b"] -= 1
    frame.loc[0, "a"] = np.nan
    return frame


@pytest.fixture
def source(probes, tmp_path):
    probes.to_csv(tmp_path / "probes.csv", index=False)
    return tmp_path / "probes.csv"


def test_levels_are_the_segments_means():
    data = np.random.default_rng(0).normal(size=(90, 2)) + 8 * (np.arange(90) >= 30)[:, None]
    data[:4, 1] = np.nan
    days = pd.date_range("2024-01-01", periods=90)
    table = hetcp.detect(pd.DataFrame(data, days, ["a", "b"]), rng=0, alpha=0.01).segment_table()
    assert table["rows"].tolist() == [30, 60, 26, 60] and table["first_label"].tolist() == [
        *days[[0, 30, 4, 30]]
    ]
    wanted = [np.nanmean(data[rows, j]) for j in (0, 1) for rows in (slice(30), slice(30, None))]
    np.testing.assert_allclose(table["level"], wanted)


@pytest.mark.parametrize("options", [{}, {"each": True}, {"each": True, "by": "chromosome"}])
def test_no_segment_spans_two_chromosomes(probes, options):
    table = hetcp.detect(probes, rng=0, alpha=0.01, **options).segment_table()
    clear = table[table["level"].abs() > 0.3].sort_values("column")
    places = clear[["column", "chromosome", "first_position", "last_position"]].to_numpy().tolist()
    assert places == [["a", "X", 1000, 80_000], ["b", "2", 31_000, 50_000]]
    assert table["rows"].sum() == probes[["a", "b"]].count().sum()


def test_a_seg_file_counts_from_one_and_ends_with_the_level(source, cli, tmp_path):
    code, printed, _ = cli("detect", source, *EACH, "--segments", tmp_path / "out.seg")
    table = pd.read_csv(tmp_path / "out.seg", sep="\t", dtype={"chrom": str})
    assert code == 0 and "chromosome X of a" in " ".join(printed.split())
    assert table.iloc[0, :5].tolist() == ["a", "1", 2000, 80_000, 79]
    assert table[table.iloc[:, -1] < -0.9].iloc[0, :5].tolist() == ["b", "2", 31_000, 50_000, 20]


def test_a_bed_file_counts_from_zero_and_has_no_headings(source, cli, tmp_path):
    cli("detect", source, *EACH, "--segments", tmp_path / "out.bed")
    lines = [line.split("\t") for line in (tmp_path / "out.bed").read_text().splitlines()]
    assert {len(fields) for fields in lines} == {4} and lines[0][:3] == ["1", "999", "80000"]
    assert [fields[:3] for fields in lines if fields[3].startswith(("b:-1", "b:-0.9"))] == [
        ["2", "30999", "50000"]
    ]


def test_names_cannot_break_a_line_or_run_as_a_formula(probes, cli, tmp_path):
    probes.rename(columns={"a": "=cmd\t1", "b": "#b é"}).to_csv(tmp_path / "p.csv", index=False)
    for name in "out.seg", "out.bed":
        assert cli("detect", tmp_path / "p.csv", *EACH, "--segments", tmp_path / name)[0] == 0
    assert set(pd.read_csv(tmp_path / "out.seg", sep="\t")["ID"]) == {"_=cmd 1", "_#b é"}
    assert {len(line.split()) for line in (tmp_path / "out.bed").read_text("ascii").splitlines()} == {4}


def test_without_places_the_format_is_refused(probes, cli, tmp_path):
    probes[["a", "b"]].to_csv(tmp_path / "p.csv", index=False)
    code, _, error = cli("detect", tmp_path / "p.csv", "--segments", tmp_path / "out.seg")
    assert code == 2 and "needs each row's place" in error and not (tmp_path / "out.seg").exists()


def test_chromosomes_lie_end_to_end_and_positions_are_no_time(probes):
    found = hetcp.detect(probes, each=True, by="chromosome", rng=0, alpha=0.01)
    axes = [ax for ax in found.plot().axes if ax.lines]
    assert len(axes) == 2 and [text.get_text() for text in axes[-1].get_xticklabels()] == ["1", "2", "3", "X"]
    assert "on chromosome 2" in found.verdict and "time" not in found.summary().lower()


@pytest.mark.slow
def test_the_last_probes_of_a_tumour_are_a_segment(acgh):
    last = hetcp.detect(acgh, each=True, rng=0).segment_table().query("column == '8'").iloc[-1]
    assert 2198 <= last["start"] <= 2202 and last["level"] < -0.5
