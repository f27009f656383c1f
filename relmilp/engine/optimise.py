"""The best design for a question. Read from the top: each function has one loop, and calls only those below it.

1. Where no limit bounds the units, small trials find a design, and its cost bounds them.
2. Useless units are cut off on a guess at the answer, and the search is repeated until the guess holds.
3. The objectives are minimised one after another, each with the earlier ones held.
"""

from dataclasses import replace

from relmilp.clock import Clock, OutOfTimeError
from relmilp.engine.finding import Finding
from relmilp.engine.long_lists import is_too_long_to_tabulate, options_worth_their_price
from relmilp.options.judge import relative_gap
from relmilp.options.option_table import NoDesignError
from relmilp.options.scope import Scope, first_scale
from relmilp.solvers import DEFAULT_ROUTE
from relmilp.solvers.contract import Job, Route
from relmilp.system.question import ANY_DESIGN, THE_BEST, Aim, Question
from relmilp.system.system import System


def optimise(
    system: System, question: Question, clock: Clock, route: Route = DEFAULT_ROUTE, aim: Aim = THE_BEST
) -> Finding:
    """A trial's design is a design of the system, so the best costs no more, and dearer units can be left out.

    There are three trials at most, and a trial's own ranges all have an end.
    """
    system, prune = route.solver.narrowed(system, question, route)
    scope = Scope(system, question, first_scale(question))
    trial_route = DEFAULT_ROUTE if route.solver.proves else route
    trial_aim = ANY_DESIGN if aim.any_design else THE_BEST
    try:
        for trial in scope.trials():
            found = _at_ever_finer_scales(Scope(trial, question, scope.scale), trial_route, trial_aim, prune, clock)
            if found.best and aim.any_design:
                return found.unproved()
            if clock.expired:
                return found.unproved()
            if found.best:
                scope = replace(scope, ceiling=found.best.value(question.objectives[0]))
                break
    except NoDesignError:
        return Finding(None, proved=route.solver.proves)
    return _at_ever_finer_scales(scope, route, aim, prune, clock)


def _at_ever_finer_scales(first_scope: Scope, route: Route, aim: Aim, prune: bool, clock: Clock) -> Finding:
    """The answer stands once all that the units cut off could gain is a tie to it. `Scope.finer` says why this ends."""
    system, question, found = first_scope.system, first_scope.question, Finding(None, proved=False)
    # The cut affects nothing but the hazard.
    scale_matters = any(objective.is_hazard for objective in question.objectives) and not aim.any_design
    scope: Scope | None = first_scope
    try:
        while scope is not None:
            is_long = prune and is_too_long_to_tabulate(scope)
            options = options_worth_their_price(scope, clock) if is_long else scope.options(prune, clock)
            finer = _by_objectives_in_order(Job(system, question, options, route, clock), aim)
            if finer.best is None:
                return found.unproved() if found.best else finer
            found, scope = finer, scope.finer(finer.best.hazard) if scale_matters and route.solver.proves else None
    except NoDesignError:
        return Finding(None, proved=route.solver.proves)
    except OutOfTimeError:
        return found.unproved()
    return found


def _by_objectives_in_order(job: Job, aim: Aim) -> Finding:
    """After each round, the designs that meet `question` are exactly those that are best in the objectives so far."""
    search, question, objectives = job.route.solver.search(job), job.question, job.question.objectives
    choice, model_size, notes = None, (0, 0), []
    for index, objective in enumerate(objectives):
        outcome = search.minimise(question.asking(*objectives[index:]), choice, THE_BEST if index else aim)
        choice, model_size = outcome.choice, max(model_size, outcome.model_size)
        remark = outcome.remark or ("" if index else job.route.solver.caveat)
        notes += [text for text in (remark, outcome.note) if text and text not in notes]
        if choice is None:
            return Finding(None, outcome.finished, None, " ".join(notes), model_size)
        best = search.judge.verified(choice)
        if aim.any_design or not job.route.solver.proves:
            return Finding(best, False, None, " ".join(notes), model_size)
        if not outcome.finished and index:
            notes.insert(0, f"No design has a better {objectives[0].name}, but the ties were not all examined.")
        if not outcome.finished:
            gap = 0.0 if index else relative_gap(job.system, objective, best, outcome.bound)
            return Finding(best, False, gap, " ".join(notes), model_size)
        question = question.no_worse_than(objective, best.value(objective))
    return Finding(best, True, 0.0, " ".join(notes), model_size)
