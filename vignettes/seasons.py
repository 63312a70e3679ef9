# %% [markdown]
# # A daily series with seasons
#
# We make up four years of daily orders. They grow, fall at weekends and swell every summer. The noise
# rises over the years. On 1 March 2024 a new checkout page adds 40 orders a day.

# %%
import numpy as np
import pandas as pd

import hetcp

days = pd.date_range("2021-01-01", "2024-12-31", name="day")
years = np.arange(len(days)) / 365.25
season = -25 * (days.day_of_week >= 5) - 20 * np.cos(2 * np.pi * years)
noise = np.random.default_rng(0).normal(0, 4 + 2.5 * years)
orders = pd.Series(300 + 22 * years + season + 40 * (days >= "2024-03-01") + noise, days, name="orders")

found = hetcp.detect(orders, rng=0)
found.plot()
print(found.verdict, *found.notes, sep="\n")

# %% [markdown]
# The size is that of the jump. The plain means before and after it differ by far more, as they hold the
# growth too.

# %%
print(found.events[["kind", "label", "size", "percent"]].round(1), found.means.round(), sep="\n\n")

# %% [markdown]
# ## What was fitted
#
# The dates proposed the week and the year. `components()` gives the level and the season as frames.

# %%
figure = found.plot(components=True)
print(found.periods)

# %% [markdown]
# With fewer than three years, say that there is a yearly season. It needs two.

# %%
print(hetcp.detect(orders["2022-07-01":], periods=["7D", "year"], rng=0).verdict)
