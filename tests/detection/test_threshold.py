"""Fine levels: the bound beyond the replicates, and changes that would confirm themselves."""

import numpy as np
import pytest

import hetcp
from hetcp._data.panel import make_robust_panel
from hetcp._engine.settings import make_settings
from hetcp._noise.autoregression import Dependence
from hetcp._noise.cells import cells_of
from hetcp.detection.flat.calibration import calibrate
from hetcp.detection.flat.pilot import pilot
from hetcp.detection.inference.threshold import Tail, with_least_spread
from tests.rates import assert_rate

LEVEL, RUNS = 5e-4, 150


def bounded(panel, maxima, level=LEVEL):
    return Tail(maxima, make_settings(panel, alpha=level, bounds_tail=True))


@pytest.mark.parametrize("p", [1, 6])
def test_the_bound_keeps_its_level_and_wastes_little(p):
    panel = make_robust_panel(np.random.default_rng(p).standard_t(5, (60, p)))
    settings = make_settings(panel, n_resamples=999 * RUNS, rng=0)
    maxima = calibrate(cells_of(panel), np.ones(60), [], settings, None).null.maxima
    thresholds = [bounded(panel, own).threshold(LEVEL) for own in maxima.reshape(RUNS, -1)]
    counts, promised = [(maxima > each).sum() for each in thresholds], LEVEL * len(maxima)
    assert promised / 10 < np.mean(counts) < promised + 2 * np.sqrt(promised)


@pytest.mark.parametrize("level", [0.05, 0.004, 1e-5])
@pytest.mark.parametrize("spread", [0, 1])
def test_a_score_passes_the_threshold_just_if_its_pvalue_does(level, spread):
    tail = bounded(make_robust_panel(np.eye(5)), spread * np.random.default_rng(0).normal(size=999), level)
    threshold = tail.threshold(level)
    assert tail.pvalue(threshold + 1e-6) <= level < tail.pvalue(threshold - 1e-6)
    assert (np.diff([tail.pvalue(score) for score in np.linspace(-1, 30, 300)]) <= 0).all()


def changes_at_a_fine_level(data):
    return hetcp.detect(data, by=np.zeros(len(data)), alpha=5e-5, rng=0).to_frame()["change_point"].tolist()


def test_a_chance_change_that_the_pilot_takes_out_does_not_confirm_itself():
    draws = (np.random.default_rng(seed).normal(size=(100, 1)) for seed in range(1500))
    flagged = [
        x for x in draws if pilot(cells_of(make_robust_panel(x)), Dependence.none(1), 1).strongest > 2.3
    ]
    assert len(flagged) >= 3
    false = [bool(changes_at_a_fine_level(x)) for x in flagged]
    assert_rate(np.pad(false, (0, 1500 - len(false))), 0, 5e-5)
    assert changes_at_a_fine_level(flagged[0] + 4 * (np.arange(100) >= 50)[:, None]) == [50]


@pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
@pytest.mark.slow
def test_nor_do_steps_that_beat_a_line_by_chance():
    """Under the usual odds, about 2% of these have a step."""
    rows = np.arange(100)[:, None]
    lines = np.random.default_rng(0).normal(size=(300, 100, 1)) + rows / 20
    assert_rate([bool(changes_at_a_fine_level(x)) for x in lines], 0, 2e-4)
    assert_rate([changes_at_a_fine_level(x + 8 * (rows >= 50)) == [50] for x in lines[:10]], 0.98, 1)


def test_replicates_stop_early_only_where_that_changes_no_answer():
    def run(seed, count):
        data = (
            np.random.default_rng(seed).normal(size=(80, 3)) + seed % 3 / 2 * (np.arange(80) >= 30)[:, None]
        )
        return hetcp.detect(data, n_resamples=count, rng=seed, trend=None)

    pairs = [(run(seed, 999), run(seed, 1000)) for seed in range(45)]  # the latter draws all
    is_cut = np.array([abs(early.threshold - full.threshold) > 0.02 for early, full in pairs])
    found = np.array([[len(each.change_points) for each in pair] for pair in pairs])
    assert is_cut.any() and found.any() and not found[is_cut].any()
    assert (found[:, 0] == found[:, 1]).all()


def test_many_clear_changes_keep_the_finest_pvalue_of_all_replicates():
    rng = np.random.default_rng(0)
    edges = rng.integers(15, 40, 30).cumsum()
    data = (
        rng.normal(size=(edges[-1] + 20, 8))
        + 2 * (np.searchsorted(edges, np.arange(edges[-1] + 20), "right") % 2)[:, None]
    )
    early, full = (hetcp.detect(data, n_resamples=count, trend=None, rng=0) for count in (999, 1000))
    assert early.threshold != full.threshold
    assert early.pvalues[np.isin(early.change_points, edges)].tolist() == [0.001] * 30


def test_replicates_that_agree_get_the_spread_of_normal_maxima_and_others_keep_theirs():
    squares = (np.random.default_rng(0).standard_normal((999, 2000)) ** 2).max(axis=1)
    maxima = np.sqrt(squares - 1 - np.log(squares))
    levels = [0.3, 0.5, 0.9, 0.95, 0.99]
    np.testing.assert_allclose(
        np.quantile(with_least_spread(maxima), levels), np.quantile(maxima, levels), atol=0.03
    )
    agreeing = with_least_spread(np.full(999, median := np.median(maxima)))
    shares = (np.quantile(agreeing, levels[2:]) - median) / (np.quantile(maxima, levels[2:]) - median)
    assert ((shares > 0.75) & (shares < 1)).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
def test_the_largest_move_of_a_random_walk_is_no_step_but_a_far_larger_one_is():
    walks = np.random.default_rng(0).standard_normal((600, 200)).cumsum(axis=1)
    assert_rate([len(hetcp.detect(x, alpha=0.005, rng=0).change_points) > 0 for x in walks], 0, 0.005)
    jumping = walks[:20] + 9 * (np.arange(200) >= 100)
    assert_rate([100 in hetcp.detect(x, alpha=0.005, rng=0).change_points for x in jumping], 0.95, 1)
