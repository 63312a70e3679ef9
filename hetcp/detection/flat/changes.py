"""The changes of a level that is flat between them: the calibrated scan's answer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetcp._engine.decision import Change
from hetcp._engine.settings import Settings
from hetcp._noise.cells import SHORTEST, Cells
from hetcp.detection.flat.calibration import Found, calibrated_changes, refuted
from hetcp.detection.flat.constraints import exactly, without_short_segments
from hetcp.detection.flat.pilot import PilotFit
from hetcp.detection.flat.serial import Serial
from hetcp.detection.plain.change import Plain


@dataclass(frozen=True, eq=False)
class FlatScan:
    """`many` is what the pilot sees if the rows are independent."""

    cells: Cells
    many: PilotFit
    given: Sequence[Plain]
    settings: Settings

    def _independent(self) -> Found:
        own = self.cells, self.many.with_given(self.given), self.settings
        return refuted(*own) or calibrated_changes(*own)

    def _plain_scores(self, found: Found) -> dict[int, float]:
        """Of the plain changes, which no scan may drop or move."""
        given = {plain.split for plain in self.given}
        return {change.split: change.statistic for change in found.changes if change.split in given}

    def run(self, may_depend: bool, min_size: int) -> tuple[Found, int | None]:
        """Also the number of changes in independent rows, if they are more and fit about as well."""
        if not may_depend:
            return self._independent(), None
        serial = Serial(self.cells, self.many, self.given, self.settings)
        found = refuted(self.cells, serial.cautious.with_given(self.given), self.settings) or serial.changes()
        if not (found.dependence.order and serial.independence_fits_alike(len(found.changes))):
            return found, None
        more = len(self.at_least_apart(self._independent(), min_size))
        return found, more if more > len(found.changes) else None

    def at_least_apart(self, found: Found, min_size: int) -> list[Change]:
        """The changes, less those that leave a segment of under `min_size` rows."""
        if np.diff([0, *found.splits, self.cells.n]).min() >= min_size:
            return found.changes
        kept = set(without_short_segments(found, min_size, self.settings, self._plain_scores(found)))
        return [change for change in found.changes if change.split in kept]

    def exactly(self, count: int, found: Found, changes: list[Change], min_size: int) -> list[Change]:
        """The best `count` changes, each with its p-value."""
        calibration, splits = found.calibration, [change.split for change in changes]
        search = calibration.search
        if count > len(changes) and found.dependence.order:
            # The user knows of changes that the filter has absorbed.
            search = calibrated_changes(self.cells, self.many, self.settings).calibration.search
        best = exactly(count, search, splits, max(min_size, SHORTEST), self._plain_scores(found))
        edges = [0, *best, self.cells.n]
        known = {change.split: change for change in changes}
        return [
            known.get(split) or calibration.change(split, calibration.search.strongest(start, end).score)
            for start, split, end in zip(edges, edges[1:], edges[2:], strict=False)
        ]
