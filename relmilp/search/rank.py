"""rank: the best designs in order."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from relmilp.arrays import TIE, tie_ranks
from relmilp.clock import Clock, OutOfTimeError
from relmilp.errors import InputError, SolverError, require_count
from relmilp.networks.blocks import BlockTooLargeError
from relmilp.networks.branch_and_bound import BranchAndBound
from relmilp.networks.tree import Tree
from relmilp.options.bounds import ENDLESS, UnitRanges, narrow, require_bounded
from relmilp.options.build import build_options
from relmilp.options.table import Design, NoDesignError, Options, OptionTable
from relmilp.problem.decimals import WORKING
from relmilp.problem.problem import Problem, System, checked
from relmilp.problem.question import Question
from relmilp.results.result import Result, Status
from relmilp.search.best_choices import MAX_LISTED_STATES, BestChoices, Listing, TooManyDesignsError
from relmilp.search.goals import relax_goals
from relmilp.search.optimise import Finding, in_ticks, optimise, relative_gap
from relmilp.search.preparation import first_scale, is_mostly_one_block, prepare
from relmilp.search.priced_blocks import series_table
from relmilp.search.route import Route
from relmilp.search.solve import OUT_OF_TIME
from relmilp.verification import Verified, verify

MAX_DESIGNS = 100_000
MAX_DESIGN_STAGES = 10_000_000
# What a search has found by the deadline is still worth verifying.
_SECONDS_TO_VERIFY = 0.2
_UNFINISHED = "The time limit ended the ranking, so designs may be missing from any place after a proved optimum."


def rank(problem: Problem, top: int | None = 10, *, time_limit: float | None = None) -> list[Result]:
    """The `top` best distinct designs, best first, dominated ones included; with None, every feasible design.

    Where priorities cannot all be met, the designs are the tied best compromises. The list is
    empty if the problem is infeasible. After `time_limit` seconds it has the best designs so far, each with a
    note that says so, or else one result that is "unknown".
    """
    inner = checked(problem)
    system, question, clock = inner.system, inner.question, Clock.start(time_limit)
    most = min(MAX_DESIGNS, MAX_DESIGN_STAGES // system.parts.stage_count)
    if top is not None:
        require_count("top", top)
        if top > most:
            raise InputError(f"top is {top:,}, past the limit of {most:,} designs for this problem. Ask for fewer.")
    require_bounded(system, question)
    seen: list[Verified] = []
    notes, relaxed, best = [], question, Finding(None, proved=False)
    ranges = UnitRanges.given(system.parts)
    try:
        if inner.priorities:
            if (goals := relax_goals(system, question, inner.priorities, Route(), clock).question) is None:
                return []
            relaxed = goals
        narrow(system, relaxed, ranges)
        if time_limit is not None:
            # Something to show, and perhaps a proof of the first place, should the list not be finished.
            best = optimise(system, relaxed, Route(), clock.share(1 / 3))
            seen += filter(None, [best.best])
        if top is None:
            designs = _all_designs(system, relaxed, ranges, _Ranking(most, clock, seen, is_exhaustive=True))
        else:
            designs = _best_designs(system, relaxed, _Ranking(int(top), clock, seen))
    except OutOfTimeError:
        notes, designs = [_UNFINISHED], _sorted(relaxed, _distinct(seen))[:top]
        if not designs:
            return [] if best.proved else [Result(inner, "unknown", None, None, [OUT_OF_TIME], "ranking")]
    except NoDesignError:
        return []
    except TooManyDesignsError:
        if top is None:
            raise InputError(
                f"There are too many feasible designs to list them all (the limit is {most:,}). "
                "Ask for the best few with top=N (--top N), or tighten the limits."
            ) from None
        raise InputError(
            f"Too many designs lie close together to prove which are the best {top:,}. Ask for fewer."
        ) from None

    fewest, most_units = ranges.of_stages(system.parts)
    bounds = {
        name: (int(low), int(high) if high - low <= ENDLESS else None)
        for name, low, high in zip(system.parts.names.stages, fewest, most_units, strict=True)
    }
    results, first = [], question.objectives[0]
    is_first_proved = not notes or best.proved
    for design in designs:
        is_best = is_first_proved and _ties(question, design, designs[0])
        status: Status = "compromise" if relaxed != question else "optimal" if is_best else "feasible"
        gap = relative_gap(system, first, design, in_ticks(system, first, designs[0])) if is_first_proved else None
        results.append(Result(inner, status, design, 0.0 if is_best else gap, notes, "ranking", bounds=bounds))
    return results


@dataclass(frozen=True)
class _Ranking:
    top: int
    clock: Clock
    #: Every design that has passed verification, for when time runs out.
    seen: list[Verified]
    #: Fewer than `top` designs are expected in all, and the search gives up once there are more.
    is_exhaustive: bool = False


def _distinct(designs: list[Verified]) -> list[Verified]:
    return list({(d.design.rows.tobytes(), d.design.counts.tobytes()): d for d in designs}.values())


def _same(one: Decimal | float, other: Decimal | float) -> bool:
    """Totals are exact decimals; hazards are rounded."""
    return one == other if isinstance(one, Decimal) else math.isclose(one, other, rel_tol=TIE)


def _ties(question: Question, design: Verified, best: Verified) -> bool:
    return all(_same(design.value(o), best.value(o)) for o in question.objectives)


def _all_designs(system: System, question: Question, ranges: UnitRanges, ranking: _Ranking) -> list[Verified]:
    if ranges.longer_than(ENDLESS).size or (ranges.last - ranges.first).sum() > 20 * MAX_DESIGNS:
        raise TooManyDesignsError
    return _from_options(system, question, build_options(system, question, ranges, False, ranking.clock), ranking)


def _best_designs(system: System, question: Question, ranking: _Ranking) -> list[Verified]:
    def achievable(trial: System) -> Decimal | float | None:
        designs = _best_designs(trial, question, ranking)
        return designs[-1].value(question.objectives[0]) if len(designs) == ranking.top else None

    scale: float | None = first_scale(question)
    while scale is not None:
        prepared = prepare(system, question, scale, ranking.clock, achievable, beyond=ranking.top, prune=False)
        designs = _from_options(system, question, prepared.options, ranking)
        scale = prepared.finer_scale(min(design.hazard for design in designs)) if designs else None
    return designs


def _from_options(system: System, question: Question, options: Options, ranking: _Ranking) -> list[Verified]:
    clock, is_exhaustive = ranking.clock, ranking.is_exhaustive

    def from_series(table: OptionTable, asked: Question, count: int) -> Listing:
        widest = 2 * count if is_exhaustive else MAX_LISTED_STATES
        return BestChoices(table, asked, count, clock, widest=widest).search(at_once=is_exhaustive)

    def from_tree(table: OptionTable, asked: Question, count: int) -> Listing:
        tree = Tree(system, asked, options, range(system.parts.stage_count), False, clock)
        found = BranchAndBound(tree, count, 0.0, clock).run(stop_when_full=is_exhaustive)
        return Listing(found.choices, found.bound, found.finished)

    def last_wanted(table: OptionTable) -> float:
        if is_exhaustive or len(choices := from_series(table, question, ranking.top).choices) < ranking.top:
            return math.inf
        return float(table.cost(question.objectives[0])[choices[-1]].sum())

    if not is_mostly_one_block(system, question):
        with suppress(BlockTooLargeError):
            table = series_table(system, question, options, last_wanted, prune=False, clock=clock)
            return _in_order(system, question, table, from_series, ranking)
    return _in_order(system, question, options, from_tree, ranking)


def _in_order(
    system: System,
    question: Question,
    table: OptionTable,
    best: Callable[[OptionTable, Question, int], Listing],
    ranking: _Ranking,
) -> list[Verified]:
    """`best` ranks by the first objective alone. A tie for the last place goes on to the next objective."""
    asked, top, found = question, ranking.top, []
    for index, objective in enumerate(question.objectives):
        asked = asked.asking(*question.objectives[index:])
        listing = best(table, asked, top + 1)
        if ranking.is_exhaustive and len(listing.choices) > top:
            raise TooManyDesignsError
        designs = [_verified(system, asked, table.design(choice), ranking) for choice in listing.choices]
        if not listing.finished:
            ranking.clock.check()
            raise TooManyDesignsError
        found += designs
        if len(designs) <= top or not _same(designs[top - 1].value(objective), designs[top].value(objective)):
            break
        asked = asked.no_worse_than(objective, designs[top - 1].value(objective))
    return _sorted(question, _distinct(found))[:top]


def _verified(system: System, question: Question, design: Design, ranking: _Ranking) -> Verified:
    ranking.clock.later(_SECONDS_TO_VERIFY).check()
    verified = verify(system, design)
    if verified.violations(question):
        raise SolverError("The ranking has a design that fails verification. Please report this.")
    ranking.seen.append(verified)
    return verified


def _sorted(question: Question, designs: list[Verified]) -> list[Verified]:
    hazard_ranks = dict(zip(designs, tie_ranks(np.array([design.hazard for design in designs])), strict=True))

    def key(design: Verified) -> list[Decimal | float]:
        return [
            hazard_ranks[design] if o.is_hazard else WORKING.multiply(o.sign, design.total(o.name))
            for o in question.objectives
        ]

    return sorted(designs, key=key)
