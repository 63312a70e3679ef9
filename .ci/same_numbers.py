"""Seeded results from every kernel: `write` them on one platform, and `compare` on another.

A further argument `long` adds series of many rows.
"""

import platform
import sys
import warnings

import numpy as np
import pandas as pd

import hetcp

warnings.simplefilter("ignore", hetcp.HetcpWarning)
results = {}
for n, p in (37, 5), (60, 101), (800, 3):
    data = hetcp.simulate(n, p, trend="A2", change_points=[n // 3], rng=0)
    options = {"n_resamples": 39, "rng": 0}
    results[f"single {n}"] = hetcp.single_change_test(data, **options).null_distribution
    results[f"sparse {n}"] = hetcp.single_change_test(data, alternative="sparse", **options).null_distribution
    results[f"multiple {n}"] = hetcp.multiple_change_test(data[:200], **options).null_distribution
    for method in hetcp.segment, hetcp.detect:
        found = method(data, **options)
        results[f"{method.__name__} {n}"] = [found.threshold, *found.statistics, *found.change_points]
    if n > 100:
        alarms = hetcp.Monitor(data[:100], patience=200, rng=0).update(data[100:])
        results[f"detect, and monitor {n}"] = [
            value for alarm in alarms for value in (alarm.row, *alarm.shifts)
        ]

# Products of row numbers overflow here, where NumPy's default integer has 32 bits.
if "long" in sys.argv:
    n = 150_000
    flat = hetcp.simulate(n, 2, trend="A1", change_points=[50_000, 120_000], shift=0.5, rng=0)
    hours = np.arange(n)[:, None]
    moving = pd.DataFrame(
        flat + 3 * np.sin(hours * np.pi / 12) + hours / 20_000 + 4 * (hours >= 70_000),
        pd.date_range("2030", periods=n, freq="h"),
    )
    for name, data in ("flat", flat), ("moving", moving):
        found = hetcp.detect(data, n_resamples=39, rng=0)
        for title, table in (
            ("events", found.events),
            ("intervals", found.confint()),
            ("shifts", found.contributions()),
        ):
            results[f"detect, long and {name}: {title}"] = table.select_dtypes("number").to_numpy(float)
        found = hetcp.effect(data, 120_000, rng=0).to_frame()
        results[f"detect, and effect, long and {name}"] = found.select_dtypes("number").to_numpy(float)
    found = hetcp.segment(flat, n_resamples=39, rng=0)
    results["segment, long"] = [
        found.threshold,
        *found.statistics,
        *found.confint()[["lower", "upper"]].stack(),
    ]
    results["single, long"] = hetcp.single_change_test(flat, n_resamples=39, rng=0).null_distribution
    results["variance, long"] = hetcp.variance_test(flat, calibration="asymptotic").columns["z"]

if sys.argv[1] == "write":
    np.savez("numbers.npz", **results)
else:
    for name, wanted in np.load("numbers.npz").items():
        # The sign flips of detect are in single precision.
        np.testing.assert_allclose(results[name], wanted, 1e-4 if "detect" in name else 1e-9, err_msg=name)
    print(f"{len(results)} results agree on {platform.machine()}")
