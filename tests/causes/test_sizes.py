import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from hetcp._priors import DEPARTURES
from hetcp.detection.sizes.averaging import Mixture
from hetcp.detection.trend.criterion import posterior_of
from tests.causes.conftest import AFTER, ROWS, detect, effect, noise
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")

NOISES = {
    "white": noise,
    "growing": lambda seed: noise(seed) * np.linspace(0.2, 1.8, len(ROWS)),
    "heavy": lambda seed: np.random.default_rng(seed).standard_t(3, len(ROWS)) / 3**0.5,
    "dependent": lambda seed: signal.lfilter([0.8], [1, -0.6], noise(seed)),
    "seasonal": lambda seed: noise(seed) + ROWS / 30 + 3 * np.sin(ROWS * np.pi / 6),
    "walk": lambda seed: noise(seed) + 0.08 * noise(seed + 1000).cumsum(),
}


def test_the_posterior_sums_over_the_usual_model_and_the_departures():
    rng = np.random.default_rng(0)
    likelihoods, prior, wanted = rng.random((2, 3)), np.array([0.6, 0.3, 0.1]), np.zeros((2, 3))
    for chance in DEPARTURES:
        for usual, first, second in np.ndindex(3, 3, 3):
            own = chance * prior + (1 - chance) * (np.arange(3) == usual)
            joint = prior[usual] * own[first] * own[second] * likelihoods[0, first] * likelihoods[1, second]
            wanted[[0, 1], [first, second]] += joint
    assert_allclose(posterior_of(np.log(likelihoods), np.log(prior), np.ones(2)), wanted / wanted[0].sum())


def test_a_mixture_has_the_quantiles_of_its_law():
    parts = [0, 0, 1], [0.8, 0.2, 1], [0.0, 3, -1], [1.0, 4, 9], [5.0, 5, 30]
    first, second = Mixture(*map(np.array, parts)).quantiles(0.9)
    assert 0.8 * stats.t.cdf(first, 5) + 0.2 * stats.t.cdf(first, 5, 3, 2) == pytest.approx(0.9)
    assert second == pytest.approx(stats.t.ppf(0.9, 30, -1, 3))


@pytest.mark.slow
@pytest.mark.parametrize("name", NOISES)
def test_intervals_hold_the_truth_and_no_effect_is_found_in_noise(name):
    sizes, effects, alarms, finds = [], [], [], []
    for seed in range(100):
        data = NOISES[name](seed)
        events = detect(data + 5 * AFTER).events.query("kind == 'step' and 145 <= row <= 155")
        sizes += [*((events["size_low"] < 5) & (events["size_high"] > 5))]
        own = effect(data + 5 * AFTER).to_frame().iloc[0]
        effects.append(own["low"] < 5 < own["high"])
        finds.append(own["pvalue"] < 0.05)
        alarms.append(effect(data).pvalue < 0.05)
    assert len(sizes) > 85
    for covered in sizes, effects, finds:
        assert_rate(covered, 0.92, 1)
    assert_rate(alarms, 0, 0.06)


def test_in_white_noise_an_interval_is_little_wider_than_students():
    ratios = []
    for seed in range(40):
        data = noise(seed) + 3 * AFTER
        event, own = detect(data).events.query("kind == 'step'").iloc[0], effect(data).to_frame().iloc[0]
        widths = np.array([event["size_high"] - event["size_low"], own["high"] - own["low"]])
        ratios.append(widths / np.ptp(stats.ttest_ind(data[150:], data[:150]).confidence_interval()))
    errors = stats.sem(ratios)
    assert (np.mean(ratios, axis=0) < 1.3 + 3 * errors).all() and (np.min(ratios, axis=0) > 0.85).all()


@pytest.mark.parametrize(
    ("kind", "truth", "draw"),
    [
        ("ramp", 12, lambda seed: noise(seed) + 12 * np.clip((ROWS - 120) / 12, 0, 1)),
        ("bend", 0.2, lambda seed: noise(seed) + 0.2 * np.maximum(ROWS - 120, 0)),
        ("noise", 3, lambda seed: noise(seed) * (1 + 3 * AFTER)),
        ("burst", 15, lambda seed: noise(seed) + 15 * np.isin(ROWS // 3, [7, 20, 31, 47, 58, 72])),
    ],
)
def test_every_kind_of_event_has_an_interval(kind, truth, draw):
    covered = []
    for seed in range(20):
        events = detect(draw(seed)).events
        assert ((events["size_low"] <= events["size"]) & (events["size"] <= events["size_high"])).all()
        own = events[events["kind"] == kind][:1]
        covered += [*((own["size_low"] < truth) & (truth < own["size_high"]))]
        assert (own["size_high"] - own["size_low"] < truth).all()
    assert len(covered) >= 12
    assert_rate(covered, 0.9, 1)


@pytest.mark.parametrize("heights", [[0, 1.2, 0], [0, 6, 3.5]])
def test_other_steps_that_are_as_high_or_clear_cost_no_width(heights):
    tables = (detect(noise(seed) + np.repeat(heights, 80)).events for seed in range(15))
    steps = np.vstack([each.query("kind == 'step'")[["size_low", "size_high"]][:1] for each in tables])
    assert np.median(np.diff(steps)) < 1.5 * 2 * 1.96 * np.sqrt(2 / 80)


def test_a_covariate_that_resembles_the_step_widens_its_interval():
    data, widths = noise(0) + 6 * AFTER, []
    for covariate in noise(1), AFTER + 0.15 * noise(1):
        event = detect(data + covariate, covariates=covariate).events.iloc[0]
        design = np.column_stack([AFTER, covariate, 1 + 0 * ROWS])
        widths.append(
            (event["size_high"] - event["size_low"]) / np.linalg.inv(design.T @ design)[0, 0] ** 0.5
        )
    assert_allclose(widths, 2 * 1.96, rtol=0.35)


def test_the_verdict_gives_the_interval_unless_there_is_no_noise():
    found = detect(noise(0) - 3 * AFTER)
    low, high = -found.events.loc[0, ["size_high", "size_low"]]
    assert f"(95% interval of the fall: {low:.2f} to {high:.2f})" in found.verdict
    assert "interval" not in detect(3 * AFTER).verdict
