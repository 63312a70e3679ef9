"""Error rates, with tolerances from the binomial law. A sound method fails each bound once in 2000 seeds."""

import numpy as np
from scipy.stats import binom

TAIL = 0.0005


def assert_rate(events, low, high):
    count, runs = int(np.sum(events)), len(events)
    assert binom.ppf(TAIL, runs, low) <= count <= binom.isf(TAIL, runs, high), f"{count} of {runs}"
