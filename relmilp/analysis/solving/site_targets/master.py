"""The master problem of column generation: choose one candidate placement for each stage, within the constraints.

No proof rests on HiGHS's answer.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relmilp.analysis.solving.site_targets.candidates import Candidates, Constraints
from relmilp.common.arrays import Floats, Ints
from relmilp.common.deadline import Deadline
from relmilp.milp.zero_one import Effort
from relmilp.solvers import highs

# What the objective and each row come to in the model, so that HiGHS's tolerances are small beside them.
_SIZE = 1e4
# The cost of overflowing a row by its whole capacity, in typical objectives. It keeps the linear programme feasible.
_OVERFLOW_COST = 1e3
# A target is lowered by this share, which is more than HiGHS may pass it by.
_MARGIN = 1e-7
_LARGEST_ENTRY = 1e12
# HiGHS's heuristics find its designs at the root. Branching took twice as long, and found none better.
_MOST_NODES = 1
_ENOUGH_GAP = 1e-5


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The optimum of the master problem's linear relaxation, with the multiplier of each constraint."""

    cost: float
    multipliers: Floats
    #: For each candidate, its share of its stage, and its reduced cost.
    shares: Floats
    reduced: Floats
    overflows: bool


@dataclass(frozen=True, eq=False)
class Master:
    """Chooses one candidate placement for each stage with HiGHS, either fractionally or in whole numbers."""

    constraints: Constraints
    #: The stage of each row of the parts table.
    stage: Ints
    #: About what a design costs.
    typical_cost: float

    def relaxed(self, candidates: Candidates, deadline: Deadline) -> Relaxation | None:
        """Solve the linear relaxation, which may blend each stage's candidates. Return None if HiGHS fails."""
        model = self._model(candidates, self.constraints.capacity)
        count = len(self.constraints.capacity)
        index = np.arange(count)
        model.addCols(
            count,
            np.full(count, _OVERFLOW_COST),
            np.zeros(count),
            np.full(count, np.inf),
            count,
            index,
            index,
            -np.ones(count),
        )
        highs.run(model, Effort(deadline, 0.0))
        solution = model.getSolution()
        if not solution.dual_valid:
            return None
        shares, overflow = np.split(np.array(solution.col_value), [-count])
        unit = self.typical_cost / _SIZE
        multipliers = np.maximum(-np.array(solution.row_dual[:count]), 0) * _SIZE * unit
        cost = model.getInfo().objective_function_value * unit
        return Relaxation(
            cost, multipliers, shares, np.array(solution.col_dual[:-count]), bool(overflow.max() > _MARGIN)
        )

    def choice(self, candidates: Candidates, deadline: Deadline) -> Ints | None:
        """Return the indices of a good feasible choice of candidates, in stage order, or None if none is found."""
        capacity = self.constraints.capacity.copy()
        capacity[: self.constraints.target_count] *= 1 - _MARGIN
        model = self._model(candidates, capacity)
        size = len(candidates.cost)
        model.changeColsIntegrality(size, np.arange(size), np.ones(size, np.uint8))
        model.setOptionValue("mip_max_nodes", _MOST_NODES)
        highs.run(model, Effort(deadline, _ENOUGH_GAP * _SIZE))
        if not highs.has_solution(model):
            return None
        chosen = np.flatnonzero(np.array(model.getSolution().col_value) > 0.5)
        return chosen[np.argsort(self.stage[candidates.part[chosen]])]

    def _model(self, candidates: Candidates, capacity: Floats) -> Any:
        """Return the HiGHS model: a column for each candidate, a row for each constraint, then one for each stage."""
        import highspy

        model = highspy.Highs()
        model.silent()
        ones = np.ones(self.stage.max() + 1)
        lower = np.append(np.full(len(capacity), -np.inf), ones)
        no_entries = np.zeros(0)
        model.addRows(len(lower), lower, np.append(capacity * _SIZE, ones), 0, no_entries, no_entries, no_entries)

        size, count = candidates.weights.shape
        entries = np.column_stack([np.minimum(candidates.weights * _SIZE, _LARGEST_ENTRY), np.ones(size)])
        rows = np.column_stack([np.tile(np.arange(count), (size, 1)), count + self.stage[candidates.part]])
        cost = np.minimum(candidates.cost * (_SIZE / self.typical_cost), _LARGEST_ENTRY)
        start = np.arange(size) * (count + 1)
        model.addCols(
            size, cost, np.zeros(size), np.full(size, np.inf), entries.size, start, rows.ravel(), entries.ravel()
        )
        return model
