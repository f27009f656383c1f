"""The search for the best solution of a model that its user has extended.

If the user's variables are whole and their rows few, the model is a knapsack, and relmilp's own search proves it.
Otherwise the proof is a 0-1 solver's, on the options that reduced-cost fixing leaves. The solver is trusted only at a
scale where its tolerances are far below what `optimal` promises, and only if two runs agree. The first is as the user
asked. The second has no presolve, where solvers most often lose a design, and the plainest formulation.

Invariant: the incumbent has passed verification, and meets each of the user's rows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_argmin, segment_min, spread
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.tolerances import LOOSE_ROUNDING, PROMISE, PROVED_GAP, SOLVER_GAP, SOLVER_RESOLUTION
from relmilp.common.tuning import TUNING
from relmilp.milp.extended.extension import Extension
from relmilp.milp.extended.row_scaling import coefficient_matrix
from relmilp.milp.extended.variables_as_stages import AllStages, Pricing, priced, variables_as_stages
from relmilp.milp.formulations import FORMULATIONS, OneOfK
from relmilp.milp.zero_one import NO_EXTRAS, Effort, Extras
from relmilp.model.question import StoppingCriterion
from relmilp.search.knapsack.backend import CoreStrategy
from relmilp.search.knapsack.expanding_core import ExpandingCore, RejectedError
from relmilp.search.knapsack.merging import merged
from relmilp.search.knapsack.reduced_cost_fixing import fixing_gap
from relmilp.solvers import auto, highs
from relmilp.solvers.contract import Route
from relmilp.solvers.core_solver import ZeroOneSolver

# The incumbent's value, as the solver sees it. Its absolute gap is then far below what `optimal` promises.
_OBJECTIVE_SIZE = 1e6
# Each solve either sharpens the scale or rules out a design that only a tolerance let in.
_MOST_SOLVES = 30
# Past so many rows, the dynamic programme is slower than a 0-1 solver.
_MOST_ROWS_TO_SEARCH = 8
_CORE_GROWTH = 4
# A first solution only has to be near the best, in the solver's units.
_ROUGH_GAP = 1e-4 * _OBJECTIVE_SIZE
# If the time limit leaves no solution, the search for one goes on for so long.
_SECONDS_OF_GRACE = 5


@dataclass(frozen=True)
class ExtendedSolution:
    """A solution of an extended model: each stage's option, the user's variables, and the objective's value."""

    choice: Ints
    extras: Floats
    value: float


class _Reply(NamedTuple):
    """A solver's answer, in the extension's own terms."""

    choice: Ints | None
    extras: Floats
    bound: float
    finished: bool
    badly_scaled_row: str | None


