"""The solvers that a user can name, one in each file. To add one, write a file that defines SOLVER, and name it here.

Start at `contract.py`, which says what a solver must do. The base classes of most are in `core_solver.py`, and
`auto.py` is the default. `running.py` runs outside programs and libraries, and `solver_objects.py` wraps a user's own
Pyomo or PuLP solver.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from relmilp.common.errors import InputError, require_count, require_known
from relmilp.milp.formulations import FORMULATIONS
from relmilp.solvers.contract import Route, Solver
from relmilp.solvers.solver_objects import SolverObject

# In the order that help texts and `check` list them. The first is the default.
_FILES = (
    "auto",
    "highs",
    "cbc",
    "scip",
    "glpk",
    "gurobi",
    "enumeration",
    "dp",
    "branch_and_bound",
    "monte_carlo",
)

_SOLVERS: list[Solver] = [import_module(f"relmilp.solvers.{name}").SOLVER for name in _FILES]
SOLVERS = {solver.name: solver for solver in _SOLVERS}
MODELLERS = tuple(dict.fromkeys(modeller for solver in _SOLVERS for modeller in solver.modellers))
DEFAULT_ROUTE = Route(_SOLVERS[0])


def route_from(
    chosen: object,
    formulation: str = Route.formulation,
    modeller: str | None = None,
    reduce: bool = True,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    log: bool = False,
    has_a_model: bool = False,
) -> Route:
    """Check the solver arguments of `solve`, and return the solver with its formulation, modeller and settings.

    `has_a_model` is true if `solve` was given a Pyomo or PuLP model instead of a problem.
    """
    if isinstance(chosen, str):
        require_known("solver", chosen, list(SOLVERS))
        named = SOLVERS[chosen]
    else:
        named = SolverObject(chosen)
        modeller = modeller or named.modellers[0]
    require_known("formulation", formulation, list(FORMULATIONS))
    if modeller is not None:
        require_known("modeller", modeller, MODELLERS)
    for name, switch in (("reduce", reduce), ("log", log)):
        if not isinstance(switch, bool):
            raise InputError(f"{name} is {switch!r}. Give True or False.")
    if not isinstance(options, Mapping | None):
        raise InputError(f'solver_options is {options!r}. Give a dict, such as {{"threads": 1}}.')
    needs_a_zero_one_solver = bool(has_a_model or modeller or formulation != Route.formulation or options or log)
    solver = named.delegate(needs_a_zero_one_solver)
    if has_a_model and not solver.takes_a_users_model:
        others = _solver_names(lambda candidate: candidate.takes_a_users_model)
        which = f'Solver "{named.name}"' if isinstance(chosen, str) else "A solver object"
        raise InputError(
            f"{which} cannot solve a Pyomo or PuLP model. Use {others}, or solve the model yourself and call decode."
        )
    if seed is not None:
        require_count("seed", seed, least=0)
        if not solver.takes_seed:
            others = _solver_names(lambda candidate: candidate.takes_seed)
            raise InputError(f"Only solver {others} takes a seed. Leave out the seed.")
    if modeller and modeller not in solver.modellers:
        others = _solver_names(lambda candidate: modeller in candidate.modellers)
        raise InputError(
            f'Solver "{named.name}" cannot be used through {modeller}. Leave out the modeller, or use {others}.'
        )
    solver.require_installed()
    if options or log:
        solver = solver.with_settings(options or {}, log)
    return Route(solver, formulation, modeller, reduce, seed or 0)


def _solver_names(test: Callable[[Solver], bool]) -> str:
    return " or ".join(f'"{name}"' for name, solver in SOLVERS.items() if test(solver))
