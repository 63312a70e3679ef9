"""The paper's data, against values from an independent prototype."""

import numpy as np
import pytest

import hetcp


@pytest.mark.parametrize(
    ("rows", "single", "location", "multiple"),
    [(200, 7.64397172088, 73, 24.2298885423), (2215, 16.0436167757, 811, 110.879195)],
)
def test_statistics(acgh, rows, single, location, multiple):
    result = hetcp.single_change_test(acgh[:rows], n_resamples=19)
    assert (result.statistic, result.location) == (pytest.approx(single, rel=1e-10), location)
    assert hetcp.multiple_change_test(acgh[:rows], n_resamples=19).statistic == pytest.approx(
        multiple, rel=1e-8
    )


def test_the_papers_three_changes_for_most_seeds(acgh):
    found = [hetcp.segment(acgh[:200], rng=seed).change_points for seed in range(20)]
    assert sum(len(k) == 3 and np.abs(k - [73, 135, 173]).max() <= 1 for k in found) >= 18


def test_variance(acgh):
    result = hetcp.variance_test(acgh[:200], rng=0)
    assert result.columns["z"].tolist()[:3] == pytest.approx([0.71335623, 1.33421003, 0.01529795], abs=1e-8)
    assert result.statistic == pytest.approx(73.2367, abs=1e-4)
    # The simulated columns amount to 1000 data sets.
    assert result.pvalue == pytest.approx(0.022, abs=3.5 * (0.022 / 1000) ** 0.5)


def test_self_normalised_statistic(acgh, r):
    assert r.sn_test(acgh[:200], n_resamples=19).statistic == pytest.approx(90.5125596330, rel=1e-10)


def test_detect(acgh):
    def holds(found, wanted):
        return np.mean([np.abs(found - k).min() <= 2 for k in wanted])

    start = hetcp.detect(acgh[:200], rng=0).change_points
    assert holds(start, [73, 135, 173]) == 1
    assert len(start) <= 6
    first, second = (hetcp.detect(acgh, rng=seed).change_points for seed in range(2))
    assert holds(first, [263, 342, 1141, 1225, 1534, 1560, 1724, 1906, 1965, 2143]) == 1
    assert np.isin(first, range(2041, 2045)).any()  # the tumours jump at each of these four rows
    assert holds(first, second) >= 0.85
