"""The solvers. To add one, write a file that defines SOLVER, and name it here."""

from collections.abc import Callable
from importlib import import_module

from relmilp.errors import InputError, require_count, require_known
from relmilp.milp.formulations import FORMULATIONS
from relmilp.solvers.contract import Route, Solver
from relmilp.solvers.handed_over import HandedOver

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


def route_from(chosen: object, formulation: str, modeller: str | None, reduce: bool, seed: int | None) -> Route:
    """From the arguments of `solve`, checked."""
    if isinstance(chosen, str):
        require_known("solver", chosen, list(SOLVERS))
        named = SOLVERS[chosen]
    else:
        named = HandedOver(chosen)
        modeller = modeller or named.modellers[0]
    require_known("formulation", formulation, list(FORMULATIONS))
    if modeller is not None:
        require_known("modeller", modeller, MODELLERS)
    if not isinstance(reduce, bool):
        raise InputError(f"reduce is {reduce!r}. Give True or False.")
    solver = named.stand_in(formulation, modeller)
    if seed is not None:
        require_count("seed", seed, least=0)
        if not solver.takes_seed:
            raise InputError(f"Only solver {_those_that(lambda other: other.takes_seed)} takes a seed. Leave it out.")
    if modeller and modeller not in solver.modellers:
        others = _those_that(lambda other: modeller in other.modellers)
        raise InputError(f'Solver "{named.name}" does not go through {modeller}. Drop the modeller, or use {others}.')
    solver.require_installed()
    return Route(solver, formulation, modeller, reduce, seed or 0)


def _those_that(holds: Callable[[Solver], bool]) -> str:
    return " or ".join(f'"{name}"' for name, solver in SOLVERS.items() if holds(solver))
