"""One binary for each option; a stage's sum to 1."""

import numpy as np

from relmilp.arrays import Floats, Ints, segment_argmin
from relmilp.milp.zero_one import Encoding, Rows


class OneOfK(Encoding):
    family = "choose"

    def __init__(self, start: Ints, cost: Floats) -> None:
        super().__init__(start, cost)
        self.option = np.arange(len(cost))
        self.binary = np.ones(len(cost), dtype=np.bool_)
        self.rows = Rows.from_entries(self.stage, self.option, np.ones(len(cost)), np.ones(len(start) - 1), equal=True)

    def linear(self, values: Floats) -> tuple[Floats, Floats]:
        return np.concatenate([values, np.zeros(len(self.bits))]), np.zeros(len(self.start) - 1)

    def decode(self, solution: Floats) -> Ints:
        return segment_argmin(-solution[: len(self.option)], self.start)
