import numpy as np
import pandas as pd
import pytest

from tests.causes.conftest import AFTER, ROWS, detect, effect, finds_the_step, noise
from tests.rates import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")


def counts(seed, step=0.0, spread=0.0):
    """The number of trials grows thirtyfold."""
    rng = np.random.default_rng(seed)
    trials = (np.geomspace(30, 900, len(ROWS)) * rng.uniform(0.3, 1.7, len(ROWS))).astype(int)
    rates = (0.1 + step * AFTER) * np.exp(spread * rng.normal(size=len(ROWS)))
    return pd.DataFrame({"positive": rng.poisson(trials * rates), "trials": trials})


def test_sizes_are_those_of_the_pooled_rate():
    frame = counts(0, step=0.08)
    found = detect(frame, exposure="trials")
    before, after = (part["positive"].sum() / part["trials"].sum() for part in (frame[:150], frame[150:]))
    assert found.change_points.tolist() == [150] and found.verdict.startswith("The rate rises")
    assert found.events["size"].tolist() == pytest.approx([after - before], rel=0.02)
    total = effect(frame, exposure="trials").to_frame()["cumulative"][0]
    assert total == pytest.approx((after - before) * frame["trials"][150:].sum(), rel=0.03)


@pytest.mark.parametrize("spread", [0, 0.3])
def test_growing_exposure_is_no_change_and_a_change_of_the_rate_is(spread):
    results = [detect(counts(seed, spread=spread), exposure="trials") for seed in range(40)]
    assert_rate([len(found.change_points) > 0 for found in results], 0, 0.06)
    is_told = ["overdispersion" in " ".join(found.notes) for found in results]
    assert_rate(is_told, *((0.8, 1) if spread else (0, 0.05)))
    assert_rate(
        [finds_the_step(detect(counts(k, 0.08, spread), exposure="trials")) for k in range(20)], 0.85, 1
    )


def test_weights_find_what_the_noisy_rows_hide_and_call_none_of_them_an_outlier():
    told, blind, clean = [], [], []
    for seed in range(20):
        errors = np.where(noise(seed + 100) > 0, 0.2, 4)
        data = errors * noise(seed) + 0.5 * AFTER
        told.append(finds_the_step(found := detect(data, weights=errors**-2), margin=10))
        blind.append(finds_the_step(detect(data), margin=10))
        clean.append(len(found.outliers) <= 1 and set(found.events["kind"]) <= {"step"})
    assert_rate(told, 0.9, 1)
    assert_rate(blind, 0, 0.4)
    assert_rate(clean, 0.85, 1)


def test_only_the_ratios_of_weights_count():
    data, weights = noise(0) + 2 * AFTER, np.exp(noise(1))
    assert detect(data, weights=np.full(len(ROWS), 7)).statistics == detect(data).statistics
    assert detect(data, weights=1e9 * weights).statistics == pytest.approx(
        detect(data, weights=weights).statistics
    )


def test_each_column_may_have_its_own_exposure_and_no_trial_is_a_missing_cell():
    first, second = counts(0), counts(1, step=0.08)
    first.loc[30:39] = 0
    found = detect(
        pd.DataFrame({"a": first["positive"], "b": second["positive"]}),
        exposure=pd.DataFrame({"b": second["trials"], "a": first["trials"]}),
    )
    assert found.means.to_numpy().ravel() == pytest.approx([0.1, 0.1, 0.1, 0.18], abs=0.01)
    assert "Left out 10 missing cells." in found.notes


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("positive", -1, "row 200, column 'positive' is negative"),
        ("trials", -5, "exposure is negative in row 200"),
        ("trials", 0, "row 200, column 'positive' has a count, but its exposure is 0"),
    ],
)
def test_impossible_counts_are_refused(column, value, message):
    frame = counts(0)
    frame.loc[200, column] = value
    with pytest.raises(ValueError, match=message):
        detect(frame, exposure="trials")


def test_bad_weights_are_refused():
    for weights, message in [
        (noise(0), "weights is negative in row"),
        (0 * ROWS, "0 or missing in every row"),
        (np.ones((len(ROWS), 2)), "one for all, or one for each"),
    ]:
        with pytest.raises(ValueError, match=message):
            detect(noise(1), weights=weights)
