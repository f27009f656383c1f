"""List the k best designs, or all the designs, in lexicographic order of the objectives.

The steps are those of `optimise.py`, with the k-th best design in the incumbent's place, and no option dropped
for being dominated. A series is listed by `knapsack/n_best.py`, or for a 0-1 solver by `knapsack/n_best.py`,
and a network by `networks/portfolio.py`.

Invariant: every design that is left out is no better than the last that is listed. Designs that tie with the last on
one objective are searched again, by the next.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from relmilp.common.arrays import tie_ranks
from relmilp.common.deadline import Deadline
from relmilp.common.errors import SolverError
from relmilp.common.tolerances import TIE
from relmilp.model.formulas.evaluation import WORKING
from relmilp.model.question import UNTIL_OPTIMAL, Question
from relmilp.model.system import Design, System
from relmilp.model.verification import Verified, verify
from relmilp.search.knapsack.backend import CoreStrategy
from relmilp.search.knapsack.knapsack import as_knapsack
from relmilp.search.knapsack.n_best import (
    MAX_LISTED_STATES,
    BestChoices,
    RankedChoices,
    TooManyDesignsError,
    best_one_by_one,
)
from relmilp.search.networks.blocks import BlockTooLargeError, is_mostly_one_block
from relmilp.search.networks.incumbents import Incumbents
from relmilp.search.networks.portfolio import find_best, has_a_mesh
from relmilp.search.networks.reduction import reduced_tree
from relmilp.search.options.build import build_options
from relmilp.search.options.option_table import NoDesignError, Options, OptionTable
from relmilp.search.options.scope import Scope, first_scale
from relmilp.search.options.unit_ranges import ENDLESS, UnitRanges
from relmilp.search.options.verifier import Verifier
from relmilp.search.shortlisting.large_blocks import shortlist_blocks
from relmilp.solvers import DEFAULT_ROUTE
from relmilp.solvers.contract import Route
from relmilp.solvers.core_solver import CoreSolver

MAX_DESIGNS = 100_000
# What a search has found by the deadline is still worth verifying.
_SECONDS_TO_VERIFY = 0.2


@dataclass(frozen=True)
class Ranking:
    """The settings of a search for the `top` best designs, and the designs that it has verified so far."""

    top: int
    deadline: Deadline
    #: Every design that has passed verification, for when time runs out.
    seen: list[Verified]
    #: Whether to list all the designs. The search then gives up if there are more than `top`.
    is_exhaustive: bool = False
    route: Route = DEFAULT_ROUTE


def distinct_designs(designs: list[Verified]) -> list[Verified]:
    """Return the designs with duplicates removed."""
    return list(
        {(verified.design.rows.tobytes(), verified.design.counts.tobytes()): verified for verified in designs}.values()
    )


def _is_tie(first: Decimal | float, second: Decimal | float) -> bool:
    """Whether two values of an objective tie: exactly for decimal totals, and within rounding for losses."""
    return first == second if isinstance(first, Decimal) else math.isclose(first, second, rel_tol=TIE)


def are_tied(question: Question, design: Verified, best: Verified) -> bool:
    """Whether two designs tie in every objective of the question."""
    return all(_is_tie(design.value(objective), best.value(objective)) for objective in question.objectives)


def all_designs(system: System, question: Question, ranges: UnitRanges, ranking: Ranking) -> list[Verified]:
    """Return every feasible design within the ranges, best first. Raises TooManyDesignsError if there are too many."""
    if ranges.longer_than(ENDLESS).size or (ranges.last - ranges.first).sum() > 20 * MAX_DESIGNS:
        raise TooManyDesignsError
    return _rank_options(system, question, build_options(system, question, ranges, False, ranking.deadline), ranking)


def best_designs(system: System, question: Question, ranking: Ranking) -> list[Verified]:
    """Return the `ranking.top` best designs, best first, or all of them if there are fewer.

    As in `optimise`, trials with small bounds give a ceiling. Here it is the last design of a trial's full list, since
    the whole system's list is no worse.
    """
    scope = Scope(system, question, first_scale(question), beyond=ranking.top)
    for trial in scope.trials():
        with suppress(NoDesignError):
            designs = _rank_with_enough_units(replace(scope, system=trial), ranking)
            if len(designs) == ranking.top:
                scope = replace(scope, ceiling=designs[-1].value(question.objectives[0]))
                break
    return _rank_with_enough_units(scope, ranking)


def _rank_with_enough_units(scope: Scope, ranking: Ranking) -> list[Verified]:
    """Rank, adding units until those omitted could improve even the most reliable design only within tolerance."""
    while True:
        designs = _rank_options(scope.system, scope.question, scope.options(False, ranking.deadline), ranking)
        refined = scope.refined(min(design.loss for design in designs)) if designs else None
        if refined is None:
            return designs
        scope = refined


def _rank_options(system: System, question: Question, options: Options, ranking: Ranking) -> list[Verified]:
    """Rank the designs of an option table, by the method that suits the structure and the solver."""
    deadline = ranking.deadline
    is_exhaustive = ranking.is_exhaustive
    solver = ranking.route.solver

    def from_series(table: OptionTable, asked: Question, count: int) -> RankedChoices:
        widest = 2 * count if is_exhaustive else MAX_LISTED_STATES
        return BestChoices(table, asked, count, deadline, widest=widest).search(at_once=is_exhaustive)

    def from_models(table: OptionTable, asked: Question, count: int) -> RankedChoices:
        assert isinstance(solver, CoreSolver)
        strategy = CoreStrategy(solver.backends(ranking.route), must_run=True)
        accept = Verifier(system, table).acceptor(asked)
        return best_one_by_one(as_knapsack(table, asked), count, strategy, accept, deadline)

    def from_tree(table: OptionTable, asked: Question, count: int) -> RankedChoices:
        tree = reduced_tree(system, asked, options, range(system.parts.stage_count), False, deadline)
        return find_best(tree, Incumbents(tree, count, UNTIL_OPTIMAL), deadline, stop_when_full=is_exhaustive)

    def last_wanted(table: OptionTable) -> float:
        if is_exhaustive:
            return math.inf
        choices = from_series(table, question, ranking.top).choices
        if len(choices) < ranking.top:
            return math.inf
        return float(table.cost(question.objectives[0])[choices[-1]].sum())

    def as_a_series() -> list[Verified]:
        table = shortlist_blocks(system, question, options, last_wanted, prune=False, deadline=deadline)
        return _rank_lexicographically(
            system, question, table, from_models if solver.builds_model else from_series, ranking
        )

    if solver is DEFAULT_ROUTE.solver:
        if not is_mostly_one_block(system, question) and not has_a_mesh(system, question):
            with suppress(BlockTooLargeError):
                return as_a_series()
    elif isinstance(solver, CoreSolver):
        return as_a_series()
    return _rank_lexicographically(system, question, options, from_tree, ranking)


def _rank_lexicographically(
    system: System,
    question: Question,
    table: OptionTable,
    best: Callable[[OptionTable, Question, int], RankedChoices],
    ranking: Ranking,
) -> list[Verified]:
    """Rank by all the objectives, given `best`, which ranks by the first alone.

    A tie for the last place is searched again by the next objective.
    """
    asked = question
    top = ranking.top
    candidates = []
    for index, objective in enumerate(question.objectives):
        asked = asked.asking(*question.objectives[index:])
        listing = best(table, asked, top + 1)
        if ranking.is_exhaustive and len(listing.choices) > top:
            raise TooManyDesignsError
        designs = [_verified(system, asked, table.design(choice), ranking) for choice in listing.choices]
        if not listing.finished:
            ranking.deadline.check()
            raise TooManyDesignsError
        candidates += designs
        if len(designs) <= top or not _is_tie(designs[top - 1].value(objective), designs[top].value(objective)):
            break
        asked = asked.no_worse_than(objective, designs[top - 1].value(objective))
    return in_ranked_order(question, distinct_designs(candidates))[:top]


def _verified(system: System, question: Question, design: Design, ranking: Ranking) -> Verified:
    """Verify a ranked design, and record it in case time runs out."""
    ranking.deadline.later(_SECONDS_TO_VERIFY).check()
    verified = verify(system, design)
    if verified.violations(question):
        raise SolverError("The ranking has a design that fails verification. Please report this.")
    ranking.seen.append(verified)
    return verified


def in_ranked_order(question: Question, designs: list[Verified]) -> list[Verified]:
    """Return the designs sorted by the question's objectives in turn. Losses within rounding count as tied."""
    loss_ranks = dict(zip(designs, tie_ranks(np.array([design.loss for design in designs])), strict=True))

    def key(design: Verified) -> list[Decimal | float]:
        return [
            loss_ranks[design] if objective.is_loss else WORKING.multiply(objective.sign, design.total(objective.name))
            for objective in question.objectives
        ]

    return sorted(designs, key=key)
