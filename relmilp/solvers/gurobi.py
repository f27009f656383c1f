"""Gurobi, through gurobipy, for those who have a licence."""

import math
from collections.abc import Mapping
from typing import Any

from relmilp.common.deadline import OutOfTimeError
from relmilp.common.errors import InputError, SolverError
from relmilp.common.tolerances import SOLVER_GAP, SOLVER_INTEGRALITY
from relmilp.milp.labels import in_column_order
from relmilp.milp.zero_one import UNFINISHED, Answer, Effort, ZeroOneModel
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.solvers.contract import Route
from relmilp.solvers.core_solver import OptionalSolver
from relmilp.solvers.running import lp_file, printed_log, run_in_a_thread


class Gurobi(OptionalSolver):
    """Gurobi, run through gurobipy on an LP file. It needs a licence."""

    name = "gurobi"
    harmless_options = r"threads|seed|presolve|method|mipfocus|heuristics|\w*cuts|(time|node)limit|outputflag|log\w+"
    tolerances: Mapping[str, float] = {"mipgap": 0, "mipgapabs": SOLVER_GAP, "intfeastol": SOLVER_INTEGRALITY}

    def require_installed(self) -> None:
        try:
            import gurobipy  # noqa: F401
        except ImportError:
            raise SolverError("Gurobi is not installed: pip install gurobipy, and set up its licence.") from None

    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        """No routes, so that `check` never takes a Gurobi licence without being asked."""
        return []

    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        import gurobipy

        try:
            with lp_file(model, modeller) as (path, names):
                loaded = gurobipy.read(str(path), gurobipy.Env(params={"OutputFlag": 0}))
            return _solve_loaded(loaded, names, effort)
        except OutOfTimeError:
            return UNFINISHED
        except gurobipy.GurobiError as error:
            raise SolverError(
                f'Gurobi stopped with "{_described(error)}". Check its licence, or try solver "highs".'
            ) from error


def _described(error: Any) -> str:
    """The text of a GurobiError. One raised outside the environment's thread has only a number, to look up."""
    from gurobipy import GRB

    names = [name for name in dir(GRB.Error) if getattr(GRB.Error, name) == error.errno]
    kind = " ".join(names).replace("_", " ").lower() or "of no known kind"
    return str(error) or f"error {error.errno}, {kind}"


def _solve_loaded(loaded: Any, names: list[str], effort: Effort) -> Answer:
    from gurobipy import GRB

    settings: dict[str, Any] = {"MIPGap": 0, "MIPGapAbs": effort.gap, "IntFeasTol": SOLVER_INTEGRALITY}
    settings |= {"TimeLimit": effort.deadline.remaining, "Presolve": -1 if effort.presolve else 0}
    with printed_log(effort.log) as path:
        if path:
            settings |= {"LogToConsole": 0, "OutputFlag": 1, "LogFile": str(path)}
        for name, value in [*settings.items(), *effort.options.items()]:
            if loaded.getParamInfo(name) is None:
                raise InputError(f"Gurobi has no option {name}. Check its name.")
            try:
                loaded.setParam(name, value)
            except (TypeError, ValueError):
                raise InputError(f"Gurobi refuses the option {name} = {value!r}. Check its value.") from None
        run_in_a_thread(loaded.optimize, loaded.terminate, effort.deadline)
    if loaded.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.UNBOUNDED):
        return Answer(None, math.inf, finished=True)
    if loaded.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.SOLUTION_LIMIT, GRB.INTERRUPTED):
        raise SolverError(f'Gurobi stopped with status {loaded.Status}. Try solver "highs".')
    if not loaded.SolCount:
        return UNFINISHED
    by_name = {variable.VarName: variable.X for variable in loaded.getVars()}
    return Answer(in_column_order(by_name, names), loaded.ObjBound, loaded.Status == GRB.OPTIMAL)


SOLVER = Gurobi()
