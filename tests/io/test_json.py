import gc
import gzip
import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetcp
from hetcp.io import _json
from tests.io.test_read_table import DATES, FRAME, VALUES, joined

TABLE = FRAME.reset_index().astype({"date": str})
RECORDS = TABLE.to_dict("records")
LINES = list(map(json.dumps, RECORDS))


@pytest.mark.parametrize(
    "content",
    [
        joined(*LINES),
        "\ufeff" + "\r\n\r\n".join(LINES),
        joined("```jsonl", "// exported today", *LINES, "```"),
        gzip.compress(joined(*LINES).encode()),
        json.dumps(RECORDS, indent=2),
        json.dumps({"version": 1, "result": {"runs": RECORDS}}),
        json.dumps(TABLE.to_dict("list")),
        json.dumps({"daily": TABLE.to_dict("list"), "units": {"north": "m"}}),
        TABLE.astype(str).to_json(orient="records"),
        FRAME.reset_index().to_json(orient="records", date_format="iso"),
        *(FRAME.to_json(orient=form, date_format="iso") for form in ("columns", "index", "split", "table")),
    ],
    ids=range(14),
)
def test_one_table_in_many_forms(read, content):
    frame = read(content)
    assert_allclose(frame, VALUES)
    assert (list(frame.columns), list(frame.index)) == (list(FRAME.columns), list(DATES))


def test_nested_fields_are_flattened(read):
    records = [
        {
            "run": {"date": each["date"], "ok": True},
            "pair": [each["flow"], None],
            "tests": [{"name": name, "ms": each[name]} for name in ("north", "south")][:: (-1) ** k],
        }
        for k, each in enumerate(RECORDS)
    ]
    del records[7]["pair"]
    frame = read(json.dumps(records))
    assert list(frame.columns) == ["pair.1", "tests.north.ms", "tests.south.ms"]
    assert_allclose(frame.iloc[:, 1:], VALUES[:, :2])
    assert list(frame.index[frame["pair.1"].isna()]) == [DATES[7]]


def test_a_second_table_is_named(read):
    content = json.dumps({"old": RECORDS, "new": RECORDS[10:]})
    with pytest.warns(hetcp.HetcpWarning, match="Not read from the JSON: new. Choose with sheet='new'"):
        read(content)
    assert_allclose(read(content, sheet="new"), VALUES[10:])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (joined(*LINES)[:-20], "line 40 is not valid JSON"),
        (joined(*LINES[:9], '{"south": "oops"}', *LINES[10:]), "line 10, column 'south' holds 'oops'"),
        (joined('{"a": 1, "a": 2}', *LINES), "field 'a' twice"),
        ('{"a": 1}', "no list of records"),
        ("[]", "no list of records"),
        ("[" * 40 + "1" + "]" * 40, "more than 32 levels"),
        ("[" * 100_000, "more than 32 levels"),
        (joined(*['{"a":' * 40 + "1" + "}" * 40] * 2), "more than 32 levels"),
        (json.dumps([{f"key {k}": 1} for k in range(20_000)]), "50,000,000 cells"),
    ],
    ids=range(9),
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_limit_on_size(read, monkeypatch):
    monkeypatch.setattr(_json, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="larger than .* split it"):
        read(joined(*LINES))


def test_text_may_start_with_a_bracket(read):
    assert_allclose(read(pd.DataFrame(VALUES, columns=["[a]", "[b]", "[c]"]).to_csv(index=False)), VALUES)


def test_a_field_beside_the_table_does_not_stand_for_its_column(tmp_path):
    (tmp_path / "runs.json").write_text('{"ms": 9, "runs": [{"ms": 3}, {"ms": 1}, {"ms": 2}]}')
    assert hetcp.read_table(tmp_path / "runs.json", columns=["ms"])["ms"].tolist() == [3, 1, 2]


@pytest.mark.parametrize("collects", [True, False])
def test_the_garbage_collector_is_left_as_it_was_even_by_a_refusal(tmp_path, collects):
    (path := tmp_path / "cut.json").write_text('[{"a": 1}, {"a"')
    (gc.enable if collects else gc.disable)()
    try:
        with pytest.raises(ValueError, match="not valid JSON"):
            hetcp.read_table(path)
        assert gc.isenabled() == collects
    finally:
        gc.enable()
