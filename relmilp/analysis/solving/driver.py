"""One solve, from a checked problem to a status. Start here to follow the search.

With ranked goals, `goals.py` first relaxes those that cannot be met. Then `optimise.py` finds the best design.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from relmilp.analysis.solving.advice import Advice, assumptions, explain_infeasibility, held_back
from relmilp.analysis.solving.goals import relax_goals, starting_compromise
from relmilp.analysis.solving.optimise import optimise, optimise_with_fallback
from relmilp.analysis.solving.site_targets.search import refuse_site_targets
from relmilp.common.deadline import HALT, Deadline, OutOfTimeError
from relmilp.common.diagnostics import Diagnostic, note
from relmilp.common.errors import InputError
from relmilp.model.question import Question, StoppingCriterion
from relmilp.model.system import System
from relmilp.reading.problem import ProblemData
from relmilp.search.options.boundedness import require_bounded
from relmilp.search.search_result import SearchResult
from relmilp.solvers import DEFAULT_ROUTE
from relmilp.solvers.contract import Route

_OUT_OF_TIME = "The time limit ended the search before it had a proof."
_HALTED = "You stopped the search before it had a proof."


Status = Literal["optimal", "feasible", "compromise", "infeasible", "unknown", "violated"]


@dataclass(frozen=True)
class Solution:
    """A search's result with its status, and all that there is to say about it."""

    status: Status
    found: SearchResult
    notes: list[Diagnostic]
    #: If infeasible: for each goal, the nearest value that has a design when that goal alone moves.
    attainable: Mapping[str, float | None]


def solve_problem(
    problem: ProblemData, route: Route, stopping: StoppingCriterion, deadline: Deadline, advise: bool, falls_back: bool
) -> Solution:
    """Answer the problem's question.

    Args:
        problem: the system and the question.
        route: the solver, with its formulation and modeller.
        stopping: how good a design is enough.
        deadline: when to stop with what has been found.
        advise: whether to search further, to explain an infeasible problem or a bound that holds the design back.
        falls_back: whether a search that ends with no design gives the starting design.

    Returns:
        The best design that was found, if any, with its status, its gap and the notes on the search.

    Raises:
        InputError: nothing bounds some stage, or the route cannot take the problem.
    """
    system = problem.system
    require_bounded(system, problem.question)
    if route.solver is not DEFAULT_ROUTE.solver:
        refuse_site_targets(system, f'Solver "{route.solver.name}"')
    question, found = _search(problem, route, stopping, deadline, falls_back)
    if route.solver.loosened_by and found.best:
        found = replace(found, proved=False, gap=None, note=route.solver.caveat)
    advice = Advice()
    bare_rows = problem.part_of_row[problem.table.is_bare]
    if advise and found.proved and found.best is None:
        advice = explain_infeasibility(system, question, bare_rows, deadline)
    elif advise and found.proved and found.best is not None:
        advice.notes = held_back(system, question, found.best, bare_rows, deadline)

    notes = list(_notes_on_the_search(question, route, found, deadline))
    notes += _price_too_low(system, question, found)
    notes += [note("held-back" if found.best else "why-infeasible", text) for text in advice.notes]
    notes += [note("bounds-sampled", text) for text in assumptions(system, question)]
    return Solution(_status(found, problem.question, question), found, notes, advice.attainable)


def _status(found: SearchResult, asked: Question, relaxed: Question) -> Status:
    """The two questions differ only where ranked goals could not all be met."""
    if found.best is None:
        return "infeasible" if found.proved else "unknown"
    if found.best.violations(asked):
        # Only a design that meets the relaxed goals is known to miss them least.
        return "violated" if found.best.violations(relaxed) else "compromise"
    return "optimal" if found.proved else "feasible"


def _notes_on_the_search(
    question: Question, route: Route, found: SearchResult, deadline: Deadline
) -> Iterator[Diagnostic]:
    measure = question.measure
    if found.note:
        yield note("search", found.note)
    if found.proved and found.best and found.best.loss >= measure.worst and question.objectives[0].is_loss:
        yield note("search", f"Every design within the limits has the same {measure.noun}, 0, so this is one of many.")
    if not found.proved:
        yield from stopped_early(deadline)
    if not route.solver.builds_model and route.formulation != Route.formulation:
        yield note("no-effect", f'Solver "{route.solver.name}" builds no 0-1 model, so the formulation has no effect.')


def stopped_early(deadline: Deadline) -> list[Diagnostic]:
    """For a search with no proof: the note that says so, if that is for want of time."""
    return [note("stopped-early", _HALTED if HALT.is_set() else _OUT_OF_TIME)] if deadline.expired else []


def _price_too_low(system: System, question: Question, found: SearchResult) -> Iterator[Diagnostic]:
    """To give up on spares may be right, but it is also what the price of one day's failure leads to."""
    # With stock or alternatives, the price may be at work though no spare is bought.
    is_plain = not (question.limits or system.parts.stock.any()) and len(system.parts) == system.parts.stage_count
    if found.proved and found.best and question.objectives[0].shortfall_cost and is_plain:
        design = found.best.design
        lowest = system.parts.lowest[design.rows]
        if (design.counts <= lowest).all() and (system.parts.highest[design.rows] > lowest).any():
            text = "At this shortfall_cost no spare pays for itself. It should be the whole price of"
            yield note("nothing-pays", f"{text} {question.measure.whole_shortfall}, not that of an hour or a day.")


def _search(
    problem: ProblemData, route: Route, stopping: StoppingCriterion, deadline: Deadline, falls_back: bool
) -> tuple[Question, SearchResult]:
    """The question that was finally asked, and its answer."""
    system = problem.system
    question = problem.question
    if problem.priorities and not route.solver.proves:
        raise InputError(
            f'Solver "{route.solver.name}" cannot prove a compromise, so it takes no priorities. Use solver "auto".',
            "unsupported",
        )
    if problem.priorities and route.solver.loosened_by:
        raise InputError(f"{route.solver.caveat} Ranked goals need one. Leave out that option.", "unsupported")
    if not problem.priorities:
        search = optimise_with_fallback if falls_back else optimise
        return question, search(system, question, deadline, route, stopping)
    try:
        relaxed = relax_goals(system, question, problem.priorities, route, deadline)
    except OutOfTimeError as stop:
        return question, SearchResult(starting_compromise(system, question, problem.priorities), False, note=str(stop))
    if relaxed.question is None:
        return question.without(*problem.priorities), SearchResult(None, proved=True)
    found = optimise(system, relaxed.question, deadline, route, stopping)
    if relaxed.witness is None:
        return relaxed.question, found
    return relaxed.question, found if found.best else SearchResult(relaxed.witness, proved=False, note=found.note)
