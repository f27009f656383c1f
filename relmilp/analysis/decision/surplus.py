"""Surplus stock: what is owned, and could be given up while the proposal still keeps its promise.

A proposal never drops a unit that is owned, since it is free. So the surplus takes a second solve, in which every unit
has its price, the order stays as it is, and no part may have more than in the proposal.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from relmilp.analysis.decision.proposal import Decision
from relmilp.analysis.site_stock import spares_of
from relmilp.analysis.solving.optimise import optimise
from relmilp.common.arrays import Ints
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.formatting import rounded_up
from relmilp.model.question import Objective, Question
from relmilp.model.stages.stocked import order_quantities
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.reading.read_problem import read_with_history
from relmilp.search.search_result import SearchResult


@dataclass(frozen=True)
class Surplus:
    """The owned units that a proposal can do without."""

    #: The units that could go, for each row of the parts.
    units: Ints
    #: The proposal without those units.
    without: Verified
    #: Whether it is proved that no surplus is worth more.
    is_all: bool


_MOST_SECONDS = 20
# A result's workbook and its report both list the surplus, and share one search.
_PROVED: WeakKeyDictionary[Verified, Surplus] = WeakKeyDictionary()


def surplus_if_any(decision: Decision, deadline: Deadline) -> Surplus | None:
    """The surplus for a report or a workbook, from a brief search. None unless the decision `has_stock_to_judge`."""
    if decision.proposed is None or not has_stock_to_judge(decision):
        return None
    surplus = _PROVED.get(decision.proposed) or surplus_of(decision, deadline.at_most(_MOST_SECONDS))
    # A surplus that holds the proposal itself would keep its own key alive.
    if surplus.is_all and surplus.without is not decision.proposed:
        _PROVED[decision.proposed] = surplus
    return surplus


def has_stock_to_judge(decision: Decision) -> bool:
    """Whether a surplus can be worked out: there is a proposal, some stock, and a resource to value it by."""
    is_a_proposal = decision.proposed is not None and not (decision.is_given or decision.is_extended)
    return is_a_proposal and decision.traded is not None and bool(decision.problem.system.parts.stock.any())


def surplus_of(decision: Decision, deadline: Deadline) -> Surplus:
    """Find the most valuable stock that can go while the proposal meets its target or, with none, its stated figure.

    The decision must be one that `has_stock_to_judge`.
    """
    proposed = decision.proposed
    assert proposed is not None
    try:
        search = optimise(_within_the_proposal(decision, proposed), _question(decision, proposed), deadline)
    except InputError:
        search = SearchResult(None, proved=False)
    is_usable = search.best is not None and _only_gives_up(decision, proposed, search.best)
    leanest = search.best if search.best and is_usable else proposed

    parts = decision.problem.system.parts
    is_used = np.isin(np.arange(len(parts)), leanest.design.rows)
    kept = np.where(is_used, parts.scheduled + spares_of(parts, leanest.design), 0)
    # Less than a lot counts for nothing in the long run, but it is in use, and will be used up.
    is_in_use = is_used & (parts.stock < order_quantities(parts))
    return Surplus(np.where(is_in_use, 0, np.maximum(parts.stock - kept, 0)), leanest, is_usable and search.proved)


def _only_gives_up(decision: Decision, proposed: Verified, other: Verified) -> bool:
    """Whether `other` only drops owned units from the proposal. The bounds do not ensure that for a mix."""
    before, after = np.zeros((2, len(decision.problem.system.parts)), np.int64)
    before[proposed.design.rows] = proposed.design.counts
    after[other.design.rows] = other.design.counts
    bought = proposed.design.rows[decision.bought(proposed.design) > 0]
    return bool((after <= before).all() and (after == before)[bought].all())


def _within_the_proposal(decision: Decision, proposed: Verified) -> System:
    """The system with nothing owned, and each part between its fewest units and the proposal's."""
    problem = decision.problem
    system = read_with_history(problem.records, problem.keys, problem.history, counts_stock=False).system
    parts = system.parts
    design = proposed.design
    lowest = parts.lowest.copy()
    highest = np.zeros(len(parts))
    highest[design.rows] = design.counts
    is_bought = decision.bought(design) > 0
    lowest[design.rows] = np.where(is_bought, design.counts, np.minimum(lowest[design.rows], design.counts))
    of_the_stage = design.stage_units(parts)[parts.stage]
    return system.with_bounds(np.where(parts.mixes, parts.lowest, lowest), np.where(parts.mixes, of_the_stage, highest))


def _question(decision: Decision, proposed: Verified) -> Question:
    """The question whose answer is the leanest stock: the least value that keeps the proposal's promise."""
    stated_shortfall = float(rounded_up(proposed.shortfall, decision.digits))
    asked = decision.problem.question
    resources = decision.problem.system.resources
    is_cheapest_for_a_target = asked.objectives[0].is_exact and math.isfinite(asked.max_loss)
    if is_cheapest_for_a_target:
        loss = asked.max_loss
    elif asked.measure.is_a_share and stated_shortfall >= 1:
        # A promise of nothing would make all the stock surplus.
        loss = proposed.loss
    else:
        loss = min(asked.max_loss, asked.measure.loss_at(stated_shortfall))
    # The other limits are on what is bought, and that stays as it is.
    constraints = {name: limit for name, limit in asked.limits.items() if resources[name].is_constraint}
    worth = decision.price or decision.traded
    assert worth is not None
    return Question(asked.measure, (Objective(worth), Objective()), constraints, max(loss, proposed.loss))
