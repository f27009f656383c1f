"""HiGHS: directly, on a file that Pyomo writes, or through PuLP."""

import math
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.errors import InputError, SolverError
from relmilp.common.tolerances import SOLVER_GAP
from relmilp.milp import pulp_model, pyomo_model
from relmilp.milp.labels import Labels
from relmilp.milp.zero_one import UNFINISHED, Answer, Effort, Extras, ZeroOneModel
from relmilp.solvers.by_cores import ZeroOneSolver
from relmilp.solvers.running import run_in_a_thread

_WIDEST_BOUNDS = 1e8


def load(model: ZeroOneModel) -> Any:
    import highspy

    highs = highspy.Highs()
    rows = model.rows
    size = len(model.cost)
    highs.silent()
    highs.addVars(size, *model.bounds)
    highs.changeColsCost(size, np.arange(size), model.cost)
    highs.changeColsIntegrality(size, np.arange(size), model.is_whole.astype(np.uint8))
    lower = np.where(rows.equal, rows.rhs, -np.inf)
    highs.addRows(len(lower), lower, rows.rhs, len(rows.variables), rows.start[:-1], rows.variables, rows.coefficients)
    return highs


def solve_file(write: Callable[[Path], list[str]], effort: Effort) -> Answer:
    """`write` makes an LP file, and returns the name that each variable has in it."""
    import highspy

    highs = highspy.Highs()
    highs.silent()
    with tempfile.TemporaryDirectory(prefix="relmilp-") as folder:
        names = write(path := Path(folder, "model.lp"))
        if highs.readModel(str(path)) == highspy.HighsStatus.kError:
            raise SolverError("HiGHS could not read the modeller's file. Leave out the modeller.")
    found = solve_loaded(highs, effort)
    if found.values is None:
        return found
    by_name = dict(zip(highs.getLp().col_names_, found.values.tolist(), strict=True))
    return replace(found, values=np.array([by_name.get(name, 0.0) for name in names]))


def solve_loaded(highs: Any, effort: Effort) -> Answer:
    try:
        run(highs, effort)
    except OutOfTimeError:
        return UNFINISHED
    return _answer(highs, np.array(highs.getSolution().col_value) if has_solution(highs) else None)


def run(highs: Any, effort: Effort) -> None:
    """Options are set here, where a refusal shows. Both modellers ignore one."""
    import highspy

    options = {
        "output_flag": False,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": effort.gap,
        "presolve": "choose" if effort.presolve else "off",
        "time_limit": effort.deadline.remaining,
    }
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused {name} = {value}. Upgrade highspy.")
    if effort.log:
        highs.setOptionValue("output_flag", True)
        highs.setOptionValue("log_to_console", False)
        # Through Python, so that a notebook shows it.
        highs.cbLogging.subscribe(lambda event: print(event.message, end=""))
    _set_options(highs, effort.options)
    highs.HandleUserInterrupt = True

    def work() -> None:
        highspy.Highs.run(highs)
        # Before 1.16 the call for this thread's scheduler is named as if it were global.
        getattr(highspy.Highs, "resetThreadScheduler", highspy.Highs.resetGlobalScheduler)(False)

    # A thread of its own also leaves the user's own thread count unset.
    run_in_a_thread(work, highs.cancelSolve, effort.deadline)


def _set_options(highs: Any, options: Mapping[str, Any]) -> None:
    import highspy

    for name, value in options.items():
        try:
            is_taken = highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
        except TypeError:
            is_taken = False
        if not is_taken:
            raise InputError(f"HiGHS refuses the option {name} = {value!r}. Check its name and its value.")


def least_linear(cost: Floats, matrix: Floats, most: Floats, variables: Extras) -> Floats | None:
    """The values that minimise a small linear programme, with `matrix` @ values at `most`. None if it has none."""
    import highspy

    highs = highspy.Highs()
    highs.silent()
    # In these units the tolerances, which are absolute, suit values of any size.
    sizes = np.abs(matrix).max(axis=1, initial=0)
    matrix = matrix[sizes > 0] / sizes[sizes > 0, None]
    most = most[sizes > 0] / sizes[sizes > 0]
    unit = float(np.abs(most).min(where=most != 0, initial=np.inf))
    unit = max(unit, float(np.abs(most).max()) / _WIDEST_BOUNDS) if math.isfinite(unit) else 1.0
    highs.addVars(len(cost), variables.lower / unit, variables.upper / unit)
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost / (np.abs(cost).max() or 1))
    for row, bound in zip(matrix, most, strict=True):
        used = np.flatnonzero(row)
        highs.addRow(-np.inf, bound / unit, len(used), used, row[used])
    run(highs, Effort(Deadline.unstoppable(), 0))
    return np.array(highs.getSolution().col_value) * unit if has_solution(highs) else None


def has_solution(highs: Any) -> bool:
    import highspy

    return bool(highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible)


def _answer(highs: Any, values: Floats | None) -> Answer:
    """The status comes from HiGHS itself: PuLP 3 says "Optimal" at a time limit."""
    from highspy import HighsModelStatus as Status

    status = highs.getModelStatus()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kUnbounded):
        return Answer(None, math.inf, finished=True)
    limits = (Status.kTimeLimit, Status.kSolutionLimit, Status.kIterationLimit, Status.kObjectiveTarget)
    if status in limits or (status == Status.kOptimal and values is not None):
        return Answer(values, highs.getInfo().mip_dual_bound, finished=status == Status.kOptimal)
    raise SolverError(f'HiGHS stopped with "{highs.modelStatusToString(status)}". Try another solver.')


def _solve_through_pulp(model: ZeroOneModel, effort: Effort) -> Answer:
    import pulp

    class Interruptible(pulp.HiGHS):  # type: ignore[misc]
        def callSolver(self, lp: Any, **_: object) -> None:
            run(lp.solverModel, effort)

    labels = Labels.numbered(model)
    built = pulp_model.build(model, labels)
    try:
        built.solve(Interruptible(msg=False))
    except OutOfTimeError:
        return UNFINISHED
    values: Floats | None = None
    # PuLP fills in values even when there is no solution.
    if has_solution(built.solverModel):
        found = pulp_model.values_of(built)
        values = np.array([found.get(name) or 0.0 for name in labels.variable_names()])
    return _answer(built.solverModel, values)


class Highs(ZeroOneSolver):
    name = "highs"
    modellers = ("pyomo", "pulp")
    takes_a_users_model = True
    harmless_options = (
        r"threads|parallel|random_seed|presolve|time_limit|output_flag|log_\w+|simplex_\w*strategy"
        r"|mip_(heuristic_\w+|detect_symmetry|allow_restart|max_\w+|report_level|min_logging_interval|pool_\w+)"
    )
    tolerances: Mapping[str, float] = {
        "mip_rel_gap": 0,
        "mip_abs_gap": SOLVER_GAP,
        "mip_feasibility_tolerance": 1e-6,
        "primal_feasibility_tolerance": 1e-7,
        "dual_feasibility_tolerance": 1e-7,
    }

    def require_options(self, options: Mapping[str, Any]) -> None:
        import highspy

        highs = highspy.Highs()
        highs.silent()
        _set_options(highs, options)

    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        if modeller == "pyomo":
            # Pyomo's own interface takes over standard output, swallows Ctrl-C, and deadlocks threads.
            return solve_file(partial(pyomo_model.write, model), effort)
        return _solve_through_pulp(model, effort) if modeller else solve_loaded(load(model), effort)


SOLVER = Highs()
