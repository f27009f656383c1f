"""The objectives of the question."""

import math
from collections.abc import Mapping

import numpy as np

from relmilp.common.errors import InputError
from relmilp.model.parts import Parts
from relmilp.model.question import RELIABILITY, Limit, Objective
from relmilp.reading.problem_keys import ProblemKeys


def ranked_objectives(goals: tuple[str, ...], ranked_limits: Mapping[str, Limit]) -> tuple[Objective, ...]:
    """Among ranked goals, more is better of one that has only a min. The measure breaks the last ties."""
    signs = {name: -1 for name, limit in ranked_limits.items() if limit.high is None}
    return tuple(Objective(name, signs.get(name, 1)) for name in dict.fromkeys([*goals, RELIABILITY]))


def wanted_resources(keys: ProblemKeys) -> dict[str, str]:
    """The resources that the question uses, each with the place where it does."""
    measure = keys.measure
    if keys.minimize in (RELIABILITY, "unreliability", measure.name, measure.shortfall_header):
        raise InputError(f"minimize names a resource. Leave it out for the {measure.best}.", "bad-key")
    if RELIABILITY in keys.limits or measure.name in keys.limits:
        example = "a least" if measure.is_a_share else "the most"
        raise InputError(
            f"[limits] is for resources. Set {example} {measure.noun} with target = 0.999, say.", "bad-key"
        )
    wanted = {} if keys.minimize is None else {keys.minimize: "minimize"}
    wanted |= {goal: "priorities" for goal in keys.ranked_goals if goal != RELIABILITY}
    wanted = {name: place for name, place in wanted.items() if name not in keys.constraints}
    return wanted | dict.fromkeys(keys.limits, "[limits]")


def is_a_target_alone(parts: Parts, max_loss: float) -> bool:
    """Without a goal, such a question would have no answer: more units are always better."""
    is_endless = np.isinf(parts.highest) & ~parts.has_a_best_size(np.arange(len(parts)))
    return (math.isfinite(max_loss) or parts.has_stage_targets or parts.has_site_targets) and bool(is_endless.any())
