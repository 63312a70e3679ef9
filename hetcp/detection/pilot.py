"""A first scan that needs no replicates. It takes out the changes that would pass for noise."""

import dataclasses
from dataclasses import dataclass

from hetcp._noise.autoregression import Dependence
from hetcp._noise.cells import Cells
from hetcp._noise.level import FEW_EVENTS
from hetcp._noise.model import Noise, noise_from_steps, tail_dimension
from hetcp.detection.placing import place
from hetcp.detection.scanner import make_scanner
from hetcp.detection.search import Search

STRICT, LOOSE = 2.6, 1.3  # thresholds: about a 1% and a 25% chance of a false alarm
RARE_EVENT_MARGIN = 1.0  # two rare events in a row are no segment
# Wrong weights bias Welch's variance a little, which very many columns would make significant.
LARGEST_DIMENSION = 50
# Changes times the dimension. Beyond this, the few that polishing would add or drop do not repay its time.
POLISHED = 200


@dataclass(frozen=True, eq=False)
class Sketch:
    """A filter, and the changes and the noise that the pilot sees through it."""

    dependence: Dependence
    splits: list[int]  # at the strict threshold
    hints: list[int]  # those, and the rest at the loose one
    noise: Noise

    def placed(self, cells: Cells) -> "Sketch":
        """With the changes at their exact rows, which a filter blurs."""
        moved = dict(
            zip(self.hints, place(cells, self.dependence.coefficients, self.noise, self.hints), strict=True)
        )
        splits = sorted({moved.get(split, split) for split in self.splits})
        return dataclasses.replace(self, splits=splits, hints=list(moved.values()))


def pilot(cells: Cells, dependence: Dependence, threads: int, like: Noise | None = None) -> Sketch:
    filtered = cells.filtered(dependence.coefficients)
    noise = noise_from_steps(filtered, like)
    events = cells.events(noise.inverse_scales > 0)
    limits = max(events, 1), dependence.slow_dimension, tail_dimension(filtered, noise), LARGEST_DIMENSION
    modest = noise.with_dimension_below(min(limits))
    scanner = make_scanner(filtered, modest, threads, prior_rows=10 / modest.dimension)
    margin = RARE_EVENT_MARGIN * (events < FEW_EVENTS)
    scores = Search(scanner, LOOSE + margin).scored_changes(0, cells.n, POLISHED / noise.dimension)
    hints = list(scores)
    splits = [split for split, score in zip(hints, scores.values(), strict=True) if score > STRICT + margin]
    return Sketch(dependence, splits, hints, noise)
