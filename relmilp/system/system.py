"""The System."""

import dataclasses
from collections.abc import Mapping

from relmilp.arrays import Floats, Ints
from relmilp.structure.layout import Structure
from relmilp.system.measure import Measure
from relmilp.system.parts import Parts
from relmilp.system.resource import Resource


@dataclasses.dataclass(frozen=True, eq=False)
class System:
    """All that the steps after this one know about the hardware."""

    parts: Parts
    resources: Mapping[str, Resource]  # the constraints across stages too
    structure: Structure

    @property
    def measure(self) -> Measure:
        return self.parts.measure

    def hazard(self, stage_hazards: Floats) -> float:
        return min(self.structure.hazard(stage_hazards), self.measure.worst)

    def with_bounds(self, lowest: Ints, highest: Floats) -> "System":
        return dataclasses.replace(self, parts=dataclasses.replace(self.parts, lowest=lowest, highest=highest))
