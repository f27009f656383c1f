"""The data of the reference solver's 0-1 programme, checked, and the tests on it that allow for rounding."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags, Floats
from relmilp.common.errors import InputError
from relmilp.common.tolerances import BOUND_ROUNDING, NEARLY_ONE, TINY


@dataclass(frozen=True, eq=False)
class Programme:
    """A pure 0-1 programme: minimise c @ y subject to A @ y <= b."""

    c: Floats
    A: Floats
    b: Floats

    @staticmethod
    def from_arrays(c: Any, A: Any, b: Any) -> "Programme":
        """Build a programme from a user's lists or arrays. Raises InputError for a bad shape or number."""
        try:
            costs = np.array(c, dtype=np.float64)
            rhs = np.array(b, dtype=np.float64)
            matrix = np.array(A.toarray() if hasattr(A, "toarray") else A, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError("c, A and b must hold numbers, and the rows of A must be of one length.") from None
        if not matrix.size and not (rhs.size and costs.size):
            matrix = np.zeros((rhs.size, costs.size))
        if costs.ndim != 1 or rhs.ndim != 1 or matrix.shape != (len(rhs), len(costs)):
            raise InputError(
                f"The shapes do not fit: c is {costs.shape}, A {matrix.shape} and b {rhs.shape}. "
                "Give A a row for each element of b, and a column for each element of c."
            )
        if not all((np.abs(array) < 1e100).all() for array in (costs, matrix, rhs)):
            raise InputError("c, A and b must be finite, and below 1e100. Leave out a row that has no limit.")
        return Programme(costs, matrix, rhs)

    def complemented(self, origin: Flags) -> "Programme":
        """The same programme in z = y xor origin, so that z = 0 is the origin. Its costs are relative to it.

        Its rows are loosened by all the rounding that they could suffer, so that no test loses a solution.
        """
        sign = np.where(origin, -1.0, 1.0)
        rounding = BOUND_ROUNDING * (np.abs(self.A).sum(axis=1) + np.abs(self.b))
        return Programme(self.c * sign, self.A * sign, self.b - self.A @ origin + rounding)

    def admits(self, y: Flags) -> bool:
        """Whether the 0-1 point `y` meets every row.

        Rounding is allowed for in the chosen terms alone: 0.1 + 0.2 fits in 0.3, and a big M hides no violation.
        """
        return bool((self.A @ y <= self.b + BOUND_ROUNDING * (np.abs(self.A) @ y + np.abs(self.b)) / 2).all())

    def least_improvement(self) -> float:
        """How much cheaper a better solution must be: nearly a whole last digit, if the costs are short decimals."""
        noise = max(10 * BOUND_ROUNDING * float(np.abs(self.c).sum()), TINY)
        for places in range(7):
            digits = np.rint(self.c * 10.0**places)
            if np.array_equal(digits / 10.0**places, self.c) and np.abs(digits).sum() < 1e11:
                return NEARLY_ONE * max(int(np.gcd.reduce(digits.astype(np.int64))), 1) / 10.0**places
        return noise
