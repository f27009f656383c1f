"""Pre-emptive (lexicographic) goal programming: relax each goal, in priority order, by the least that leaves a design.

Invariant: after each goal, the designs that meet `held` are exactly those that miss the goals so far by the least.
"""

from dataclasses import dataclass, replace
from decimal import localcontext

from relmilp.analysis.solving.optimise import optimise
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.model.formulas.evaluation import WORKING
from relmilp.model.question import MEASURE_GOAL, UNTIL_FEASIBLE, Limit, Objective, Question
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.search.options.scope import Scope, first_scale
from relmilp.search.search_result import SearchResult
from relmilp.search.starting_design import starting_design
from relmilp.solvers.contract import Route


@dataclass(frozen=True)
class Relaxed:
    """The question with its ranked goals relaxed by the least possible, and a design (`witness`) that meets it.

    The designs that meet `question` are exactly those with the least violations. It is None if no design meets the hard
    limits.
    """

    question: Question | None
    witness: Verified | None = None


def relax_goals(
    system: System, question: Question, priorities: tuple[str, ...], route: Route, deadline: Deadline
) -> Relaxed:
    """Relax each goal, in order of priority, by the least amount that leaves a feasible design.

    Each step applies only the goals before it, so no later goal's bounds can cut off its answer.
    """
    if witness := _design_of(optimise(system, question, deadline, route, UNTIL_FEASIBLE)):
        return Relaxed(question, witness)
    held = question.without(*priorities)
    for goal in priorities:
        wanted = _with_goal(held, question, goal)
        if wanted == held:
            continue
        if witness is None or witness.violations(wanted):
            design = _design_of(optimise(system, wanted.asking(Objective(goal)), deadline, route, UNTIL_FEASIBLE))
            if design is None:
                design = nearest_miss(system, held, goal, question.limits.get(goal), route, deadline)
                if design is None:
                    return Relaxed(None)
                wanted = _widened(wanted, goal, design)
            witness = design
        held = wanted
    return Relaxed(held, witness)


def starting_compromise(system: System, question: Question, priorities: tuple[str, ...]) -> Verified | None:
    """Return a quick design for when time runs out: it meets the hard limits and as many leading goals as it can."""
    for met in range(len(priorities), -1, -1):
        held = question.without(*priorities[met:])
        held = held.asking(*question.objectives[min(met, len(priorities) - 1) :])
        if design := starting_design(Scope(system, held, first_scale(held)), Deadline()):
            return design
    return None


def nearest_miss(
    system: System, held: Question, goal: str, limit: Limit | None, route: Route, deadline: Deadline
) -> Verified | None:
    """Return the design that comes closest to the goal among those that meet `held`, or None if there are none.

    No design that meets `held` may meet the goal. `limit` is the goal's limit, or None if the goal is the target.
    """
    if limit is None:
        return _design_of(optimise(system, held.asking(Objective()), deadline, route), must_be_optimal=True)
    candidates = []
    for sign, bound in limit.sides:
        # From below a min, or from outside a range, the bound itself is what keeps the search finite.
        beyond = held.no_worse_than(Objective(goal, -sign), bound) if limit.low is not None else held
        result = optimise(system, beyond.asking(Objective(goal, sign)), deadline, route)
        candidates.append(_design_of(result, must_be_optimal=True))
    return min(filter(None, candidates), key=lambda design: limit.excess(design.total(goal)), default=None)


def _design_of(result: SearchResult, must_be_optimal: bool = False) -> Verified | None:
    """Return the result's design, or None if it is infeasible. Raise OutOfTimeError if the search was inconclusive."""
    if not result.proved and (must_be_optimal or result.best is None):
        raise OutOfTimeError(result.note)
    return result.best


def _with_goal(held: Question, question: Question, goal: str) -> Question:
    """Return `held` with this goal of the question added."""
    if goal == MEASURE_GOAL:
        return replace(held, max_loss=question.max_loss)
    return replace(held, limits={**held.limits, goal: question.limits[goal]}) if goal in question.limits else held


def _widened(question: Question, goal: str, design: Verified) -> Question:
    """Return the question with the goal relaxed just enough for the design to meet it."""
    if goal == MEASURE_GOAL:
        return question.without(MEASURE_GOAL).no_worse_than(Objective(), design.loss)
    limit = question.limits[goal]
    with localcontext(WORKING):
        excess = limit.excess(design.total(goal))
        low = None if limit.low is None else limit.low - excess
        high = None if limit.high is None else limit.high + excess
    return replace(question, limits={**question.limits, goal: Limit(low, high)})
