"""The best solution of a model that its user has extended.

The dynamic programme knows nothing of the user's variables, so here the proof is a 0-1 solver's. It is believed only
at a scale where its tolerances are far below what `optimal` promises, and it solves both with and without presolve,
which is where solvers most often lose a design.

Invariant: the incumbent has passed verification, and meets each of the user's rows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_min, spread
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import LOOSE_ROUNDING, PROVED_GAP, SOLVER_GAP, SOLVER_RESOLUTION
from relmilp.errors import InputError
from relmilp.milp.extension import Extension
from relmilp.milp.formulations import FORMULATIONS, OneOfK
from relmilp.milp.zero_one import Answer, Effort, Extras
from relmilp.solvers import highs
from relmilp.solvers.by_cores import ZeroOneSolver
from relmilp.solvers.contract import Route

_OBJECTIVE_SIZE = 1e6
_MOST_ROUNDS = 15


@dataclass(frozen=True)
class Solution:
    choice: Ints
    extras: Floats
    value: float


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
        self._formulation = FORMULATIONS[route.formulation]
        self._accept = accept
        self._gap = gap
        self._deadline = deadline
        self._claims: list[float] = []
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
        """A claim that the incumbent refutes is dropped."""
        most = self.incumbent.value + PROVED_GAP * self.size if self.incumbent else math.inf
        return min((claim for claim in self._claims if claim <= most), default=-math.inf)

    def run(self) -> None:
        presolve = True
        for _ in range(_MOST_ROUNDS):
            if self._deadline.expired:
                break
            unit = self.size / _OBJECTIVE_SIZE
            answer, choice, bound = self._ask(self._extension, unit, presolve)
            if choice is not None and not self._is_allowed(choice):
                # The solver's tolerance let it in.
                self._extension = self._extension.excluding(choice)
                continue
            if choice is not None and answer.values is not None:
                self._offer(choice, answer.values)
            if choice is None and answer.finished and self.incumbent is None:
                self._require_a_least_value()
            is_fine_enough = SOLVER_RESOLUTION * unit <= PROVED_GAP * self.size
            if is_fine_enough and self._solver.is_believed:
                self._claims.append(bound)
            if not answer.finished or (is_fine_enough and not (presolve and self._solver.is_believed)):
                break
            presolve &= not is_fine_enough

    def _ask(self, extension: Extension, unit: float, presolve: bool) -> tuple[Answer, Ints | None, float]:
        """The solver's answer, its choice if it has one, and its bound."""
        kept = self._options_worth_their_cost()
        # With no choice in any stage, the expansion would have no variable.
        formulation = self._formulation if len(kept) > extension.knapsack.stage_count else OneOfK
        model, offset = extension.as_model(formulation, kept, unit)
        self.model_size = max(self.model_size, (int(model.binary.sum()), len(model.rows.rhs)))
        gap = max(self._gap * _OBJECTIVE_SIZE * bool(self.incumbent), SOLVER_GAP)
        self._deadline.say("solving the model" + " again, without presolve" * (not presolve))
        answer = self._solver.solve_as_set(model, Effort(self._deadline, gap, presolve), None)
        if answer.values is None:
            return answer, None, (answer.bound + offset) * unit
        if not model.is_solution(answer.values):
            self.trouble = f"The values from {self._solver.name} are not whole."
            return Answer(None, -math.inf, finished=False), None, -math.inf
        return answer, kept[model.encoding.decode(answer.values)], (answer.bound + offset - SOLVER_RESOLUTION) * unit

    def _options_worth_their_cost(self) -> Ints:
        """One that is dearer than the incumbent, with all else at its least, cannot win and would spoil the scale."""
        extension = self._extension
        knapsack = extension.knapsack
        if self.incumbent is None:
            return np.arange(len(knapsack.cost))
        least = segment_min(knapsack.cost, knapsack.start)
        lowest = float(least.sum()) + extension.extras.least(extension.extra_cost) + extension.constant
        headroom = self.incumbent.value - lowest + LOOSE_ROUNDING * (self.size + abs(extension.constant))
        is_kept = knapsack.cost - spread(least, knapsack.start) <= headroom
        is_kept[self.incumbent.choice] = True
        return np.flatnonzero(is_kept)

    def _is_allowed(self, choice: Ints) -> bool:
        """By the problem's limits, and by those of the user's rows that have no extras."""
        no_extras = np.zeros(len(self._extension.extra_cost))
        pure = (row for row in self._extension.rows if not row.coefficients.any())
        return self._accept(choice) and all(row.holds(choice, no_extras) for row in pure)

    def _offer(self, choice: Ints, values: Floats) -> None:
        extension = self._extension
        extras = self._polished(choice, values[len(values) - len(extension.extra_cost) :])
        if broken := [row.name for row in extension.rows if not row.holds(choice, extras)]:
            self.trouble = (
                f'Once it is rounded to whole numbers, the solver\'s solution breaks "{broken[0]}". '
                "A very large coefficient on a binary variable is the usual cause: make it as small as it can be."
            )
        elif self.incumbent is None or extension.value(choice, extras) < self.incumbent.value:
            self.incumbent = Solution(choice, extras, extension.value(choice, extras))

    def _polished(self, choice: Ints, values: Floats) -> Floats:
        """The whole extras rounded, and the others worked out again to suit those and the choice."""
        extension = self._extension
        extras = extension.extras
        values = np.clip(np.where(extras.is_whole, np.rint(values), values), extras.lower, extras.upper)
        if extras.is_whole.all():
            return values
        lower = np.where(extras.is_whole, values, extras.lower)
        upper = np.where(extras.is_whole, values, extras.upper)
        mixed = [row for row in extension.rows if row.coefficients.any()]
        rooms = np.array([row.room - row.weights[choice].sum() for row in mixed])
        matrix = np.array([row.coefficients for row in mixed]).reshape(len(mixed), len(values))
        free = Extras(lower, upper, np.zeros(len(values), np.bool_))
        better = highs.least_linear(extension.extra_cost, matrix, rooms, free)
        return values if better is None else better

    def _require_a_least_value(self) -> None:
        """Solvers have one word for a model with no solution and for one with no best solution."""
        extension = self._extension
        if math.isfinite(extension.extras.least(extension.extra_cost)):
            return
        aimless = Extension(extension.knapsack, extension.rows, extension.extras, 0 * extension.extra_cost, 0, 0)
        answer, choice, _ = self._ask(aimless, self.size / _OBJECTIVE_SIZE, presolve=False)
        if choice is not None:
            text = (
                "The objective has no least value: one of your variables can improve it without end. Give it a bound."
            )
            raise InputError(text, "unbounded")
        if not answer.finished:
            self._claims.append(-math.inf)
