"""What to tell the user beyond the answer: why there is none, and whether their own bounds hold it back."""

import math
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from relmilp.analysis.solving.goals import nearest_miss
from relmilp.analysis.solving.optimise import optimise
from relmilp.common.arrays import Ints, segment_min
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.errors import InputError, listing
from relmilp.common.figures import amount
from relmilp.common.tolerances import CLOSE_ENOUGH, PROMISE, TIE
from relmilp.model.formulas.curves import FunctionCurve
from relmilp.model.question import RELIABILITY, UNTIL_FEASIBLE, UNTIL_OPTIMAL, Objective, Question
from relmilp.model.sites import SITE_TARGET
from relmilp.model.stages.multi_site import known_flows
from relmilp.model.system import System
from relmilp.model.verification import Verified
from relmilp.search.options.boundedness import least_stage_losses
from relmilp.search.options.unit_ranges import UnitRanges
from relmilp.solvers import DEFAULT_ROUTE

_SECONDS_FOR_EACH_REMEDY = 10.0
_SECONDS_FOR_BOUNDS = 2.0
_LIFT = 3
_LONG_LIST = 500
_MOST_FREED = 100_000


@dataclass
class Advice:
    notes: list[str] = field(default_factory=list)
    # For each goal, the nearest value that has a design when that goal alone moves; None if none has.
    attainable: dict[str, float | None] = field(default_factory=dict)


def explain_infeasibility(system: System, question: Question, rows_that_stay: Ints, deadline: Deadline) -> Advice:
    advice = Advice()
    if beyond_reach := _stages_short_of_their_targets(system):
        advice.notes.append(
            f"No number of units within the bounds reaches the stage_target of {listing(beyond_reach)}."
        )
    if system.parts.has_site_targets:
        advice.notes.append(_about_site_targets(system))
    goals = [*([RELIABILITY] if math.isfinite(question.max_loss) else []), *question.limits]
    for goal in goals:
        name = question.name_of(goal)
        measure = system.measure
        limit = question.limits.get(goal)
        patience = deadline.at_most(_SECONDS_FOR_EACH_REMEDY)
        try:
            design = nearest_miss(system, question.without(goal), goal, limit, DEFAULT_ROUTE, patience)
        except (OutOfTimeError, InputError):
            advice.notes.append(f"How far {name} alone would have to move could not be worked out.")
            continue
        if design is None:
            advice.attainable[name] = None
            what = f"the limit on {goal}" if limit else "the target"
            advice.notes.append(f"Moving {what} alone does not help.")
        elif limit is None:
            advice.attainable[name] = measure.value(design.loss)
            within = "within the limits" if question.limits else "that any design reaches"
            if measure.is_a_share:
                figure = f"is {measure.in_full(design.loss)} ({measure.shortfall_header} {design.shortfall:.4g})"
            else:
                figure = f"are {measure.in_full(design.loss)}"
            advice.notes.append(f"The {measure.best} {within} {figure}.")
            advice.notes += held_back(
                system, question.without(goal).asking(Objective()), design, rows_that_stay, deadline
            )
        else:
            total = design.total(goal)
            unit = system.resources[goal].unit
            advice.attainable[goal] = float(total)
            advice.notes.append(
                f"The limit on {goal} alone would have to move by {amount(float(limit.excess(total)), unit)}, "
                f"to {amount(float(total), unit)}."
            )
    if not advice.notes:
        need = "it meets stage_target" if system.parts.has_stage_targets else "its failure modes sum to less than 1"
        advice.notes.append(f"Some stage has no number of units at which {need}.")
    return advice


def _about_site_targets(system: System) -> str:
    parts = system.parts
    sites = parts.sites
    assert sites is not None
    swapping = segment_min(known_flows(parts).swapping[parts.names.rows_by_stage].T, parts.names.first_row).sum(axis=1)
    if beyond_reach := [sites.names[site] for site in np.flatnonzero(swapping > sites.max_loss)]:
        return f"The time to swap units (mttr) alone keeps {listing(beyond_reach)} under its {SITE_TARGET}."
    return f"No design within the bounds and the limits meets every {SITE_TARGET} and any target of the whole."


