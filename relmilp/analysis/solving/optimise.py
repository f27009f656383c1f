"""Find the best design for a question: bound the units, list a finite table of options, and call a solver.

A penalty on the shortfall (the price of failure) takes several such searches: see `failure_penalty.py`. For sites'
targets, see `site_targets/search.py`.

Read from the top. Each function has one loop, and calls only those below it.

1. `_solve_with_ceiling`: where no limit bounds the units, small trials find a design, and its cost bounds them.
2. `_solve_with_enough_units`: units that gain next to nothing are cut off, on a guess at the answer's loss. The search
   is repeated until the guess holds.
3. `_solve_lexicographically`: the objectives are minimised one after another, each with the earlier ones held at their
   optima.

Invariant: the table holds a design that uses no more than the best of the whole problem, and whose loss is greater by
at most `ranges.forgone`. Step 2 ends once that is within the tolerance for a tie.
"""

import math
from dataclasses import replace
from functools import partial

from relmilp.analysis.solving.failure_penalty import minimise_with_penalty
from relmilp.analysis.solving.site_targets.search import meet_site_targets
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.model.question import UNTIL_FEASIBLE, UNTIL_OPTIMAL, Question, StoppingCriterion
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.search.options.diminishing_returns import cap_unprofitable_units
from relmilp.search.options.option_table import NoDesignError, Options
from relmilp.search.options.scope import Scope, first_scale
from relmilp.search.options.verifier import relative_gap, search_cost
from relmilp.search.search_result import SearchResult
from relmilp.search.shortlisting.many_stages import has_many_stages, shortlist_many_stages
from relmilp.search.shortlisting.many_stock_levels import CutShortError, has_many_stock_levels, shortlist_stock_levels
from relmilp.search.starting_design import starting_design
from relmilp.solvers import DEFAULT_ROUTE
from relmilp.solvers.contract import Job, Route

_AMPLE_SECONDS = 5
_MANY_ROWS = 200_000


def optimise(
    system: System,
    question: Question,
    deadline: Deadline,
    route: Route = DEFAULT_ROUTE,
    stopping: StoppingCriterion = UNTIL_OPTIMAL,
) -> SearchResult:
    """Return the optimal design, a proof of infeasibility, or the best design found before the search stopped."""
    if _takes_several_searches(question, route):
        return _solve_with_penalty(system, question, deadline, route, stopping)
    if system.parts.has_site_targets:
        return _solve_with_site_targets(system, question, deadline, stopping)
    scope, prune = _first_scope(system, question, route)
    return _solve_with_ceiling(scope, route, stopping, prune, deadline)


def optimise_with_fallback(
    system: System,
    question: Question,
    deadline: Deadline,
    route: Route = DEFAULT_ROUTE,
    stopping: StoppingCriterion = UNTIL_OPTIMAL,
) -> SearchResult:
    """Run `optimise`, and fall back on a heuristic starting design if the search is stopped or gives up."""
    if system.parts.has_site_targets or _takes_several_searches(question, route):
        return optimise(system, question, deadline, route, stopping)
    # The starting design is found afterwards, unless the time that it takes would overrun the deadline by too much.
    is_urgent = deadline.is_set and (deadline.remaining < _AMPLE_SECONDS or len(system.parts) > _MANY_ROWS)
    start = _starting_design(system, question, route, deadline) if is_urgent else None
    result = optimise(system, question, deadline, route, stopping)
    # A baseline that has had its time must show what it finds by itself.
    if result.proved or not (route.solver.proves or deadline.expired):
        return result
    if not is_urgent and (result.best is None or deadline.is_set):
        start = _starting_design(system, question, route, deadline)
    return _better_of(start, result, system, question)


def _takes_several_searches(question: Question, route: Route) -> bool:
    """Whether the objective has a penalty on the shortfall, which an exact solver cannot minimise in one search."""
    return bool(question.objectives[0].shortfall_cost) and route.solver.proves


def _starting_design(system: System, question: Question, route: Route, deadline: Deadline) -> Verified | None:
    return starting_design(_first_scope(system, question, route)[0], deadline)


def _better_of(start: Verified | None, result: SearchResult, system: System, question: Question) -> SearchResult:
    """Return the result, with the starting design in place of its own if the starting design is better."""
    cost = partial(search_cost, system, question.objectives[0])
    if start is None or (result.best is not None and cost(result.best) <= cost(start)):
        return result
    # A gap that is true of a worse design is true of this one.
    return replace(result, best=start)


def _first_scope(system: System, question: Question, route: Route) -> tuple[Scope, bool]:
    """Return the numbers of units to consider at first, and whether the route allows options to be pruned."""
    system, prune = route.solver.narrowed(cap_unprofitable_units(system, question), question, route)
    return Scope(system, question, first_scale(question)), prune


def _solve_with_penalty(
    system: System, question: Question, deadline: Deadline, route: Route, stopping: StoppingCriterion
) -> SearchResult:
    """Minimise a resource plus a penalty on the shortfall, by several searches with simpler objectives."""

    def simpler(asked: Question, time_allowed: Deadline, enough: StoppingCriterion) -> SearchResult:
        result = optimise(system, asked, time_allowed, route, enough)
        # Most of these searches take less time than a starting design does, so only one that is cut short gets it.
        if result.proved or (result.best and not time_allowed.expired):
            return result
        return _better_of(_starting_design(system, asked, route, deadline), result, system, asked)

    return minimise_with_penalty(system, question, simpler, stopping, deadline)


