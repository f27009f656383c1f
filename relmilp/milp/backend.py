"""A 0-1 solver as a back end of the expanding core: the core is scaled for it, and its answer is checked.

A solver's tolerances are absolute, and near 1e-6. So the objective is scaled to about 1e6 and each row to about 1e4,
and the outcome reports its `resolution`: the least difference in cost that the solver could see.

Invariant: a design from the solver counts only once it is verified. Its claim that there is none is checked by the
dynamic programme, and its claim that a design is best by a narrow pass of that programme. If a check is too large to
finish, the outcome's remark says so.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.errors import SolverError
from relmilp.common.tolerances import ROW_SLACK, SOLVER_GAP, SOLVER_RESOLUTION, TINY
from relmilp.milp.zero_one import Answer, Effort, Encoding, ModelSolver, ZeroOneModel
from relmilp.search.knapsack.backend import CoreProblem
from relmilp.search.knapsack.dynamic_programme import FULL_PASSES, NARROW_PASSES
from relmilp.search.knapsack.knapsack import Knapsack, Outcome, sums_exactly

_OBJECTIVE_SIZE = 1e6
_ROW_SIZE = 1e4
# Whole numbers up to this are left alone, since solvers make use of them.
_LARGEST_WHOLE = 1e6


def scaled(knapsack: Knapsack) -> tuple[Knapsack, float]:
    """The knapsack scaled to suit a solver's tolerances, and the original cost of one unit of the scaled objective."""
    has_whole_weights = np.array([sums_exactly(row) for row in knapsack.weights], dtype=np.bool_)
    is_integral = has_whole_weights & (knapsack.capacity <= _LARGEST_WHOLE)
    size = np.maximum(knapsack.capacity, knapsack.weights.max(axis=1))
    row_unit = np.where(is_integral, 1.0, size / _ROW_SIZE)
    # A design exactly on a limit must not be lost to rounding, as when a modeller writes 12 digits.
    capacity = knapsack.capacity / row_unit + np.where(is_integral, 0, ROW_SLACK)
    dearest = float(knapsack.cost.max())
    keep_whole = sums_exactly(knapsack.cost) and dearest <= _LARGEST_WHOLE
    unit = 1.0 if keep_whole else max(dearest / _OBJECTIVE_SIZE, TINY / _OBJECTIVE_SIZE)
    return Knapsack(knapsack.start, knapsack.cost / unit, knapsack.weights / row_unit[:, None], capacity), unit


@dataclass(frozen=True)
class Milp:
    """A back end that solves a core with a 0-1 solver, and checks its answer with the dynamic programme."""

    name: str
    formulation: type[Encoding]
    solver: ModelSolver

    def __call__(self, core: CoreProblem) -> Outcome:
        outcome = self._ask(core, presolve=True)
        if outcome is not None and _is_quickly_refuted(core, outcome):
            outcome = None
        if outcome is not None and (_has_a_useful_design(core, outcome) or not outcome.finished):
            return outcome
        # A design can be verified, but "there is none" cannot, and solvers do say it wrongly.
        by_dp = _by_dynamic_programme(core)
        size = outcome.model_size if outcome else (0, 0)
        remark = ""
        if outcome is None or by_dp.choice is not None:
            remark = f"The answer from {self.name} was wrong, so the dynamic programme took over."
        if by_dp.finished or core.deadline.expired:
            return replace(by_dp, model_size=size, remark=remark)
        # Presolve is where solvers most often lose a design.
        again = self._ask(replace(core, known=min(core.known, _value(core, by_dp.choice))), presolve=False)
        if again is None:
            raise SolverError(
                f"{self.name} gave a wrong answer: it reported the model as solved, but a better design is known. "
                'Use solver "dp" or "auto".'
            )
        if again.finished and not _has_a_useful_design(core, again):
            remark = (
                f"The proof that no design was overlooked rests on {self.name}, run with and without presolve. "
                "The dynamic programme reached its size limit before it could confirm the proof."
            )
        return replace(again, remark=remark)

    def _ask(self, core: CoreProblem, presolve: bool) -> Outcome | None:
        """Run the solver on the core. None if its answer is malformed, or worse than a design that is known."""
        knapsack, unit = scaled(core.knapsack)
        model = ZeroOneModel.of(knapsack, self.formulation)
        effort = Effort(core.deadline, min(max(core.tolerance / unit, SOLVER_GAP), 1e15), presolve)
        resolution = 0.0 if unit == 1 and sums_exactly(knapsack.cost) else SOLVER_RESOLUTION * unit
        answer = self.solver(model, effort)
        choice = _choice_in(answer, model)
        value = _value(core, choice)
        bound = (answer.bound + model.constant) * unit
        if not answer.finished:
            return Outcome(choice, min(bound - resolution, core.known), False, model_size=model.size)
        if (choice is None and answer.values is not None) or value > core.known + effort.gap * unit + resolution:
            return None
        bound = min(max(bound, value - effort.gap * unit), value)
        return Outcome(choice, bound, True, resolution, model_size=model.size)


