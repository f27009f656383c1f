"""The 0-1 model as a Pyomo model, and its values and constraints after a solve."""

import math
import threading
from pathlib import Path
from typing import Any

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.errors import InputError
from relmilp.common.tolerances import ROW_BREACH
from relmilp.milp.labels import Expression, Labels
from relmilp.milp.zero_one import ZeroOneModel

# Pyomo keeps global state while it builds and writes a model.
_ONE_AT_A_TIME = threading.Lock()


def build(model: ZeroOneModel, labels: Labels) -> Any:
    """A new ConcreteModel for the model, with the labels' expressions as components."""
    import pyomo.environ as pyo

    built = pyo.ConcreteModel(name=labels.title)
    _fill(built, model, labels, with_objective=True)
    return built


def add_to(parent: Any, name: str, model: ZeroOneModel, labels: Labels) -> Any:
    """Add the model to a Pyomo model or block, as a block of this name with no objective. Returns that block."""
    import pyomo.environ as pyo

    if not parent.is_constructed():
        raise InputError("A system cannot be added to an AbstractModel. Use a ConcreteModel.", "bad-argument")
    if hasattr(parent, name):
        raise InputError(f'The model already has something called "{name}". Choose another name.', "bad-argument")
    block = pyo.Block(concrete=True)
    _fill(block, model, labels, with_objective=False)
    parent.add_component(name, block)
    return block


def _fill(built: Any, model: ZeroOneModel, labels: Labels, with_objective: bool) -> None:
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression, MonomialTermExpression

    families = {key[0]: binary for key, binary in zip(labels.keys, model.binary, strict=True)}
    for family, binary in families.items():
        index = [key[1:] for key in labels.keys if key[0] == family]
        built.add_component(family, pyo.Var(index, domain=pyo.Binary if binary else pyo.UnitInterval))
    variables = variables_of(built, labels)

    def linear(expression: Expression) -> Any:
        indices, coefficients, constant = expression
        terms = [MonomialTermExpression((a, variables[j])) for j, a in zip(indices, coefficients, strict=True)]
        return LinearExpression([*terms, constant] if constant or not terms else terms)

    if with_objective:
        built.objective = pyo.Objective(expr=linear((list(range(len(variables))), model.cost.tolist(), 0.0)))
    built.limit = pyo.Constraint(labels.limits)
    built.link = pyo.ConstraintList()
    for i, (indices, coefficients, rhs, equal) in enumerate(model.rows):
        left = linear((indices, coefficients, 0.0))
        if i < len(labels.limits):
            built.limit[labels.limits[i]] = left <= rhs
        else:
            built.link.add(left == rhs if equal else left <= rhs)
    if labels.hazard:
        built.hazard = pyo.Expression(expr=linear(labels.hazard))
        for name, expressions in labels.indexed_expressions.items():
            values = {key: linear(expression) for key, expression in expressions.items()}
            built.add_component(name, pyo.Expression(list(values), initialize=values))


def variables_of(built: Any, labels: Labels) -> list[Any]:
    """The Pyomo variables that `build` made, in the 0-1 model's column order."""
    return [built.component(key[0])[key[1:]] for key in labels.keys]


def values_of(built: Any, labels: Labels) -> Floats:
    """The values of relmilp's variables in a Pyomo model, in column order. All are NaN if it is not solved.

    A variable in no row and with no cost never reaches the solver, and is given 0.
    """
    values = np.array([variable.value for variable in variables_of(built, labels)], dtype=np.float64)
    return values if np.isnan(values).all() else np.nan_to_num(values)


def relations_of(constraint: Any) -> list[tuple[float | None, Any, float | None]]:
    """A Pyomo constraint as (lower bound, body, upper bound). A range with a variable in a bound gives two."""
    from pyomo.core.expr import RangedExpression, is_potentially_variable

    if isinstance(constraint.expr, RangedExpression):
        lower, body, upper = constraint.expr.args
        if is_potentially_variable(lower) or is_potentially_variable(upper):
            return [(None, less - more, 0.0) for less, more in ((lower, body), (body, upper)) if _are_given(less, more)]
    return [(constraint.lb, constraint.body, constraint.ub)]


def _are_given(*sides: Any) -> bool:
    """Whether none of these sides of a range is left open, with None or with an infinity."""
    from pyomo.core.expr import is_potentially_variable, value

    return all(side is not None and (is_potentially_variable(side) or not math.isinf(value(side))) for side in sides)


def whole_model(built: Any) -> Any:
    """The outermost Pyomo model that contains this block. Raises InputError if Python has discarded that model."""
    whole = built.model()
    # Pyomo holds a parent by a weak reference, and has no public way to tell a dead one from none.
    if whole._parent is not None:
        text = "The model was a block of another Pyomo model, which Python has since discarded."
        raise InputError(f"{text} Keep a reference to the outer model.", "unsupported")
    return whole


def broken_constraint(built: Any) -> str | None:
    """The name of a constraint broken by the values, in this Pyomo model or any that contains it, or None."""
    import pyomo.environ as pyo

    for constraint in whole_model(built).component_data_objects(pyo.Constraint, active=True):
        for lower, body, upper in relations_of(constraint):
            value = pyo.value(body, exception=False)
            for sign, bound in ((-1, lower), (1, upper)):
                if value is not None and bound is not None and sign * (value - bound) > ROW_BREACH * (1 + abs(bound)):
                    return str(constraint.name)
    return None


def write(model: ZeroOneModel, path: Path) -> list[str]:
    """Write the model as an LP file through Pyomo, and return each variable's name in that file."""
    labels = Labels.numbered(model)
    with _ONE_AT_A_TIME:
        built = build(model, labels)
        _, symbols = built.write(str(path))
    names = built.solutions.symbol_map[symbols].byObject
    return [names.get(id(variable), "") for variable in variables_of(built, labels)]
