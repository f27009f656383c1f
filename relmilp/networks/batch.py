"""Many partial designs of some tied stages, side by side in arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relmilp.arrays import Floats, Ints
from relmilp.hazards import as_hazard


@dataclass(frozen=True)
class Batch:
    """One partial design in each column."""

    picks: Ints  # its alternative at each layer so far
    reach: Floats  # the chance of each node of the next layer
    use: Floats  # of each signed resource, so far
    least: Floats  # of each signed resource, however it is completed

    @property
    def level(self) -> int:
        return len(self.picks)

    @property
    def size(self) -> int:
        return len(self.picks.T)

    @property
    def hazard(self) -> Floats:
        """Of complete designs."""
        return as_hazard(self.reach[0], self.reach[1])

    def take(self, kept: Ints | slice) -> "Batch":
        return Batch(self.picks[:, kept], self.reach[:, kept], self.use[:, kept], self.least[:, kept])

    @staticmethod
    def joined(batches: Sequence["Batch"]) -> "Batch":
        columns = zip(*((b.picks, b.reach, b.use, b.least) for b in batches), strict=True)
        return batches[0] if len(batches) == 1 else Batch(*map(np.hstack, columns))
