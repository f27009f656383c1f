"""The planner's usual rule, to measure the optimum against: every stage gets the same share of the risk."""

from dataclasses import replace

import numpy as np

from relmilp.clock import Clock
from relmilp.engine.finding import Finding
from relmilp.engine.optimise import optimise
from relmilp.options.boundedness import require_bounded
from relmilp.system.parts import Parts
from relmilp.system.question import Objective, Question
from relmilp.system.system import System


def equal_share(parts: Parts, hazard: float) -> float:
    """The loss of its own with which each stage of a series brings the system to this one."""
    return hazard / float(parts.weight[parts.names.lead_rows].sum() or 1)


def by_equal_confidence(system: System, question: Question, resource: str, hazard: float, clock: Clock) -> Finding:
    """The least of the resource with which each stage of a series keeps to its share of the hazard.

    The stages' own targets and the other limits hold, so that the optimum answers no easier a question.
    """
    parts = system.parts
    system = replace(
        system, parts=replace(parts, max_own_loss=np.minimum(parts.max_own_loss, equal_share(parts, hazard)))
    )
    limits = {name: replace(limit, high=None) if name == resource else limit for name, limit in question.limits.items()}
    limits = {name: limit for name, limit in limits.items() if limit.sides}
    rule = Question(question.measure, (Objective(resource), Objective()), limits)
    require_bounded(system, rule)
    return optimise(system, rule, clock)
