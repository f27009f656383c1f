"""A system's hardware, and a design for it: how many units of which parts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.model.measures import Measure
from relmilp.model.parts import Parts
from relmilp.model.resource import Resource
from relmilp.model.structure.layout import Structure


@dataclass(frozen=True, eq=False)
class Design:
    """The rows of the parts table in use, in stage order, and the units of each."""

    rows: Ints
    counts: Ints
    #: With sites: the spares of each row at each site (columns). None stands for the best placement.
    placement: Ints | None = None

    def stage_units(self, parts: Parts) -> Ints:
        return np.bincount(parts.stage[self.rows], self.counts, parts.stage_count).astype(np.int64)

    def by_name(self, parts: Parts) -> dict[str, dict[str, int]]:
        named: dict[str, dict[str, int]] = {stage: {} for stage in parts.names.stages}
        stages = parts.stage[self.rows].tolist()
        for stage, row, count in zip(stages, self.rows.tolist(), self.counts.tolist(), strict=True):
            named[parts.names.stages[stage]][parts.names.parts[row]] = count
        return named


@dataclass(frozen=True, eq=False)
class System:
    """All that the steps after this one know about the hardware."""

    parts: Parts
    resources: Mapping[str, Resource]  # the constraints across stages too
    structure: Structure

    @property
    def measure(self) -> Measure:
        return self.parts.measure

    def loss(self, stage_losses: Floats) -> float:
        return min(self.structure.loss(stage_losses), self.measure.worst)

    def with_bounds(self, lowest: Ints, highest: Floats) -> "System":
        """A row whose range is left empty is no longer allowed."""
        allowed = self.parts.allowed & (lowest <= highest)
        return replace(self, parts=replace(self.parts, lowest=lowest, highest=highest, allowed=allowed))
