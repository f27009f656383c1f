"""Equal apportionment, the planner's usual rule that every stage must reach the same level, for comparison."""

import math
from dataclasses import dataclass, replace

import numpy as np

from relmilp.analysis.solving.optimise import optimise
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.tolerances import LOOSE_ROUNDING, TIE
from relmilp.model.question import Objective, Question
from relmilp.model.system import Design, System
from relmilp.model.verification import Verified, verify
from relmilp.search.options.boundedness import require_bounded
from relmilp.search.options.unit_ranges import first_where


@dataclass(frozen=True)
class EqualApportionment:
    """The design that results from giving every stage the same target, and that common target."""

    design: Verified
    #: The largest loss of any single stage, which is the confidence that the rule asks of each.
    level: float


def by_equal_apportionment(
    system: System, question: Question, resource: str, loss: float, deadline: Deadline
) -> EqualApportionment | None:
    """Return the equal-apportionment design with the loosest common stage target that keeps the system within `loss`.

    At a given level, each stage takes its cheapest option with at most that loss. An equal share of the loss is always
    enough, but whole units overshoot it. So the level is raised, by bisection, for as long as the system stays within
    the loss. The stages' own targets and the other limits hold, so that the optimum answers no easier a question.

    Returns None if no level gives such a design, and raises OutOfTimeError at the time limit.
    """
    parts = system.parts
    weights = parts.weight[parts.names.lead_rows]
    low = loss / float(weights.sum() or 1)
    # Above this, any one stage at the level would use up the whole loss.
    high = loss / float(weights.min(where=weights > 0, initial=1)) * (1 + TIE)
    best = None
    level = low
    tries_the_top = True
    while True:
        design = _at_level(system, question, resource, level, deadline)
        worst = level if design is None else float(parts.own_losses(design.stage_losses).max())
        if design is None or design.loss <= loss * (1 + TIE):
            low = level
            if design is not None:
                best = EqualApportionment(design, worst)
        else:
            # Every level down to its worst stage's gives this same design.
            high = min(level, worst) * (1 - LOOSE_ROUNDING)
        if high <= low:
            return best
        level = high if tries_the_top else math.sqrt(low) * math.sqrt(high)
        tries_the_top = not tries_the_top


def _at_level(system: System, question: Question, resource: str, level: float, deadline: Deadline) -> Verified | None:
    """Return the cheapest design in which no stage's loss is over `level`, or None if there is none."""
    parts = replace(system.parts, max_own_loss=np.minimum(system.parts.max_own_loss, level))
    system = replace(system, parts=parts)
    limits = {name: replace(limit, high=None) if name == resource else limit for name, limit in question.limits.items()}
    limits = {name: limit for name, limit in limits.items() if limit.sides}
    rule = Question(question.measure, (Objective(resource), Objective()), limits)
    design = None if limits else _with_the_fewest_units(system, rule, resource)
    if design:
        return design
    require_bounded(system, rule)
    result = optimise(system, rule, deadline)
    if not result.proved:
        raise OutOfTimeError
    return result.best


def _with_the_fewest_units(system: System, rule: Question, name: str) -> Verified | None:
    """Return the design with the fewest units that meet each stage's target, or None if a search is needed.

    No search is needed where no stage has a choice of parts and each unit adds cost.
    """
    parts = system.parts
    resource = system.resources[name]
    is_plain = len(parts) == parts.stage_count and parts.is_monotone.all() and not parts.is_fixed.any()
    if not is_plain or resource.curves or resource.couplings or not (resource.rate > 0).all() or parts.stock.any():
        return None
    rows = np.arange(len(parts))
    allowed = parts.max_loss * (1 + TIE)
    enough = first_where(lambda some, n: parts.loss(some, n) <= allowed[some], rows, parts.lowest, parts.highest)
    if not np.isfinite(enough).all():
        return None
    units = enough.astype(np.int64)
    if not parts.is_on_offer(rows, units).all():
        return None
    design = verify(system, Design(rows, units))
    return None if design.violations(rule) else design
