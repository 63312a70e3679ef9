"""Nothing but a season explains a plain change away; and noise alone seldom makes one."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hetcp._data.grid import grid_of
from hetcp._data.panel import make_robust_panel
from hetcp._engine.settings import make_settings
from hetcp.detection.plain.change import at_least_apart
from hetcp.detection.preparing import prepare
from tests.detection.trend.cases import detect, noise, points, rows
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
N = 240
T = rows(N)


def slow(x, phi):
    return lfilter([1], [1, -phi], x, axis=0)


NOISES = {
    "white": lambda r, p: r.normal(size=(N, p)),
    "walk": lambda r, p: r.normal(size=(N, p)).cumsum(axis=0),
    "smooth": lambda r, p: slow(slow(r.normal(size=(N, p)), 0.8), 0.8),
    "growing and slow": lambda r, p: slow(r.normal(size=(N, p)), 0.95) * T,
    "a loud spell": lambda r, p: r.normal(size=(N, p)) * np.where(abs(T - 170) < 4, 5, 1),
    "held": lambda r, p: r.normal(size=(N // 5, p)).repeat(5, axis=0),
    "spikes": lambda r, p: r.normal(size=(N, p)) + (r.random((N, p)) < 0.05) * r.exponential(10, (N, p)),
    "rare counts": lambda r, p: r.poisson(0.05, (N, p)).astype(float),
}


def plain(data):
    panel = make_robust_panel(data)
    return prepare(panel, grid_of(panel), (), True, make_settings(panel, rng=0, n_jobs=1)).plain


def is_listed(found, row, near=5):
    return bool((np.abs(found.change_points - row) <= near).any())


def is_promised(x, row):
    """As the docs state it, for stretches of 10 rows."""
    before, after = x[row - 10 : row], x[row : row + 10]
    sd = max(np.sqrt((before.var() + after.var()) / 2), 0.02 * x.std())
    means = np.convolve(x, np.ones(5) / 5, "valid")
    loudness = np.abs([np.diff(before), np.diff(after)]).mean() / np.abs(np.diff(x)).mean()
    usual = np.median(np.abs(means[5:] - means[:-5])) * max(loudness, 1)
    return abs(after.mean() - before.mean()) > max(9 * sd, 12 * usual)


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize("p", [1, 12])
def test_noise_seldom_has_a_plain_change(name, p):
    rng = np.random.default_rng(0)
    assert_rate([bool(plain(NOISES[name](rng, p))) for _ in range(60)], 0, 0.02)


@pytest.mark.parametrize("name", NOISES)
def test_the_promise_holds_beside_any_other_columns(name):
    rng = np.random.default_rng(1)
    for other in rng.choice(list(NOISES), 3, replace=False):
        x, row = NOISES[name](rng, 1)[:, 0], rng.integers(20, N - 20)
        while not is_promised(x, row):  # only just
            x[row:] += 0.3 * x.std()
        others = NOISES[other](rng, rng.choice([1, 4, 40]))
        others += 30 * others.std() * (rng.integers(N, size=others.shape[1]) <= T) * (rng.random() < 0.5)
        assert is_listed(detect(x), row)
        assert is_listed(detect(np.column_stack([others, x])), row)


@pytest.mark.parametrize("name", NOISES)
def test_a_larger_step_is_found_wherever_a_smaller_one_is(name):
    rng = np.random.default_rng(2)
    for width in (1, 1, 12):
        x, row = NOISES[name](rng, 1), rng.integers(40, N - 40)
        shape = x.std() * ((T - row) / width + 0.5 + 0.5 / width).clip(0, 1)
        found = [is_listed(detect(x + size * shape), row, 8) for size in (3, 6, 12, 30, 1e3, 1e6)]
        assert found == sorted(found) and found[-1]


@pytest.mark.parametrize("name", ["white", "walk", "smooth"])
def test_shift_scale_order_and_reversal(name):
    x = NOISES[name](np.random.default_rng(3), 3)
    x += 40 * x.std() * np.hstack([T >= 60, ((T - 140) / 15).clip(0, 1), T >= N - 4])
    found = [each.split for each in plain(x)]
    assert found == pytest.approx([60, 148, N - 4], abs=1)
    assert [each.split for each in plain(1e3 - 1e-6 * x[:, ::-1])] == found
    assert [N - each.split for each in plain(x[::-1])][::-1] == pytest.approx(found, abs=1)


def shaken(seed):
    """Two changes of posture, with a wobble on the way."""
    level = ((T - 74) / 12).clip(0, 1) - 0.6 * ((T - 154) / 12).clip(0, 1)
    is_shaking = (abs(T - 80) < 9) | (abs(T - 160) < 9)
    return level * [1, -1] + 0.15 * slow(noise(N, 2, seed) * (0.03 + 0.8 * is_shaking), 0.85)


@pytest.mark.parametrize("options", [{}, {"trend": None}, {"min_size": 30}, {"n_changes": 2}])
def test_a_noisy_transition_is_one_change_under_every_option(options):
    rights = []
    for found in (detect(shaken(seed), **options) for seed in range(6)):
        events = found.events.query("major and kind != 'bend'")
        rights.append(
            events["row"].tolist() == pytest.approx([80, 160], abs=9)
            and np.abs(events["size"]).tolist() == pytest.approx([1, 0.6], abs=0.1)
        )
        limits = found.confint()
        assert (found.pvalues <= found.alpha).all()
        assert limits["change_point"].between(limits["lower"], limits["upper"]).all()
    assert_rate(rights, 0.95, 1)


@pytest.mark.parametrize("trend", ["auto", None])
def test_constraints_choose_among_plain_changes(trend):
    x = slow(noise(N), 0.9) + 60 * (T >= 50) + 200 * (T >= 120) - 90 * ((T >= 180) & (T < 192))
    assert points(x, trend=trend) == [50, 120, 180, 192]
    assert points(x, trend=trend, n_changes=1) == [120]
    assert {50, 120, 180, 192} < set(points(x, trend=trend, n_changes=5))
    found = detect(x, trend=trend, min_size=20)
    assert {50, 120} <= set(found.change_points) and np.diff(found.change_points).min() >= 20
    assert any("min_size=20 leaves out" in note for note in found.notes)


def test_opposite_steps_in_two_columns_do_not_undo_each_other():
    x = slow(noise(N, 2), 0.95) + np.hstack([60 * (T >= 100), -50 * (T >= 110)])
    assert [each.split for each in at_least_apart(plain(x), 20, N)] == [100]


def test_a_collapse_under_noise_in_proportion():
    fall = 0.15 + 0.85 / (1 + np.exp((rows(111) - 65) / 2))
    draws = (100 * fall * np.exp(0.04 * slow(noise(111, 1, seed), 0.9)) for seed in range(12))
    assert_rate([detect(x).major_changes.tolist() == [pytest.approx(65, abs=7)] for x in draws], 0.9, 1)


def test_only_a_season_explains_an_edge_away():
    x = noise(480) + 30 * np.isin(rows(480) % 48, range(12, 30))
    assert points(x, periods=48) == []
    assert len(points(x, periods=None)) == 20
    assert points(x + 30 * (rows(480) >= 280), periods=48) == [280]


def test_a_gap_in_time_makes_no_step_of_a_line():
    x = noise(N) + 3 * T
    x[100:160] = np.nan
    assert not plain(x)
    assert points(x + 200 * (T >= 200)) == [200]


def test_a_plateau_between_two_steps_is_no_ramp():
    x = noise(600) + 5 * (rows(600) >= 290) + 5 * (rows(600) >= 315)
    assert [(each.split, each.ramp) for each in plain(x)] == [
        (pytest.approx(k, abs=1), None) for k in (290, 315)
    ]


SHORT = {
    "outage": (lambda r: r.poisson(np.repeat([20, 0, 20], 100)), [100, 200]),
    "launch": (lambda r: r.poisson(np.repeat([0, 15], 100)), [100]),
    "outbreak": (lambda r: r.poisson(np.repeat([0.3, 5], [200, 8])), [200]),
    "loud end": (lambda r: np.r_[r.normal(size=300), r.normal(-12, 6, 15)], [300]),
    "last three": (lambda r: np.r_[r.normal(size=60), 10 * r.lognormal(1, 0.5, 3)], [60]),
    "dip": (lambda r: r.normal(size=600) - 7 * np.isin(range(600), [400, 401, 402]), [400, 403]),
    "plateaus among bursts": (
        lambda r: (
            r.normal(size=900) + 50 * np.isin(np.arange(900) // 3, [9, 40, 90, 130, 270, *range(200, 206)])
        ),
        [600, 618],
    ),
}


@pytest.mark.parametrize("name", SHORT)
def test_short_and_recent_changes(name):
    (make, truth), rng = SHORT[name], np.random.default_rng(4)
    assert_rate([points(make(rng)) == pytest.approx(truth, abs=2) for _ in range(15)], 0.9, 1)


def test_a_spell_of_switching_is_no_train_of_bursts():
    rng, shares = np.random.default_rng(5), []
    for _ in range(5):
        truth = 800 + rng.integers(5, 21, 40).cumsum()
        found = detect(5 * (truth.searchsorted(range(2400), "right") % 2) + rng.normal(size=2400), alpha=0.05)
        shares += [is_listed(found, row, 2) for row in truth]
    assert_rate(shares, 0.97, 1)


@pytest.mark.parametrize("lengths", [(10, 30), (20, 21), (3, 12)])
def test_noiseless_plateaus_are_data(lengths):
    rng = np.random.default_rng(6)
    sizes = rng.integers(*lengths, 60)
    assert points(np.repeat(rng.normal(size=60), sizes)) == sizes.cumsum()[:-1].tolist()


def test_too_few_rows_are_named():
    assert "6 rows are too few" in detect([1, 1, 1, 2, 2, 2]).verdict
    assert points([1] * 5 + [2] * 5) == [5]
