"""The best design for a question: from unbounded numbers of units to a finite table of options, and then to a solver.

A price on the shortfall takes several such searches: see `priced_shortfall.py`. For sites' targets, see
`site_targets/search.py`.

Read from the top. Each function has one loop, and calls only those below it.

1. `_under_a_ceiling`: where no limit bounds the units, small trials find a design, and its cost bounds them.
2. `_at_ever_finer_scales`: units that gain next to nothing are cut off, on a guess at the answer's loss. The search is
   repeated until the guess holds.
3. `_lexicographic`: the objectives are minimised one after another, each with the earlier ones held at their optima.

Invariant: the table holds a design that uses no more than the best of the whole problem, and whose loss is greater by
at most `ranges.forgone`. Step 2 ends once that is a tie.
"""

import math
from dataclasses import replace
from functools import partial

from relmilp.analysis.solving.priced_shortfall import least_total
from relmilp.analysis.solving.site_targets.search import meeting_site_targets
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.model.question import UNTIL_FEASIBLE, UNTIL_OPTIMAL, Question, StoppingCriterion
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.search.options.diminishing_returns import with_only_units_that_pay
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
_ROWS_IN_A_MOMENT = 200_000


def optimise(
    system: System,
    question: Question,
    deadline: Deadline,
    route: Route = DEFAULT_ROUTE,
    stopping: StoppingCriterion = UNTIL_OPTIMAL,
) -> SearchResult:
    """The best design, or the proof that there is none, or what the search had when it stopped."""
    if _takes_several_searches(question, route):
        return _with_a_price(system, question, deadline, route, stopping)
    if system.parts.has_site_targets:
        return _with_site_targets(system, question, deadline, stopping)
    scope, prune = _first_scope(system, question, route)
    return _under_a_ceiling(scope, route, stopping, prune, deadline)


def optimise_with_fallback(
    system: System,
    question: Question,
    deadline: Deadline,
    route: Route = DEFAULT_ROUTE,
    stopping: StoppingCriterion = UNTIL_OPTIMAL,
) -> SearchResult:
    """As `optimise`, with a starting design to fall back on if the search is stopped or gives up."""
    if system.parts.has_site_targets or _takes_several_searches(question, route):
        return optimise(system, question, deadline, route, stopping)
    # It can wait until it is needed, unless the moment that it takes would be much to overrun the deadline by.
    is_urgent = deadline.is_set and (deadline.remaining < _AMPLE_SECONDS or len(system.parts) > _ROWS_IN_A_MOMENT)
    start = _starting(system, question, route, deadline) if is_urgent else None
    found = optimise(system, question, deadline, route, stopping)
    # A baseline that has had its time must show what it finds by itself.
    if found.proved or not (route.solver.proves or deadline.expired):
        return found
    if not is_urgent and (found.best is None or deadline.is_set):
        start = _starting(system, question, route, deadline)
    return _no_worse_than(start, found, system, question)


def _takes_several_searches(question: Question, route: Route) -> bool:
    return bool(question.objectives[0].shortfall_cost) and route.solver.proves


def _starting(system: System, question: Question, route: Route, deadline: Deadline) -> Verified | None:
    return starting_design(_first_scope(system, question, route)[0], deadline)


def _no_worse_than(start: Verified | None, found: SearchResult, system: System, question: Question) -> SearchResult:
    cost = partial(search_cost, system, question.objectives[0])
    if start is None or (found.best is not None and cost(found.best) <= cost(start)):
        return found
    # A gap that is true of a worse design is true of this one.
    return replace(found, best=start)


def _first_scope(system: System, question: Question, route: Route) -> tuple[Scope, bool]:
    """The units to look among, and whether the route lets options be pruned."""
    system, prune = route.solver.narrowed(with_only_units_that_pay(system, question), question, route)
    return Scope(system, question, first_scale(question)), prune


def _with_a_price(
    system: System, question: Question, deadline: Deadline, route: Route, stopping: StoppingCriterion
) -> SearchResult:
    """A price on the shortfall takes several searches, each with a simpler objective."""

    def simpler(asked: Question, turn: Deadline, enough: StoppingCriterion) -> SearchResult:
        found = optimise(system, asked, turn, route, enough)
        # Most of these searches take less time than a starting design does, so only one that is cut short gets it.
        if found.proved or (found.best and not turn.expired):
            return found
        return _no_worse_than(_starting(system, asked, route, deadline), found, system, asked)

    return least_total(system, question, simpler, stopping, deadline)


