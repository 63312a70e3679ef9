# %% [markdown]
# # From file to report
#
# `detect` needs no options. Here it takes a whole genomic data set, and then a long sensor log.
#
# ## All of ACGH
#
# Log intensity ratios of 43 bladder tumours at 2215 loci (Stransky et al. 2006, from the R package ecp).

# %%
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import hetcp

tumours = hetcp.detect(hetcp.datasets.load_acgh(), rng=0)
tumours.plot()
print(tumours.verdict, *tumours.notes, sep="\n")

# %% [markdown]
# Nobody knows the true changes here, so judge by the picture: the lines should sit on the edges that
# cross several tumours. A faint gain or loss in one tumour alone may be missed; to find those,
# use `each=True`. For each change, `contributions` names the columns that moved.

# %%
tumours.contributions().query("change_point == 73").head(5).round(2)

# %% [markdown]
# ## A long series with outliers and gaps
#
# We make up a log of three sensors, by the minute. They step twice. Their noise is correlated over time
# and grows, a few readings are outliers, and the logger writes -999 during an outage.

# %%
values = hetcp.simulate(
    20_000,
    3,
    trend=lambda time: 0.5 + time,
    autocorrelation=0.5,
    change_points=[6000, 15_000],
    shift=[[1.0, 0.0, 0.6], [-1.5, 1.0, 0.0]],
    rng=0,
)
values = values * [0.5, 4, 20] + [21, 45, 1013]
values[[3000, 9000, 17_500], [0, 2, 1]] = [85, 0, 400]
values[11_000:11_800, :2] = -999
minutes = pd.date_range("2025-03-01", periods=len(values), freq="min", name="time")

folder = Path(tempfile.mkdtemp())
pd.DataFrame(np.round(values, 2), minutes, ["temperature", "humidity", "flow"]).to_csv(folder / "log.csv")

first = hetcp.detect(hetcp.read_table(folder / "log.csv"), rng=0)
print(*first.warnings, sep="\n")

# %% [markdown]
# So read that code as missing.

# %%
found = hetcp.detect(hetcp.read_table(folder / "log.csv", na_values="-999"), rng=0)
found.plot()
found

# %% [markdown]
# The true changes come after rows 6000 and 15,000. `to_html` writes all of this as one page to share. On
# the command line it is `hetcp detect log.csv --na-values=-999 --report log.html`.

# %%
page = found.to_html(folder / "log.html")
