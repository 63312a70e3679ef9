"""Seeded results from every kernel: `write` them on one platform, and `compare` on another."""

import platform
import sys

import numpy as np

import hetcp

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

if sys.argv[1] == "write":
    np.savez("numbers.npz", **results)
else:
    for name, wanted in np.load("numbers.npz").items():
        # The sign flips of detect are in single precision.
        np.testing.assert_allclose(results[name], wanted, 1e-4 if "detect" in name else 1e-9, err_msg=name)
    print(f"{len(results)} results agree on {platform.machine()}")