def _with_site_targets(
    system: System, question: Question, deadline: Deadline, stopping: StoppingCriterion
) -> SearchResult:
    sites = system.parts.sites
    assert sites is not None
    untargeted = replace(system.parts, sites=replace(sites, max_loss=sites.max_loss + math.inf))
    without = optimise_with_fallback(replace(system, parts=untargeted), question, deadline.share(1 / 4))
    return meeting_site_targets(system, question, without, stopping, deadline)


def _under_a_ceiling(
    scope: Scope, route: Route, stopping: StoppingCriterion, prune: bool, deadline: Deadline
) -> SearchResult:
    """A trial's design is a design of the system, so the best costs no more, and dearer units can be left out.

    There are three trials at most, and a trial's own ranges all have an end.
    """
    question = scope.question
    trial_route = DEFAULT_ROUTE if route.solver.proves else route
    trial_stopping = UNTIL_FEASIBLE if stopping.any_design else UNTIL_OPTIMAL
    try:
        for trial in [] if prune and has_many_stock_levels(scope) else scope.trials():
            found = _at_ever_finer_scales(
                Scope(trial, question, scope.scale), trial_route, trial_stopping, prune, deadline
            )
            if found.best and stopping.any_design:
                return found.unproved()
            if deadline.expired:
                return found.unproved()
            if found.best:
                scope = replace(scope, ceiling=found.best.value(question.objectives[0]))
                break
    except NoDesignError:
        return SearchResult(None, proved=route.solver.proves)
    return _at_ever_finer_scales(scope, route, stopping, prune, deadline)


def _at_ever_finer_scales(
    first_scope: Scope, route: Route, stopping: StoppingCriterion, prune: bool, deadline: Deadline
) -> SearchResult:
    """The answer stands once all that the units cut off could gain is a tie to it. `Scope.finer` says why this ends."""
    system = first_scope.system
    question = first_scope.question
    found = SearchResult(None, proved=False)
    # The cut affects nothing but the loss, and by too little to matter to a target: see `first_scale`.
    scale_matters = not all(objective.is_exact for objective in question.objectives) and not stopping.any_design
    scope: Scope | None = first_scope
    try:
        while scope is not None:
            finer = _lexicographic(Job(system, question, _options(scope, prune, deadline), route, deadline), stopping)
            if finer.best is None:
                return found.unproved() if found.best else finer
            found = finer
            scope = scope.finer(_as_a_loss(question, finer.best)) if scale_matters and route.solver.proves else None
    except NoDesignError:
        return SearchResult(None, proved=route.solver.proves)
    except CutShortError as stop:
        return found.unproved() if found.best else stop.result
    except OutOfTimeError:
        return found.unproved()
    return found


def _as_a_loss(question: Question, best: Verified) -> float:
    """The answer's loss or, where that has a price, the loss that would cost as much as the whole objective."""
    first = question.objectives[0]
    return abs(float(best.value(first))) / first.loss_cost if first.loss_cost else best.loss


def _options(scope: Scope, prune: bool, deadline: Deadline) -> Options:
    if prune and has_many_stock_levels(scope):
        return shortlist_stock_levels(scope, deadline)
    if prune and has_many_stages(scope):
        return shortlist_many_stages(scope, deadline)
    return scope.options(prune, deadline)


def _lexicographic(job: Job, stopping: StoppingCriterion) -> SearchResult:
    """After each round, the designs that meet `question` are exactly those that are best in the objectives so far."""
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
            notes.insert(0, f"No design has a better {objectives[0].name}, but the ties were not all examined.")
        if not outcome.finished:
            gap = 0.0 if index else relative_gap(job.system, objective, best, outcome.bound)
            return SearchResult(best, False, gap, " ".join(notes), model_size)
        question = question.no_worse_than(objective, best.value(objective))
    return SearchResult(best, True, 0.0, " ".join(notes), model_size)
