"""The 0-1 model as a PuLP problem, using only the calls that PuLP 3 and 4 share."""

from pathlib import Path
from typing import Any

from relmilp.common.tolerances import ROW_BREACH
from relmilp.milp.labels import Expression, Labels
from relmilp.milp.zero_one import ZeroOneModel


def build(model: ZeroOneModel, labels: Labels) -> Any:
    """A new LpProblem for the model, with its variables and the labels' expressions as attributes."""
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
    row_names = labels.row_names(len(model.rows.rhs))
    for name, (indices, coefficients, rhs, equal) in zip(row_names, model.rows, strict=True):
        left = linear((indices, coefficients, 0.0))
        built += (left == rhs if equal else left <= rhs), name
    for key, variable in zip(labels.keys, variables, strict=True):
        vars(built).setdefault(key[0], {})[key[1:]] = variable
    if labels.hazard:
        built.hazard = linear(labels.hazard)
        for name, expressions in labels.indexed_expressions.items():
            setattr(built, name, {key: linear(expression) for key, expression in expressions.items()})
    return built


def values_of(built: Any) -> dict[str, float | None]:
    """The value of each variable of a PuLP problem, by name. It is None before the problem is solved."""
    return {variable.name: variable.varValue for variable in built.variables()}


def broken_constraint(built: Any) -> str | None:
    """The name of a constraint that the PuLP problem's current values break, or None."""
    for constraint in built.constraints():
        if constraint.value() is not None and not constraint.valid(ROW_BREACH * (1 + abs(constraint.constant))):
            return str(constraint.name or constraint)
    return None


def write(model: ZeroOneModel, path: Path) -> list[str]:
    """Write the model as an LP file through PuLP, and return each variable's name in that file."""
    labels = Labels.numbered(model)
    build(model, labels).writeLP(str(path))
    return labels.variable_names()
