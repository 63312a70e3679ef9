"""Each kind of event, with its place and size; and its twin that is no such event."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from hetcp._data.panel import make_robust_panel
from hetcp._filters import sized
from hetcp._noise.cells import cells_of
from hetcp._priors import SECOND_VARIANCE_PENALTY
from hetcp.detection.trend.hypergrid import hypergrid_for
from hetcp.detection.trend.interventions import BEND, Intervention
from hetcp.detection.trend.jumps import bends_of
from hetcp.detection.trend.search import Search
from hetcp.detection.trend.series import series_of
from tests.detection.trend.cases import detect, noise, rows
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")
N = 400
T = rows(N)
STARTS = [30, 75, 140, 190, 260, 330]


def ramp(start, end):
    return ((T - start + 1) / (end - start + 1)).clip(0, 1)


def bursts(starts=STARTS, length=4):
    return sum((start <= T) & (start + length > T) for start in starts)


# The data from unit noise; then each event's kind, start, end and size; and by how many rows it may be off.
CASES = {
    "step": (lambda e: e - 5 * (T >= 150), [("step", 150, 150, -5)], 0),
    "steep ramp": (lambda e: e + 7 * ramp(200, 211), [("ramp", 200, 211, 7)], 3),
    "slow ramp": (lambda e: e - 8 * ramp(150, 250), [("ramp", 150, 250, -8)], 10),
    "tall ramp on a line": (lambda e: e + 90 * ramp(170, 227) - T / 30, [("ramp", 170, 227, 90)], 1),
    "step, then slow ramp": (
        lambda e: e - 5 * (T >= 56) + 7 * ramp(200, 265),
        [("step", 56, 56, -5), ("ramp", 200, 265, 7)],
        10,
    ),
    "bend": (lambda e: e + T / 20 - (T - 229).clip(0) / 12, [("bend", 230, 230, -1 / 12)], 12),
    "bursts": (lambda e: e + 12 * bursts(), [("burst", k, k + 4, 12) for k in STARTS], 0),
    "noise": (lambda e: e * np.where(T < 222, 2, 8), [("noise", 222, 222, 6)], 5),
    "a noisy spell": (
        lambda e: e * np.where((T >= 250) & (T < 300), 6, 1),
        [("noise", 250, 250, 5), ("noise", 300, 300, -5)],
        4,
    ),
    "noise on a walk": (lambda e: (e * np.where(T < 222, 5, 1)).cumsum(axis=0), [("noise", 222, 222, -4)], 5),
}


@pytest.mark.parametrize("p", [1, 8])
@pytest.mark.parametrize("name", CASES)
def test_kind_place_and_size(name, p):
    make, expected, near = CASES[name]
    found = detect(make(noise(N, p, seed=1)))
    kinds, starts, ends, sizes = zip(*expected, strict=True)
    events = found.events
    assert events["kind"].tolist() == list(kinds)
    assert_allclose(events[["start", "end"]].T, [starts, ends], atol=near)
    assert_allclose(events["size"], sizes, rtol=0.25)
    assert (events["pvalue"] <= found.alpha).all()
    shifts = events.query("kind in ['step', 'ramp']")
    assert (
        found.change_points.tolist()
        == shifts["row"].tolist()
        == ((shifts.start + shifts.end + 1) // 2).tolist()
    )


@pytest.mark.parametrize("name", CASES)
def test_events_follow_a_change_of_units_and_of_direction(name):
    data = CASES[name][0](noise(N, seed=2))
    events, scaled, back = (detect(each).events for each in (data, 5 - 1e3 * data, data[::-1]))
    assert scaled["row"].tolist() == events["row"].tolist()
    assert_allclose(
        scaled["size"], events["size"] * np.where(events["kind"] == "noise", 1e3, -1e3), rtol=1e-3
    )
    assert back["kind"].tolist() == events["kind"].tolist()[::-1]
    assert_allclose(N - back["end"][::-1], events["start"], atol=4)


def test_a_lone_excursion_is_two_steps_and_without_a_trend_every_edge_is_one():
    assert detect(noise(N) + 12 * bursts([140])).events["kind"].tolist() == ["step"] * 2
    for name in ("bursts", "slow ramp", "bend"):
        assert set(detect(CASES[name][0](noise(N)), trend=None).events["kind"]) == {"step"}


def test_low_excursions_that_recur_in_many_columns_are_bursts():
    found = detect(noise(N, 30) + 2 * bursts() + 2 * (T >= 100))
    assert found.change_points.tolist() == [100]
    assert found.events.query("kind == 'burst'")["start"].tolist() == STARTS


def test_each_column_may_have_a_lone_excursion_of_its_own():
    data = noise(N, 6) + 8 * np.hstack([bursts([start]) for start in STARTS])
    assert len(detect(data).change_points) == 2 * len(STARTS)


def test_bursts_that_lie_close_together_hide_none():
    data = noise(N) + 18 * bursts([85, 135, 260, 310], 7) + 7 * bursts([110], 7)
    assert detect(data).events[["kind", "start"]].to_numpy().tolist() == [
        ["burst", k] for k in (85, 110, 135, 260, 310)
    ]


def test_spikes_that_meet_by_chance_are_no_bursts():
    data = noise(2000) + 30 * (np.random.default_rng(0).random((2000, 1)) < 0.04)
    assert not len(detect(data).events.query("kind == 'burst'"))


def test_a_burst_on_the_log_scale_has_its_size_in_the_data_s_units():
    level = 100 * 30 ** (T / N)
    found = detect(level * (1 + noise(N) / 100 + bursts() / 2))
    assert_allclose(found.events.query("kind == 'burst'")["percent"], [50] * len(STARTS), atol=5)


def test_the_noise_of_one_column_among_many():
    data = noise(N, 20)
    data[130:, 7] *= 4
    (event,) = detect(data).events.itertuples()
    assert (event.kind, event.column, event.percent) == ("noise", 7, pytest.approx(300, abs=70))


def test_noise_that_drifts_is_said_to_drift():
    found = detect(noise(N, 5) * (1 + 4 * T / N))
    assert found.events.empty and "a noise level that drifts" in found.notes[0]
    assert "drifts" not in detect(noise(N, 5) * np.where(T < 200, 1, 4)).notes[0]


def test_counts_have_no_noise_level_of_their_own():
    counts = np.random.default_rng(0).poisson(np.where(T < 200, 0.2, 2))
    assert detect(counts).events["kind"].tolist() == ["step"]


@pytest.mark.parametrize("law", ["normal", "standard_t", "lognormal"])
def test_steady_noise_rarely_gives_an_event_of_any_kind(law):
    draw = getattr(np.random.default_rng(0), law)
    samples = (draw(*[3] * (law == "standard_t"), size=(200, 1)) for _ in range(100))
    assert_rate([len(detect(data, alpha=0.05).events) > 0 for data in samples], 0, 0.08)


def test_a_faint_line_is_no_bend():
    series, *_ = series_of(cells_of(make_robust_panel(noise(N) + T / 200)), T[:, 0])
    search = Search.of(series, hypergrid_for(N, False, False).flat, 1)
    (bend,) = bends_of(search.fit((Intervention(8, BEND, np.ones(1)),)))
    assert bend.score < 3


def test_a_few_quiet_rows_are_no_level_of_noise():
    assert detect(noise(N) * np.where(T < 8, 0.02, 1)).events.empty


def test_a_long_ramp_s_ends_settle_on_their_rows():
    events = detect(noise(N, seed=8) + 60 * ramp(131, 271)).events
    assert_allclose(events[["start", "end"]], [[131, 271]], atol=1)


def test_a_change_of_noise_too_small_to_see_is_left_out():
    data = noise(4000, 8)
    assert [len(detect(data * np.where(rows(4000) < 2000, 1, by)).events) for by in (1.1, 1.4)] == [0, 1]


def test_data_that_end_in_a_burst_say_so_until_it_outlasts_the_others():
    short, long = (detect(noise(N) + 12 * (bursts() + (N - last <= T))) for last in (3, 9))
    assert not len(short.change_points) and short.verdict.endswith("may yet prove a step.")
    assert long.change_points.tolist() == [N - 9]


SIGNS = (-1) ** np.arange(10)
RAMPS = {
    "steep, in many columns": lambda seed: noise(N, 10, seed) + 10 * ramp(249, 262) * SIGNS,
    "steep and low": lambda seed: noise(N, 1, seed) + 6 * ramp(200, 211),
    "a quick staircase on a line": lambda seed: noise(N, 1, seed) + 20 * ((T - 198) // 2).clip(0, 4) + T,
}


@pytest.mark.parametrize("name", RAMPS)
def test_ramps_are_one_event(name):
    assert_rate(
        [detect(RAMPS[name](seed)).events["kind"].tolist() == ["ramp"] for seed in range(12)], 0.97, 1
    )


def test_regular_short_plateaus_and_quick_stairs_are_no_bursts():
    for level in (
        8 * (T % 16 < 8),
        9 * sum(k + lag <= T for k in (40, 100, 190, 250, 340) for lag in (0, 6)),
    ):
        assert "burst" not in detect(noise(N, seed=1) + level, periods=None).events["kind"].tolist()


def test_one_intervention_serves_a_common_factor_and_what_that_leaves():
    z, ones = np.array([60.0, *[2.5] * 9]), np.ones(10)
    assert_allclose(sized(z, ones, ones, 2 * np.log(10) * ones, SECOND_VARIANCE_PENALTY)[0][0], z**2 - 1)


def bends_of_data(data):
    return detect(data, alpha=0.05).events.query("kind == 'bend'")["row"].tolist()


@pytest.mark.parametrize(
    ("slopes", "lengths", "sd"),
    [([0.18, 0, -0.04], [22, 18, 40], 0.08), ([1, -1.5, 0.5, -2], [14, 20, 25, 10], 1)],
)
def test_several_bends(slopes, lengths, sd):
    line, truth = np.repeat(slopes, lengths).cumsum()[:, None], np.cumsum(lengths)[:-1].tolist()
    found = [bends_of_data(line + sd * noise(len(line), 1, seed)) for seed in range(20)]
    assert_rate([each == pytest.approx(truth, abs=4) for each in found], 0.85, 1)


def test_a_smooth_wave_seldom_bends():
    assert_rate([bool(bends_of_data(noise(N, 1, seed) + 4 * np.sin(T / 35))) for seed in range(20)], 0, 0.05)


@pytest.mark.parametrize(("factor", "low", "high"), [(1, 0, 0.08), (2.2, 0.85, 1)])
def test_a_lasting_rise_of_volatility_that_clusters(factor, low, high):
    has_event = []
    for seed in range(20):
        level = np.exp(lfilter([0.06], [1, -0.97], noise(1500, 1, 100 + seed), axis=0))
        events = detect(
            noise(1500, 3, seed) * level * np.where(rows(1500) >= 1100, factor, 1), alpha=0.05
        ).events
        places = events.query("kind == 'noise'")["row"]
        has_event.append(len(places) > 0 if factor == 1 else (abs(places - 1100) <= 60).any())
    assert_rate(has_event, low, high)
