"""cross_check: every route side by side."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from relmilp.analysis.conclusion import Result, solved, verified_design
from relmilp.analysis.cross_check import CrossCheck, RouteReport
from relmilp.analysis.solving.driver import Status
from relmilp.analysis.solving.site_targets.search import refuse_site_targets
from relmilp.api.problem import Problem, data_of
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError, SolverError
from relmilp.common.tolerances import PROMISE, TIE
from relmilp.model.question import UNTIL_OPTIMAL
from relmilp.model.verification import Verified
from relmilp.reading.problem import ProblemData
from relmilp.search.direct_search import direct_search
from relmilp.search.options.boundedness import require_bounded
from relmilp.solvers import DEFAULT_ROUTE, SOLVERS
from relmilp.solvers.contract import Route

DIRECT = "direct search"
_PROVED = ("optimal", "compromise", "infeasible")
_Run = tuple[RouteReport, Result | None]


def cross_check(
    problem: Problem, time_limit: float | None = 10, *, progress: Callable[[str], None] | None = None
) -> CrossCheck:
    """Solve by every formulation, modeller and solver, and compare.

    The solvers of this package also run with no reduction, and a direct search uses no derived bounds at all.

    Args:
        problem: from `load` or `Problem`.
        time_limit: seconds for all the routes together; None for no limit.
        progress: called with the name of each route as it starts.

    Returns:
        A CrossCheck.

    Raises:
        InputError: the time limit is wrong, or nothing bounds a stage's units. A solver's failure is only a verdict.
    """
    data = data_of(problem)
    deadline = Deadline.start(time_limit, progress)
    refuse_site_targets(data.system, "check")
    require_bounded(data.system, data.question)
    runs = _run_all(data, _routes(data), deadline)
    scores = [_score(data, result) for _, result in runs if result and result.design]
    for row, result in runs:
        if result and result.status in _PROVED:
            # Any verified design can refute a claim, even one from a route that did not finish.
            mine = _score(data, result) if result.design else None
            row["verdict"] = "disagrees" if any(mine is None or _beats(other, mine) for other in scores) else "agrees"
    first = data.question.objectives[0]
    measure = data.system.measure
    objective = measure.shortfall_header if first.is_loss else first.name + " plus failure" * first.is_priced
    return CrossCheck(data.name, objective, [row for row, _ in runs], problem.warnings, measure.name)


def _routes(problem: ProblemData) -> list[Route]:
    routes = (
        route for solver in SOLVERS.values() for route in solver.routes_to_check(problem.system, problem.question)
    )
    return sorted(routes, key=lambda route: not route.reduce)


def _run_all(problem: ProblemData, routes: list[Route], deadline: Deadline) -> list[_Run]:
    """The default and the direct search come first. Time that quick routes leave goes to a second try for the slow."""
    runs = [_run(problem, routes[0], deadline.share(1 / 3))]
    direct = _run_direct(problem, runs[0][1], deadline.share(1 / 4))
    for left, route in zip(range(len(routes) - 1, 0, -1), routes[1:], strict=True):
        # Twice the even share, since most routes need far less than theirs.
        runs.append(_run(problem, route, deadline.share(min(2 / left, 1))))
    slow = [index for index, (row, result) in enumerate(runs) if result and result.status not in _PROVED]
    for index in slow:
        if deadline.remaining > 2 * runs[index][0]["seconds"]:
            again = _run(problem, routes[index], deadline.share(1 if index == slow[-1] else 1 / 2))
            runs[index] = again if again[1] is None or again[1].status != "unknown" else runs[index]
    return [*runs, direct]


def _run_direct(problem: ProblemData, default: Result | None, deadline: Deadline) -> _Run:
    deadline.say(DIRECT)
    started = time.perf_counter()
    result = None
    verdict = "not finished"
    if not deadline.expired:
        start = verified_design(default) if default and default.design else None
        found = direct_search(problem.system, problem.question, problem.priorities, start, deadline)
        result = Result(
            problem, _status_of_direct(problem, found.best, found.is_exhaustive), found.best, None, [], DIRECT
        )
        if found.best and (start is None or _beats(_score(problem, result), _score(problem, default or result))):
            verdict = "found better"
        elif not deadline.expired:
            verdict = "nothing better"
    return _report(problem, None, result, verdict, "", started), result


def _status_of_direct(problem: ProblemData, best: Verified | None, is_exhaustive: bool) -> Status:
    if best is None:
        return "infeasible" if is_exhaustive else "unknown"
    if best.violations(problem.question):
        return "compromise" if is_exhaustive else "violated"
    return "optimal" if is_exhaustive else "feasible"


def _run(problem: ProblemData, route: Route, deadline: Deadline) -> _Run:
    deadline.say(route.label)
    result = None
    verdict = "not run"
    note = ""
    started = time.perf_counter()
    if deadline.expired:
        return _report(problem, route, None, "not finished", "", started), None
    try:
        route.solver.require_installed()
        verdict = "failed"
        result = solved(problem, route, UNTIL_OPTIMAL, replace(deadline, listener=None), advise=False, falls_back=False)
        verdict = "not finished"
    except SolverError as error:
        note = str(error)
    except InputError as error:
        if route == DEFAULT_ROUTE:
            raise
        verdict = "not run"
        note = str(error)
    remarks = (
        " ".join(result.notes[: len(result.notes) - len(problem.diagnostics)])
        if result and result.status in _PROVED
        else ""
    )
    if result and route.solver.builds_model and result.status in _PROVED and not result.model_size[0]:
        note = "A route with no binaries shown left its solver nothing to decide, so it is no second opinion."
    return _report(problem, route, result, verdict, note or remarks, started), result


def _report(
    problem: ProblemData, route: Route | None, result: Result | None, verdict: str, note: str, started: float
) -> RouteReport:
    """With no route, of the direct search."""
    first = problem.question.objectives[0]
    binaries, rows = result.model_size if result else (0, 0)
    objective = None
    if result and result.value is not None:
        objective = _values(problem, result)[0] * first.sign
    return RouteReport(
        route=route.label if route else DIRECT,
        solver=route.solver.name if route else DIRECT,
        formulation=route.formulation if route and route.solver.builds_model else None,
        modeller=route.modeller if route else None,
        reduce=route.reduce if route else False,
        binaries=binaries,
        rows=rows,
        seconds=time.perf_counter() - started,
        status=result.status if result else None,
        objective=objective,
        unreliability=result.unreliability if result else None,
        shortfall=result.shortfall if result else None,
        verdict=verdict,
        note=note,
    )


def _score(problem: ProblemData, result: Result) -> list[float]:
    """What designs are ordered by, first things first. Less is better."""
    violations = result.violations
    misses = (violations.get(problem.question.name_of(goal), 0.0) for goal in problem.priorities)
    return [*misses, *_values(problem, result)]


def _values(problem: ProblemData, result: Result) -> list[float]:
    """Of each objective, signed so that less is better."""
    design = verified_design(result)
    return [design.shortfall if o.is_loss else o.sign * float(design.value(o)) for o in problem.question.objectives]


def _beats(score: list[float], other: list[float]) -> bool:
    for mine, theirs in zip(score, other, strict=True):
        if not math.isclose(mine, theirs, rel_tol=PROMISE):
            return mine < theirs
        if not math.isclose(mine, theirs, rel_tol=10 * TIE):
            return False  # Within what "optimal" allows, but no exact tie for later goals to break.
    return False