def _solve_with_site_targets(
    system: System, question: Question, deadline: Deadline, stopping: StoppingCriterion
) -> SearchResult:
    """Solve without the sites' targets first, and then search for a design that meets them."""
    sites = system.parts.sites
    assert sites is not None
    untargeted = replace(system.parts, sites=replace(sites, max_loss=sites.max_loss + math.inf))
    without = optimise_with_fallback(replace(system, parts=untargeted), question, deadline.share(1 / 4))
    return meet_site_targets(system, question, without, stopping, deadline)


def _solve_with_ceiling(
    scope: Scope, route: Route, stopping: StoppingCriterion, prune: bool, deadline: Deadline
) -> SearchResult:
    """Find a first design with small bounds on units, and then solve without the units that would cost more than it.

    A trial's design is a design of the whole system, so the optimum costs no more. There are three trials at most, and
    all the ranges of a trial have an end.
    """
    question = scope.question
    trial_route = DEFAULT_ROUTE if route.solver.proves else route
    trial_stopping = UNTIL_FEASIBLE if stopping.any_design else UNTIL_OPTIMAL
    try:
        trials = [] if prune and has_many_stock_levels(scope) else scope.trials()
        for trial in trials:
            trial_scope = Scope(trial, question, scope.scale)
            result = _solve_with_enough_units(trial_scope, trial_route, trial_stopping, prune, deadline)
            if result.best and stopping.any_design:
                return result.unproved()
            if deadline.expired:
                return result.unproved()
            if result.best:
                scope = replace(scope, ceiling=result.best.value(question.objectives[0]))
                break
    except NoDesignError:
        return SearchResult(None, proved=route.solver.proves)
    return _solve_with_enough_units(scope, route, stopping, prune, deadline)


def _solve_with_enough_units(
    first_scope: Scope, route: Route, stopping: StoppingCriterion, prune: bool, deadline: Deadline
) -> SearchResult:
    """Solve repeatedly with more units, until the omitted units could improve the answer by less than the tolerance.

    `Scope.refined` says why this ends.
    """
    system = first_scope.system
    question = first_scope.question
    result = SearchResult(None, proved=False)
    # The cut affects nothing but the loss, and by too little to matter to a target: see `first_scale`.
    scale_matters = not all(objective.is_exact for objective in question.objectives) and not stopping.any_design
    scope: Scope | None = first_scope
    try:
        while scope is not None:
            job = Job(system, question, _option_table(scope, stopping, prune, deadline), route, deadline)
            latest = _solve_lexicographically(job, stopping)
            if latest.best is None:
                return result.unproved() if result.best else latest
            result = latest
            if not (scale_matters and route.solver.proves):
                break
            scope = scope.refined(_loss_scale(question, latest.best))
    except NoDesignError:
        return SearchResult(None, proved=route.solver.proves)
    except CutShortError as stop:
        return result.unproved() if result.best else stop.result
    except OutOfTimeError:
        return result.unproved()
    return result


def _loss_scale(question: Question, best: Verified) -> float:
    """Return the design's loss or, if loss has a penalty, the loss that would cost as much as the whole objective."""
    first = question.objectives[0]
    return abs(float(best.value(first))) / first.loss_cost if first.loss_cost else best.loss


def _option_table(scope: Scope, stopping: StoppingCriterion, prune: bool, deadline: Deadline) -> Options:
    """Return the scope's option table, shortlisted by reduced cost if it would be very large."""
    if prune and has_many_stock_levels(scope):
        return shortlist_stock_levels(scope, stopping, deadline)
    if prune and has_many_stages(scope):
        return shortlist_many_stages(scope, deadline)
    return scope.options(prune, deadline)


def _solve_lexicographically(job: Job, stopping: StoppingCriterion) -> SearchResult:
    """Minimise the objectives in turn, each with the earlier ones held at their optima.

    After each round, the designs that meet `question` are exactly those that are best in the objectives so far.
    """
    search = job.route.solver.search(job)
    question = job.question
    objectives = job.question.objectives
    choice = None
    model_size = (0, 0)
    notes = []
    for index, objective in enumerate(objectives):
        outcome = search.minimise(question.asking(*objectives[index:]), choice, UNTIL_OPTIMAL if index else stopping)
        choice = outcome.choice
        model_size = max(model_size, outcome.model_size)
        remark = outcome.remark or ("" if index else job.route.solver.caveat)
        notes += [text for text in (remark, outcome.note) if text and text not in notes]
        if choice is None:
            return SearchResult(None, outcome.finished, None, " ".join(notes), model_size)
        best = search.verifier.verified(choice)
        if stopping.any_design or not job.route.solver.proves:
            return SearchResult(best, False, None, " ".join(notes), model_size)
        if not outcome.finished and index:
            notes.insert(
                0, f"No design has a better {objectives[0].name}, but not all designs that tie on it were compared."
            )
        if not outcome.finished:
            gap = 0.0 if index else relative_gap(job.system, objective, best, outcome.bound)
            return SearchResult(best, False, gap, " ".join(notes), model_size)
        question = question.no_worse_than(objective, best.value(objective))
    return SearchResult(best, True, 0.0, " ".join(notes), model_size)
