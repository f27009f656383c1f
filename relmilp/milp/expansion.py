"""One binary for each step from an option to the next; a step needs the one before it."""

import numpy as np

from relmilp.arrays import Floats, Ints
from relmilp.milp.zero_one import Encoding, Rows


class Expansion(Encoding):
    family = "step"

    def __init__(self, start: Ints, cost: Floats) -> None:
        super().__init__(start, cost)
        # Steps lead away from the cheapest option. From the dearest, a hazard of 1e-12 would be
        # the difference of numbers near 1, and lost.
        self._order = np.lexsort((cost, self.stage))
        self._steps = np.flatnonzero(np.arange(len(cost)) > start[self.stage])
        self.option = self._order[self._steps]
        self.binary = np.ones(len(self._steps), dtype=np.bool_)
        later = np.flatnonzero(np.diff(self._steps) == 1) + 1
        row, ones = np.arange(len(later)), np.ones(len(later))
        variables, signs = np.concatenate([later, later - 1]), np.concatenate([ones, -ones])
        self.rows = Rows.from_entries(np.tile(row, 2), variables, signs, 0 * ones, equal=False)

    def linear(self, values: Floats) -> tuple[Floats, Floats]:
        ordered = values[self._order]
        return ordered[self._steps] - ordered[self._steps - 1], ordered[self.start[:-1]]

    def decode(self, solution: Floats) -> Ints:
        taken = np.bincount(self.stage[self._steps[solution > 0.5]], minlength=len(self.start) - 1)
        return np.asarray(self._order[self.start[:-1] + taken])
