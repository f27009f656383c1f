"""Iterative deepening: the schedule of ceilings on the cost, from the Lagrangian bound upwards.

With many limits the dynamic programme's work grows as a high power of the distance from the bound to its ceiling. The
incumbent is often twice as far as the optimum, so several passes under lower ceilings cost far less than one under it.
The schedule affects speed alone. `ExpandingCore._deepen` runs the passes, and says why they give a proof.
"""

import math

# Each pass is meant to take this many times the work of the last, unless the known design is nearly in reach.
_MORE_WORK = 3.5
_TO_FINISH = 7
_LITTLE_WORK = 3000
_LEAST_POWER = 4.0
_MOST_POWER = 9.0
_LARGEST_STEP = 2.0


def next_distance(passes: list[tuple[float, int]], to_known: float) -> tuple[float, float]:
    """From the distance and work of each pass so far: those of the next. The distance always grows."""
    distance, work = passes[-1]
    if work < _LITTLE_WORK or len(passes) < 2:
        return min(_LARGEST_STEP * distance, to_known), 0
    power = math.log(work / max(passes[-2][1], 1)) / math.log(distance / passes[-2][0])
    power = min(max(power, _LEAST_POWER), _MOST_POWER)
    is_in_reach = to_known <= distance * _TO_FINISH ** (1 / power)
    following = to_known if is_in_reach else distance * _MORE_WORK ** (1 / power)
    return following, work * (following / distance) ** power
