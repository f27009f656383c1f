"""Comparing a design that the user already has with the optimum."""

from dataclasses import replace

import numpy as np

from relmilp.analysis.solving.optimise import optimise
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.formatting import amount, chance
from relmilp.common.record import Record
from relmilp.common.tolerances import PROMISE
from relmilp.model.annual_cost import ANNUAL_COST, annual_cost_of
from relmilp.model.question import MEASURE_GOAL, Objective, Question
from relmilp.model.verification import Verified
from relmilp.notation.headers import identifier
from relmilp.reading.parts.resource_column import never_adds_up
from relmilp.reading.problem_data import ProblemData
from relmilp.search.options.boundedness import require_bounded


class Comparison(Record):
    """How much better than the user's design the optimum would do with one resource."""

    #: The least total of the resource that reaches the design's value, and the share that this saves.
    least_use: float
    saving: float
    #: The least shortfall for as much of the resource as the design uses.
    least_unreliability: float | None
    least_shortfall: float
    proved: bool


def traded_by_default(problem: ProblemData, with_implied: bool = False) -> list[str]:
    """The resources to trade against the measure when the user names none.

    They are those that the question minimises or limits or, failing that, all whose totals are known. A target alone
    implies that the number of spares is minimised. That number counts only `with_implied`, or if there is nothing else.
    """
    resources = {name: resource for name, resource in problem.system.resources.items() if not resource.is_constraint}
    if problem.is_goal_implied and not with_implied and len(resources) > 1:
        del resources[problem.question.objectives[0].name]
    asked = [name for name, sign in problem.question.signed_resources if sign > 0 and name in resources]
    known = {name: resource for name, resource in resources.items() if not np.isnan(resource.rate).any()}
    return (
        asked
        or [name for name, resource in known.items() if not never_adds_up(resource.header, resource.unit)]
        or list(known)
    )


def _compare_totals(problem: ProblemData, design: Verified, deadline: Deadline) -> list[str]:
    """A note on what the optimum would save, where the objective includes a penalty or is the annual cost."""
    system = problem.system
    question = problem.question
    objective = question.objectives[0]
    if not objective.has_penalty and not (objective.name == ANNUAL_COST and annual_cost_of(system)):
        return []
    name = "total" if objective.has_penalty else "annual cost"
    try:
        require_bounded(system, question)
        search = optimise(system, question, deadline)
    except InputError as error:
        return [f"No comparison on the {name}: {error}"]
    if search.best is None:
        return [f"No comparison on the {name}: {'no design meets the limits' if search.proved else 'time ran out'}."]

    unit = system.resources[objective.name].unit
    total = float(design.value(objective))
    least = float(search.best.value(objective))
    if least >= total - PROMISE * abs(total):
        if not search.proved:
            return []
        return [f"No design within the bounds, the limits and the target has a lower {name}."]
    who = "The optimum" if search.proved else "The best design found"
    return [f"{who} lowers the {name} from {amount(total, unit)} to {amount(least, unit)}."]


def compare_with_optimum(
    problem: ProblemData, design: Verified, design_header: str | None, deadline: Deadline
) -> tuple[dict[str, Comparison], list[str]]:
    """For each resource, find the least that reaches the design's value, and the best value for the design's total.

    The other limits hold. Returns the figures, and the same in sentences.
    """
    system = problem.system
    comparison = {}
    notes = _compare_totals(problem, design, deadline.share(1 / 2))
    measure = system.measure
    level = measure.level_noun

    def best(question: Question) -> tuple[Verified | None, bool]:
        require_bounded(system, question)
        search = optimise(system, question, deadline)
        return search.best, search.proved

    for name in traded_by_default(problem):
        holds_the_design = design_header and identifier(system.resources[name].header) == identifier(design_header)
        if holds_the_design and name not in problem.question.resources:
            continue
        others = problem.question.without(MEASURE_GOAL)
        total = design.total(name)
        unit = system.resources[name].unit
        if name in others.limits:
            others = replace(others, limits={**others.limits, name: replace(others.limits[name], high=None)})
        try:
            cheapest, proved = best(others.no_worse_than(Objective(), design.loss).asking(Objective(name), Objective()))
            safest, also_proved = best(others.asking(Objective()).no_worse_than(Objective(name), total))
        except InputError as error:
            notes.append(f"No comparison on {name}: {error}")
            continue
        if cheapest is None or safest is None:
            match = "is as good" if cheapest is None else "uses as little"
            within = "the bounds, any stage targets and the other limits"
            reason = f"no design within {within} {match}" if proved and also_proved else "time ran out"
            notes.append(f"No comparison on {name}: {reason}.")
            continue
        least = cheapest.total(name)
        saving = float((total - least) / abs(total)) if total else 0.0
        comparison[name] = Comparison(
            least_use=float(least),
            saving=saving,
            least_unreliability=safest.shortfall if measure.is_reliability else None,
            least_shortfall=safest.shortfall,
            proved=proved and also_proved,
        )
        who = "The optimum" if proved and also_proved else "The best design found"
        if saving > 0:
            notes.append(
                f"{who} gives the same {level} for {100 * saving:.{2 if saving < 0.1 else 0}f}% less {name}: "
                f"{amount(float(least), unit)} in place of {amount(float(total), unit)}."
            )
        elif proved and total:
            notes.append(f"No design within the bounds and other limits gives this {level} for less {name}.")
        if safest.loss < design.loss * (1 - PROMISE):
            notes.append(f"For the same {name}, the {measure.shortfall_noun} could be {chance(safest.shortfall)}.")
    return comparison, notes