def _stages_short_of_their_targets(system: System) -> list[str]:
    parts = system.parts
    if not parts.has_stage_targets:
        return []
    is_short = least_stage_losses(parts, UnitRanges.given(parts)) > parts.stage_max_loss * (1 + TIE)
    return [parts.names.stages[stage] for stage in np.flatnonzero(is_short)]


def held_back(
    system: System, question: Question, best: Verified, rows_that_stay: Ints, deadline: Deadline
) -> list[str]:
    """Lift the bounds that the design sits on, and look for a better one. Being on a bound alone proves nothing.

    The bounds of `rows_that_stay` are not the user's, and are left alone.
    """
    parts = system.parts
    capped = (best.design.stage_units(parts)[parts.stage] >= parts.highest) & ~parts.is_fixed
    capped[rows_that_stay] = False
    if not capped.any() or not best.loss:
        return []
    objective = question.objectives[0]
    value = Decimal(best.value(objective))
    margin = abs(value) * Decimal(repr(PROMISE)) or Decimal(repr(CLOSE_ENOUGH))
    wanted = value - objective.sign * margin
    better = question.asking(objective).no_worse_than(objective, wanted)
    # No limit holds a priced total, so the best must be found to know that one is better.
    stopping = UNTIL_OPTIMAL if objective.is_priced else UNTIL_FEASIBLE
    trials = [system.with_bounds(parts.lowest, parts.highest + _LIFT * capped)]
    if len(parts) == parts.stage_count > _LONG_LIST:
        # A long list nearly always has a better design one unit away, and that is a far smaller search.
        units = best.design.counts
        free = ~parts.is_fixed & (np.arange(len(parts)) % (1 + len(parts) // _MOST_FREED) == 0)
        nearby = np.maximum(units - free, parts.lowest), np.where(capped, units + 1.0, units)
        trials.insert(0, system.with_bounds(*nearby))
    patience = deadline.at_most(_SECONDS_FOR_BOUNDS)
    try:
        for trial in trials:
            found = optimise(trial, better, patience, stopping=stopping)
            if found.best and objective.is_priced and found.best.value(objective) > wanted:
                found = replace(found, best=None)
            if found.best:
                break
    except InputError:
        return []  # A formula that is undefined past the bound is a good reason for the bound.
    if found.best is None:
        stages = listing(parts.names.stages[stage] for stage in np.unique(parts.stage[capped]))
        return [] if found.proved else [f"At max_units or max_spares, which may be holding them back: {stages}."]
    rows = found.best.design.rows
    beyond = rows[found.best.design.stage_units(parts)[parts.stage[rows]] > parts.highest[rows]]
    stages = listing(parts.names.stages[stage] for stage in np.unique(parts.stage[beyond]))
    if objective.is_loss:
        digits = 7 if f"{found.best.shortfall:.4g}" == f"{best.shortfall:.4g}" else 4
        gain = f"{system.measure.shortfall_header} {found.best.shortfall:.{digits}g}"
    else:
        total = amount(float(found.best.value(objective)), system.resources[objective.name].unit)
        gain = f"a total of {total}" if objective.is_priced else f"{objective.name} {total}"
    return [f"Your max_units or max_spares holds back {stages}: just a few more would allow {gain}."]


def assumptions(system: System, question: Question) -> list[str]:
    unbounded_rows = np.flatnonzero(np.isinf(system.parts.highest))
    return [
        f"{name} is a Python function, so unit bounds rest on samples of it: every n up to 1,000, then sparser. "
        "Set max_units for a proof that needs no such assumption."
        for name in question.resources
        if any(isinstance(curve, FunctionCurve) for curve in system.resources[name].curves)
        and system.resources[name].is_curved(unbounded_rows).any()
    ]
