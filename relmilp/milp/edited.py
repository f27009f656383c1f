"""Reading back a Pyomo or PuLP model that its user has added to, as plain numbers."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

from relmilp.errors import InputError
from relmilp.milp import pyomo_model
from relmilp.milp.labels import Labels

#: For each variable, by its place, its coefficient. None is 0.
Terms = dict[int, float]


class Variable(NamedTuple):
    name: str
    lower: float
    upper: float
    is_whole: bool
    #: The modeller's own object.
    handle: Any


class Constraint(NamedTuple):
    name: str
    terms: Terms
    low: float
    high: float


@dataclass(frozen=True)
class Edited:
    """A linear model. relmilp's own variables come first, in their order."""

    variables: list[Variable]
    constraints: list[Constraint]
    objective: Terms
    constant: float
    is_maximised: bool

    def load(self, values: list[float] | None) -> None:
        """Put a solution into the user's variables, as a solver would. With None, take any old one out."""
        for variable, value in zip_longest(self.variables, values or ()):
            if getattr(variable.handle, "fixed", None) is True:
                continue
            if hasattr(variable.handle, "set_value"):
                variable.handle.set_value(value, skip_validation=True)
            elif variable.handle is not None:
                variable.handle.varValue = value


def read_back(built: Any, labels: Labels) -> Edited:
    """Raises InputError for anything that is not linear."""
    return _from_pyomo(built, labels) if hasattr(built, "component_data_objects") else _from_pulp(built, labels)


def _not_linear(what: str) -> InputError:
    remedy = "Write it with binary variables, or solve the model yourself and decode it."
    return InputError(f"{what} is not linear, and solve takes only linear models. {remedy}", "unsupported")


def _or(bound: float | None, endless: float) -> float:
    return endless if bound is None else float(bound)


def _from_pyomo(built: Any, labels: Labels) -> Edited:
    import pyomo.environ as pyo
    from pyomo.repn import generate_standard_repn

    harmless = (pyo.Var, pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Expression, pyo.Suffix, pyo.Block)
    for component in built.component_objects(active=True):
        if component.ctype not in (*harmless, pyo.Constraint, pyo.Objective, pyo.BuildAction, pyo.BuildCheck):
            raise _not_linear(f'The {component.ctype.__name__} "{component.name}"')
    objectives = list(built.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"The model has {len(objectives)} active objectives. Call deactivate() on all but one.", "unsupported"
        )

    handles = pyomo_model.variables_of(built, labels)
    places = {id(handle): place for place, handle in enumerate(handles)}

    def linear(expression: Any, what: str) -> tuple[Terms, float]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise _not_linear(what)
        for handle in form.linear_vars:
            if places.setdefault(id(handle), len(handles)) == len(handles):
                handles.append(handle)
        pairs = zip(form.linear_vars, form.linear_coefs, strict=True)
        return {places[id(handle)]: float(a) for handle, a in pairs if a}, float(form.constant)

    constraints = []
    with _unfixed(handles):
        objective, constant = linear(objectives[0].expr, "The objective")
        for own in built.component_data_objects(pyo.Constraint, active=True):
            terms, shift = linear(own.body, f'The constraint "{own.name}"')
            constraints.append(
                Constraint(own.name, terms, _or(own.lb, -math.inf) - shift, _or(own.ub, math.inf) - shift)
            )
    variables = []
    for handle in handles:
        if not (handle.fixed or handle.is_integer() or handle.is_continuous()):
            raise _not_linear(f'The domain of "{handle.name}"')
        lower, upper = (handle.value, handle.value) if handle.fixed else handle.bounds
        variables.append(
            Variable(handle.name, _or(lower, -math.inf), _or(upper, math.inf), handle.is_integer(), handle)
        )
    return Edited(variables, constraints, objective, constant, not objectives[0].is_minimizing())


@contextmanager
def _unfixed(handles: list[Any]) -> Iterator[None]:
    """Pyomo would fold a fixed variable into the constants, and relmilp's own rows would not be known again."""
    fixed = [handle for handle in handles if handle.fixed]
    for handle in fixed:
        handle.unfix()
    try:
        yield
    finally:
        for handle in fixed:
            handle.fixed = True


def _from_pulp(built: Any, labels: Labels) -> Edited:
    import pulp

    if getattr(built, "sos1", None) or getattr(built, "sos2", None):
        raise _not_linear("A special ordered set")
    handles = {handle.name: handle for handle in built.variables()}
    own_names = labels.variable_names()
    places = {name: place for place, name in enumerate(dict.fromkeys([*own_names, *handles]))}
    if len(handles) < len(built.variables()):
        raise InputError("Two variables of the model have the same name. Rename one.", "unsupported")

    def terms_of(expression: Any) -> Terms:
        return {places[handle.name]: float(a) for handle, a in expression.items() if a}

    constraints = []
    for number, own in enumerate(built.constraints(), 1):
        low = -math.inf if own.sense == pulp.LpConstraintLE else -own.constant
        high = math.inf if own.sense == pulp.LpConstraintGE else -own.constant
        constraints.append(Constraint(own.name or f"number {number}", terms_of(own), low, high))
    variables = []
    for name in places:
        if (handle := handles.get(name)) is None:
            # PuLP 3 forgets a variable that has no cost and is in no row.
            variables.append(Variable(name, 0, 1, True, None))
        else:
            bounds = _or(handle.lowBound, -math.inf), _or(handle.upBound, math.inf)
            variables.append(Variable(name, *bounds, handle.cat != pulp.LpContinuous, handle))
    objective = pulp.lpSum([] if built.objective is None else [built.objective])
    return Edited(variables, constraints, terms_of(objective), objective.constant, built.sense == pulp.LpMaximize)
