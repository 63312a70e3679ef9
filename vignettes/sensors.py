# %% [markdown]
# # A sensor array with a monitor
#
# We make up 30 days of 12 hourly sensors, with a daily cycle. A storm on days 19 and 20 makes them four
# times as noisy, one row is an outlier, and the logger is down for half a day. From day 26 on, two sensors
# read too high, by 1.5 times the noise.

# %%
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import hetcp

hours = pd.date_range("2025-06-01", periods=30 * 24, freq="h", name="time")
cycle = 2 * np.sin(2 * np.pi * hours.hour.to_numpy() / 24)
spread = np.where(hours.day.isin([19, 20]), 2, 0.5)
values = 20 + cycle[:, None] + spread[:, None] * np.random.default_rng(0).normal(size=(len(hours), 12))
readings = pd.DataFrame(values, hours, [f"s{k}" for k in range(1, 13)])
readings.loc["2025-06-17 05:00"] = 85
readings.loc["2025-06-26":, ["s3", "s8"]] += 0.75
readings = readings.drop(readings.loc["2025-06-23 06:00":"2025-06-23 17:00"].index)

monitor = hetcp.Monitor(readings[:"2025-06-14"], rng=0)
print(monitor)

# %% [markdown]
# At the default patience, hourly rows give a false alarm about once a year. A daily job loads the monitor,
# gives it the new rows, and saves it.

# %%
path = Path(tempfile.mkdtemp()) / "array.monitor"
monitor.save(path)

for _, day in readings["2025-06-15":].groupby(pd.Grouper(freq="D")):
    monitor = hetcp.Monitor.load(path)
    for alarm in monitor.update(day):
        print(alarm)
    monitor.save(path)

figure = monitor.plot()

# %% [markdown]
# The storm and the outlier raised no alarm. An alarm rests on few rows, so it may not name every column that
# moved. Some days later, `detect` can say more.

# %%
print(hetcp.detect(readings, rng=0).contributions()[["label", "column", "shift"]].head(3).round(2))
