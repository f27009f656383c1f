"""The best solution of a model that its user has extended.

The dynamic programme knows nothing of the user's variables, so here the proof is a 0-1 solver's. It is believed only
at a scale where its tolerances are far below what `optimal` promises, and only if it says the same twice: as asked,
and then with no presolve, where solvers most often lose a design, and in the plainest formulation.

Invariant: the incumbent has passed verification, and meets each of the user's rows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_min, spread
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.tolerances import LOOSE_ROUNDING, PROMISE, PROVED_GAP, SOLVER_GAP, SOLVER_RESOLUTION
from relmilp.milp.extended.row_scaling import coefficient_matrix
from relmilp.milp.extension import Extension
from relmilp.milp.formulations import FORMULATIONS, OneOfK
from relmilp.milp.zero_one import NO_EXTRAS, Effort, Extras
from relmilp.solvers import highs
from relmilp.solvers.by_cores import ZeroOneSolver
from relmilp.solvers.contract import Route

# The incumbent's value, as the solver sees it. Its absolute gap is then far below what `optimal` promises.
_OBJECTIVE_SIZE = 1e6
# Each solve either sharpens the scale or rules out a design that only a tolerance let in.
_MOST_SOLVES = 30


@dataclass(frozen=True)
class Solution:
    choice: Ints
    extras: Floats
    value: float


class _Reply(NamedTuple):
    """A solver's answer, in the extension's own terms."""

    choice: Ints | None
    extras: Floats
    bound: float
    finished: bool
    unsafe_row: str | None


class ExtensionSearch:
    """After `run`, no solution is better than `bound`, which is infinite if there is none.

    Args:
        extension: the model.
        route: its solver is a ZeroOneSolver.
        accept: verifies a choice against the problem's own limits.
        gap: the share of the objective within which a solution is enough.
        deadline: when to stop with what there is.
    """

    def __init__(
        self, extension: Extension, route: Route, accept: Callable[[Ints], bool], gap: float, deadline: Deadline
    ) -> None:
        assert isinstance(route.solver, ZeroOneSolver)
        self._extension = extension
        self._solver = route.solver
        #: The solver that must agree, without presolve.
        self.confirmer = highs.SOLVER if route.solver.needs_a_second_opinion else route.solver
        self._formulation = FORMULATIONS[route.formulation]
        self._accept = accept
        self._gap = gap
        self._deadline = deadline
        #: The solver's bounds, by whether it presolved.
        self._claims: dict[bool, float] = {}
        #: Whether the solver is given the relaxation that has no far bounds.
        self._is_relaxed = False
        self.incumbent: Solution | None = None
        self.model_size = (0, 0)
        #: What went wrong, if anything did.
        self.trouble = ""

    @property
    def size(self) -> float:
        """What a gap is a share of: the incumbent's value or, if that is 0, the finest cost."""
        costs = np.abs(np.append(self._extension.knapsack.cost, self._extension.extra_cost))
        if self.incumbent is None:
            return float(costs.max(initial=0)) or 1.0
        return abs(self.incumbent.value) or float(costs.min(where=costs > 0, initial=1))

    @property
    def bound(self) -> float:
        """The lesser of the solver's two, once it has tried both ways. One that the incumbent refutes is dropped."""
        most = self.incumbent.value + PROVED_GAP * self.size if self.incumbent else math.inf
        claims = [claim for claim in self._claims.values() if claim <= most]
        if len(claims) < 2:
            # One alone may give a gap, but no proof.
            return claims[0] - 2 * PROMISE * self.size if claims and self.incumbent else -math.inf
        return min(claims)

    def run(self) -> None:
        if _has_an_endless_gain(self._extension):
            self._refuse_unless_it_has_no_solution()
            return
        relaxed = self._extension.relaxed()
        if relaxed.extras.open_sides > self._extension.extras.open_sides and not _has_an_endless_gain(relaxed):
            self._is_relaxed = True
            self._solve_both_ways()
            if self._is_settled_by(self.bound):
                return
            # A far bound may bind after all.
            self._is_relaxed = False
            self.trouble = ""
        self._solve_both_ways()

    def _is_settled_by(self, bound: float) -> bool:
        if self.incumbent is None:
            return bound == math.inf
        return self.incumbent.value - bound <= max(self._gap, PROVED_GAP) * self.size

    def _solve_both_ways(self) -> None:
        for presolve in (True, False) if self._solver.is_believed else (True,):
            if not self._solve_at_a_fine_scale(presolve):
                return

    def _solve_at_a_fine_scale(self, presolve: bool) -> bool:
        """Until the scale suits the answer. False if the solver did not finish."""
        for _ in range(_MOST_SOLVES):
            if self._deadline.expired:
                return False
            unit = self.size / _OBJECTIVE_SIZE
            reply = self._ask(self._extension, unit, presolve)
            if reply.choice is not None and not self._is_allowed(reply.choice):
                # The solver's tolerance let it in.
                self._extension = self._extension.excluding(reply.choice)
                continue
            has_improved = reply.choice is not None and self._offer(reply.choice, reply.extras)
            is_fine_enough = SOLVER_RESOLUTION * unit <= PROVED_GAP * self.size
            if is_fine_enough and self._solver.is_believed and not reply.unsafe_row:
                self._claims[presolve] = reply.bound
            if not reply.finished:
                self.trouble = self.trouble or f"{self._solver.name} stopped at a limit before it had finished."
                return False
            # A better incumbent narrows the extras, and so may give the rows a finer scale too.
            is_settled = self.incumbent is None or self.incumbent.value - reply.bound <= PROVED_GAP * self.size
            if is_fine_enough and not (has_improved and (reply.unsafe_row or not is_settled)):
                if reply.unsafe_row:
                    self.trouble = f'The numbers in "{reply.unsafe_row}" are too far apart for a proof.'
                return True
        self.trouble = f"After {_MOST_SOLVES} solves, {self._solver.name} still gave designs that just miss a limit."
        return False

    def _ask(self, extension: Extension, unit: float, presolve: bool) -> _Reply:
        if self.incumbent:
            extension = extension.costing_at_most(self.incumbent.value)
        if self._is_relaxed:
            extension = extension.relaxed()
        kept = self._options_worth_their_cost()
        # With no choice in any stage, the expansion would have no variable.
        formulation = self._formulation if presolve and len(kept) > extension.knapsack.stage_count else OneOfK
        model, offset, units, unsafe_row = extension.as_model(formulation, kept, unit)
        self.model_size = max(self.model_size, (int(model.binary.sum()), len(model.rows.rhs)))
        gap = max(self._gap * _OBJECTIVE_SIZE * bool(self.incumbent), SOLVER_GAP)
        self._deadline.say("solving the model" + " again, without presolve" * (not presolve))
        solver = self._solver if presolve else self.confirmer
        answer = solver.solve_as_set(model, Effort(self._deadline, gap, presolve), None)
        bound = (answer.bound + offset - SOLVER_RESOLUTION) * unit
        if answer.values is None:
            return _Reply(None, NO_EXTRAS.lower, bound, answer.finished, unsafe_row)
        if not model.is_solution(answer.values):
            self.trouble = f"The values from {self._solver.name} are not whole."
            return _Reply(None, NO_EXTRAS.lower, -math.inf, False, unsafe_row)
        extras = answer.values[len(answer.values) - len(units) :] * units
        return _Reply(kept[model.encoding.decode(answer.values)], extras, bound, answer.finished, unsafe_row)

    def _options_worth_their_cost(self) -> Ints:
        """One that is dearer than the incumbent, with all else at its least, cannot win and would spoil the scale."""
        extension = self._extension
        knapsack = extension.knapsack
        if self.incumbent is None:
            return np.arange(len(knapsack.cost))
        headroom = self.incumbent.value - extension.lowest + LOOSE_ROUNDING * (self.size + abs(extension.constant))
        is_kept = knapsack.cost - spread(segment_min(knapsack.cost, knapsack.start), knapsack.start) <= headroom
        is_kept[self.incumbent.choice] = True
        return np.flatnonzero(is_kept)

    def _is_allowed(self, choice: Ints) -> bool:
        """By the problem's limits; and by each of the user's rows, with its extras at their most helpful."""
        extras = self._extension.extras
        for row in self._extension.rows:
            helpful = np.where(row.coefficients > 0, extras.lower, np.where(row.coefficients < 0, extras.upper, 0))
            if np.isfinite(helpful).all() and not row.holds(choice, helpful, extras.is_whole):
                return False
        return self._accept(choice)

    def _offer(self, choice: Ints, values: Floats) -> bool:
        """Whether it is the new incumbent."""
        extension = self._extension
        extras = self._polished(choice, values)
        if broken := [row.name for row in extension.rows if not row.holds(choice, extras, extension.extras.is_whole)]:
            self.trouble = (
                f'Worked out exactly, the solver\'s solution breaks "{broken[0]}". The usual cause is a coefficient or '
                "a bound that is far larger than it need be."
            )
            return False
        value = extension.value(choice, extras)
        if self.incumbent and value >= self.incumbent.value:
            return False
        self.incumbent = Solution(choice, extras, value)
        return True

    def _polished(self, choice: Ints, values: Floats) -> Floats:
        """The whole extras rounded, and the others worked out again to suit those and the choice."""
        extension = self._extension
        extras = extension.extras
        values = np.clip(np.where(extras.is_whole, np.rint(values), values), extras.lower, extras.upper)
        if (is_free := ~extras.is_whole).any():
            matrix = coefficient_matrix(extension.rows, extras)
            rooms = np.array([row.room - row.weights[choice].sum() for row in extension.rows])
            rooms -= matrix @ (values * extras.is_whole)
            free = Extras(extras.lower[is_free], extras.upper[is_free], extras.is_whole[is_free])
            better = highs.least_linear(extension.extra_cost[is_free], matrix[:, is_free], rooms, free)
            values[is_free] = values[is_free] if better is None else better
        return np.clip(values, extras.lower, extras.upper)

    def _refuse_unless_it_has_no_solution(self) -> None:
        """With an endless gain, any solution shows that there is no best one."""
        self._extension = replace(self._extension, extra_cost=0 * self._extension.extra_cost)
        self._solve_both_ways()
        if self.incumbent:
            text = "The objective has no least value: one of your variables can improve it without end."
            raise InputError(f"{text} Give it a bound.", "unbounded")


def _has_an_endless_gain(extension: Extension) -> bool:
    """Whether the extras can go for ever in a direction that lowers the objective."""
    extras = extension.extras
    cost = extension.extra_cost
    if math.isfinite(extras.least(cost)):
        return False
    endless = Extras(-1.0 * np.isinf(extras.lower), 1.0 * np.isinf(extras.upper), extras.is_whole)
    matrix = coefficient_matrix(extension.rows, extras)
    direction = highs.least_linear(cost, matrix, np.zeros(len(extension.rows)), endless)
    return direction is not None and cost @ direction < -PROMISE * (np.abs(cost) @ np.abs(direction))
