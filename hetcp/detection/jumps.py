"""Jumps in columns with a long memory. A filter leaves little of such a step but its first row."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from hetcp._noise.cells import Cells, make_cells
from hetcp._noise.model import noise_from_residuals

PLAIN, CONFIRMING = 8, 4.5  # in SDs of the steps nearby: for a jump on its own, and for one that a scan found
PART = 3  # for each row of a jump that takes several
VISIBLE = 8  # times the usual step, and more than the column's own SD
LASTING = 0.6  # the share of a jump that must still be there when noise would have faded
FEWEST_ROWS = 20
FLAT_ROWS, RAMP_ROWS, NEARBY_ROWS = 8, 4, 50
TOWERS = 8  # a ramp's rise over the SD beside it; 5 along a line


def find_jumps(cells: Cells, horizon: int, follows_on: np.ndarray, found: Sequence[int]) -> dict[int, float]:
    """The rows at which the data jump and stay for `horizon` rows, with the jumps in SDs.

    `follows_on` marks the rows from the second on that have no gap before them.
    """
    if cells.n < FEWEST_ROWS:
        return {}
    usable = cells.seen[1:] & cells.seen[:-1] & follows_on[:, None]
    steps = make_cells(np.diff(cells.values, axis=0), usable, cells.unit)
    # Rounding is all the noise that a straight line has.
    steps = dataclasses.replace(steps, resolution=1e3 * cells.resolution * (steps.resolution > 0))
    if not steps.resolution.any():
        return {}
    noise = noise_from_residuals(steps, np.ones(steps.n), [])
    scaled, (usual,) = steps.residuals(noise.weights, [], noise.inverse_scales, leverage=False)
    in_one = np.maximum(scaled.max(axis=1), -scaled.min(axis=1)).astype(
        float
    ) ** 2 / noise.level - 4 * math.log(noise.columns)
    in_all = np.einsum("ij,ij->i", scaled, scaled) / (
        noise.level * noise.columns * (0.25 + 0.75 / noise.dimension)
    )
    sizes = np.sqrt(np.maximum(in_one, in_all))
    runs: list[list[int]] = []  # a jump may take a few rows
    for split in (1 + np.flatnonzero(sizes > PART)).tolist():
        if runs and split - runs[-1][-1] <= 2 and scaled[split - 1] @ scaled[runs[-1][-1] - 1] > 0:
            runs[-1].append(split)
        else:
            runs.append([split])
    spread = (
        cells.values.std(axis=0, where=cells.seen.view(bool) | (cells.counts == 1)) * noise.inverse_scales
    )

    def is_plain(run: list[int]) -> bool:
        rows = np.array(run) - 1
        is_visible = (np.abs(scaled[rows].sum(axis=0)) > np.maximum(spread, VISIBLE)).any()
        return float(np.linalg.norm(sizes[rows])) > (
            CONFIRMING if is_visible or set(run) & set(found) else PLAIN
        )

    runs = list(filter(is_plain, runs))

    def level(start: int, end: int, split: int) -> np.ndarray:
        seen = cells.seen[start:end]
        flat = cells.values[start:end] - np.outer(np.arange(start, end) - split, np.nan_to_num(usual))
        return np.where(seen.any(axis=0), (flat * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1), np.nan)

    jumps = {}
    for before, run, after in zip([[0], *runs], runs, [*runs[1:], [cells.n]], strict=False):
        first, last, rows = run[0], run[-1], np.array(run) - 1
        back, reach = min(first - before[-1], horizon), min(after[0] - last, horizon)
        if min(back, reach) >= 2:
            jump = scaled[rows].sum(axis=0, dtype=float)
            moved = level(last + reach // 2, last + reach, first) - level(
                first - back, first - back // 2, first
            )
            if np.nan_to_num(moved * noise.inverse_scales) @ jump > LASTING * jump @ jump:
                split = max(run, key=lambda split: (split in found, sizes[split - 1]))
                jumps[split] = float(np.linalg.norm(sizes[rows]))
    # Many large steps are heavy tails, and part of the noise.
    if len(jumps.keys() - found) > max(3, cells.n / 100):
        return {split: size for split, size in jumps.items() if split in found}
    return jumps


def find_ramps(cells: Cells) -> dict[int, float]:
    """Jumps that take a few rows between two flat stretches, with their sizes in SDs of a random walk's."""
    ramps: dict[int, float] = {}
    columns = np.flatnonzero((cells.resolution > 0) & (cells.counts >= 2 * FEWEST_ROWS))
    for column in columns:
        rows = np.flatnonzero(cells.seen[:, column])
        values, apart = cells.values[rows, column], FLAT_ROWS + RAMP_ROWS
        stretches = np.lib.stride_tricks.sliding_window_view(values, FLAT_ROWS)
        means, spreads = stretches.mean(axis=1), stretches.std(axis=1, ddof=1)
        rises, beside = means[apart:] - means[:-apart], np.maximum(spreads[apart:], spreads[:-apart])
        usual = max(_usual_rise(values), 1e3 * cells.resolution[column])
        sizes = np.abs(rises) / usual
        is_unbroken = rows[apart + FLAT_ROWS - 1 :] - rows[: len(rises)] < 2 * apart
        plain = np.flatnonzero((np.abs(rises) > TOWERS * beside) & (sizes > PART) & is_unbroken)
        for run in filter(len, np.split(plain, 1 + np.flatnonzero(np.diff(plain) > RAMP_ROWS))):
            first = run[sizes[run].argmax()]
            halfway = (values[first : first + apart + FLAT_ROWS] - means[first]) / rises[first] < 0.5
            split = first + halfway.sum()
            # The noise may be higher here than elsewhere, and every column has its chance of a large rise.
            here = max(usual, _usual_rise(values[max(split - NEARBY_ROWS, 0) : split + NEARBY_ROWS]))
            if (square := (rises[first] / here) ** 2 - 4 * math.log(len(columns))) > PART**2:
                ramps[int(rows[split])] = math.sqrt(square)
    return ramps


def _usual_rise(values: np.ndarray) -> float:
    """The SD of the rise from one flat stretch to the next, in a random walk with such steps."""
    step = float(np.quantile(np.abs(np.diff(values)), 0.9)) / 1.645
    return step * math.sqrt(2 * FLAT_ROWS / 3 + RAMP_ROWS + 1)