class ExtensionSearch:
    """Solves a model that its user has extended: by relmilp's own search if it can, and else with a 0-1 solver.

    After `run`, `incumbent` is the best solution found. No solution is better than `bound`, which is infinite if the
    model is proved infeasible.

    Args:
        extension: the model.
        route: the formulation and the solver, which must be a ZeroOneSolver.
        accept: verifies a choice against the problem's own limits.
        gap: the relative gap at which to stop.
        deadline: when to stop and keep the best so far.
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
        self._solver_bounds: dict[bool, float] = {}
        #: Whether the solver is given the relaxation that has no far bounds.
        self._is_relaxed = False
        self.incumbent: ExtendedSolution | None = None
        self.model_size = (0, 0)
        #: Whether relmilp's own search ended the matter, so that the solver was not needed.
        self.is_by_own_search = False
        #: A bound that rests on no solver.
        self._own_bound = -math.inf
        self._pricing: Pricing | None = None
        #: What went wrong, if anything did.
        self.trouble = ""

    @property
    def size(self) -> float:
        """The magnitude that gaps are relative to: the incumbent's objective or, if that is 0, the smallest cost."""
        costs = np.abs(np.append(self._extension.knapsack.cost, self._extension.extra_cost))
        if self.incumbent is None:
            return float(costs.max(initial=0)) or 1.0
        return abs(self.incumbent.value) or float(costs.min(where=costs > 0, initial=1))

    @property
    def bound(self) -> float:
        """A lower bound on the objective: relmilp's own, or the solver's if that is better."""
        return max(self._own_bound, self._solver_bound)

    @property
    def _solver_bound(self) -> float:
        """The lesser of the solver's bounds with and without presolve.

        A bound above the incumbent's value is plainly wrong, and is dropped.
        """
        most = self.incumbent.value + PROVED_GAP * self.size if self.incumbent else math.inf
        bounds = [bound for bound in self._solver_bounds.values() if bound <= most]
        if len(bounds) < 2:
            # One run alone may give a gap, but no proof.
            return bounds[0] - 2 * PROMISE * self.size if bounds and self.incumbent else -math.inf
        return min(bounds)

    def run(self, may_use_own_search: bool) -> None:
        """Solve the model, setting `incumbent` and `bound`. Raises InputError if the objective is unbounded."""
        if _has_an_unbounded_ray(self._extension):
            self._raise_unbounded_if_feasible()
            return
        as_stages = variables_as_stages(self._extension) if may_use_own_search else None
        self.is_by_own_search = bool(as_stages and as_stages.is_exact and self._search_as_a_knapsack(as_stages))
        if not self.is_by_own_search:
            self._search_with_the_solver()
        if self.incumbent is None and self.bound < math.inf and self._deadline.expired:
            self._deadline = Deadline().at_most(_SECONDS_OF_GRACE)
            self._start_from_the_relaxation()

    def _search_with_the_solver(self) -> None:
        if len(self._extension.knapsack.cost) > TUNING.first_core_of_a_users_model and not self._deadline.expired:
            self._start_from_the_relaxation()
        relaxed = self._extension.relaxed()
        if relaxed.extras.open_sides > self._extension.extras.open_sides and not _has_an_unbounded_ray(relaxed):
            self._is_relaxed = True
            self._solve_with_and_without_presolve()
            self._is_relaxed = False
            if self._is_proved_by(self.bound):
                return
            # A far bound may bind after all.
            self.trouble = ""
        self._solve_with_and_without_presolve()

    def _search_as_a_knapsack(self, as_stages: AllStages) -> bool:
        """Search with the expanding core, as for a plain problem. False if that leaves the model for the solver."""
        smaller = merged(as_stages.knapsack)
        if smaller is None:
            self._own_bound = math.inf
            return True
        knapsack = smaller.knapsack
        if len(knapsack.capacity) > _MOST_ROWS_TO_SEARCH:
            return False

        def accept(choice: Ints) -> bool:
            of_stages, values = as_stages.split(smaller.original(choice))
            is_whole = self._extension.extras.is_whole
            meets_the_rows = all(row.holds(of_stages, values, is_whole) for row in self._extension.rows)
            return meets_the_rows and self._accept(of_stages)

        strategy = CoreStrategy(auto.SOLVER.backends(Route(auto.SOLVER)))
        search = ExpandingCore(knapsack, strategy, StoppingCriterion(self._gap), accept, None, self._deadline)
        try:
            outcome = search.run()
        except RejectedError:
            # A design misses a limit by rounding alone. The solver's search rules out such designs one by one.
            outcome = None
        if search.incumbent is not None:
            choice, values = as_stages.split(smaller.original(search.incumbent))
            self.incumbent = ExtendedSolution(choice, values, self._extension.value(choice, values))
        if outcome is None:
            return False
        self.model_size = outcome.model_size
        self._own_bound = outcome.bound
        if outcome.finished and not self._gap:
            self._own_bound = self.incumbent.value if self.incumbent else math.inf
        return self._is_proved_by(self._own_bound) or self._deadline.expired

    def _start_from_the_relaxation(self) -> None:
        """Price the options, and have the solver find an incumbent among the few with the least reduced costs."""
        extension = self._extension
        # Prices need a bound on each variable. A made-up one is good enough to choose the options by.
        pricing = priced(extension.boxed(), self._deadline)
        self._find_an_incumbent(pricing)
        ceiling = self.incumbent.value if self.incumbent else math.inf
        if extension.extras.open_sides:
            pricing = priced(extension.costing_at_most(ceiling), self._deadline) if self.incumbent else None
        if pricing:
            self._pricing = pricing
            self._own_bound = max(self._own_bound, min(pricing.bound, ceiling))

    def _find_an_incumbent(self, pricing: Pricing | None) -> None:
        """Give the solver ever more options, in the order of their reduced costs, until it finds a solution."""
        knapsack = self._extension.knapsack
        reduced = pricing.reduced if pricing else np.zeros(len(knapsack.cost))
        by_reduced_cost = np.argsort(reduced, kind="stable")
        unit = ((abs(pricing.bound) if pricing else 0) or self.size) / _OBJECTIVE_SIZE
        free_options = TUNING.first_core_of_a_users_model if pricing else len(reduced)
        kept = segment_argmin(reduced, knapsack.start)
        trouble = self.trouble
        while self.incumbent is None and not self._deadline.expired:
            kept = np.union1d(kept, by_reduced_cost[: knapsack.stage_count + free_options])
            # Its bound holds only for these options, so only its design is used.
            reply = self._ask(self._extension, unit, True, kept, _ROUGH_GAP)
            if reply.choice is not None and self._is_allowed(reply.choice):
                self._offer(reply.choice, reply.extras)
            if len(kept) == len(reduced):
                break
            free_options *= _CORE_GROWTH
        self.trouble = trouble

    def _is_proved_by(self, bound: float) -> bool:
        if self.incumbent is None:
            return bound == math.inf
        return self.incumbent.value - bound <= max(self._gap, PROVED_GAP) * self.size

    def _solve_with_and_without_presolve(self) -> None:
        for presolve in (True, False) if self._solver.is_trusted else (True,):
            if not self._solve_and_rescale(presolve):
                return

    def _solve_and_rescale(self, presolve: bool) -> bool:
        """Solve again and again until the objective's scale suits the answer. False if the solver did not finish."""
        for _ in range(_MOST_SOLVES):
            if self._deadline.expired:
                return False
            unit = self.size / _OBJECTIVE_SIZE
            gap = max(self._gap * _OBJECTIVE_SIZE, SOLVER_GAP) if self.incumbent else SOLVER_GAP
            reply = self._ask(self._extension, unit, presolve, self._affordable_options(), gap)
            if reply.choice is not None and not self._is_allowed(reply.choice):
                # The solver's tolerance let it in.
                self._extension = self._extension.excluding(reply.choice)
                continue
            has_improved = reply.choice is not None and self._offer(reply.choice, reply.extras)
            is_fine_enough = SOLVER_RESOLUTION * unit <= PROVED_GAP * self.size
            if is_fine_enough and self._solver.is_trusted and not reply.badly_scaled_row:
                self._solver_bounds[presolve] = reply.bound
            if not reply.finished:
                self.trouble = self.trouble or f"{self._solver.name} stopped at a limit before it had finished."
                return False
            # A better incumbent narrows the extras, and so may give the rows a finer scale too.
            is_proved = self.incumbent is None or self.incumbent.value - reply.bound <= PROVED_GAP * self.size
            if is_fine_enough and not (has_improved and (reply.badly_scaled_row or not is_proved)):
                if reply.badly_scaled_row:
                    self.trouble = (
                        f'The coefficients of "{reply.badly_scaled_row}" are too many powers of ten apart for a proof.'
                    )
                return True
        self.trouble = f"After {_MOST_SOLVES} solves, {self._solver.name} still gave designs that just miss a limit."
        return False

    def _ask(self, extension: Extension, unit: float, presolve: bool, kept: Ints, gap: float) -> _Reply:
        """Run the solver once, with only the `kept` options, and the objective and its `gap` in this `unit`."""
        if self.incumbent:
            extension = extension.costing_at_most(self.incumbent.value)
        if self._is_relaxed:
            extension = extension.relaxed()
        # With no choice in any stage, the expansion would have no variable.
        formulation = self._formulation if presolve and len(kept) > extension.knapsack.stage_count else OneOfK
        model, offset, units, badly_scaled_row = extension.as_model(formulation, kept, unit)
        self.model_size = max(self.model_size, model.size)
        self._deadline.say("solving the model" if presolve else "solving the model again, without presolve")
        solver = self._solver if presolve else self.confirmer
        answer = solver.solve_with_settings(model, Effort(self._deadline, gap, presolve), None)
        bound = (answer.bound + offset - SOLVER_RESOLUTION) * unit
        if answer.values is None:
            return _Reply(None, NO_EXTRAS.lower, bound, answer.finished, badly_scaled_row)
        if not model.is_solution(answer.values):
            self.trouble = f"{self._solver.name} returned values that are not whole numbers, so they are not a design."
            return _Reply(None, NO_EXTRAS.lower, -math.inf, False, badly_scaled_row)
        extras = answer.values[len(answer.values) - len(units) :] * units
        return _Reply(kept[model.encoding.decode(answer.values)], extras, bound, answer.finished, badly_scaled_row)

    def _affordable_options(self) -> Ints:
        """The options that could still beat the incumbent. The dearer ones cannot win, and would spoil the scale."""
        extension = self._extension
        knapsack = extension.knapsack
        if self.incumbent is None:
            return np.arange(len(knapsack.cost))
        headroom = self.incumbent.value - extension.lowest + LOOSE_ROUNDING * (self.size + abs(extension.constant))
        is_kept = knapsack.cost - spread(segment_min(knapsack.cost, knapsack.start), knapsack.start) <= headroom
        if self._pricing:
            is_kept &= self._pricing.reduced <= fixing_gap(self.incumbent.value, self._pricing.bound)
        is_kept[self.incumbent.choice] = True
        return np.flatnonzero(is_kept)

    def _is_allowed(self, choice: Ints) -> bool:
        """Whether a choice meets the problem's limits, and each of the user's rows with its extras at their best."""
        extras = self._extension.extras
        for row in self._extension.rows:
            helpful = np.where(row.coefficients > 0, extras.lower, np.where(row.coefficients < 0, extras.upper, 0))
            if np.isfinite(helpful).all() and not row.holds(choice, helpful, extras.is_whole):
                return False
        return self._accept(choice)

    def _offer(self, choice: Ints, values: Floats) -> bool:
        """Make this solution the incumbent if it meets the user's rows and is better. Returns whether it did."""
        extension = self._extension
        extras = self._polished(choice, values)
        if broken := [row.name for row in extension.rows if not row.holds(choice, extras, extension.extras.is_whole)]:
            self.trouble = (
                f'The solver\'s solution breaks "{broken[0]}" when it is checked exactly. The usual cause is a '
                "coefficient or a bound that is far larger than necessary."
            )
            return False
        value = extension.value(choice, extras)
        if self.incumbent and value >= self.incumbent.value:
            return False
        self.incumbent = ExtendedSolution(choice, extras, value)
        return True

    def _polished(self, choice: Ints, values: Floats) -> Floats:
        """The user's variables with the whole ones rounded, and the continuous ones optimised again to suit."""
        extension = self._extension
        extras = extension.extras
        values = np.clip(np.where(extras.is_whole, np.rint(values), values), extras.lower, extras.upper)
        is_free = ~extras.is_whole
        if is_free.any():
            matrix = coefficient_matrix(extension.rows, extras)
            rooms = np.array([row.room - row.weights[choice].sum() for row in extension.rows])
            rooms -= matrix @ (values * extras.is_whole)
            free = Extras(extras.lower[is_free], extras.upper[is_free], extras.is_whole[is_free])
            better = highs.solve_lp(extension.extra_cost[is_free], matrix[:, is_free], rooms, free)
            if better is not None:
                values[is_free] = better
        return np.clip(values, extras.lower, extras.upper)

    def _raise_unbounded_if_feasible(self) -> None:
        """Raise InputError if the model has any solution. With an unbounded ray, it then has no best one."""
        self._extension = replace(self._extension, extra_cost=np.zeros_like(self._extension.extra_cost))
        self._solve_with_and_without_presolve()
        if self.incumbent:
            text = "The objective is unbounded: one of your variables can improve it without end."
            raise InputError(f"{text} Give that variable a bound.", "unbounded")


def _has_an_unbounded_ray(extension: Extension) -> bool:
    """Whether the user's variables can move for ever in a direction that lowers the objective."""
    extras = extension.extras
    cost = extension.extra_cost
    if math.isfinite(extras.least(cost)):
        return False
    lower = np.where(np.isinf(extras.lower), -1.0, 0.0)
    upper = np.where(np.isinf(extras.upper), 1.0, 0.0)
    directions = Extras(lower, upper, extras.is_whole)
    matrix = coefficient_matrix(extension.rows, extras)
    direction = highs.solve_lp(cost, matrix, np.zeros(len(extension.rows)), directions)
    return direction is not None and cost @ direction < -PROMISE * (np.abs(cost) @ np.abs(direction))
