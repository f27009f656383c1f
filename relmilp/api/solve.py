"""solve: the best design, with its proof."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import overload

from relmilp.analysis.backtest import check_of_a_plan
from relmilp.analysis.conclusion import Conclusion, solved
from relmilp.analysis.exported.embedding import parent_of
from relmilp.analysis.exported.solution import solve_extended
from relmilp.analysis.restocking_plan import with_transfers
from relmilp.api.formulate import Model
from relmilp.api.problem import Problem, data_of
from relmilp.api.protocols import Expressions, PulpProblem, PyomoModel, SolverObject
from relmilp.api.result import Result
from relmilp.api.solution import Solution
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import texts
from relmilp.common.errors import InputError
from relmilp.model.question import StoppingCriterion
from relmilp.reading.problem_data import ProblemData
from relmilp.solvers import DEFAULT_ROUTE, route_from
from relmilp.solvers.contract import Route


@overload
def solve(
    problem: Problem | Model | Expressions,
    solver: str | SolverObject = "auto",
    formulation: str = "one-of-k",
    modeller: str | None = None,
    time_limit: float | None = None,
    gap: float = 0,
    reduce: bool = True,
    *,
    seed: int | None = None,
    progress: Callable[[str], None] | None = None,
    solver_options: Mapping[str, str | float | bool] | None = None,
    log: bool = False,
) -> Result: ...


@overload
def solve(
    problem: PyomoModel | PulpProblem,
    solver: str | SolverObject = "auto",
    formulation: str = "one-of-k",
    modeller: str | None = None,
    time_limit: float | None = None,
    gap: float = 0,
    reduce: bool = True,
    *,
    seed: int | None = None,
    progress: Callable[[str], None] | None = None,
    solver_options: Mapping[str, str | float | bool] | None = None,
    log: bool = False,
) -> Solution: ...


def solve(
    problem: Problem | Model | Expressions | PyomoModel | PulpProblem,
    solver: str | SolverObject = "auto",
    formulation: str = "one-of-k",
    modeller: str | None = None,
    time_limit: float | None = None,
    gap: float = 0,
    reduce: bool = True,
    *,
    seed: int | None = None,
    progress: Callable[[str], None] | None = None,
    solver_options: Mapping[str, str | float | bool] | None = None,
    log: bool = False,
) -> Result | Solution:
    """Find the best design, and prove it.

    Args:
        problem: from `load` or `Problem`; a Pyomo or PuLP model of your own, with systems from `add_to`; or a model
            from `to_pyomo` or `to_pulp`. A model may have any linear constraints, variables and objective, and its
            variables are given the solution. One system of a model is solved with all the rest of that model.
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
        its `backtest`, if the history is long enough and time is left. For a model of your own it is a Solution, which
        has a Result for each system.

    Raises:
        InputError: an argument is wrong, nothing bounds a stage's units, or the problem is too large for this solver.
        SolverError: a solver is missing, or failed.
    """
    built = problem.to_pulp() if isinstance(problem, Model) else problem
    parent = parent_of(built)
    route = route_from(solver, formulation, modeller, reduce, seed, solver_options, log, has_a_model=bool(parent))
    if isinstance(gap, bool) or not isinstance(gap, Real) or not 0 <= gap < 1:
        raise InputError(f"gap is {gap!r}. Give a fraction from 0 to below 1, such as 0.01 for 1%.")
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}. Give a function that takes a line of text, such as print.")
    deadline = Deadline.start(time_limit, progress)
    if parent is None:
        return Result(_solve_problem(data_of(problem), route, float(gap), deadline), deadline.elapsed)
    if modeller or not reduce or formulation not in (Route.formulation, parent.systems[0].export.formulation):
        raise InputError(
            "The model is already built, so formulation, modeller and reduce do not apply. Leave them out."
        )
    names_no_solver = solver == DEFAULT_ROUTE.solver.name and not (solver_options or log)
    conclusions = solve_extended(parent, route, names_no_solver, float(gap), deadline)
    seconds = deadline.elapsed
    results = [Result(conclusion, seconds) for conclusion in conclusions]
    if parent.asked is not None:
        return results[parent.asked]
    first = results[0]
    by_name = {system.name: result for system, result in zip(parent.systems, results, strict=True)}
    return Solution(
        first.status, first.objective, first.bound, first.gap, by_name, texts(conclusions[0].notes), seconds
    )


def _solve_problem(problem: ProblemData, route: Route, gap: float, deadline: Deadline) -> Conclusion:
    """The best design, with the transfers from any stock by site, or the backtest of any history."""
    conclusion = solved(problem, route, StoppingCriterion(gap), deadline, advise=True)
    if conclusion.best is None:
        return conclusion
    if problem.today:
        return with_transfers(conclusion, problem, deadline)
    backtest, notes = check_of_a_plan(problem, replace(deadline, listener=None))
    unconfirmed = [item for item in notes if item.code not in problem.keys.confirm]
    return replace(conclusion, backtest=backtest).with_notes(unconfirmed)
