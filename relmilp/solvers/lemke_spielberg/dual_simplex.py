"""The linear relaxation, by a dual simplex method that starts each node from the last one's basis.

The simplex only proposes multipliers. The bound is then worked out from the programme's own
data, and is valid for any multipliers of 0 or more, so rounding in the tableau cannot cut off
a solution.
"""

import math
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import PIVOT_PREFERENCE, SIMPLEX_ZERO, STEP_ROUNDING
from relmilp.solvers.lemke_spielberg.programme import Programme

_LEAST_ROW_SCALE = 1e-100
_PIVOTS_BEFORE_RESET = 2000


@dataclass(frozen=True)
class Relaxed:
    """The result of a linear relaxation: a lower bound, the relaxed point, and each variable's reduced cost."""

    bound: float  # infinite if the relaxation has no solution
    point: Floats
    reduced_costs: Floats


class Relaxation:
    """The linear relaxation of a 0-1 programme, as a dense simplex tableau that is kept between solves.

    Variables 0 to n - 1 are the programme's, and the rest are the rows' slacks. The tableau holds: basic variables =
    values - tableau @ the variables outside the basis.
    """

    def __init__(self, programme: Programme, deadline: Deadline) -> None:
        self._programme = programme
        self._deadline = deadline
        self._row_scale = np.abs(programme.A).max(axis=1, initial=_LEAST_ROW_SCALE)
        self._cost_scale = float(np.abs(programme.c).max(initial=0)) or 1.0
        self._reset()

    def _reset(self) -> None:
        rows, size = self._programme.A.shape
        self._tableau = self._programme.A / self._row_scale[:, None]
        self._values = self._programme.b / self._row_scale
        self._costs = self._programme.c / self._cost_scale
        self._outside = np.arange(size)
        self._basis = size + np.arange(rows)
        self._pivots = 0

    def solve(self, lower: Floats, upper: Floats) -> Relaxed:
        """Solve the relaxation with the variables between these bounds, starting from the last basis."""
        if self._pivots > _PIVOTS_BEFORE_RESET:
            self._reset()
        rows, size = self._tableau.shape
        low = np.append(lower, np.zeros(rows))
        high = np.append(upper, np.full(rows, np.inf))
        # With each outside variable at its cheaper bound, any basis is a valid start.
        x = low.copy()
        cheaper_high = self._outside[(self._costs < 0) & (self._outside < size)]
        x[cheaper_high] = high[cheaper_high]
        for _ in range(5 * (rows + size)):
            basic = self._values - self._tableau @ x[self._outside]
            x[self._basis] = basic
            breach = np.maximum(low[self._basis] - basic, basic - high[self._basis])
            if breach.max(initial=0) <= SIMPLEX_ZERO or self._deadline.expired:
                break
            row = int(breach.argmax())
            leaving = self._basis[row]
            direction = 1.0 if basic[row] < low[leaving] else -1.0
            column = self._entering(direction * self._tableau[row], x, low, high)
            if column is None:
                if self._proves_infeasible(row, direction, lower, upper):
                    return Relaxed(math.inf, x[:size], np.zeros(size))
                break
            x[leaving] = low[leaving] if direction > 0 else high[leaving]
            self._pivot(row, column)
        multipliers = self._row_multipliers(self._costs) * self._cost_scale
        bound, reduced_costs = self._lagrangian(self._programme.c, multipliers, lower, upper)
        return Relaxed(bound, np.clip(x[:size], lower, upper), reduced_costs)

    def _entering(self, row: Floats, x: Floats, low: Floats, high: Floats) -> int | None:
        """The dual ratio test: the column that repairs the violated row at least cost, or None if none can."""
        outside = self._outside
        helps_by_rising = (row < -SIMPLEX_ZERO) & (x[outside] < high[outside])
        helps_by_falling = (row > SIMPLEX_ZERO) & (x[outside] > low[outside])
        candidates = np.flatnonzero(helps_by_rising | helps_by_falling)
        if not len(candidates):
            return None
        # The small addend breaks ties towards large pivots, which are the stable ones.
        ratios = (np.abs(self._costs[candidates]) + PIVOT_PREFERENCE) / np.abs(row[candidates])
        return int(candidates[ratios.argmin()])

    def _pivot(self, row: int, column: int) -> None:
        pivot = self._tableau[row, column]
        entries = self._tableau[:, column].copy()
        new_row = self._tableau[row] / pivot
        new_value = self._values[row] / pivot
        new_row[column] = 1 / pivot
        self._tableau[:, column] = 0
        touched = np.flatnonzero(entries)
        self._tableau[touched] -= np.outer(entries[touched], new_row)
        self._values -= entries * new_value
        self._tableau[row] = new_row
        self._values[row] = new_value
        cost = self._costs[column]
        self._costs[column] = 0
        self._costs -= cost * new_row
        self._basis[row], self._outside[column] = self._outside[column], self._basis[row]
        self._pivots += 1

    def _row_multipliers(self, by_column: Floats) -> Floats:
        """Multipliers for the programme's rows, from the entries in the columns of their slack variables."""
        rows, size = self._tableau.shape
        everything = np.zeros(size + rows)
        everything[self._outside] = by_column
        return np.asarray(np.maximum(everything[size:], 0) / self._row_scale)

    def _proves_infeasible(self, row: int, direction: float, lower: Floats, upper: Floats) -> bool:
        """Whether the combination of rows behind this tableau row is one that no point can meet."""
        multipliers = self._row_multipliers(direction * self._tableau[row])
        slack_row = self._basis[row] - len(lower)
        if slack_row >= 0:
            multipliers[slack_row] = 1 / self._row_scale[slack_row]
        return self._lagrangian(np.zeros(len(lower)), multipliers, lower, upper)[0] > 0

    def _lagrangian(self, costs: Floats, multipliers: Floats, lower: Floats, upper: Floats) -> tuple[float, Floats]:
        """The Lagrangian bound at these multipliers, lowered to allow for rounding, and the reduced costs."""
        reduced_costs = costs + multipliers @ self._programme.A
        bound = np.minimum(reduced_costs * lower, reduced_costs * upper).sum() - multipliers @ self._programme.b
        rounding = STEP_ROUNDING * (
            np.abs(reduced_costs).sum() + multipliers @ (self._row_scale + np.abs(self._programme.b))
        )
        return float(bound - rounding), reduced_costs
