import numpy as np
import pytest

import hetcp
from hetcp._engine import gram


def test_evidence_that_the_search_cannot_locate_is_reported(steps):
    with pytest.warns(hetcp.HetcpWarning, match="misses 2 plain changes, after rows 30 and 60"):
        result = hetcp.analyze(steps, intervals=[(0, 25)], rng=0)
    assert result.multiple.reject and not result.change_points.size
    assert result.verdict.startswith("There is evidence that the mean changes, but no change")


def test_many_groups_get_enough_replicates_for_their_level():
    data, groups = hetcp.simulate(480, 2, rng=0), np.arange(480) // 8
    result = hetcp.analyze(data, by=groups, intervals=1, dependence="auto", rng=0)
    assert result.settings["n_resamples"] == len(result.groups[0].single.null_distribution) == 5999


def test_one_gram_matrix_serves_all_three_procedures(monkeypatch):
    formed, form = [], gram.gram_matrix
    monkeypatch.setattr(gram, "gram_matrix", lambda *arguments: formed.append(1) or form(*arguments))
    result = hetcp.analyze(hetcp.simulate(60, 200, rng=0), rng=0)
    assert not result.change_points.size and len(formed) == 1
