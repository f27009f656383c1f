"""Bisection on one Lagrange multiplier, for the heuristics that use Everett's method.

Everett, "Generalized Lagrange Multiplier Method for Solving Problems of Optimum Allocation of Resources".
"""

import math
from collections.abc import Callable


def bisect_multiplier(
    is_high_enough: Callable[[float], bool], largest_log: float, halvings: int
) -> tuple[float, float]:
    """Return the multipliers just below and just above the one at which `is_high_enough` turns true.

    The search halves the range of the logarithm, from -`largest_log` to `largest_log`, `halvings` times. The ends of
    that range are never tested, so one of them is returned if the test is always true or always false.

    The best design is a step function of the multiplier, and callers need the designs on both sides of the step.
    SciPy's `bisect` returns only one point, on either side, and refuses a range in which nothing changes.
    """
    low = -largest_log
    high = largest_log
    for _ in range(halvings):
        middle = (low + high) / 2
        if is_high_enough(math.exp(middle)):
            high = middle
        else:
            low = middle
    return math.exp(low), math.exp(high)
