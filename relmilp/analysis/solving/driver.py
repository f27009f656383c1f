"""One solve, from a checked problem to a status. Start here to follow the search.

With ranked goals, `goals.py` first relaxes those that cannot be met. Then `optimise.py` finds the best design.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from relmilp.analysis.solving.advice import (
    Advice,
    explain_infeasibility,
    notes_on_binding_bounds,
    notes_on_sampled_bounds,
)
from relmilp.analysis.solving.goals import relax_goals, starting_compromise
from relmilp.analysis.solving.optimise import optimise, optimise_with_fallback
from relmilp.analysis.solving.site_targets.search import refuse_site_targets
from relmilp.common.deadline import HALT, Deadline, OutOfTimeError
from relmilp.common.diagnostics import Diagnostic, note
from relmilp.common.errors import InputError
from relmilp.model.question import Question, StoppingCriterion
from relmilp.model.system import System
from relmilp.reading.problem_data import ProblemData
from relmilp.search.options.boundedness import require_bounded
from relmilp.search.search_result import SearchResult
from relmilp.solvers import DEFAULT_ROUTE
from relmilp.solvers.contract import Route

_OUT_OF_TIME = "The time limit ended the search before it had a proof."
_HALTED = "You stopped the search before it had a proof."


Status = Literal["optimal", "feasible", "compromise", "infeasible", "unknown", "violated"]


@dataclass(frozen=True)
class Solution:
    """A search's result, with its status and the notes for the user."""

    status: Status
    found: SearchResult
    notes: list[Diagnostic]
    #: If infeasible: for each goal, the nearest value that has a design when that goal alone moves.
    attainable: Mapping[str, float | None]


def solve_problem(
    problem: ProblemData, route: Route, stopping: StoppingCriterion, deadline: Deadline, advise: bool, falls_back: bool
) -> Solution:
    """Find the best design for the problem's question, and give it a status and notes.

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
    question, result = _search(problem, route, stopping, deadline, falls_back)
    if route.solver.loosened_by and result.best:
        result = replace(result, proved=False, gap=None, note=route.solver.caveat)
    advice = Advice()
    bare_rows = problem.part_of_row[problem.table.is_bare]
    if advise and result.proved and result.best is None:
        advice = explain_infeasibility(system, question, bare_rows, deadline)
    elif advise and result.proved and result.best is not None:
        advice.notes = notes_on_binding_bounds(system, question, result.best, bare_rows, deadline)

    notes = list(_notes_on_the_search(question, route, result, deadline))
    notes += _note_on_a_low_penalty(system, question, result)
    notes += [note("held-back" if result.best else "why-infeasible", text) for text in advice.notes]
    notes += [note("bounds-sampled", text) for text in notes_on_sampled_bounds(system, question)]
    return Solution(_status(result, problem.question, question), result, notes, advice.attainable)


def _status(result: SearchResult, asked: Question, relaxed: Question) -> Status:
    """Return the result's status. `relaxed` differs from `asked` only if the ranked goals could not all be met."""
    if result.best is None:
        return "infeasible" if result.proved else "unknown"
    if result.best.violations(asked):
        # Only a design that meets the relaxed goals is known to miss them least.
        return "violated" if result.best.violations(relaxed) else "compromise"
    return "optimal" if result.proved else "feasible"


def _notes_on_the_search(
    question: Question, route: Route, result: SearchResult, deadline: Deadline
) -> Iterator[Diagnostic]:
    measure = question.measure
    if result.note:
        yield note("search", result.note)
    if result.proved and result.best and result.best.loss >= measure.worst and question.objectives[0].is_loss:
        yield note("search", f"Every design within the limits has the same {measure.noun}, 0, so this is one of many.")
    if not result.proved:
        yield from notes_on_early_stop(deadline)
    if not route.solver.builds_model and route.formulation != Route.formulation:
        yield note("no-effect", f'Solver "{route.solver.name}" builds no 0-1 model, so the formulation has no effect.')


def notes_on_early_stop(deadline: Deadline) -> list[Diagnostic]:
    """Return a note that the time limit or the user ended the search, or no note if neither did."""
    return [note("stopped-early", _HALTED if HALT.is_set() else _OUT_OF_TIME)] if deadline.expired else []


def _note_on_a_low_penalty(system: System, question: Question, result: SearchResult) -> Iterator[Diagnostic]:
    """Yield a note if no spare is worth buying. That may be right, but often the price of failure is only a day's."""
    # With stock or alternatives, the penalty may be at work though no spare is bought.
    is_plain = not (question.limits or system.parts.stock.any()) and len(system.parts) == system.parts.stage_count
    if result.proved and result.best and question.objectives[0].shortfall_cost and is_plain:
        design = result.best.design
        lowest = system.parts.lowest[design.rows]
        if (design.counts <= lowest).all() and (system.parts.highest[design.rows] > lowest).any():
            yield note(
                "nothing-pays",
                "At this shortfall_cost no spare pays for itself. Check that shortfall_cost is the whole price of "
                f"{question.measure.whole_shortfall}, and not the price for an hour or a day.",
            )


def _search(
    problem: ProblemData, route: Route, stopping: StoppingCriterion, deadline: Deadline, falls_back: bool
) -> tuple[Question, SearchResult]:
    """Search, first relaxing any ranked goals that cannot be met. Return the final question and its result."""
    system = problem.system
    question = problem.question
    if problem.priorities and not route.solver.proves:
        raise InputError(
            f'Solver "{route.solver.name}" cannot prove which compromise is best, so it does not support priorities. '
            'Use solver "auto".',
            "unsupported",
        )
    if problem.priorities and route.solver.loosened_by:
        raise InputError(
            f"{route.solver.caveat} Ranked goals (priorities) need a proof, so leave out that option.", "unsupported"
        )
    if not problem.priorities:
        search = optimise_with_fallback if falls_back else optimise
        return question, search(system, question, deadline, route, stopping)
    try:
        relaxed = relax_goals(system, question, problem.priorities, route, deadline)
    except OutOfTimeError as stop:
        return question, SearchResult(starting_compromise(system, question, problem.priorities), False, note=str(stop))
    if relaxed.question is None:
        return question.without(*problem.priorities), SearchResult(None, proved=True)
    result = optimise(system, relaxed.question, deadline, route, stopping)
    if result.best or relaxed.witness is None:
        return relaxed.question, result
    return relaxed.question, SearchResult(relaxed.witness, proved=False, note=result.note)
