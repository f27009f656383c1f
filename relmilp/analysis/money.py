"""A result's money: what its totals are made of, and the price of failure that a target implies."""

import math
from contextlib import suppress

from relmilp.analysis.implied_price import implied_price
from relmilp.common.errors import InputError
from relmilp.model.stages.annual_cost import ANNUAL_COST, COMPONENTS, annual_cost_of
from relmilp.model.verification import Verified
from relmilp.reading.problem import ProblemData
from relmilp.reading.question.money import counts_money
from relmilp.search.options.option_table import NoDesignError

OBJECTIVE = "objective"

#: For each total, its parts by name.
Breakdown = dict[str, dict[str, float]]


def objective_of(problem: ProblemData, design: Verified) -> float | None:
    """The figure that is minimised: a resource with any price of failure, or the shortfall. None for ranked goals."""
    first = problem.question.objectives[0]
    if problem.priorities:
        return None
    return design.shortfall if first.is_loss else float(design.value(first))


def breakdown_of(problem: ProblemData, design: Verified) -> Breakdown:
    breakdown = {}
    first = problem.question.objectives[0]
    if first.is_priced:
        breakdown[OBJECTIVE] = {
            first.name: float(design.total(first.name)),
            "shortfall_cost": design.price_of_failure(first),
        }
    if annual := annual_cost_of(problem.system):
        totals = annual.components(design.design.rows, design.design.counts).sum(axis=1)
        breakdown[ANNUAL_COST] = dict(zip(COMPONENTS, totals.tolist(), strict=True))
    return breakdown


def price_implied_by_the_target(problem: ProblemData, optimum: Verified) -> float | None:
    """None unless the question is the least money that meets a target, with no limit and no price."""
    question = problem.question
    first = question.objectives[0]
    is_a_target_alone = math.isfinite(question.max_loss) and not question.limits and not problem.priorities
    is_a_target_alone &= not problem.system.parts.has_site_targets
    if is_a_target_alone and first.is_exact and counts_money(problem.system.resources[first.name]):
        # A formula need not be defined, nor a stage's target met, among the options that are sampled.
        with suppress(InputError, NoDesignError):
            return implied_price(problem.system, question, optimum)
    return None
