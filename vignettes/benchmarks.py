# %% [markdown]
# # A benchmark history, and a gate in CI
#
# We make up 400 commits of three benchmarks, in milliseconds. `parse` gets 6% slower at commit 150, and
# `render` 10% faster at 290. From 220 on the runner is shared, and the noise doubles. Some runs are slow
# for no reason.

# %%
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import hetcp

rng = np.random.default_rng(0)
commit = np.arange(430)[:, None]
level = np.array([120, 45, 8]) * (1 + [0.06, 0, 0] * (commit >= 150) - [0, 0.1, 0] * (commit >= 290))
noise = rng.normal(0, 0.01, level.shape) * np.where(commit >= 220, 2, 1)
slow_runs = 0.3 * (rng.random(level.shape) < 0.005)
times = pd.DataFrame(level * (1 + noise + slow_runs), columns=["parse", "render", "save"]).round(2)
times.index.name = "commit"

found = hetcp.detect(times[:400], rng=0)
found.plot()
print(found.verdict)

# %% [markdown]
# The shared runner is a change of the noise, and no regression.

# %%
found.events[["kind", "label", "column", "percent"]].round(1)

# %% [markdown]
# ## The gate
#
# In CI, each commit adds a line to a file, and then runs `hetcp monitor` on it. The first run learns from
# all the lines. Later ones take the new lines, and exit with 3 if a benchmark got slower by 2% or more.
# Keep the state between runs, as you keep the file.

# %%
folder = Path(tempfile.mkdtemp())
command = "hetcp monitor times.csv --state times.monitor --direction up --min-shift 2%"


def gate(commits: int) -> None:
    times[:commits].to_csv(folder / "times.csv")
    run = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True, check=False)
    print(f"{run.stdout}Exit code {run.returncode}\n")


gate(400)

# %% [markdown]
# Now commit 410 makes `save` 15% slower.

# %%
times.loc[410:, "save"] *= 1.15
for commits in 410, 415, 430:
    gate(commits)

# %% [markdown]
# One slow run never raises an alarm, so it comes a few commits late, and names the commit to look at. It
# comes once: later runs compare with the new level. The score starts high by chance, as `parse` ran a
# little fast until commit 360.

# %%
figure = hetcp.Monitor.load(folder / "times.monitor").plot()
