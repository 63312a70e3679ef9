# %% [markdown]
# # The paper's data application
#
# Section 6 of Wu, Volgushev and Shao, from start to end. The data are log intensity ratios of 43
# bladder tumours at 2215 loci (Stransky et al. 2006, from the R package ecp). Like the paper, we use
# the first 200 loci. The self-normalised (SN) baseline runs in R.

# %%
from collections import Counter

import pandas as pd

import hetcp
from hetcp import r_bridge

data = hetcp.datasets.load_acgh().iloc[:200]
data.shape

# %% [markdown]
# ## Does the variance move?
#
# Each individual gets the test of Schmidt et al., and Higher Criticism (HC) combines the 43 results.

# %%
variance = hetcp.variance_test(data, rng=0)
variance.plot()
variance

# %% [markdown]
# That p-value comes from simulating the whole procedure on Gaussian noise of this shape. Trusting
# the normal limit instead gives a far smaller one, but at 200 rows that form also rejects pure noise
# nearly half of the time.

# %%
hetcp.variance_test(data, calibration="asymptotic", rng=0)

# %% [markdown]
# ## Does the mean change?

# %%
single = hetcp.single_change_test(data, rng=0)
single.plot()
print(single, hetcp.multiple_change_test(data, rng=0), sep="\n")

# %% [markdown]
# ## Where?

# %%
found = hetcp.segment(data, rng=0)
found.plot()
found.confint()

# %% [markdown]
# ## Beside the R methods
#
# The SN test for one change sees nothing: further changes inflate its normaliser. E-divisive appears
# where ecp is installed.

# %%
comparison = r_bridge.compare(data, rng=0)
comparison.plot()
comparison

# %% [markdown]
# ## Ours against the paper's

# %%
paper_sn = [39, 74, 87, 134, 173, 191]
ours_sn = comparison.changes["R: SN"].dropna().tolist()
pd.set_option("display.width", 120)
pd.DataFrame(
    {
        "paper": [0.022, [73, 135, 173], paper_sn],
        "here": [variance.pvalue, found.change_points.tolist(), ours_sn],
    },
    index=["HC p-value", "WBS + bootstrap", "WBS + SN"],
)

# %% [markdown]
# ## The spread over seeds
#
# Both searches draw random intervals, so one run is not the whole story. The bootstrap keeps its
# three changes, give or take a row.

# %%
Counter(tuple(hetcp.segment(data, rng=seed).change_points.tolist()) for seed in range(30))

# %%
for seed in range(1, 6):
    points = r_bridge.sn_segment(data, n_resamples=199, rng=seed).change_points.tolist()
    missed = [k for k in paper_sn if all(abs(k - point) > 2 for point in points)]
    print(f"seed {seed}: {points}; of the paper's, not within 2 rows: {missed}")

# %% [markdown]
# **WBS + SN does not reproduce the paper's list.** The paper has six changes. Here there are more,
# the set varies with the seed, and one or two of the paper's (most often 39) can be missing. The paper
# gives neither its intervals nor their shortest length, and the SN threshold is very sensitive to
# that length. Its conclusion stands: SN finds the bootstrap's three changes, and several more.
#
# ## Two cautions beyond the paper
#
# `analyze` repeats the variance test around the fitted means, and checks for serial dependence.

# %%
hetcp.analyze(data, rng=0)

# %% [markdown]
# Once the three mean changes are taken out, the evidence of a moving variance is gone: a jump inside a
# block raises that block's variance. And neighbouring loci are correlated, which the paper's procedure
# assumes away, so its p-values here are too small. Both `dependence="auto"` and `detect` allow for that.
# The test still finds a change. But the filter shrinks the steps too far for `segment` to locate them in so
# few rows: it warns of that, and `detect` finds all three, beside plain changes in single tumours.

# %%
print(hetcp.single_change_test(data, dependence="auto", rng=0))
print(hetcp.detect(data, rng=0).verdict)
