"""Which groups a picture shows, and which of them lie end to end."""

from typing import TYPE_CHECKING, Any

import numpy as np

from hetcp.analysis._changes import confidence_of, segmentation_of
from hetcp.analysis._chromosomes import chromosome_key, genomes
from hetcp.plotting._track import Track, end_to_end
from hetcp.segmentation._result import fit_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS, MOST_GENOMES = 24, 12


def plot_by_group(groups: dict[Any, Any], settings: dict[str, Any], figure: "Figure | None") -> "Figure":
    from hetcp.plotting._series import plot_groups

    place = chromosome_key(groups, settings)
    panels, first = genomes(groups, place), fit_of(segmentation_of(next(iter(groups.values()))))
    is_genome = place is not None or first.panel.loci is not None
    names, most = list(panels), MOST_GENOMES if is_genome else MOST_PANELS
    if len(names) > most:
        names = sorted(names, key=lambda name: -max(map(_largest_change, panels[name].values())))[:most]
    tracks = {name: {key: _track(part) for key, part in panels[name].items()} for name in names}
    joined = {name: own[""] if place is None else end_to_end(own) for name, own in tracks.items()}
    return plot_groups(figure, joined, len(panels))


def _track(part: Any) -> Track:
    return fit_of(segmentation_of(part)).track(confidence_of(part))


def _largest_change(part: Any) -> float:
    found = segmentation_of(part)
    return 1 + float(np.nan_to_num(found.statistics).max()) if len(found.change_points) else 0.0
