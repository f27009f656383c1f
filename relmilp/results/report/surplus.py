"""Surplus stock: what is owned beyond what would be bought today, starting from empty shelves.

A proposal never drops a unit that is owned, since it is free. So the surplus takes a second solve, with none owned.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.common.deadline import Deadline
from relmilp.engine.optimise import optimise
from relmilp.engine.restocking import spares_of
from relmilp.errors import InputError
from relmilp.options.boundedness import require_bounded
from relmilp.problem.data import read_with_history
from relmilp.results.report.decision import Decision
from relmilp.system.question import Objective, Question
from relmilp.system.system import Design
from relmilp.verification import Verified, verify

# A fresh stock that is this near the cheapest serves as well.
_GAP = 1e-3


@dataclass(frozen=True)
class Surplus:
    #: For each row of the parts.
    units: Ints
    #: The proposal without them.
    without: Verified


def has_stock_to_judge(decision: Decision) -> bool:
    is_a_proposal = decision.proposed is not None and not (decision.is_given or decision.is_extended)
    return is_a_proposal and decision.traded is not None and bool(decision.problem.system.parts.stock.any())


def surplus_of(decision: Decision, deadline: Deadline) -> Surplus | None:
    """For a decision that `has_stock_to_judge`. None if the fresh stock is not found in time."""
    assert decision.proposed is not None
    if (fresh := _from_empty_shelves(decision, deadline)) is None:
        return None
    system = decision.problem.system
    parts = system.parts
    design = decision.proposed.design
    is_used = np.isin(np.arange(len(parts)), design.rows)
    needed = np.where(is_used, parts.scheduled + spares_of(parts, fresh), 0)
    units = np.maximum(parts.stock - needed, 0)
    # Nothing is surplus of a part that is bought, or whose place the fresh stock gives to another alternative.
    units[design.rows[(decision.bought(design) > 0) | ~np.isin(design.rows, fresh.rows)]] = 0
    return Surplus(units, verify(system, Design(design.rows, design.counts - units[design.rows])))


def _from_empty_shelves(decision: Decision, deadline: Deadline) -> Design | None:
    """The cheapest design that reaches the target or, where there is none to stop at, the proposal's value."""
    problem = decision.problem
    asked = problem.question
    assert decision.proposed is not None
    assert decision.traded is not None
    has_a_target = asked.objectives[0].is_exact and math.isfinite(asked.max_loss)
    loss = max(decision.proposed.loss, asked.max_loss if has_a_target else 0)
    try:
        keys = replace(problem.keys, stock=None, on_order=None)
        system = read_with_history(problem.records, keys, problem.history).system
        # The other limits are on what is bought, and would mean something else here.
        constraints = {name: limit for name, limit in asked.limits.items() if system.resources[name].is_constraint}
        question = Question(asked.measure, (Objective(decision.traded), Objective()), constraints, loss)
        require_bounded(system, question)
        found = optimise(system, question, deadline)
    except InputError:
        return None
    is_near_enough = found.proved or (found.gap is not None and found.gap <= _GAP)
    return found.best.design if found.best and is_near_enough else None
