"""solve: the best design, with its proof."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from relmilp.analysis.backtest import check_of_a_plan
from relmilp.analysis.conclusion import solved
from relmilp.analysis.exported.export import export_behind
from relmilp.analysis.exported.solution import solve_extended
from relmilp.analysis.restocking_plan import with_transfers
from relmilp.api.formulate import Model
from relmilp.api.problem import Problem, data_of
from relmilp.api.result import Result
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.model.question import StoppingCriterion
from relmilp.solvers import route_from
from relmilp.solvers.contract import Route


def solve(
    problem: Problem | Any,
    solver: str | Any = "auto",
    formulation: str = "one-of-k",
    modeller: str | None = None,
    time_limit: float | None = None,
    gap: float = 0,
    reduce: bool = True,
    *,
    seed: int | None = None,
    progress: Callable[[str], None] | None = None,
    solver_options: Mapping[str, Any] | None = None,
    log: bool = False,
) -> Result:
    """Find the best design, and prove it.

    Args:
        problem: from `load` or `Problem`; or a model from `to_pyomo` or `to_pulp`, with any linear constraints,
            variables and objective of your own. Its variables are given the solution.
        solver: "auto", "highs", "cbc", "scip", "glpk", "gurobi", "enumeration", "dp", "branch-and-bound" or
            "monte-carlo"; or a Pyomo or PuLP solver object.
        formulation: "one-of-k", "expansion" or "balas", for a solver that builds a 0-1 model.
        modeller: "pyomo" or "pulp" to build that model with, or None for neither.
        time_limit: seconds. A search that is cut short is "feasible", with a gap if a bound is known, or "unknown";
            or with ranked goals, "violated".
        gap: stop once no design can be better by more than this share.
        reduce: false hands the solver every option that numerics allow.
        seed: for "monte-carlo".
        progress: called now and then with a line about the search.
        solver_options: passed to the 0-1 solver, which is HiGHS unless another is named. One that may loosen the
            proof makes the status "feasible".
        log: print the 0-1 solver's log.

    Returns:
        A Result. If it is "infeasible", its notes say how far each limit would have to move. A plan from a history has
        its `backtest`, if the history is long enough and time is left.

    Raises:
        InputError: an argument is wrong, nothing bounds a stage's units, or the problem is too large for this solver.
        SolverError: a solver is missing, or failed.
    """
    built = problem.to_pulp() if isinstance(problem, Model) else problem
    export = export_behind(built)
    data = export.problem if export else data_of(problem)
    route = route_from(solver, formulation, modeller, reduce, seed, solver_options, log, has_a_model=bool(export))
    if isinstance(gap, bool) or not isinstance(gap, Real) or not 0 <= gap < 1:
        raise InputError(f"gap is {gap!r}. Give a fraction from 0 to below 1, such as 0.01 for 1%.")
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}. Give a function that takes a line of text, such as print.")
    deadline = Deadline.start(time_limit, progress)
    if export:
        if modeller or not reduce or formulation not in (Route.formulation, export.formulation):
            raise InputError(
                "The model is already built, so formulation, modeller and reduce do not apply. Leave them out."
            )
        return Result(solve_extended(built, export, route, float(gap), deadline))
    conclusion = solved(data, route, StoppingCriterion(float(gap)), deadline, advise=True)
    if conclusion.best is None:
        return Result(conclusion)
    if data.today:
        return Result(with_transfers(conclusion, data, deadline))
    backtest, notes = check_of_a_plan(data, replace(deadline, listener=None))
    unconfirmed = [item for item in notes if item.code not in data.keys.confirm]
    return Result(replace(conclusion, backtest=backtest).with_notes(unconfirmed))
