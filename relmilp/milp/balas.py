"""The option's number in binary digits, tied to continuous weights.

Bits alone are linear only in the option's number, and hazards are not. So each option has a
weight, and the weights of the options that have a bit set sum to that bit. Once the bits are
whole, only the option with exactly those bits can have any weight.
"""

import numpy as np

from relmilp.arrays import Floats, Ints, ranges, starts_of
from relmilp.milp.one_of_k import OneOfK
from relmilp.milp.zero_one import Rows


class Balas(OneOfK):
    family = "weight"

    def __init__(self, start: Ints, cost: Floats) -> None:
        super().__init__(start, cost)
        lengths = np.ceil(np.log2(np.diff(start))).astype(np.int64)
        self.bits = np.column_stack([np.repeat(np.arange(len(lengths)), lengths), ranges(0 * lengths, lengths)])
        count = len(self.bits)
        self.binary = np.arange(len(cost) + count) >= len(cost)
        number = self.option - start[self.stage]
        option, position = np.nonzero(number[:, None] >> np.arange(lengths.max()) & 1)
        self.rows += Rows.from_entries(
            np.concatenate([starts_of(lengths)[self.stage[option]] + position, np.arange(count)]),
            np.concatenate([option, len(cost) + np.arange(count)]),
            np.concatenate([np.ones(len(option)), -np.ones(count)]),
            np.zeros(count),
            equal=True,
        )
