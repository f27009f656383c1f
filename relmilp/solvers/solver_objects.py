"""A user's own Pyomo or PuLP solver object, passed to `solve` in place of a solver's name."""

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from relmilp.common.arrays import Floats
from relmilp.common.errors import InputError, SolverError
from relmilp.milp import pulp_model, pyomo_model
from relmilp.milp.labels import Labels, in_column_order
from relmilp.milp.zero_one import Answer, Effort, ZeroOneModel
from relmilp.solvers.core_solver import ZeroOneSolver


class SolverObject(ZeroOneSolver):
    """Wraps a Pyomo or PuLP solver object. Its tolerances are unknown, so its designs are used but not its proofs."""

    has_known_tolerances = False

    def __init__(self, solver: Any) -> None:
        packages = {kind.__module__.split(".")[0] for kind in type(solver).__mro__}
        self.modellers = tuple(name for name in ("pyomo", "pulp") if name in packages and hasattr(solver, "solve"))
        if not self.modellers:
            raise InputError(
                f'solver is {solver!r}. Give a name such as "scip", or an object such as pyo.SolverFactory("glpk") '
                "or pulp.GUROBI()."
            )
        self._solver = solver
        # Pyomo wraps its newer interfaces in classes that all have the same names.
        kind = next(kind for kind in type(solver).__mro__ if not kind.__name__.startswith("Legacy"))
        self.name = str(getattr(solver, "name", None) or kind.__name__)

    def require_installed(self) -> None:
        try:
            if self._solver.available():
                return
        except Exception as error:
            raise SolverError(f"{self.name} is not available: {error}. Install it, or name another solver.") from error
        raise SolverError(f"{self.name} is not available. Install it, or name another solver.")

    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        through = self._through_pyomo if modeller == "pyomo" else self._through_pulp
        try:
            values = through(model, Labels.numbered(model), effort.deadline.remaining)
        except Exception as error:
            return Answer(None, -math.inf, finished=False, error=f"{type(error).__name__}: {error}")
        return Answer(values, -math.inf, finished=not effort.deadline.expired)

    def _through_pyomo(self, model: ZeroOneModel, labels: Labels, seconds: float) -> Floats:
        built = pyomo_model.build(model, labels)
        if hasattr(self._solver, "has_instance"):
            self._solver.set_instance(built)
        with _time_limit_of_pyomo(self._solver, seconds) as arguments:
            self._solver.solve(built, **arguments)
        return pyomo_model.values_of(built, labels)

    def _through_pulp(self, model: ZeroOneModel, labels: Labels, seconds: float) -> Floats:
        built = pulp_model.build(model, labels)
        solver = copy.copy(self._solver)
        if math.isfinite(seconds):
            solver.timeLimit = min(math.ceil(seconds) or 1, solver.timeLimit or math.inf)
        built.solve(solver)
        return in_column_order(pulp_model.values_of(built), labels.variable_names())


@contextmanager
def _time_limit_of_pyomo(solver: Any, seconds: float) -> Iterator[dict[str, Any]]:
    """Yield the arguments of a Pyomo solver's `solve` that hold it to `seconds`, or to its own limit if less.

    Each of Pyomo's interfaces takes a limit in its own way. Whichever it is, the solver is left as it was.
    """
    config = getattr(solver, "config", None)
    if config is not None and "time_limit" in config:
        users_limit = config.time_limit
        config.time_limit = min(seconds, users_limit or math.inf) if math.isfinite(seconds) else users_limit
        try:
            # From SolverFactory, APPSI puts the argument in place of its configuration.
            yield {"timelimit": config.time_limit} if hasattr(solver, "options") else {}
        finally:
            solver.config = config
            config.time_limit = users_limit
    elif not math.isfinite(seconds):
        yield {}
    elif "gurobi" in type(solver).__name__.lower():
        # These ignore the argument timelimit. Options that come with the call hold for that call alone.
        yield {"options": {"TimeLimit": min(seconds, float(solver.options.get("TimeLimit", math.inf)))}}
    else:
        yield {"timelimit": math.ceil(seconds) or 1}
