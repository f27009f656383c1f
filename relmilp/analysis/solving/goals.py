"""Pre-emptive (lexicographic) goal programming: relax each goal, in priority order, by the least that leaves a design.

Invariant: after each goal, the designs that meet `held` are exactly those that miss the goals so far by the least.
"""

from dataclasses import dataclass, replace
from decimal import localcontext

from relmilp.analysis.solving.optimise import optimise
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.model.formulas.decimals import WORKING
from relmilp.model.question import RELIABILITY, UNTIL_FEASIBLE, Limit, Objective, Question
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.search.options.scope import Scope, first_scale
from relmilp.search.search_result import SearchResult
from relmilp.search.starting_design import starting_design
from relmilp.solvers.contract import Route


@dataclass(frozen=True)
class Relaxed:
    """The designs that meet `question` are exactly those with the least violations. None if hard limits allow none."""

    question: Question | None
    witness: Verified | None = None


def relax_goals(
    system: System, question: Question, priorities: tuple[str, ...], route: Route, deadline: Deadline
) -> Relaxed:
    """Each step starts from the goals before it alone, so no later goal's bounds can cut off its answer."""
    if witness := _settled(optimise(system, question, deadline, route, UNTIL_FEASIBLE)):
        return Relaxed(question, witness)
    held = question.without(*priorities)
    for goal in priorities:
        wanted = _with_goal(held, question, goal)
        if wanted == held:
            continue
        if witness is None or witness.violations(wanted):
            found = _settled(optimise(system, wanted.asking(Objective(goal)), deadline, route, UNTIL_FEASIBLE))
            if found is None:
                found = nearest_miss(system, held, goal, question.limits.get(goal), route, deadline)
                if found is None:
                    return Relaxed(None)
                wanted = _widened(wanted, goal, found)
            witness = found
        held = wanted
    return Relaxed(held, witness)


def starting_compromise(system: System, question: Question, priorities: tuple[str, ...]) -> Verified | None:
    """For when time runs out: a design that meets the hard limits, and as many leading goals as can quickly be met."""
    for met in range(len(priorities), -1, -1):
        held = question.without(*priorities[met:])
        held = held.asking(*question.objectives[min(met, len(priorities) - 1) :])
        if design := starting_design(Scope(system, held, first_scale(held)), Deadline()):
            return design
    return None


def nearest_miss(
    system: System, held: Question, goal: str, limit: Limit | None, route: Route, deadline: Deadline
) -> Verified | None:
    """Among the designs that meet `held`, none of which meets the goal, one that comes closest."""
    if limit is None:
        return _settled(optimise(system, held.asking(Objective()), deadline, route), exactly=True)
    candidates = []
    for sign, bound in limit.sides:
        # From below a min, or from outside a range, the bound itself is what keeps the search finite.
        beyond = held.no_worse_than(Objective(goal, -sign), bound) if limit.low is not None else held
        candidates.append(
            _settled(optimise(system, beyond.asking(Objective(goal, sign)), deadline, route), exactly=True)
        )
    return min(filter(None, candidates), key=lambda design: limit.excess(design.total(goal)), default=None)


def _settled(found: SearchResult, exactly: bool = False) -> Verified | None:
    if not found.proved and (exactly or found.best is None):
        raise OutOfTimeError(found.note)
    return found.best


def _with_goal(held: Question, question: Question, goal: str) -> Question:
    if goal == RELIABILITY:
        return replace(held, max_loss=question.max_loss)
    return replace(held, limits={**held.limits, goal: question.limits[goal]}) if goal in question.limits else held


def _widened(question: Question, goal: str, design: Verified) -> Question:
    if goal == RELIABILITY:
        return question.without(RELIABILITY).no_worse_than(Objective(), design.loss)
    limit = question.limits[goal]
    with localcontext(WORKING):
        excess = limit.excess(design.total(goal))
        wider = Limit(
            *(None if bound is None else bound + by for bound, by in ((limit.low, -excess), (limit.high, excess)))
        )
    return replace(question, limits={**question.limits, goal: wider})
