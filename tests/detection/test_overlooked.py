"""Steps that the flat scan's filter hides, and that the search finds."""

import numpy as np
import pytest

import hetcp
from benchmarks.designs import STRONG_MEMORY, Design
from tests.rates import assert_rate
from tests.wide.designs import under_a_factor

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
NINE_STEPS = STRONG_MEMORY["AR 0.7, nine steps, one column"]


def draws(design, runs):
    return [design.draw(np.random.default_rng(seed)) for seed in range(runs)]


def detect(data, **options):
    return hetcp.detect(data, n_resamples=99, rng=0, **options)


@pytest.mark.parametrize("options", [{}, {"trend": None}], ids=str)
def test_steps_up_and_down_in_strong_dependence_are_found(options):
    found = [detect(data, **options).change_points.tolist() for data in draws(NINE_STEPS, 30)]
    assert_rate([points == NINE_STEPS.changes for points in found], 0.85, 1)


def test_their_level_is_constant_between_them():
    for data in draws(NINE_STEPS, 6):
        found = detect(data, trend=None)
        moves = np.flatnonzero(np.abs(np.diff(np.ravel(found.fitted()))) > 1e-4) + 1
        assert moves.tolist() == found.change_points.tolist() and not len(found.drifting)


def test_a_smaller_count_keeps_some_of_them():
    for data in draws(NINE_STEPS, 6):
        kept = detect(data, n_changes=3).change_points
        # The flat scan places the changes again once others are dropped, which can move them a little.
        assert len(kept) == 3 and np.abs(kept[:, None] - NINE_STEPS.changes).min(axis=1).max() <= 2


def test_under_shared_noise_they_do_not_pass_for_a_drift():
    found = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        own = Design(400, 5, arma=(0.85, 0)).draw(rng)
        found.append(detect(under_a_factor(own / own.std(), rng, 3, size=6, movers=1)[0]))
    assert_rate([len(each.change_points) == 9 for each in found], 0.85, 1)
    assert_rate([len(each.drifting) > 0 for each in found], 0, 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"trend": None}], ids=str)
@pytest.mark.parametrize("phi", [0.7, 0.9])
def test_such_noise_alone_gets_no_steps(options, phi):
    noises = draws(Design(200, 1, arma=(phi, 0)), 100)
    assert_rate([len(detect(data, **options).change_points) > 0 for data in noises], 0, 0.05)


def test_heavy_tails_in_such_noise_get_no_more_steps_from_the_search(monkeypatch):
    noises = draws(Design(200, 4, law="t3", arma=(0.85, 0)), 30)
    counts = np.array([len(detect(data).change_points) for data in noises])
    monkeypatch.setattr("hetcp.detection.method._overlooked", lambda *_: None)
    assert_rate(counts > [len(detect(data).change_points) for data in noises], 0, 0.01)
