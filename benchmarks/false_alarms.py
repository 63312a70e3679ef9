"""False alarms and accuracy beside other packages, on the design of the paper's Table 3.

Usage: python benchmarks/false_alarms.py [RUNS] [CHECKPOINT_FOLDER]
The index, which varies less, takes a third of the runs.
"""

import sys
from pathlib import Path

import peers
from tables import show

from hetcp import study
from hetcp.study._replicate import table3_design

TRENDS = ("A0", "A1", "A2")


def main(runs: str = "60", folder: str | None = None) -> None:
    methods = {"segment": "segment"} | peers.installed()
    methods.pop("ESAC", None)  # its calibrated form is the fair one here
    null = [table3_design("weak", trend) for trend in TRENDS]
    alarms = study.size(
        null, methods, checkpoint=folder and Path(folder, "alarms.json"), runs=int(runs), rng=0
    )
    show("False alarms", alarms.pivot_table("rejection_rate", "method", "trend", sort=False))
    designs = [table3_design(signal, trend) for signal in ("weak", "strong") for trend in TRENDS]
    fits = study.estimation(
        designs, methods, checkpoint=folder and Path(folder, "ari.json"), runs=int(runs) // 3, rng=0
    )
    fits["design"] = fits["name"] + " " + fits["trend"]
    show("Adjusted Rand index", fits.pivot_table("ari", "method", "design", sort=False))
    print(f"Largest standard errors: {alarms['std_error'].max():.3f}, {fits['ari_se'].max():.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
