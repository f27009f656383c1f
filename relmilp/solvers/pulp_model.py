"""The 0-1 model in PuLP, in the calls that versions 3 and 4 share."""

from pathlib import Path
from typing import Any

import numpy as np

from relmilp.arrays import Floats
from relmilp.clock import OutOfTimeError
from relmilp.formulations.labels import Expression, Labels
from relmilp.formulations.model import ZeroOneModel
from relmilp.solvers import cbc, highs
from relmilp.solvers.answer import UNFINISHED, Answer, Effort


def build(model: ZeroOneModel, labels: Labels) -> Any:
    import pulp

    built = pulp.LpProblem("relmilp", pulp.LpMinimize)
    variables = [
        built.add_variable(name, 0, 1, pulp.LpInteger if binary else pulp.LpContinuous)
        for name, binary in zip(labels.variable_names(), model.binary, strict=True)
    ]

    def linear(expression: Expression) -> Any:
        indices, coefficients, constant = expression
        return pulp.lpSum([a * variables[j] for j, a in zip(indices, coefficients, strict=True)]) + constant

    built += linear((list(range(len(variables))), model.cost.tolist(), 0.0)), "objective"
    for name, (indices, coefficients, rhs, equal) in zip(
        labels.row_names(len(model.rows.rhs)), model.rows, strict=True
    ):
        left = linear((indices, coefficients, 0.0))
        built += (left == rhs if equal else left <= rhs), name
    for key, variable in zip(labels.keys, variables, strict=True):
        vars(built).setdefault(key[0], {})[key[1:]] = variable
    if labels.hazard:
        built.hazard = linear(labels.hazard)
        built.units = {stage: linear(expression) for stage, expression in labels.units.items()}
        built.use = {name: linear(expression) for name, expression in labels.use.items()}
    return built


def values_of(built: Any) -> dict[str, float | None]:
    return {variable.name: variable.varValue for variable in built.variables()}


def broken_constraint(built: Any) -> str | None:
    for constraint in built.constraints():
        if constraint.value() is not None and not constraint.valid(1e-4 * (1 + abs(constraint.constant))):
            return str(constraint.name or constraint)
    return None


def solve_with_highs(model: ZeroOneModel, effort: Effort) -> Answer:
    import pulp

    class Interruptible(pulp.HiGHS):  # type: ignore[misc]
        def callSolver(self, lp: Any, **_: object) -> None:
            highs.run(lp.solverModel, effort)

    labels = Labels.numbered(model)
    built = build(model, labels)
    try:
        built.solve(Interruptible(msg=False))
    except OutOfTimeError:
        return UNFINISHED
    values: Floats | None = None
    # PuLP fills in values even when there is no solution.
    if highs.has_solution(built.solverModel):
        found = values_of(built)
        values = np.array([found.get(name) or 0.0 for name in labels.variable_names()])
    return highs.answer(built.solverModel, values)


def solve_with_cbc(model: ZeroOneModel, effort: Effort) -> Answer:
    def write(path: Path) -> list[str]:
        labels = Labels.numbered(model)
        build(model, labels).writeLP(str(path))
        return labels.variable_names()

    return cbc.solve_file(write, model, effort)
