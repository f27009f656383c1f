"""Checks on questions that are valid, and seldom the ones that were meant."""

import math

import numpy as np

from relmilp.common.diagnostics import caution, doubt, remedy, spelt
from relmilp.common.errors import listing
from relmilp.model.question import RELIABILITY
from relmilp.model.stages.annual_cost import ANNUAL_COST, annual_cost_of
from relmilp.reading.checks.registry import Found, check
from relmilp.reading.problem import ProblemData
from relmilp.reading.table.table import at_its_word


@check
def goal_is_trivial(problem: ProblemData) -> Found:
    parts = problem.system.parts
    question = problem.question
    minimize = problem.keys.minimize
    has_target = math.isfinite(question.max_loss) or parts.has_stage_targets or parts.has_site_targets
    can_grow = parts.is_monotone & (parts.highest > parts.lowest) & (parts.failure.exposure > 0)
    prices_failure = question.objectives[0].is_priced or (
        ANNUAL_COST in question.resources and _has_a_shortage_cost(problem)
    )
    if (
        minimize
        and not has_target
        and not prices_failure
        and all(limit.low is None for limit in question.limits.values())
    ):
        text = f"with no target, the least {minimize} is sought whatever the {parts.measure.noun}."
        yield caution("no-target", f"{text} Give {spelt(target=0.99)}, say.")
    elif not question.resources and can_grow.any() and np.isfinite(parts.highest[can_grow]).all():
        text = "nothing is limited or minimised, so the best design simply has each stage at max_units or max_spares."
        if has_target:
            yield caution("nothing-limited", text, remedy("Reach the target with the fewest spares", minimize="spares"))
        else:
            yield caution("nothing-limited", f"{text} Give {spelt(limits={'spares': 20})} or a target, say.")


def _has_a_shortage_cost(problem: ProblemData) -> bool:
    annual = annual_cost_of(problem.system)
    return annual is not None and bool(annual.shortage.any())


@check
def price_counted_twice(problem: ProblemData) -> Found:
    keys = problem.keys
    if keys.shortfall_cost is not None and keys.minimize == ANNUAL_COST and _has_a_shortage_cost(problem):
        text = f"shortages have a price in [{ANNUAL_COST}] and in shortfall_cost, and both are added."
        yield doubt("priced-twice", text, remedy("Drop the first", annual_cost={"shortage": 0}))


@check
def annual_cost_is_not_asked(problem: ProblemData) -> Found:
    keys = problem.keys
    if keys.annual_cost and not (keys.minimize or keys.limits or keys.priorities):
        text = f"[{ANNUAL_COST}] is neither minimised nor limited, so it is only shown."
        yield caution("key-without-effect", text, remedy("Minimise it", minimize=ANNUAL_COST))


@check
def nothing_to_choose(problem: ProblemData) -> Found:
    parts = problem.listed
    if parts.is_fixed.all() and len(parts) == parts.stage_count:
        column = problem.table.origins("units")[0]
        text = "the units column makes every row a fixed option, so there is nothing to choose."
        advice = "If rows are alternatives, give them a stage."
        answers = [] if column.is_default else [remedy("Read it as the quantity", columns={"quantity": column.header})]
        header = None if column.is_default else column.header
        yield at_its_word(problem.table, doubt("nothing-to-choose", f"{text} {advice}", *answers, column=header))


@check
def key_of_another_measure(problem: ProblemData) -> Found:
    keys = problem.keys
    measure = problem.keys.measure
    if not measure.is_reliability and keys.max_unreliability is not None:
        text = f"max_unreliability is taken as the most {measure.shortfall_noun}. Give target instead."
        yield caution("key-of-another-measure", text)
    if not measure.is_reliability and RELIABILITY in map(str.lower, keys.priorities):
        text = f'in priorities, "{RELIABILITY}" is taken as {measure.noun}. Write "{measure.name}".'
        yield caution("key-of-another-measure", text)


@check
def stage_never_matters(problem: ProblemData) -> Found:
    if idle := [stage for network in problem.system.structure.networks for stage in network.idle_stages()]:
        stages = listing(problem.system.parts.names.stages[stage] for stage in idle)
        yield caution(
            "stage-never-matters", f"in this structure it never matters whether {stages} works. Check [structure]."
        )
