import json

import pytest

import hetcp
from hetcp.io import _text


@pytest.fixture(params=["by cell", "fast"])
def read(request, tmp_path, monkeypatch):
    if request.param == "fast":
        monkeypatch.setattr(_text, "FAST_FROM_BYTES", 0)

    def run(content, **options):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return hetcp.read_table(tmp_path / "data", verbose=False, **options)

    return run


@pytest.fixture
def run(cli, tmp_path):
    """The exit code of `hetcp detect`, what it says on one line, and with --json the result."""

    def on(content, *flags):
        (path := tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        code, out, error = cli("detect", path, "--seed", "0", "--n-resamples", "199", *flags)
        return json.loads(out) if "--json" in flags and not code else (code, " ".join((out + error).split()))

    return on
