"""The cross-check: one problem solved by every solver, formulation and modeller, with a verdict on each."""

import math
import time
from dataclasses import replace
from typing import TypedDict

from relmilp.analysis.conclusion import PROVED, Conclusion, solved
from relmilp.analysis.solving.driver import Status
from relmilp.analysis.solving.site_targets.search import refuse_site_targets
from relmilp.common.deadline import Deadline
from relmilp.common.diagnostics import texts
from relmilp.common.errors import InputError, SolverError
from relmilp.common.tolerances import PROMISE, TIE
from relmilp.model.question import UNTIL_OPTIMAL
from relmilp.model.verification import Verified
from relmilp.reading.problem_data import ProblemData
from relmilp.search.direct_search import direct_search
from relmilp.search.options.boundedness import require_bounded
from relmilp.solvers import DEFAULT_ROUTE, SOLVERS
from relmilp.solvers.contract import Route

DIRECT = "direct search"


class RouteReport(TypedDict):
    """The outcome of one route in a cross-check. Users get it as a plain dict."""

    route: str
    solver: str
    formulation: str | None
    modeller: str | None
    reduce: bool
    binaries: int
    rows: int
    seconds: float
    status: str | None
    objective: float | None
    unreliability: float | None
    shortfall: float | None
    verdict: str
    note: str


_Run = tuple[RouteReport, Conclusion | None]


def check_every_route(problem: ProblemData, deadline: Deadline) -> list[RouteReport]:
    """Solve by every route and by the direct search, and judge each proof against all the designs that were found."""
    refuse_site_targets(problem.system, "check")
    require_bounded(problem.system, problem.question)
    runs = _run_all(problem, _routes(problem), deadline)
    # Any verified design can refute a claim, even one from a route that did not finish.
    scores = [_score(problem, result.best) for _, result in runs if result and result.best]
    for report, result in runs:
        if result and result.status in PROVED:
            claimed = _score(problem, result.best) if result.best else None
            is_refuted = any(claimed is None or _beats(score, claimed) for score in scores)
            report["verdict"] = "disagrees" if is_refuted else "agrees"
    return [report for report, _ in runs]


def agreement(reports: list[RouteReport]) -> bool | None:
    """Whether the routes agree: False if one is wrong or failed, and None if fewer than two finished."""
    verdicts = [report["verdict"] for report in reports]
    if "disagrees" in verdicts or "failed" in verdicts:
        return False
    return True if verdicts.count("agrees") > 1 else None


def _routes(problem: ProblemData) -> list[Route]:
    routes = (
        route for solver in SOLVERS.values() for route in solver.routes_to_check(problem.system, problem.question)
    )
    return sorted(routes, key=lambda route: not route.reduce)


def _run_all(problem: ProblemData, routes: list[Route], deadline: Deadline) -> list[_Run]:
    """Run the default route, the direct search and the other routes. Time that is left gives slow ones a second try."""
    runs = [_run(problem, routes[0], deadline.share(1 / 3))]
    direct = _run_direct(problem, runs[0][1], deadline.share(1 / 4))
    for left, route in zip(range(len(routes) - 1, 0, -1), routes[1:], strict=True):
        # Twice the even share, since most routes need far less than theirs.
        runs.append(_run(problem, route, deadline.share(min(2 / left, 1))))
    slow = [index for index, (row, result) in enumerate(runs) if result and result.status not in PROVED]
    for index in slow:
        if deadline.remaining > 2 * runs[index][0]["seconds"]:
            report, result = _run(problem, routes[index], deadline.share(1 if index == slow[-1] else 1 / 2))
            if result is None or result.status != "unknown":
                runs[index] = report, result
    return [*runs, direct]


def _run_direct(problem: ProblemData, default: Conclusion | None, deadline: Deadline) -> _Run:
    """Run the direct search, which starts from the design of the `default` route."""
    deadline.say(DIRECT)
    started = time.perf_counter()
    result = None
    verdict = "not finished"
    if not deadline.expired:
        start = default.placed if default and default.best else None
        search = direct_search(problem.system, problem.question, problem.priorities, start, deadline)
        status = _status_of_direct(problem, search.best, search.is_exhaustive)
        result = Conclusion(problem, status, search.best, None, [], DIRECT)
        if search.best and (start is None or _beats(_score(problem, search.best), _score(problem, start))):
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
    if result and result.status in PROVED:
        note = " ".join(texts(item for item in result.notes if item not in problem.diagnostics))
        if route.solver.builds_model and not result.model_size[0]:
            note = "Where no binaries are shown, the solver had nothing left to decide, so it gave no second opinion."
    return _report(problem, route, result, verdict, note, started), result


def _report(
    problem: ProblemData, route: Route | None, result: Conclusion | None, verdict: str, note: str, started: float
) -> RouteReport:
    """The row of the table for one run. With no `route`, it is that of the direct search."""
    binaries, rows = result.model_size if result else (0, 0)
    best = result.best if result else None
    objective = _values(problem, best)[0] * problem.question.objectives[0].sign if best else None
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
        unreliability=best.shortfall if best and best.measure.is_reliability else None,
        shortfall=best.shortfall if best else None,
        verdict=verdict,
        note=note,
    )


def _score(problem: ProblemData, design: Verified) -> list[float]:
    """The figures that designs are ordered by: the miss of each ranked goal, then each objective. Less is better."""
    violations = design.violations(problem.question)
    return [*(violations.get(goal, 0.0) for goal in problem.priorities), *_values(problem, design)]


def _values(problem: ProblemData, design: Verified) -> list[float]:
    """The design's value under each objective, signed so that less is better."""
    return [
        design.shortfall if objective.is_loss else objective.sign * float(design.value(objective))
        for objective in problem.question.objectives
    ]


def _beats(score: list[float], other: list[float]) -> bool:
    for mine, theirs in zip(score, other, strict=True):
        if not math.isclose(mine, theirs, rel_tol=PROMISE):
            return mine < theirs
        if not math.isclose(mine, theirs, rel_tol=10 * TIE):
            return False  # Within what "optimal" allows, but no exact tie for later goals to break.
    return False
