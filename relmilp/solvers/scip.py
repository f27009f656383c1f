"""SCIP, through PySCIPOpt."""

import math
from collections.abc import Mapping
from typing import Any

from relmilp.common.deadline import OutOfTimeError
from relmilp.common.errors import InputError, SolverError, require_known
from relmilp.common.tolerances import SOLVER_GAP
from relmilp.milp.labels import in_column_order
from relmilp.milp.zero_one import UNFINISHED, Answer, Effort, ZeroOneModel
from relmilp.solvers.core_solver import OptionalSolver
from relmilp.solvers.running import lp_file, printed_log, run_in_a_thread

_NO_TIME_LIMIT = 1e20


def run(scip: Any, effort: Effort) -> None:
    """Solve a loaded SCIP model with this gap, time limit and options. Raises OutOfTimeError if it overruns."""
    scip.setParams(
        {
            "limits/gap": 0.0,
            "limits/absgap": effort.gap,
            "limits/time": min(effort.deadline.remaining, _NO_TIME_LIMIT),
            "misc/catchctrlc": False,
        }
    )
    if not effort.presolve:
        scip.setParam("presolving/maxrounds", 0)
    scip.setParams(effort.options)
    with printed_log(effort.log) as path:
        if path:
            scip.setLogfile(str(path))
        run_in_a_thread(scip.optimizeNogil, scip.interruptSolve, effort.deadline)
        if path:
            scip.setLogfile(None)


class Scip(OptionalSolver):
    """SCIP, run through PySCIPOpt on an LP file."""

    name = "scip"
    harmless_options = (
        r"(display|heuristics|separating|presolving|branching|randomization|parallel)/.*|limits/(time|\w*nodes)"
    )
    tolerances: Mapping[str, float] = {"limits/gap": 0, "limits/absgap": SOLVER_GAP, "numerics/feastol": 1e-6}

    def check_options(self, options: Mapping[str, Any]) -> None:
        import pyscipopt

        scip = pyscipopt.Model()
        known = scip.getParams()
        for name, value in options.items():
            require_known("option of SCIP", name, list(known))
            try:
                scip.setParam(name, value)
            except (TypeError, ValueError):
                raise InputError(f"SCIP refuses the option {name} = {value!r}. Check its value.") from None

    def require_installed(self) -> None:
        try:
            import pyscipopt  # noqa: F401
        except ImportError:
            raise SolverError("SCIP is not installed: install relmilp's scip extra (pip install pyscipopt).") from None

    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        import pyscipopt

        scip = pyscipopt.Model()
        scip.hideOutput()
        with lp_file(model, modeller) as (path, names):
            scip.readProblem(str(path))
        try:
            run(scip, effort)
        except OutOfTimeError:
            return UNFINISHED
        except Exception as error:  # PySCIPOpt raises nothing narrower.
            raise SolverError(f'SCIP stopped with "{error}". Try solver "highs".') from error
        status = scip.getStatus()
        if status in ("infeasible", "inforunbd", "unbounded"):
            return Answer(None, math.inf, finished=True)
        if status != "optimal" and not status.endswith("limit"):
            raise SolverError(f'SCIP stopped with "{status}". Try solver "highs".')
        values = None
        if scip.getNSols():
            values = in_column_order({variable.name: scip.getVal(variable) for variable in scip.getVars()}, names)
        return Answer(values, scip.getDualbound(), finished=status in ("optimal", "gaplimit"))


SOLVER = Scip()
