"""Checks on objectives, targets, limits and structures that are valid, but seldom what the user meant."""

import math

import numpy as np

from relmilp.common.diagnostics import caution, doubt, key_text, remedy
from relmilp.common.errors import listing
from relmilp.model.annual_cost import ANNUAL_COST, annual_cost_of
from relmilp.model.question import MEASURE_GOAL
from relmilp.reading.checks.registry import Findings, check
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.table.table import as_warning_if_inline


@check
def goal_is_trivial(problem: ProblemData) -> Findings:
    """Warn of a trivial optimum: a resource is minimised with no target, or nothing is limited or minimised."""
    parts = problem.system.parts
    question = problem.question
    minimize = problem.keys.minimize
    has_target = math.isfinite(question.max_loss) or parts.has_stage_targets or parts.has_site_targets
    can_grow = parts.is_monotone & (parts.highest > parts.lowest) & (parts.failure.exposure > 0)
    penalises_shortages = ANNUAL_COST in question.resources and _has_a_shortage_cost(problem)
    has_penalty = question.objectives[0].has_penalty or penalises_shortages
    has_lower_limit = any(limit.low is not None for limit in question.limits.values())
    if minimize and not (has_target or has_penalty or has_lower_limit):
        text = f"with no target, {minimize} is minimised whatever the {parts.measure.noun}."
        yield caution("no-target", f"{text} Give a target, such as {key_text(target=0.99)}.")
    elif not question.resources and can_grow.any() and np.isfinite(parts.highest[can_grow]).all():
        text = "nothing is limited or minimised, so the best design simply has each stage at max_units or max_spares."
        if has_target:
            yield caution("nothing-limited", text, remedy("Reach the target with the fewest spares", minimize="spares"))
        else:
            yield caution(
                "nothing-limited", f"{text} Give a target, or a limit such as {key_text(limits={'spares': 20})}."
            )


def _has_a_shortage_cost(problem: ProblemData) -> bool:
    annual = annual_cost_of(problem.system)
    return annual is not None and bool(annual.shortage.any())


@check
def price_counted_twice(problem: ProblemData) -> Findings:
    """Ask if shortages are charged twice: in the annual cost, and again through `shortfall_cost`."""
    keys = problem.keys
    if keys.shortfall_cost is not None and keys.minimize == ANNUAL_COST and _has_a_shortage_cost(problem):
        text = f"shortages have a price in [{ANNUAL_COST}] and in shortfall_cost, and both are added."
        yield doubt("priced-twice", text, remedy(f"Drop the price in [{ANNUAL_COST}]", annual_cost={"shortage": 0}))


@check
def annual_cost_not_used(problem: ProblemData) -> Findings:
    """Warn if an annual cost is defined, but is neither minimised nor limited."""
    keys = problem.keys
    if keys.annual_cost and not (keys.minimize or keys.limits or keys.priorities):
        text = f"[{ANNUAL_COST}] is neither minimised nor limited, so it is only shown."
        yield caution("key-without-effect", text, remedy("Minimise it", minimize=ANNUAL_COST))


@check
def nothing_to_choose(problem: ProblemData) -> Findings:
    """Ask if a `units` column fixes every row, which leaves only one design. It may be meant as the quantity."""
    parts = problem.listed
    if parts.is_fixed.all() and len(parts) == parts.stage_count:
        column = problem.table.origins("units")[0]
        text = "the units column makes every row a fixed option, so there is nothing to choose."
        advice = "If rows are alternatives, give them the same stage."
        answers = [] if column.is_default else [remedy("Read units as quantity", columns={"quantity": column.header})]
        header = None if column.is_default else column.header
        yield as_warning_if_inline(
            problem.table, doubt("nothing-to-choose", f"{text} {advice}", *answers, column=header)
        )


@check
def key_of_another_measure(problem: ProblemData) -> Findings:
    """Warn if a key names reliability although the problem has another measure."""
    keys = problem.keys
    measure = problem.keys.measure
    if not measure.is_reliability and keys.max_unreliability is not None:
        text = f"max_unreliability is taken as the limit on {measure.shortfall_noun}. Give target instead."
        yield caution("key-of-another-measure", text)
    if not measure.is_reliability and MEASURE_GOAL in map(str.lower, keys.priorities):
        text = f'in priorities, "{MEASURE_GOAL}" is taken as {measure.noun}. Write "{measure.name}".'
        yield caution("key-of-another-measure", text)


@check
def stage_never_matters(problem: ProblemData) -> Findings:
    """Warn of irrelevant stages: those whose failure never changes whether the structure works."""
    if idle := [stage for network in problem.system.structure.networks for stage in network.idle_stages()]:
        stages = listing(problem.system.parts.names.stages[stage] for stage in idle)
        text = f"in this structure it never matters whether {stages} works. Check [structure]."
        yield caution("stage-never-matters", text)
