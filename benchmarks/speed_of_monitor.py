"""The section of speed.py on `Monitor`."""

import copy
from functools import partial

import numpy as np
import online_peers
from timing import best_times, report

import hetcp

HISTORY, ROWS, REPEATS = 500, 500_000, 7


def monitor() -> None:
    for p in 1, 10:
        data, learn = hetcp.simulate(HISTORY + ROWS, p, rng=0), partial(hetcp.Monitor, rng=0, n_jobs=1)
        learnt, columns = learn(data[:HISTORY]), data[HISTORY:].T.tolist()

        def peer(rings: online_peers.Rings, rows: int, columns: list[list[float]] = columns) -> int:
            return sum(sum(rings(values[:rows], 50)) for values in columns)

        def one_by_one(learnt: hetcp.Monitor = learnt, data: np.ndarray = data) -> None:
            own = copy.copy(learnt)
            for row in data[HISTORY : HISTORY + ROWS // 250]:
                own.update(row)

        copies = [copy.copy(learnt) for _ in range(REPEATS + 1)]
        ours, river, focus, single, learning = best_times(
            lambda copies=copies, data=data: copies.pop().update(data[HISTORY:]),
            partial(peer, online_peers.page_hinkley, ROWS),
            partial(peer, online_peers.focus, ROWS // 250),
            one_by_one,
            partial(learn, data[:HISTORY]),
            repeats=REPEATS,
        )
        for name, seconds in ("PageHinkley", river), ("Focus", 250 * focus), ("row by row", 250 * single):
            report(
                f"{p} columns, {ROWS / seconds:,.0f} and {ROWS / ours:,.0f} rows/s: {name} / batch",
                seconds / ours,
            )
        report(f"{p} columns: learning from {HISTORY} rows / {ROWS:,} rows", learning / ours, learning, ours)
