"""The rules of the plain scan, stated again with slices and no running sums."""

import numpy as np


def without_spikes(x, far):
    padded = np.pad(x, 2, mode="reflect")
    medians, out = np.array([np.median(padded[i : i + 5]) for i in range(len(x))]), x.copy()
    for _ in range(2):
        is_spike = np.abs(x - medians) > far * np.abs(np.diff(out)).mean()
        out[is_spike] = medians[is_spike]
    return out


def margins(x, time, side, gap, sds, moves, finest):
    """Of the window that starts at each row; 0 where the column wanders as far."""
    half = side // 2
    halves = [
        x[i + half : i + 2 * half].mean() - x[i : i + half].mean() for i in range(len(x) - 2 * half + 1)
    ]
    found = []
    for i in range(len(x) - 2 * side - gap + 1):
        sides = slice(i, i + side), slice(i + side + gap, i + 2 * side + gap)
        (a, b), (early, late) = (x[each] for each in sides), (time[each] for each in sides)
        lasts = (np.ptp(early) + np.ptp(late)) / 2 * side / (side - 1)
        between = (late[0] + late[-1]) / 2 - (early[0] + early[-1]) / 2
        apart = abs(b.mean() - a.mean()) / max(1 + gap / side, between / lasts)
        loudness = np.abs([np.diff(a), np.diff(b)]).mean() / np.abs(np.diff(x)).mean()
        stands_out = apart > moves * np.median(np.abs(halves)) * max(loudness, 1)
        found.append(stands_out * apart / max(np.sqrt((a.var() + b.var()) / 2), finest) / sds)
    return np.array(found)


def run_margin(x, start, end, rules):
    """0 unless x[start:end] is a run above its neighbours."""
    run, reach = x[start:end], rules["most_beside"]
    # Each side runs away from the run, and comes with the run's cell next to it.
    sides = [(x[max(start - reach, 0) : start][::-1], run[0]), (x[end : end + reach], run[-1])]
    rest, ranked = np.concatenate([side for side, _ in sides]), np.sort(run)
    near, middle, distances = ranked[len(run) // 4], ranked[len(run) // 2], []
    if len(rest) < rules["beside_ratio"] * len(run):
        return 0
    for side, cell in (each for each in sides if len(each[0])):
        height, edge = middle - side.mean(), side[:3].mean()
        away = np.abs(side - side.mean())
        if away.max() >= near - side.mean() or away[:3].max() > height / 2:
            return 0
        if end < len(x) and not (edge - side.mean() < height / 4 and cell - edge > height / 2):
            return 0
        if len(side) >= rules["fewest_beside"]:
            unit = max(side.std(), rules["finest"]) * (1 + (rules["few_rows"] / len(side)) ** 2)
            if cell - side.mean() <= rules["far"] * unit or cell - edge <= rules["sudden"] * unit:
                return 0
            distances.append((near - side.mean()) / unit)
    needed = rules["far"] + rules["far_in_all"] / (1 + np.count_nonzero(np.diff(run)))
    return min(distances) / needed if distances and min(distances) > needed else 0
