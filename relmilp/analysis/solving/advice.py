"""Advice beyond the answer: why a problem is infeasible, and whether the user's bounds on units limit the design."""

import math
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from relmilp.analysis.solving.goals import nearest_miss
from relmilp.analysis.solving.optimise import optimise
from relmilp.common.arrays import Ints, segment_min
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.errors import InputError, listing
from relmilp.common.formatting import amount
from relmilp.common.tolerances import CLOSE_ENOUGH, PROMISE, TIE
from relmilp.model.formulas.curves import FunctionCurve
from relmilp.model.question import MEASURE_GOAL, UNTIL_FEASIBLE, UNTIL_OPTIMAL, Objective, Question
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
    """Notes for the user, and how far each goal of an infeasible problem would have to move."""

    notes: list[str] = field(default_factory=list)
    # For each goal, the nearest value that has a design when that goal alone moves; None if none has.
    attainable: dict[str, float | None] = field(default_factory=dict)


def explain_infeasibility(system: System, question: Question, exempt_rows: Ints, deadline: Deadline) -> Advice:
    """Explain why no design exists, by finding how far the target or each limit alone would have to move."""
    advice = Advice()
    if beyond_reach := _stages_short_of_their_targets(system):
        advice.notes.append(f"No allowed number of units reaches the stage_target of {listing(beyond_reach)}.")
    if system.parts.has_site_targets:
        advice.notes.append(_note_on_site_targets(system))
    goals = [MEASURE_GOAL, *question.limits] if math.isfinite(question.max_loss) else list(question.limits)
    for goal in goals:
        name = question.name_of(goal)
        measure = system.measure
        limit = question.limits.get(goal)
        time_allowed = deadline.at_most(_SECONDS_FOR_EACH_REMEDY)
        try:
            design = nearest_miss(system, question.without(goal), goal, limit, DEFAULT_ROUTE, time_allowed)
        except (OutOfTimeError, InputError):
            advice.notes.append(f"The search could not work out how far the goal for {name} alone would have to move.")
            continue
        if design is None:
            advice.attainable[name] = None
            what = f"the limit on {goal}" if limit else "the target"
            advice.notes.append(f"Relaxing {what} alone does not give a feasible design.")
        elif limit is None:
            advice.attainable[name] = measure.value(design.loss)
            within = "within the limits" if question.limits else "that any design reaches"
            if measure.is_a_share:
                figure = f"is {measure.in_full(design.loss)} ({measure.shortfall_header} {design.shortfall:.4g})"
            else:
                figure = f"are {measure.in_full(design.loss)}"
            advice.notes.append(f"The {measure.best} {within} {figure}.")
            most_reliable = question.without(goal).asking(Objective())
            advice.notes += notes_on_binding_bounds(system, most_reliable, design, exempt_rows, deadline)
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


def _note_on_site_targets(system: System) -> str:
    parts = system.parts
    sites = parts.sites
    assert sites is not None
    swapping = segment_min(known_flows(parts).swapping[parts.names.rows_by_stage].T, parts.names.first_row).sum(axis=1)
    if beyond_reach := [sites.names[site] for site in np.flatnonzero(swapping > sites.max_loss)]:
        return f"The time to swap units (mttr) alone keeps {listing(beyond_reach)} under its {SITE_TARGET}."
    return f"No design within the bounds and the limits meets every {SITE_TARGET} together with any system target."


def _stages_short_of_their_targets(system: System) -> list[str]:
    """Return the names of the stages that cannot reach their stage_target with any allowed number of units."""
    parts = system.parts
    if not parts.has_stage_targets:
        return []
    is_short = least_stage_losses(parts, UnitRanges.given(parts)) > parts.stage_max_loss * (1 + TIE)
    return [parts.names.stages[stage] for stage in np.flatnonzero(is_short)]


def notes_on_binding_bounds(
    system: System, question: Question, best: Verified, exempt_rows: Ints, deadline: Deadline
) -> list[str]:
    """Return a note if raising the user's max_units or max_spares would, or might, give a better design.

    Being on a bound proves nothing by itself, so this raises the bounds that the design has reached and searches again.
    The bounds of `exempt_rows` are not the user's, and are left alone.
    """
    parts = system.parts
    capped = (best.design.stage_units(parts)[parts.stage] >= parts.highest) & ~parts.is_fixed
    capped[exempt_rows] = False
    if not capped.any() or not best.loss:
        return []
    objective = question.objectives[0]
    value = Decimal(best.value(objective))
    margin = abs(value) * Decimal(repr(PROMISE)) or Decimal(repr(CLOSE_ENOUGH))
    wanted = value - objective.sign * margin
    better = question.asking(objective).no_worse_than(objective, wanted)
    # A total with a penalty cannot be a limit, so only the optimum shows whether a better design exists.
    stopping = UNTIL_OPTIMAL if objective.has_penalty else UNTIL_FEASIBLE
    trials = [system.with_bounds(parts.lowest, parts.highest + _LIFT * capped)]
    if len(parts) == parts.stage_count > _LONG_LIST:
        # A long list nearly always has a better design one unit away, and that is a far smaller search.
        units = best.design.counts
        free = ~parts.is_fixed & (np.arange(len(parts)) % (1 + len(parts) // _MOST_FREED) == 0)
        nearby = np.maximum(units - free, parts.lowest), np.where(capped, units + 1.0, units)
        trials.insert(0, system.with_bounds(*nearby))
    time_allowed = deadline.at_most(_SECONDS_FOR_BOUNDS)
    try:
        for trial in trials:
            result = optimise(trial, better, time_allowed, stopping=stopping)
            if result.best and objective.has_penalty and result.best.value(objective) > wanted:
                result = replace(result, best=None)
            if result.best:
                break
    except InputError:
        return []  # A formula that is undefined past the bound is a good reason for the bound.
    if result.best is None:
        stages = listing(parts.names.stages[stage] for stage in np.unique(parts.stage[capped]))
        if result.proved:
            return []
        return [f"These stages are at their max_units or max_spares, and more units might do better: {stages}."]
    rows = result.best.design.rows
    beyond = rows[result.best.design.stage_units(parts)[parts.stage[rows]] > parts.highest[rows]]
    stages = listing(parts.names.stages[stage] for stage in np.unique(parts.stage[beyond]))
    if objective.is_loss:
        digits = 7 if f"{result.best.shortfall:.4g}" == f"{best.shortfall:.4g}" else 4
        gain = f"{system.measure.shortfall_header} {result.best.shortfall:.{digits}g}"
    else:
        total = amount(float(result.best.value(objective)), system.resources[objective.name].unit)
        gain = f"a total of {total}" if objective.has_penalty else f"{objective.name} {total}"
    return [f"Your max_units or max_spares holds back {stages}: a few more units would allow {gain}."]


def notes_on_sampled_bounds(system: System, question: Question) -> list[str]:
    """Return a note for each resource given as a Python function, if the bounds on units rely on samples of it."""
    unbounded_rows = np.flatnonzero(np.isinf(system.parts.highest))
    return [
        f"{name} is a Python function, so the bounds on units rely on samples of it: every n up to 1,000, and fewer "
        "beyond that. Set max_units for a proof that does not rely on samples."
        for name in question.resources
        if any(isinstance(curve, FunctionCurve) for curve in system.resources[name].curves)
        and system.resources[name].is_curved(unbounded_rows).any()
    ]
