"""A design: how many units of which parts."""

from dataclasses import dataclass

import numpy as np

from relmilp.arrays import Ints
from relmilp.system.parts import Parts


@dataclass(frozen=True, eq=False)
class Design:
    """The rows of the parts table in use, in stage order, and the units of each."""

    rows: Ints
    counts: Ints

    def stage_units(self, parts: Parts) -> Ints:
        return np.bincount(parts.stage[self.rows], self.counts, parts.stage_count).astype(np.int64)

    def by_name(self, parts: Parts) -> dict[str, dict[str, int]]:
        named: dict[str, dict[str, int]] = {stage: {} for stage in parts.names.stages}
        stages = parts.stage[self.rows].tolist()
        for stage, row, count in zip(stages, self.rows.tolist(), self.counts.tolist(), strict=True):
            named[parts.names.stages[stage]][parts.names.parts[row]] = count
        return named
