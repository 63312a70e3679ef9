# %% [markdown]
# # Simulation studies
#
# A small version of the paper's main experiment, and then a power study for a design of your own.
# The full tables are in [docs/replication.md](../docs/replication.md).

# %%
from functools import partial

import hetcp
from hetcp import study

# %% [markdown]
# ## False alarms when the noise level moves
#
# The mean is constant throughout. Under A0 the noise level is too; under A1 it triples half way, and
# under A2 it grows linearly. The self-normalised test (`sn_single`, in R) assumes a constant variance.

# %%
designs = study.grid(n=100, p=100, covariance="ar0.5", trend=["A0", "A1", "A2"])
alarms = study.size(designs, ["single", "sn_single"], runs=300, rng=0)
alarms[["trend", "method", "rejection_rate", "std_error"]].round(3)

# %% [markdown]
# ## What power have I?
#
# Say there are 80 time points and 30 sensors whose noise grows, and the mean may shift half way.

# %%
designs = study.grid(n=80, p=[30, 120], trend="A2", shift=[0.0, 0.05, 0.1, 0.15, 0.2])
power = study.power(designs, runs=200, rng=0)
curves = power.pivot(index="shift", columns="p", values="rejection_rate")
curves.plot(marker="o", ylabel="power", figsize=(6, 3))
curves

# %% [markdown]
# ## Your own model and method
#
# A generator replaces `hetcp.simulate`. A method is any function of the data and a seed. Here the noise
# has heavy tails, and we ask how well two changes are recovered.


# %%
def heavy_tails(rng, change_points):
    mean = hetcp.simulate(120, 30, trend=0, change_points=change_points, shift=0.6)
    return mean + rng.standard_t(5, mean.shape)


methods = {name: partial(hetcp.segment, intervals=name, n_resamples=199) for name in ("auto", "seeded")}
design = {"generator": heavy_tails, "change_points": [40, 80]}
fits = study.estimation(design, methods, runs=100, rng=0)
fits[["method", "count_error", "exact", "exact_se", "ari", "ari_se"]].round(3)

# %% [markdown]
# For a long study, add `checkpoint="study.json"` to resume after an interruption, and
# `scheduler="tcp://host:8786"` to run on a Dask cluster. Neither changes the numbers.
