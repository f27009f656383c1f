"""Reading back a PuLP problem, from the record that PuLP 3 and 4 both make with `toDataclass`."""

from typing import Any

from relmilp.common.errors import InputError
from relmilp.milp.extended.user_model import UserModel, Variable, constraint_of, interval, not_understood

# The fields of each record that are read here, or that have no bearing on the optimum.
_OF_A_PROBLEM = {"parameters", "objective", "variables", "constraints"}
_OF_THE_PARAMETERS = {"name", "sense", "status", "sol_status"}
_OF_THE_OBJECTIVE = {"name", "coefficients"}
_OF_A_VARIABLE = {"name", "cat", "lowBound", "upBound", "varValue", "dj"}
_OF_A_CONSTRAINT = {"name", "sense", "coefficients", "constant", "pi"}
_IN_WORDS = {"sos1": "a special ordered set", "sos2": "a special ordered set"}


def read_pulp(built: Any, names: list[str]) -> UserModel:
    """Read a PuLP problem into plain numbers, with relmilp's `names` first. Raises InputError unless it is linear."""
    import pulp

    record = _record_of(built)
    _require_known(record, _OF_A_PROBLEM, "The model")
    _require_known(record.parameters, _OF_THE_PARAMETERS, "The model")
    _require_known(record.objective, _OF_THE_OBJECTIVE, "The objective")
    if built.sense not in (pulp.LpMinimize, pulp.LpMaximize):
        raise not_understood(f"The model has the sense {built.sense!r}")

    handles = {handle.name: handle for handle in built.variables()}
    # PuLP 3 forgets a variable that has no cost and is in no row.
    variables = {name: Variable(name, 0, 1, True, None) for name in names}
    for variable in record.variables:
        variables[variable.name] = _variable(variable, handles.get(variable.name))
    places = {name: place for place, name in enumerate(variables)}

    constraints = []
    for number, row in enumerate(record.constraints, 1):
        name = row.name or f"number {number}"
        terms = {places[term.name]: float(term.value) for term in row.coefficients if term.value}
        constraints.append(constraint_of(name, terms, *_sides(row, f'The constraint "{name}"')))
    # The record lacks the objective's constant, and may have a dummy variable in it.
    objective = pulp.lpSum([] if built.objective is None else [built.objective])
    costs = {places[handle.name]: float(cost) for handle, cost in objective.items() if cost}
    return UserModel(list(variables.values()), constraints, costs, objective.constant, built.sense == pulp.LpMaximize)


def _record_of(built: Any) -> Any:
    import pulp

    # PuLP adds a dummy variable to a constant objective, and takes it out again only if it is asked to.
    as_it_was = built.fixObjective()
    try:
        return built.toDataclass()
    except pulp.PulpError as error:
        raise InputError(f"PuLP refuses the model: {' '.join(str(error).split())}.", "unsupported") from None
    finally:
        built.restoreObjective(*as_it_was)


def _require_known(record: Any, fields: set[str], what: str) -> None:
    """Raise InputError if the record has content in any field other than these `fields`."""
    for field, content in vars(record).items():
        if field not in fields and content:
            raise not_understood(f"{what} has {_IN_WORDS.get(field, field)}")


def _variable(record: Any, handle: Any) -> Variable:
    import pulp

    what = f'The variable "{record.name}"'
    _require_known(record, _OF_A_VARIABLE, what)
    if record.cat not in (pulp.LpContinuous, pulp.LpInteger, pulp.LpBinary):
        raise not_understood(f"{what} has the category {record.cat!r}")
    return Variable(record.name, *interval(record.lowBound, record.upBound), record.cat != pulp.LpContinuous, handle)


def _sides(record: Any, what: str) -> tuple[float | None, float | None]:
    import pulp

    _require_known(record, _OF_A_CONSTRAINT, what)
    bound = -record.constant
    sides = {
        pulp.LpConstraintLE: (None, bound),
        pulp.LpConstraintGE: (bound, None),
        pulp.LpConstraintEQ: (bound, bound),
    }
    if record.sense not in sides:
        raise not_understood(f"{what} has the sense {record.sense!r}")
    return sides[record.sense]
