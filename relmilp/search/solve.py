"""solve: the best design, with its proof."""

from collections.abc import Callable

from relmilp.clock import Clock, OutOfTimeError
from relmilp.errors import InputError
from relmilp.options.bounds import require_bounded
from relmilp.problem.problem import Checked, Problem, checked
from relmilp.problem.question import Question
from relmilp.results.result import Result, Status
from relmilp.search.advice import Advice, assumptions, explain_infeasibility, held_back
from relmilp.search.goals import relax_goals
from relmilp.search.monte_carlo import random_search
from relmilp.search.optimise import Finding, optimise
from relmilp.search.route import Route

OUT_OF_TIME = "The time limit ended the search before it had a proof."


def solve(
    problem: Problem,
    solver: str = "auto",
    formulation: str = "one-of-k",
    modeller: str | None = None,
    time_limit: float | None = None,
    gap: float = 0,
    reduce: bool = True,
    *,
    seed: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Find the best design, and prove it.

    solver: "auto", "highs", "cbc", "enumeration", "dp", "branch-and-bound" or "monte-carlo".
    formulation: "one-of-k", "expansion" or "balas". modeller: "pyomo", "pulp", or None for neither.
    time_limit: seconds; then the status is "feasible", with a gap, or "unknown".
    gap: stop once no design can be better by more than this share.
    reduce: False hands the solver every option that numerics allow.
    seed: for "monte-carlo". progress: called now and then with a line about the search.
    """
    inner = checked(problem)
    route = Route.checked(solver, formulation, modeller, gap, reduce, seed)
    return answer(inner, route, Clock.start(time_limit, progress), advise=True)


def answer(problem: Checked, route: Route, clock: Clock, advise: bool) -> Result:
    system = problem.system
    require_bounded(system, problem.question)
    question, found = _find(problem, route, clock)
    advice = Advice()
    status: Status
    if found.best is None:
        status = "infeasible" if found.proved else "unknown"
        if found.proved and advise:
            advice = explain_infeasibility(system, question, clock)
    else:
        missed = found.best.violations(problem.question)
        status = "compromise" if missed else "optimal" if found.proved else "feasible"
        if found.proved and advise:
            advice.notes = held_back(system, question, found.best, clock)

    notes = [found.note] if found.note else []
    if not found.proved and clock.expired:
        notes.append(OUT_OF_TIME)
    if not route.uses_model and route.formulation != "one-of-k":
        notes.append(f'Solver "{route.solver}" builds no 0-1 model, so the formulation has no effect.')
    notes += advice.notes + assumptions(system, question)
    return Result(problem, status, found.best, found.gap, notes, route.label, found.model_size, advice.attainable)


def _find(problem: Checked, route: Route, clock: Clock) -> tuple[Question, Finding]:
    """The question that was finally asked, and its answer."""
    system, question = problem.system, problem.question
    if route.solver == "monte-carlo":
        if problem.priorities:
            raise InputError(
                'Solver "monte-carlo" cannot prove a compromise, so it takes no priorities. Use solver "auto".'
            )
        return question, random_search(system, question, route.seed, clock)
    if not problem.priorities:
        return question, optimise(system, question, route, clock)
    try:
        relaxed = relax_goals(system, question, problem.priorities, route, clock)
    except OutOfTimeError as stop:
        return question, Finding(None, proved=False, note=str(stop))
    if relaxed.question is None:
        return question.without(*problem.priorities), Finding(None, proved=True)
    found = optimise(system, relaxed.question, route, clock)
    if relaxed.witness is None:
        return relaxed.question, found
    return relaxed.question, found if found.best else Finding(relaxed.witness, proved=False, note=found.note)
