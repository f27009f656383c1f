"""Three ways to write "one option in each stage" in binary variables: one-of-k, expansion and Balas binary.

Each is an Encoding: its variables, the rows that keep them consistent, and a linear form for any amount that the
options have. All three have the same linear relaxation.

One-of-k is from Gen, Okuno and Shinofuji, "An Optimizing Method in System Reliability with Failure-Modes by Implicit
Enumeration Algorithm". The others are from section 3.3 of Kumar, "Optimization of System Reliability of Life Support
Systems Using an Integer Programming".
"""

from typing import Any

import numpy as np

from relmilp.common.arrays import Floats, Ints, ranges, segment_argmin, starts_of
from relmilp.milp.zero_one import Encoding, Rows


class OneOfK(Encoding):
    """The one-of-k formulation: one binary for each option, and each stage's binaries sum to 1."""

    family = "choose"

    def __init__(self, start: Ints, cost: Floats) -> None:
        super().__init__(start, cost)
        self.option = np.arange(len(cost))
        self.binary = np.ones(len(cost), dtype=np.bool_)
        self.rows = Rows.from_entries(self.stage, self.option, np.ones(len(cost)), np.ones(len(start) - 1), equal=True)

    def linear(self, values: Floats) -> tuple[Floats, Floats]:
        return np.concatenate([values, np.zeros(len(self.bits))]), np.zeros(len(self.start) - 1)

    def amounts(self, coefficients: Floats) -> Floats:
        of_options, of_bits = np.split(coefficients, [len(self.option)])
        return np.asarray(of_options + self._has_bit_set().T @ of_bits)

    def encode(self, choice: Ints) -> Floats:
        chosen = np.isin(self.option, choice).astype(np.float64)
        return np.concatenate([chosen, self._has_bit_set() @ chosen])

    def _has_bit_set(self) -> Any:
        """A sparse matrix of which options (columns) have each bit (rows) set in their number."""
        from scipy.sparse import csr_array

        stage, position = self.bits.T
        sizes = np.diff(self.start)[stage]
        number = ranges(np.zeros_like(sizes), sizes)
        is_set = (number >> np.repeat(position, sizes)) & 1
        shape = len(self.bits), len(self.option)
        return csr_array((is_set.astype(np.float64), ranges(self.start[stage], sizes), starts_of(sizes)), shape)

    def decode(self, solution: Floats) -> Ints:
        return segment_argmin(-solution[: len(self.option)], self.start)


class Expansion(Encoding):
    """The expansion formulation: one binary for each step up to the next option, which needs the step before it."""

    family = "step"

    def __init__(self, start: Ints, cost: Floats) -> None:
        super().__init__(start, cost)
        # Steps lead away from the cheapest option. From the dearest, a loss of 1e-12 would be
        # the difference of numbers near 1, and lost.
        self._order = np.lexsort((cost, self.stage))
        self._steps = np.flatnonzero(np.arange(len(cost)) > start[self.stage])
        self.option = self._order[self._steps]
        self.binary = np.ones(len(self._steps), dtype=np.bool_)
        later = np.flatnonzero(np.diff(self._steps) == 1) + 1
        row = np.arange(len(later))
        ones = np.ones(len(later))
        variables = np.concatenate([later, later - 1])
        signs = np.concatenate([ones, -ones])
        self.rows = Rows.from_entries(np.tile(row, 2), variables, signs, np.zeros(len(later)), equal=False)

    def linear(self, values: Floats) -> tuple[Floats, Floats]:
        ordered = values[self._order]
        return ordered[self._steps] - ordered[self._steps - 1], ordered[self.start[:-1]]

    def amounts(self, coefficients: Floats) -> Floats:
        ordered = np.zeros(len(self._order))
        ordered[self._steps] = coefficients
        amounts = np.zeros(len(ordered))
        # Stage by stage, so that one stage's large numbers do not swallow another's small ones.
        for stage in np.unique(self.stage[ordered != 0]).tolist():
            of_stage = slice(*self.start[stage : stage + 2])
            amounts[self._order[of_stage]] = np.cumsum(ordered[of_stage])
        return amounts

    def encode(self, choice: Ints) -> Floats:
        place = np.argsort(self._order)[choice]
        return (self._steps <= place[self.stage[self._steps]]).astype(np.float64)

    def decode(self, solution: Floats) -> Ints:
        is_taken = solution[: len(self._steps)] > 0.5
        taken = np.bincount(self.stage[self._steps[is_taken]], minlength=len(self.start) - 1)
        return np.asarray(self._order[self.start[:-1] + taken])


class Balas(OneOfK):
    """The Balas formulation: the chosen option's number in binary digits, tied to continuous weights.

    Bits alone are linear only in the option's number, and losses are not. So each option has a weight, and the weights
    of the options that have a bit set sum to that bit. Once the bits are whole, only the option with exactly those bits
    can have any weight.
    """

    family = "weight"

    def __init__(self, start: Ints, cost: Floats) -> None:
        super().__init__(start, cost)
        lengths = np.ceil(np.log2(np.diff(start))).astype(np.int64)
        stage_of_bit = np.repeat(np.arange(len(lengths)), lengths)
        self.bits = np.column_stack([stage_of_bit, ranges(np.zeros_like(lengths), lengths)])
        count = len(self.bits)
        self.binary = np.arange(len(cost) + count) >= len(cost)
        number = self.option - start[self.stage]
        option, position = np.nonzero((number[:, None] >> np.arange(lengths.max())) & 1)
        self.rows += Rows.from_entries(
            np.concatenate([starts_of(lengths)[self.stage[option]] + position, np.arange(count)]),
            np.concatenate([option, len(cost) + np.arange(count)]),
            np.concatenate([np.ones(len(option)), -np.ones(count)]),
            np.zeros(count),
            equal=True,
        )


FORMULATIONS: dict[str, type[Encoding]] = {"one-of-k": OneOfK, "expansion": Expansion, "balas": Balas}
