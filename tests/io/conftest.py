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
