"""cross_check: every route side by side."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from relmilp.clock import Clock
from relmilp.errors import InputError, SolverError
from relmilp.formulations import FORMULATIONS
from relmilp.networks.blocks import tied_groups
from relmilp.options.bounds import require_bounded
from relmilp.problem.problem import Checked, Problem, checked
from relmilp.results.result import Result, Status, verified_design
from relmilp.results.text import aligned, bullets, page
from relmilp.search.direct_search import direct_search
from relmilp.search.route import ADAPTERS, Route
from relmilp.search.solve import answer
from relmilp.solvers.cbc import find_cbc

if TYPE_CHECKING:
    import pandas

_TOLERANCE = 1e-6
DIRECT = "direct search"
_PROVED = ("optimal", "compromise", "infeasible")
_Run = tuple[dict[str, Any], Result | None]


@dataclass(frozen=True)
class CrossCheck:
    """Each route's `verdict` is "agrees", "disagrees", "failed", "not finished" or "not run".

    Where the direct search cannot try every design, its verdict is "nothing better" or "found better".
    """

    name: str
    objective: str
    routes: list[dict[str, Any]]
    warnings: list[str] = field(default_factory=list)

    @property
    def agree(self) -> bool | None:
        """False if a route is wrong or failed. None if fewer than two finished, which compares nothing."""
        verdicts = [route["verdict"] for route in self.routes]
        if "disagrees" in verdicts or "failed" in verdicts:
            return False
        return True if verdicts.count("agrees") > 1 else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "warnings": list(self.warnings),
            "agree": self.agree,
            "objective": self.objective,
            "routes": [dict(r) for r in self.routes],
        }

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.routes)

    def __str__(self) -> str:
        table = [["Route", "Binaries", "Rows", "Seconds", "Status", self.objective.capitalize(), "Verdict"]]
        for route in self.routes:
            sizes = [f"{route[key]:,}" if route[key] else "-" for key in ("binaries", "rows")]
            objective = "-" if route["objective"] is None else f"{route['objective']:.10g}"
            table.append(
                [route["route"], *sizes, f"{route['seconds']:.2f}", route["status"] or "-", objective, route["verdict"]]
            )
        agreeing = sum(route["verdict"] == "agrees" for route in self.routes)
        verdict = {
            True: f"All {agreeing} routes that finished agree.",
            False: "The routes DO NOT agree. Trust the best design, which is verified, and no claim that beats it.",
            None: "Too few routes finished to compare. Raise the time limit.",
        }[self.agree]
        notes = bullets(list(dict.fromkeys(route["note"] for route in self.routes if route["note"])))
        return page(self.name, [], self.warnings, aligned(table), [*notes, verdict])


def cross_check(
    problem: Problem, time_limit: float | None = 10, *, progress: Callable[[str], None] | None = None
) -> CrossCheck:
    """Solve by every formulation, modeller and solver, and compare. The routes share `time_limit` seconds.

    The solvers of this package also run with no reduction, and a direct search uses no derived bounds at all.
    """
    inner, clock = checked(problem), Clock.start(time_limit, progress)
    require_bounded(inner.system, inner.question)
    runs = _run_all(inner, list(_routes(inner)), clock)
    scores = [_score(inner, result) for _, result in runs if result and result.design]
    for row, result in runs:
        if result and result.status in _PROVED:
            # Any verified design can refute a claim, even one from a route that did not finish.
            mine = _score(inner, result) if result.design else None
            row["verdict"] = "disagrees" if any(mine is None or _beats(other, mine) for other in scores) else "agrees"
    first = inner.question.objectives[0]
    objective = "unreliability" if first.is_hazard else first.name
    return CrossCheck(inner.name, objective, [row for row, _ in runs], problem.warnings)


def _routes(problem: Checked) -> Iterator[Route]:
    yield Route()
    for solver, modeller in ADAPTERS:
        yield from (Route(solver, formulation, modeller) for formulation in FORMULATIONS)
    yield Route("dp")
    yield from (Route("enumeration", formulation, reduce=False) for formulation in FORMULATIONS)
    yield Route("dp", reduce=False)
    if tied_groups(problem.system, problem.question):
        yield from (Route("branch-and-bound", reduce=reduce) for reduce in (True, False))


def _run_all(problem: Checked, routes: list[Route], clock: Clock) -> list[_Run]:
    """The default and the direct search come first. Time that quick routes leave goes to a second try for the slow."""
    runs = [_run(problem, routes[0], clock.share(1 / 3))]
    direct = _run_direct(problem, runs[0][1], clock.share(1 / 4))
    for left, route in zip(range(len(routes) - 1, 0, -1), routes[1:], strict=True):
        # Twice the even share, since most routes need far less than theirs.
        runs.append(_run(problem, route, clock.share(min(2 / left, 1))))
    slow = [index for index, (row, result) in enumerate(runs) if result and result.status not in _PROVED]
    for index in slow:
        if clock.remaining > 2 * runs[index][0]["seconds"]:
            again = _run(problem, routes[index], clock.share(1 if index == slow[-1] else 1 / 2))
            runs[index] = again if again[1] is None or again[1].status != "unknown" else runs[index]
    return [*runs, direct]


def _run_direct(problem: Checked, default: Result | None, clock: Clock) -> _Run:
    clock.say(DIRECT)
    started, result, verdict = time.perf_counter(), None, "not finished"
    if not clock.expired:
        start = verified_design(default) if default and default.design else None
        found = direct_search(problem.system, problem.question, problem.priorities, start, clock)
        status: Status = "infeasible" if found.is_exhaustive else "unknown"
        if found.best:
            is_missed = bool(found.best.violations(problem.question))
            status = "optimal" if found.is_exhaustive else "feasible"
            status = "violated" if is_missed and not found.is_exhaustive else "compromise" if is_missed else status
        result = Result(problem, status, found.best, None, [], DIRECT)
        is_news = found.best and (start is None or _beats(_score(problem, result), _score(problem, default or result)))
        verdict = "found better" if is_news else "not finished" if clock.expired else "nothing better"
    return _row(problem, Route(DIRECT, reduce=False), result, verdict, "", started) | {"route": DIRECT}, result


def _run(problem: Checked, route: Route, clock: Clock) -> _Run:
    clock.say(route.label)
    result, verdict, note, started = None, "not run", "", time.perf_counter()
    if clock.expired:
        return _row(problem, route, None, "not finished", "", started), None
    try:
        if route.solver == "cbc":
            find_cbc()
        verdict = "failed"
        result, verdict = answer(problem, route, replace(clock, listener=None), advise=False), "not finished"
    except SolverError as error:
        note = str(error)
    except InputError as error:
        if route.solver == "auto":
            raise
        verdict, note = "not run", str(error)
    remarks = (
        " ".join(result.notes[: len(result.notes) - len(problem.notes)]) if result and result.status in _PROVED else ""
    )
    if result and route.uses_model and result.status in _PROVED and not result.model_size[0]:
        note = "A route with no binaries shown left its solver nothing to decide, so it is no second opinion."
    return _row(problem, route, result, verdict, note or remarks, started), result


def _row(
    problem: Checked, route: Route, result: Result | None, verdict: str, note: str, started: float
) -> dict[str, Any]:
    first = problem.question.objectives[0]
    return {
        "route": route.label,
        "solver": route.solver,
        "formulation": route.formulation if route.uses_model else None,
        "modeller": route.modeller,
        "reduce": route.reduce,
        **dict(zip(("binaries", "rows"), result.model_size if result else (0, 0), strict=True)),
        "seconds": time.perf_counter() - started,
        "status": result.status if result else None,
        "objective": (result.unreliability if first.is_hazard else result.use.get(first.name)) if result else None,
        "unreliability": result.unreliability if result else None,
        "verdict": verdict,
        "note": note,
    }


def _score(problem: Checked, result: Result) -> list[float]:
    """What designs are ordered by, first things first. Less is better."""
    violations, use = result.violations, result.use
    values = [result.unreliability if o.is_hazard else o.sign * (use[o.name] or 0) for o in problem.question.objectives]
    return [*(violations.get(goal, 0.0) for goal in problem.priorities), *(value or 0.0 for value in values)]


def _beats(score: list[float], other: list[float]) -> bool:
    for mine, theirs in zip(score, other, strict=True):
        if not math.isclose(mine, theirs, rel_tol=_TOLERANCE):
            return mine < theirs
        if not math.isclose(mine, theirs, rel_tol=1e-11):
            return False  # Within what "optimal" allows, but no exact tie for later goals to break.
    return False
