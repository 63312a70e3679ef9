import numpy as np
import pandas as pd
import pytest

import hetcp

ROWS = np.arange(240)
AFTER = 1.0 * (ROWS >= 150)
DAYS = pd.date_range("2022-11-01", periods=len(ROWS))


def detect(data, **options):
    return hetcp.detect(data, **{"rng": 0, "n_resamples": 199, "n_jobs": 1} | options)


def effect(data, at=150, **options):
    return hetcp.effect(data, at, **{"rng": 0, "n_jobs": 1} | options)


def noise(seed, *columns):
    return np.random.default_rng(seed).normal(size=(len(ROWS), *columns))


def finds_the_step(found, margin=5):
    return len(found.change_points) == 1 and abs(found.change_points[0] - 150) <= margin


@pytest.fixture
def shop():
    """Sales follow the temperature by 2, are 5 higher in the sun than in rain, and rise by 4."""
    rng = np.random.default_rng(0)
    temperature, sky = 10 + 8 * np.sin(ROWS / 30) + 3 * noise(1), rng.choice(["rain", "sun"], len(ROWS))
    sales = 100 + 2 * temperature + 5 * (sky == "sun") + 4 * AFTER + noise(2)
    return pd.DataFrame({"day": DAYS, "sales": sales, "temperature": temperature, "sky": sky})
