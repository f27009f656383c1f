"""The goals of the question: what is minimised or ranked, and which resources that needs."""

import math
from collections.abc import Mapping

import numpy as np

from relmilp.common.errors import InputError
from relmilp.model.parts import Parts
from relmilp.model.question import MEASURE_GOAL, Limit, Objective
from relmilp.reading.keys.problem_keys import ProblemKeys


def ranked_objectives(goals: tuple[str, ...], ranked_limits: Mapping[str, Limit]) -> tuple[Objective, ...]:
    """The objectives in lexicographic order, ending with the measure, which breaks the last ties.

    A ranked goal whose limit has only a min is maximised.
    """
    signs = {name: -1 for name, limit in ranked_limits.items() if limit.high is None}
    return tuple(Objective(name, signs.get(name, 1)) for name in dict.fromkeys([*goals, MEASURE_GOAL]))


def wanted_resources(keys: ProblemKeys) -> dict[str, str]:
    """The name of each resource that the question uses, with the key that uses it."""
    measure = keys.measure
    if keys.minimize in (MEASURE_GOAL, "unreliability", measure.name, measure.shortfall_header):
        raise InputError(f"minimize must name a resource. To find the {measure.best}, leave minimize out.", "bad-key")
    if MEASURE_GOAL in keys.limits or measure.name in keys.limits:
        example = "a least" if measure.is_a_share else "the most"
        raise InputError(
            f"[limits] is only for resources. Set {example} {measure.noun} with target, such as target = 0.999.",
            "bad-key",
        )
    wanted = {} if keys.minimize is None else {keys.minimize: "minimize"}
    wanted |= {goal: "priorities" for goal in keys.ranked_goals if goal != MEASURE_GOAL}
    wanted = {name: place for name, place in wanted.items() if name not in keys.constraints}
    return wanted | dict.fromkeys(keys.limits, "[limits]")


def has_a_target_and_no_bound(parts: Parts, max_loss: float) -> bool:
    """Whether there is a target, and some row can take any number of units.

    Such a question has no answer without a goal, since more units are always better.
    """
    has_a_target = math.isfinite(max_loss) or parts.has_stage_targets or parts.has_site_targets
    is_endless = np.isinf(parts.highest) & ~parts.has_a_best_size(np.arange(len(parts)))
    return has_a_target and bool(is_endless.any())