class LoosenedMilp(Milp):
    """A back end for a solver whose tolerances the user has loosened. Its design is taken as the core's best.

    The caller must claim no proof. The solver's claim that there is no design is still checked, so that "infeasible"
    stays true.
    """

    def __call__(self, core: CoreProblem) -> Outcome:
        outcome = self._ask(replace(core, known=math.inf), presolve=True)
        if outcome is not None and (_has_a_useful_design(core, outcome) or not outcome.finished):
            return outcome
        return _by_dynamic_programme(core)


class UntrustedMilp(Milp):
    """A back end for a solver with unknown tolerances. Its design is used; any proof is the dynamic programme's."""

    def __call__(self, core: CoreProblem) -> Outcome:
        knapsack, _ = scaled(core.knapsack)
        model = ZeroOneModel.of(knapsack, self.formulation)
        answer = self.solver(model, Effort(core.deadline, SOLVER_GAP))
        choice = _choice_in(answer, model)
        value = _value(core, choice)
        by_dp = _by_dynamic_programme(replace(core, known=min(core.known, value)))
        if answer.error and (by_dp.choice is not None or math.isfinite(core.known)) and not core.deadline.expired:
            raise SolverError(f"{self.name} failed on a model that has a solution: {answer.error}")
        if by_dp.choice is not None and answer.finished:
            verdict = "the dynamic programme improved on its answer"
        elif by_dp.finished:
            verdict = "the dynamic programme confirmed its answer" if answer.finished else "the proof is relmilp's own"
        else:
            verdict = "its answer is not a proof, and the dynamic programme could not finish one"
        return Outcome(
            choice if by_dp.choice is None else by_dp.choice,
            by_dp.bound,
            by_dp.finished,
            model_size=model.size,
            remark=f"relmilp cannot set the tolerances of {self.name.split(',')[0]}, so {verdict}.",
        )


def _choice_in(answer: Answer, model: ZeroOneModel) -> Ints | None:
    """The option of each stage in a solver's answer. None if it has no values, or they are not a design."""
    if answer.values is None or not model.is_solution(answer.values):
        return None
    return model.encoding.decode(answer.values)


def _value(core: CoreProblem, choice: Ints | None) -> float:
    return math.inf if choice is None else core.knapsack.value(choice)


def _has_a_useful_design(core: CoreProblem, outcome: Outcome) -> bool:
    """Whether the outcome has a design that counts. With none known before, it must be within the ceiling.

    A model has no row for the ceiling, so an optimum above it is another way to say that there is no design.
    """
    if outcome.choice is None:
        return False
    return math.isfinite(core.known) or _value(core, outcome.choice) <= core.knapsack.ceiling


def _is_quickly_refuted(core: CoreProblem, outcome: Outcome) -> bool:
    """Whether one narrow pass of the dynamic programme finds a design below the solver's bound.

    A solver's presolve can lose the optimum of even a tiny model. A narrow pass sees all of a small core.
    """
    if not outcome.finished or outcome.choice is None:
        return False
    below_the_bound = replace(core, known=outcome.bound, tolerance=max(core.tolerance, outcome.resolution))
    return NARROW_PASSES[0](below_the_bound).choice is not None


def _by_dynamic_programme(core: CoreProblem) -> Outcome:
    best = None
    for one_pass in FULL_PASSES:
        outcome = one_pass(core)
        if outcome.choice is not None:
            best = outcome.choice
            core = replace(core, known=_value(core, outcome.choice))
        if outcome.finished:
            break
    return replace(outcome, choice=best)
