# %% [markdown]
# # What did the launch do?
#
# We make up a file with two years of a kiosk's daily sales and the temperature. Warm days sell more, and the
# kiosk sells little on a few holidays. On 16 September 2024 a loyalty card is launched. It adds 12 sales a
# day, just as the weather cools.

# %%
import pathlib
import tempfile

import numpy as np
import pandas as pd

import hetcp

rng, days = np.random.default_rng(0), pd.date_range("2023-01-01", "2024-12-31", name="day")
spells = pd.Series(rng.normal(0, 12, len(days))).ewm(span=9).mean().to_numpy()
temperature = 11 - 9 * np.cos(2 * np.pi * (days.day_of_year - 15) / 365) + spells
closed = {"Easter": ["2023-04-09", "2024-03-31"], "Christmas": ["2023-12-25", "2024-12-25"]}
sales = 200 + 6 * temperature + 30 * (days.day_of_week >= 5) + 12 * (days >= "2024-09-16")
sales += rng.normal(0, 10, len(days)) - 150 * days.isin(pd.to_datetime(np.ravel([*closed.values()])))

file = pathlib.Path(tempfile.mkdtemp(), "kiosk.csv")
pd.DataFrame({"sales": sales, "temperature": temperature}, days).round(1).to_csv(file)

# %% [markdown]
# ## The date is known
#
# Plain means say that sales fell after the launch. `effect` compares each day with what its weather and its
# weekday would have sold.

# %%
kiosk = hetcp.read_table(file, verbose=False)
print(kiosk["sales"].groupby(kiosk.index >= "2024-09-16").mean().round().tolist(), end="\n\n")

launch = hetcp.effect(kiosk, "2024-09-16", covariates="temperature", holidays=closed, rng=0)
launch.plot()
print(launch.verdict)

# %% [markdown]
# From a shell, with a country's holidays:
#
# ```sh
# hetcp effect kiosk.csv --at 2024-09-16 --covariates temperature --holidays DE --report launch.html
# ```
#
# ## The date is not known
#
# `detect` takes the same causes. On the sales alone, the weather hides the step.

# %%
found = hetcp.detect(kiosk, covariates="temperature", holidays=closed, rng=0)
print(hetcp.detect(kiosk["sales"], rng=0).verdict, found.verdict, found.coefficients.round(1), sep="\n\n")

# %% [markdown]
# [What did this date do?](../docs/causes.md) has the options, the method and its limits.
