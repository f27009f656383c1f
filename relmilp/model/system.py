"""A system's hardware, and a design for it: how many units of which parts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.model.measures import Measure
from relmilp.model.parts import Parts
from relmilp.model.resource import Resource
from relmilp.model.structure.network import Structure


@dataclass(frozen=True, eq=False)
class Design:
    """A design: the rows of the parts table that it uses, in stage order, and the number of units of each."""

    rows: Ints
    counts: Ints
    #: With sites: the spares of each row at each site (columns). None means the best placement.
    placement: Ints | None = None

    def stage_units(self, parts: Parts) -> Ints:
        """The number of units in each stage, summed over the parts that are mixed in it."""
        return np.bincount(parts.stage[self.rows], self.counts, parts.stage_count).astype(np.int64)

    def by_name(self, parts: Parts) -> dict[str, dict[str, int]]:
        """The design as {stage name: {part name: units}}."""
        named: dict[str, dict[str, int]] = {stage: {} for stage in parts.names.stages}
        stages = parts.stage[self.rows].tolist()
        for stage, row, count in zip(stages, self.rows.tolist(), self.counts.tolist(), strict=True):
            named[parts.names.stages[stage]][parts.names.parts[row]] = count
        return named


@dataclass(frozen=True, eq=False)
class System:
    """The hardware to be optimised: its parts, the resources that they use, and how its stages are connected."""

    parts: Parts
    resources: Mapping[str, Resource]  # the constraints across stages too
    structure: Structure

    @property
    def measure(self) -> Measure:
        """The measure that the system is judged by, such as reliability or fill rate."""
        return self.parts.measure

    def loss(self, stage_losses: Floats) -> float:
        """The whole system's loss, from the loss of each stage."""
        return min(self.structure.loss(stage_losses), self.measure.worst)

    def with_bounds(self, lowest: Ints, highest: Floats) -> "System":
        """The same system, with these bounds on each row's units. A row whose range is empty is no longer allowed."""
        allowed = self.parts.allowed & (lowest <= highest)
        return replace(self, parts=replace(self.parts, lowest=lowest, highest=highest, allowed=allowed))
