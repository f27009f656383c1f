"""The 0-1 model as a PuLP problem, using only the calls that PuLP 3 and 4 share."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from relmilp.common.tolerances import ROW_BREACH
from relmilp.milp.labels import Expression, Labels
from relmilp.milp.zero_one import ZeroOneModel


def build(model: ZeroOneModel, labels: Labels) -> Any:
    """A new LpProblem for the model, with its variables and the labels' expressions as attributes."""
    import pulp

    built = pulp.LpProblem("relmilp", pulp.LpMinimize)
    system = add_to(built, "", model, labels)
    built += _linear(system.variables, (list(range(len(model.cost))), model.cost.tolist(), 0.0)), "objective"
    del system.variables
    vars(built).update(vars(system))
    return built


def add_to(built: Any, prefix: str, model: ZeroOneModel, labels: Labels) -> SimpleNamespace:
    """Add the model's variables and rows to an LpProblem, with the `prefix` before their names.

    Returns its `variables`, those of each family by stage and option, and the labels' expressions.
    """
    import pulp

    variables = [
        built.add_variable(prefix + name, 0, 1, pulp.LpInteger if binary else pulp.LpContinuous)
        for name, binary in zip(labels.variable_names(), model.binary.tolist(), strict=True)
    ]
    row_names = labels.row_names(len(model.rows.rhs))
    for name, (indices, coefficients, rhs, equal) in zip(row_names, model.rows, strict=True):
        left = _linear(variables, (indices, coefficients, 0.0))
        built += (left == rhs if equal else left <= rhs), prefix + name
    system = SimpleNamespace(variables=variables)
    for key, variable in zip(labels.keys, variables, strict=True):
        vars(system).setdefault(key[0], {})[key[1:]] = variable
    if labels.hazard:
        system.hazard = _linear(variables, labels.hazard)
        for name, expressions in labels.indexed_expressions.items():
            setattr(system, name, _Expressions(variables, expressions))
    return system


def _linear(variables: list[Any], expression: Expression) -> Any:
    import pulp

    indices, coefficients, constant = expression
    linear = pulp.lpSum([constant])
    # This takes a third of the time of lpSum, which makes an expression of each term.
    for index, coefficient in zip(indices, coefficients, strict=True):
        if coefficient:
            linear.addterm(variables[index], coefficient)
    return linear


class _Expressions(Mapping[Any, Any]):
    """PuLP expressions by stage, part or resource. Each is built when it is asked for, since few ever are."""

    def __init__(self, variables: list[Any], expressions: Mapping[Any, Expression]) -> None:
        self._variables = variables
        self._expressions = expressions

    def __getitem__(self, key: object) -> Any:
        return _linear(self._variables, self._expressions[key])

    def __iter__(self) -> Iterator[Any]:
        return iter(self._expressions)

    def __len__(self) -> int:
        return len(self._expressions)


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
