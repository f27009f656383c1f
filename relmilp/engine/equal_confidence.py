"""The planner's usual rule, to measure the optimum against: every stage gets the same share of the risk."""

from dataclasses import replace

import numpy as np

from relmilp.clock import Clock
from relmilp.engine.finding import Finding
from relmilp.engine.optimise import optimise
from relmilp.options.boundedness import require_bounded
from relmilp.system.question import Objective, Question
from relmilp.system.system import System


def by_equal_confidence(system: System, question: Question, resource: str, hazard: float, clock: Clock) -> Finding:
    """The least of the resource with which each stage of a series keeps to its share of the hazard.

    The stages' own targets and the other limits hold, so that the optimum answers no easier a question.
    """
    parts = system.parts
    system = replace(system, parts=replace(parts, max_hazard=np.minimum(parts.max_hazard, hazard / parts.stage_count)))
    limits = {name: replace(limit, high=None) if name == resource else limit for name, limit in question.limits.items()}
    rule = Question((Objective(resource), Objective()), {name: limit for name, limit in limits.items() if limit.sides})
    require_bounded(system, rule)
    return optimise(system, rule, clock)
