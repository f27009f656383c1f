"""HiGHS: directly, on a file that Pyomo writes, or through PuLP."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.errors import InputError, SolverError
from relmilp.common.tolerances import SOLVER_GAP
from relmilp.milp import pulp_model
from relmilp.milp.labels import Labels, in_column_order
from relmilp.milp.zero_one import UNFINISHED, Answer, Effort, Extras, ZeroOneModel
from relmilp.solvers.core_solver import ZeroOneSolver
from relmilp.solvers.running import lp_file, run_in_a_thread

_WIDEST_BOUNDS = 1e8


def load(model: ZeroOneModel) -> Any:
    """A new, silent HiGHS object that holds this model."""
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


def _solve_through_pyomo(model: ZeroOneModel, effort: Effort) -> Answer:
    """Solve a file that Pyomo writes. Its own interface takes over stdout, swallows Ctrl-C, and deadlocks threads."""
    import highspy

    highs = highspy.Highs()
    highs.silent()
    with lp_file(model, "pyomo") as (path, names):
        if highs.readModel(str(path)) == highspy.HighsStatus.kError:
            raise SolverError("HiGHS could not read the modeller's file. Leave out the modeller.")
    answer = _solve_loaded(highs, effort)
    if answer.values is None:
        return answer
    by_name = dict(zip(highs.getLp().col_names_, answer.values.tolist(), strict=True))
    return replace(answer, values=in_column_order(by_name, names))


def _solve_loaded(highs: Any, effort: Effort) -> Answer:
    try:
        run(highs, effort)
    except OutOfTimeError:
        return UNFINISHED
    return _answer(highs, np.array(highs.getSolution().col_value) if has_solution(highs) else None)


def run(highs: Any, effort: Effort) -> None:
    """Solve a loaded HiGHS model with this gap, time limit and options. Raises OutOfTimeError if it overruns.

    Options are set here, where a refusal shows. Pyomo and PuLP both ignore a refused option.
    """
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


def solve_lp(cost: Floats, matrix: Floats, rhs: Floats, variables: Extras) -> Floats | None:
    """Minimise cost @ x subject to matrix @ x <= rhs and the variables' bounds. None if there is no solution."""
    import highspy

    highs = highspy.Highs()
    highs.silent()
    # In these units the tolerances, which are absolute, suit values of any size.
    sizes = np.abs(matrix).max(axis=1, initial=0)
    matrix = matrix[sizes > 0] / sizes[sizes > 0, None]
    rhs = rhs[sizes > 0] / sizes[sizes > 0]
    unit = float(np.abs(rhs).min(where=rhs != 0, initial=np.inf))
    unit = max(unit, float(np.abs(rhs).max()) / _WIDEST_BOUNDS) if math.isfinite(unit) else 1.0
    highs.addVars(len(cost), variables.lower / unit, variables.upper / unit)
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost / (np.abs(cost).max() or 1))
    for row, bound in zip(matrix, rhs, strict=True):
        used = np.flatnonzero(row)
        highs.addRow(-np.inf, bound / unit, len(used), used, row[used])
    run(highs, Effort(Deadline.unstoppable(), 0))
    return np.array(highs.getSolution().col_value) * unit if has_solution(highs) else None


def has_solution(highs: Any) -> bool:
    """Whether HiGHS holds a feasible solution after a run."""
    import highspy

    return bool(highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible)


def _answer(highs: Any, values: Floats | None) -> Answer:
    """The Answer after a run. The status is read from HiGHS itself, since PuLP 3 says "Optimal" at a time limit."""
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
        values = in_column_order(pulp_model.values_of(built), labels.variable_names())
    return _answer(built.solverModel, values)


class Highs(ZeroOneSolver):
    """HiGHS, through highspy. It is always installed, and is the 0-1 solver that "auto" uses."""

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

    def check_options(self, options: Mapping[str, Any]) -> None:
        import highspy

        highs = highspy.Highs()
        highs.silent()
        _set_options(highs, options)

    def solve(self, model: ZeroOneModel, effort: Effort, modeller: str | None) -> Answer:
        if modeller == "pyomo":
            return _solve_through_pyomo(model, effort)
        return _solve_through_pulp(model, effort) if modeller else _solve_loaded(load(model), effort)


SOLVER = Highs()
