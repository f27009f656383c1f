"""Reading back a Pyomo model, with all its blocks."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from relmilp.common.errors import InputError, listing
from relmilp.milp import pyomo_model
from relmilp.milp.extended.user_model import Terms, UserModel, Variable, constraint_of, interval, not_understood
from relmilp.milp.labels import Labels

# What Pyomo raises for a parameter or a fixed variable with no value, or for a division by 0.
_PYOMO_ERRORS = (ValueError, TypeError, ArithmeticError)


def read_pyomo(whole: Any, blocks: list[tuple[Any, Labels]]) -> UserModel:
    """Read a Pyomo model, whose `blocks` are relmilp's, into plain numbers. Raises InputError unless it is linear."""
    import pyomo.environ as pyo
    from pyomo.repn import generate_standard_repn

    _require_known_components(whole)
    objective = _only_objective(whole)
    try:
        handles = [handle for block, labels in blocks for handle in pyomo_model.variables_of(block, labels)]
    except (KeyError, TypeError):
        text = "One of relmilp's variables has been deleted from the model. Fix it at 0 instead."
        raise InputError(text, "unsupported") from None
    places = {id(handle): place for place, handle in enumerate(handles)}

    def linear(expression: Any, what: str) -> tuple[Terms, float]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise not_understood(f"{what} is not linear")
        for handle in form.linear_vars:
            if id(handle) not in places:
                places[id(handle)] = len(handles)
                handles.append(handle)
        pairs = zip(form.linear_vars, form.linear_coefs, strict=True)
        return {places[id(handle)]: float(a) for handle, a in pairs if a}, float(form.constant)

    constraints = []
    with _unfixed(handles):
        with _evaluating("The objective"):
            costs, constant = linear(objective.expr, "The objective")
        for constraint in whole.component_data_objects(pyo.Constraint, active=True):
            what = f'The constraint "{constraint.name}"'
            with _evaluating(what):
                for lower, body, upper in pyomo_model.relations_of(constraint):
                    terms, shift = linear(body, what)
                    constraints.append(constraint_of(constraint.name, terms, lower, upper, shift))
    return UserModel(list(map(_variable, handles)), constraints, costs, constant, not objective.is_minimizing())


def _require_known_components(whole: Any) -> None:
    import pyomo.environ as pyo

    read = (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Block)
    # These say nothing to a solver, except through the rows that use them.
    passive = (pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Expression, pyo.BuildAction, pyo.BuildCheck)
    for component in whole.component_objects(active=True):
        if component.ctype is pyo.Suffix:
            # A suffix that goes to the solver can hold constraints, as sosno does.
            is_known = not (component.export_enabled() and len(component))
        else:
            is_known = component.ctype in (*read, *passive)
        if not is_known:
            raise not_understood(f'The model has the {component.ctype.__name__} "{component.name}"')


def _only_objective(whole: Any) -> Any:
    import pyomo.environ as pyo

    objectives = list(whole.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise InputError("The model has no active objective. Add one, or activate one that it has.", "unsupported")
    if len(objectives) > 1:
        text = (
            f"The model has {len(objectives)} active objectives: {listing(objective.name for objective in objectives)}."
        )
        raise InputError(f"{text} Call deactivate() on all but one.", "unsupported")
    return objectives[0]


def _variable(handle: Any) -> Variable:
    is_whole = handle.is_integer()
    if not (is_whole or handle.fixed or handle.is_continuous()):
        raise not_understood(f'The domain of "{handle.name}" has holes')
    try:
        bounds = (handle(), handle()) if handle.fixed else handle.bounds
    except _PYOMO_ERRORS as error:
        raise _not_evaluated(f'The variable "{handle.name}"', error) from None
    return Variable(handle, *interval(*bounds), is_whole, handle)


def _not_evaluated(what: str, error: Exception) -> InputError:
    return InputError(f"{what} cannot be evaluated: {' '.join(str(error).split())}", "unsupported")


@contextmanager
def _evaluating(what: str) -> Iterator[None]:
    """Turn Pyomo's errors into an InputError about `what`."""
    try:
        yield
    except InputError:
        raise
    except _PYOMO_ERRORS as error:
        raise _not_evaluated(what, error) from None


@contextmanager
def _unfixed(handles: list[Any]) -> Iterator[None]:
    """Unfix these variables meanwhile. Pyomo would fold them into constants, so relmilp's rows would look changed."""
    fixed = [handle for handle in handles if handle.fixed]
    for handle in fixed:
        handle.unfix()
    try:
        yield
    finally:
        for handle in fixed:
            handle.fixed = True
