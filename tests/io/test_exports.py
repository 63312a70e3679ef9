"""Invented values in the layouts that monitoring and benchmark tools export."""

import gzip
import json
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetcp
from hetcp.io import _json_records

N = 50
TIMES = pd.date_range("2024-03-04 09:00", periods=N, freq="min")
SECONDS = ((TIMES - pd.Timestamp(0)) // pd.Timedelta(1, "s")).tolist()
MILLIS, ISO = [1000 * t for t in SECONDS], TIMES.strftime("%Y-%m-%dT%H:%M:%S").tolist()
VALUES = (np.random.default_rng(0).normal(10, 1, (N, 3)) + np.outer(np.arange(N) >= 30, [8, 0, 0])).round(2)
NAMES = ["web", "db", "cache"]
SERIES = dict(zip(NAMES, VALUES.T.tolist(), strict=True))


def pairs(first, second):
    return list(map(list, zip(first, second, strict=True)))


def each(item):
    return [item(name, own) for name, own in SERIES.items()]


def script(opening, closing=";"):
    return f"{opening}{json.dumps(SEVERAL['pairs under names'], indent=1)}{closing}\n"


SEVERAL = {
    "pairs of text": {
        "data": {
            "result": each(
                lambda k, v: {"metric": {"job": "x", "host": k}, "values": pairs(SECONDS, map(str, v))}
            )
        }
    },
    "the value first": each(lambda k, v: {"target": k, "datapoints": pairs(v, SECONDS)}),
    "pairs beside other lists": {
        "series": each(
            lambda k, v: {
                "scope": k,
                "tags": ["a", "b"],
                "unit": [{"n": 1}, None],
                "points": pairs(MILLIS, v),
            }
        )
    },
    "two lists": {"Results": each(lambda k, v: {"Id": k, "Timestamps": ISO, "Values": v, "Messages": []})},
    "two lists beside tags": each(lambda k, v: {"name": k, "tags": ["a", "b"], "x": ISO, "y": v}),
    "columns and rows": {
        "results": [
            {
                "series": each(
                    lambda k, v: {"tags": {"host": k}, "columns": ["time", "v"], "values": pairs(ISO, v)}
                )
            }
        ]
    },
    "values under times": each(
        lambda k, v: {"metric": k, "dps": dict(zip(map(str, SECONDS), v, strict=True))}
    ),
    "pairs under names": {k: pairs(MILLIS, v) for k, v in SERIES.items()},
    "records under names": {
        k: [{"ts": t, "value": x} for t, x in pairs(SECONDS, v)] for k, v in SERIES.items()
    },
    "objects under names": {k: {"unit": "ms", "points": pairs(ISO, v)} for k, v in SERIES.items()},
    "lists beside their labels": {"labels": ISO, "datasets": each(lambda k, v: {"label": k, "data": v})},
    "lists below their times": {"chart": [{"timestamp": SECONDS, "indicators": {"quote": [SERIES]}}]},
}
TEXTS = {name: json.dumps(document) for name, document in SEVERAL.items()} | {
    "one on each line": "\n".join(
        each(lambda k, v: json.dumps({"metric": {"host": k}, "values": v, "timestamps": MILLIS}))
    ),
    "an assignment": script("window.DATA = ", ""),
    "a constant": script("// Generated.\nexport const data = "),
    "a default export": script("export default "),
    "a callback": script("show(", ");"),
}
SAVED = {
    "as it is": str.encode,
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "packed, with a mark": lambda text: gzip.compress(text.encode("utf-8-sig")),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", TEXTS)
def test_each_series_becomes_a_column(read, name, saved):
    frame = read(SAVED[saved](TEXTS[name]))
    assert_allclose(frame, VALUES)
    assert [column.split(".")[-1] for column in frame] == NAMES and list(frame.index) == list(TIMES)


def test_series_may_start_late_end_early_or_be_empty(read):
    spans = {"web": slice(10, None), "db": slice(40), "none": slice(0), "cache": slice(None, None, 2)}
    items = [{"name": k, "points": pairs(SECONDS, SERIES.get(k, SECONDS))[own]} for k, own in spans.items()]
    frame = read(json.dumps(items))
    assert list(frame.index) == list(TIMES) and frame.count().tolist() == [40, 40, 25]
    assert_allclose(frame.fillna(pd.DataFrame(SERIES, frame.index)), VALUES)


def test_series_are_named_by_all_the_fields_that_differ(read):
    tags = [{"host": "a", "disk": "x"}, {"host": "a", "disk": "y"}, {"host": "b", "disk": "x"}]
    items = [
        {"metric": own, "values": pairs(SECONDS, v)} for own, v in zip(tags, SERIES.values(), strict=True)
    ]
    assert list(read(json.dumps(items))) == ["a x", "a y", "b x"]


@pytest.mark.parametrize("cut", [0, 7])
@pytest.mark.parametrize(
    "item",
    [
        lambda k, v: {"command": k, "mean": 1.2, "times": v, "exit_codes": [0] * len(v)},
        lambda k, v: {"name": k, "params": {"sizes": [1, 2, 3]}, "stats": {"min": 1, "data": v}},
    ],
)
def test_rounds_run_down_the_rows(read, item, cut):
    items = [item(k, v[: N - cut * j]) for j, (k, v) in enumerate(SERIES.items())]
    frame = read(json.dumps({"results": items}))
    assert list(frame) == NAMES and frame.count().tolist() == [N, N - cut, N - 2 * cut]
    assert_allclose(frame[:30], VALUES[:30])


@pytest.mark.parametrize("label", [{"date": ISO}, {"commit": [f"{k * 7919**3:012x}" for k in range(N)]}, {}])
def test_records_with_a_vector_stay_rows(read, label):
    vectors = np.tile(VALUES, 20) + np.arange(60)
    records = [
        {name: own[k] for name, own in label.items()} | {"x": list(row)} for k, row in enumerate(vectors)
    ]
    assert_allclose(read(json.dumps(records)), vectors)


INDEXES = {
    "numbers": pd.RangeIndex(N),
    "minutes": TIMES,
    "days long ago": pd.date_range("1969-12-01", periods=N),
    "hashes": pd.Index([f"c{k * 7919**3 % 16**7:07x}" for k in range(N)]),
}


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("columns", [NAMES, range(3), None], ids=["named", "numbered", "a Series"])
@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("orient", [None, "index", "records", "split", "table", "values"])
def test_what_pandas_writes(read, orient, index, columns):
    table = pd.DataFrame(VALUES, INDEXES[index], columns)
    table = table.iloc[:, 0].rename("web") if columns is None else table
    frame = read(table.to_json(orient=orient))
    assert_allclose(frame, pd.DataFrame(table))
    assert orient in ("records", "values") or list(frame.index) == list(table.index)


def test_two_levels_of_numbers_that_could_each_be_time(read):
    wide = np.random.default_rng(0).normal(size=(40, 60)).round(3)
    content = pd.DataFrame(wide).to_json()
    with pytest.warns(hetcp.HetcpWarning, match="which level .* use transpose"):
        assert read(content).shape == (60, 40)
        assert_allclose(read(content, transpose=True), wide)


def one_run(count):
    words = [f"BM_{a}{b}" for a in ("parse", "sort", "hash", "copy", "scan") for b in "ABCD"][:count]
    return [{"name": name, "index": k, "real_time": VALUES[k, 0]} for k, name in enumerate(words)]


@pytest.mark.parametrize("count", [3, 20])
def test_one_run_is_no_series(run, count):
    caches = [{"type": "Data", "level": k % 3, "size": 2 ** (k % 7)} for k in range(24)]
    content = json.dumps({"context": {"caches": caches}, "benchmarks": one_run(count)})
    code, said = run(content)
    assert code and "this is one run" in said and "--index name" in said
    assert count < 4 or "Data: 20 rows of 1 column (real_time)" in run(content, "--index", "name")[1]


def test_different_things_are_warned_of_in_any_table(run):
    table = pd.DataFrame(one_run(20))
    assert "the rows are different things (name: BM_parseA" in run(table.to_csv(index=False))[1]
    assert "Warning" not in run(table.to_csv(index=False), "--index", "name")[1]
    with pytest.warns(hetcp.HetcpWarning, match="different things"):
        hetcp.detect(table, rng=0)


@pytest.mark.parametrize(
    "names",
    [INDEXES["hashes"], [f"run_{k:03}" for k in range(N)], [f"v1.{k // 9}.{k % 9}" for k in range(N)]],
)
def test_labels_in_sequence_are_no_things(read, names):
    assert list(read(pd.DataFrame({"name": names, "ms": VALUES[:, 0]}).to_csv(index=False)).index) == list(
        names
    )


def test_settings_are_never_the_table(read):
    longer = [{"limit": k * 7 % 11} for k in range(99)]
    records = pd.DataFrame(SERIES | {"time": ISO}).to_dict("records")
    with pytest.raises(ValueError, match="no list of records"):
        read(json.dumps({"config": {"limits": longer}}))
    assert_allclose(read(json.dumps({"config": {"limits": longer}, "runs": records})), VALUES)
    with pytest.warns(hetcp.HetcpWarning, match="Not read from the JSON: limits"):
        assert_allclose(read(json.dumps({"limits": longer, "runs": records})), VALUES)


def test_series_without_common_times_meet_the_limit_on_cells(read, monkeypatch):
    monkeypatch.setattr(_json_records, "MAX_CELLS", 2000)
    items = [
        {"name": f"s{j}", "points": [[SECONDS[0] + 10 * j + k, k % 3] for k in range(10)]} for j in range(20)
    ]
    with pytest.raises(ValueError, match="2,000 cells"):
        read(json.dumps(items))


@pytest.mark.parametrize("kind", ["own times", "one long series"])
def test_a_table_that_is_too_large_is_refused_before_its_series_are_built(read, monkeypatch, kind):
    monkeypatch.setattr(_json_records, "MAX_CELLS", 20_000)
    if kind == "own times":
        document = {f"s{j}": [[SECONDS[0] + 10 * j + k, k % 3] for k in range(10)] for j in range(1000)}
    else:
        document = [{"command": f"s{j}", "times": [2, 1, 3] * (3 if j else 400)} for j in range(1000)]
    counting = mock.patch.object(pd.DataFrame, "__init__", autospec=True, side_effect=pd.DataFrame.__init__)
    with counting as built, pytest.raises(ValueError, match="20,000 cells"):
        read(json.dumps(document))
    assert 0 < built.call_count < 200


def test_a_script_keeps_its_limits_and_its_line_numbers(read):
    with pytest.raises(ValueError, match="more than 32 levels"):
        read("var x = " + "[" * 100_000)
    with pytest.raises(ValueError, match="line 3 is not valid JSON"):
        read('// One.\nvar x = {"a": 1,\nb: 2};')


def rows(separator, first=""):
    cells = np.where(np.arange(N)[:, None] < [0, 4, 0], -999.25, VALUES)
    return "".join(first + separator.join(map(str, row)) + "\n" for row in cells)


LOG = "~Version\nVERS. 2.0 : version\n~Well\nSTRT.M 100.0 : start\nNULL.  -999.2500 : null\n"
CURVES = "~Curve\n#name.unit\nweb.MS : 1 one\ndb .MS : 2 two\ncache.MS : 3 three\n~Parameter\nBHT.C 35.5 :\n"
CHANNELS = "Channels\t3\t\t\t\nX0\t0.0\t0.0\t0.0\t\nNoData\t-999.25\n***End_of_Header***\t\t\t\t\n"
PREAMBLES = {
    "names behind a mark": f"{LOG}~A  web db cache\n{rows('  ')}",
    "names in a section": f"{LOG}{CURVES}~ASCII Log Data\n{rows(' ')}",
    "names behind a keyword": "% missing_value = -999.25\n@relation r\n"
    + "".join(f"@attribute {name} numeric\n" for name in NAMES)
    + f"@data\n{rows(',')}",
    "remarks that no row has": f"A\t\n***End_of_Header***\n\n{CHANNELS}X\tweb\tdb\tcache\tComment\n"
    + rows("\t", "\t"),
    "a section of data": f"[Header]\ngain;2;3\nFill value;-999.25\n[Data]\nweb;db;cache\n{rows(';')}",
    "a comment": f"# _FillValue: -999.25\nweb,db,cache\n{rows(',')}",
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", PREAMBLES)
def test_a_preamble_gives_the_names_and_the_null(read, name, saved):
    frame = read(SAVED[saved](PREAMBLES[name]))
    assert list(frame) == NAMES and frame.count().tolist() == [N, N - 4, N]
    assert_allclose(frame[4:], VALUES[4:])


def test_a_count_of_missing_cells_is_no_code(read):
    assert read("# missing: 3\nn\n" + "3\n1\n4\n" * 9)["n"].count() == 27
