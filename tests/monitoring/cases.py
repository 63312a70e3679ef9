import functools

import numpy as np
import pandas as pd

import hetcp

HISTORY, CHANGE = 200, 260
PATIENCE = 10**6  # so that no test of a few hundred rows rings by chance


def stepped(size=8.0, p=3, n=320, seed=0):
    """Around 50, with a step in the last column."""
    data = np.random.default_rng(seed).normal(50, 1, (n, p))
    data[CHANGE:, -1] += size
    return data


def dated(index=None, **options):
    data = stepped(**options)
    index = pd.date_range("2024-01-01", periods=len(data), name="day") if index is None else index
    return pd.DataFrame(data, index, list("abcdefghij"[: data.shape[1]]))


def learnt(data, **options):
    return hetcp.Monitor(data[:HISTORY], **{"patience": PATIENCE, "rng": 0, "n_jobs": 1} | options)


def alarms_in(data, **options):
    return learnt(data, **options).update(data[HISTORY:])


def places(alarms):
    return [(alarm.change_point, alarm.columns.tolist()) for alarm in alarms]


@functools.cache
def eventful():
    """On a line and a week, with absent days, missing cells, a wild row, a noisy spell and three steps."""
    rng, days = np.random.default_rng(1), pd.date_range("2021-01-01", periods=900, name="day")
    rows = np.arange(len(days))[:, None]
    noise = rng.normal(size=(len(days), 3)) * np.where((rows > 450) & (rows < 520), 3, 1)
    steps = 7 * (rows >= 300) * [1, 0, 0] - 3 * (rows >= 600) + 40 * (rows >= 800) * [0, 0, 1]
    data = 100 + rows / 40 + 5.0 * (days.day_of_week >= 5)[:, None] + steps + noise
    data[400], data[rng.random(data.shape) < 0.02] = 999, np.nan
    return pd.DataFrame(data, days, list("abc")).drop(days[[50, 250, 251, 700]])
