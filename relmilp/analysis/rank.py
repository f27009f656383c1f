"""The ranking: the best designs in order, each with its status and its gap to the first."""

from relmilp.analysis.conclusion import Conclusion, solved
from relmilp.analysis.solving.driver import Status
from relmilp.analysis.solving.goals import relax_goals
from relmilp.analysis.solving.optimise import optimise_with_fallback
from relmilp.analysis.solving.ranking import (
    MAX_DESIGNS,
    Ranking,
    all_designs,
    are_tied,
    best_designs,
    distinct_designs,
    in_ranked_order,
)
from relmilp.analysis.solving.site_targets.search import refuse_site_targets
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.diagnostics import key_text, note
from relmilp.common.errors import InputError, require_count
from relmilp.model.question import UNTIL_OPTIMAL
from relmilp.model.verification import Verified
from relmilp.reading.problem_data import ProblemData
from relmilp.search.knapsack.n_best import MOST_ONE_BY_ONE, TooManyDesignsError
from relmilp.search.options.bound_tightening import narrow
from relmilp.search.options.boundedness import require_bounded
from relmilp.search.options.option_table import NoDesignError
from relmilp.search.options.unit_ranges import ENDLESS, UnitRanges
from relmilp.search.options.verifier import relative_gap, search_cost
from relmilp.search.search_result import SearchResult
from relmilp.solvers import DEFAULT_ROUTE
from relmilp.solvers.contract import Route

MAX_DESIGN_STAGES = 10_000_000
_UNFINISHED = "The time limit ended the ranking, so designs may be missing. Only an optimal one is sure of its place."


def rank_designs(problem: ProblemData, top: int | None, route: Route, deadline: Deadline) -> list[Conclusion]:
    """The `top` best designs in order, or all of them for None. The list is empty if the problem is infeasible."""
    system = problem.system
    question = problem.question
    most = min(
        MOST_ONE_BY_ONE if route.solver.builds_model else MAX_DESIGNS, MAX_DESIGN_STAGES // system.parts.stage_count
    )
    _require_a_ranking(problem, top, most, route)
    seen: list[Verified] = []
    notes = []
    relaxed = question
    best = SearchResult(None, proved=False)
    ranges = UnitRanges.given(system.parts)
    try:
        if problem.priorities:
            goals = relax_goals(system, question, problem.priorities, DEFAULT_ROUTE, deadline).question
            if goals is None:
                return []
            relaxed = goals
        narrow(system, relaxed, ranges)
        if deadline.is_set:
            # Something to show, and perhaps a proof of the first place, should the list not be finished.
            best = optimise_with_fallback(system, relaxed, deadline.share(1 / 3))
            seen += filter(None, [best.best])
        if top is None:
            designs = all_designs(
                system, relaxed, ranges, Ranking(most, deadline, seen, is_exhaustive=True, route=route)
            )
        else:
            designs = best_designs(system, relaxed, Ranking(int(top), deadline, seen, route=route))
    except OutOfTimeError:
        notes = [note("stopped-early", _UNFINISHED)]
        designs = in_ranked_order(relaxed, distinct_designs(seen))[:top]
        if not designs:
            return [] if best.proved else [solved(problem, DEFAULT_ROUTE, UNTIL_OPTIMAL, deadline, advise=False)]
    except NoDesignError:
        return []
    except TooManyDesignsError:
        if top is None:
            raise InputError(
                f"There are too many feasible designs to list them all (the limit is {most:,}). "
                f"Ask for the best few with {key_text(top=10)}, or tighten the limits.",
                "too-large",
            ) from None
        raise InputError(
            f"Too many designs lie close together to prove which are the best {top:,}. Ask for fewer.", "too-large"
        ) from None

    fewest, most_units = ranges.of_stages(system.parts)
    bounds = {
        name: (int(low), int(high) if high - low <= ENDLESS else None)
        for name, low, high in zip(system.parts.names.stages, fewest, most_units, strict=True)
    }
    results = []
    method = "ranking" if route == DEFAULT_ROUTE else f"ranking, {route.label}"
    first = question.objectives[0]
    is_first_proved = not notes or best.proved
    for design in designs:
        is_best = is_first_proved and are_tied(question, design, designs[0])
        status: Status = "optimal" if is_best else "feasible"
        if relaxed != question:
            status = "compromise"
        gap = relative_gap(system, first, design, search_cost(system, first, designs[0])) if is_first_proved else None
        results.append(Conclusion(problem, status, design, 0.0 if is_best else gap, notes, method, bounds=bounds))
    return results


def _require_a_ranking(problem: ProblemData, top: int | None, most: int, route: Route) -> None:
    """Raise InputError unless this route can rank `top` designs of this problem, where `most` is the limit."""
    system = problem.system
    question = problem.question
    if not route.solver.proves:
        raise InputError(f'Solver "{route.solver.name}" cannot prove an order. Use solver "auto".', "unsupported")
    if top is not None:
        require_count("top", top)
        if top > most:
            raise InputError(
                f"top is {top:,}, past the limit of {most:,} designs for this problem and solver. Ask for fewer.",
                "too-large",
            )
    if question.objectives[0].has_penalty:
        text = "rank is not supported with shortfall_cost. Use frontier, which gives each nondominated design's total."
        raise InputError(text, "unsupported")
    refuse_site_targets(system, "rank")
    require_bounded(system, question)
