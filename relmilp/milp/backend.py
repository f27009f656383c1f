"""A 0-1 solver as a back end of the expanding core: the core is scaled for it, and its answer is checked.

A solver's tolerances are absolute, and near 1e-6. So the objective is scaled to about 1e6 and each row to about 1e4,
and the outcome reports its `resolution`: the least difference in cost that the solver could see.

Invariant: a design from the solver counts only once it is verified. Its claim that there is none is checked by the
dynamic programme, and its claim that a design is best by a narrow pass of it. A remark says when a check was too large.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from relmilp.common.errors import SolverError
from relmilp.common.tolerances import ROW_SLACK, SOLVER_GAP, SOLVER_RESOLUTION, TINY
from relmilp.milp.zero_one import Effort, Encoding, ModelSolver, ZeroOneModel
from relmilp.search.knapsack.backend import CoreProblem
from relmilp.search.knapsack.dynamic_programme import FULL_PASSES, NARROW_PASSES
from relmilp.search.knapsack.knapsack import Knapsack, Outcome, sums_exactly

_OBJECTIVE_SIZE = 1e6
_ROW_SIZE = 1e4
# Whole numbers up to this are left alone, since solvers make use of them.
_LARGEST_WHOLE = 1e6


def scaled(knapsack: Knapsack) -> tuple[Knapsack, float]:
    """The knapsack as a solver should see it, and the cost that one unit of its objective stands for."""
    is_integral = np.array([sums_exactly(row) for row in knapsack.weights], dtype=np.bool_) & (
        knapsack.capacity <= _LARGEST_WHOLE
    )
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
    name: str
    formulation: type[Encoding]
    solver: ModelSolver

    def __call__(self, core: CoreProblem) -> Outcome:
        outcome = self._ask(core, presolve=True)
        if outcome is not None and _is_quickly_refuted(core, outcome):
            outcome = None
        if outcome is not None and (_is_wanted(core, outcome) or not outcome.finished):
            return outcome
        # A design can be verified, but "there is none" cannot, and solvers do say it wrongly.
        own = _by_dynamic_programme(core)
        size = outcome.model_size if outcome else (0, 0)
        is_refuted = outcome is None or own.choice is not None
        remark = f"The answer from {self.name} was wrong, so the dynamic programme took over." if is_refuted else ""
        if own.finished or core.deadline.expired:
            return replace(own, model_size=size, remark=remark)
        # Presolve is where solvers most often lose a design.
        again = self._ask(replace(core, known=min(core.known, _value(core, own))), presolve=False)
        if again is None:
            raise SolverError(
                f"{self.name} gave a wrong answer: it called a model solved, but a better design is known. "
                'Use solver "dp" or "auto".'
            )
        if again.finished and not _is_wanted(core, again):
            remark = (
                f"That no design was overlooked rests on {self.name}, with and without presolve: "
                "the dynamic programme outgrew its limit before it could confirm that."
            )
        return replace(again, remark=remark)

    def _ask(self, core: CoreProblem, presolve: bool) -> Outcome | None:
        """None if the solver's answer is malformed, or refuted by the design that is known."""
        knapsack, unit = scaled(core.knapsack)
        model = ZeroOneModel.of(knapsack, self.formulation)
        effort = Effort(core.deadline, min(max(core.tolerance / unit, SOLVER_GAP), 1e15), presolve)
        resolution = 0.0 if unit == 1 and sums_exactly(knapsack.cost) else SOLVER_RESOLUTION * unit
        size = int(model.binary.sum()), len(model.rows.rhs)
        answer = self.solver(model, effort)
        choice = None
        if answer.values is not None and model.is_solution(answer.values):
            choice = model.encoding.decode(answer.values)
        value = math.inf if choice is None else core.knapsack.value(choice)
        bound = (answer.bound + model.constant) * unit
        if not answer.finished:
            return Outcome(choice, min(bound - resolution, core.known), False, model_size=size)
        if (choice is None and answer.values is not None) or value > core.known + effort.gap * unit + resolution:
            return None
        return Outcome(choice, min(max(bound, value - effort.gap * unit), value), True, resolution, model_size=size)


class LoosenedMilp(Milp):
    """The solver's design is taken for the core's best, as the user's options ask. The caller must claim no proof.

    Its word that there is no design is still checked, so that "infeasible" stays true.
    """

    def __call__(self, core: CoreProblem) -> Outcome:
        outcome = self._ask(replace(core, known=math.inf), presolve=True)
        if outcome is not None and (_is_wanted(core, outcome) or not outcome.finished):
            return outcome
        return _by_dynamic_programme(core)


class UntrustedMilp(Milp):
    """The solver proposes a design, and only the dynamic programme proves anything."""

    def __call__(self, core: CoreProblem) -> Outcome:
        knapsack, _ = scaled(core.knapsack)
        model = ZeroOneModel.of(knapsack, self.formulation)
        answer = self.solver(model, Effort(core.deadline, SOLVER_GAP))
        choice = None
        if answer.values is not None and model.is_solution(answer.values):
            choice = model.encoding.decode(answer.values)
        value = math.inf if choice is None else core.knapsack.value(choice)
        own = _by_dynamic_programme(replace(core, known=min(core.known, value)))
        if answer.complaint and (own.choice is not None or math.isfinite(core.known)) and not core.deadline.expired:
            raise SolverError(f"{self.name} failed on a model that has a solution: {answer.complaint}")
        if own.choice is not None and answer.finished:
            verdict = "the dynamic programme improved on its answer"
        elif own.finished:
            verdict = "the dynamic programme confirmed its answer" if answer.finished else "the proof is relmilp's own"
        else:
            verdict = "its word is no proof, and the dynamic programme could not finish one"
        return Outcome(
            choice if own.choice is None else own.choice,
            own.bound,
            own.finished,
            model_size=(int(model.binary.sum()), len(model.rows.rhs)),
            remark=f"relmilp cannot set the tolerances of {self.name.split(',')[0]}, so {verdict}.",
        )


def _value(core: CoreProblem, outcome: Outcome) -> float:
    return math.inf if outcome.choice is None else core.knapsack.value(outcome.choice)


def _is_wanted(core: CoreProblem, outcome: Outcome) -> bool:
    """A model has no row for the ceiling, so an optimum above it is another way to say that there is no design."""
    return outcome.choice is not None and (math.isfinite(core.known) or _value(core, outcome) <= core.knapsack.ceiling)


def _is_quickly_refuted(core: CoreProblem, outcome: Outcome) -> bool:
    """A solver's presolve can lose the optimum of even a tiny model. A narrow pass sees all of a small core."""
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
            core = replace(core, known=_value(core, outcome))
        if outcome.finished:
            break
    return replace(outcome, choice=best)
