"""Weights for the cut sum (`cut_sum.py`) in boxes where layers can be left out.

In such a box most remainders may be certain to fail, and the weights of one fixed order of the cuts fall to nothing.
But steps 1 to 4 of `cut_sum.py` hold for any of the cuts, in any order, and a mean of bounds is a bound. So each box
gets a few *packings* of its own: short lists of cuts that overlap little there. Their mean is a second set of weights.

Which cuts are packed, and so every constant here, affects only how tight the bound is.
"""

import numpy as np

from relmilp.common.arrays import Floats

_CANDIDATES = 400
_PACKINGS = 3
_LONGEST_PACKING = 70
# A cut's merit goes with its chance to this power, since the relaxed design moves once the weights have changed.
_POWER_OF_THE_CHANCE = 0.5
# Its logarithm falls by this for each member that may be left out, since such a cut takes the most from later ones.
_AGAINST_AN_OPTIONAL_MEMBER = 0.75
# Its merit falls with the square of this plus the weight that it has had so far.
_FIRST_WEIGHT = 0.5
# A weight has collapsed if this many times it is less than the packings'.
_COLLAPSE = 3
_MOST_OF_THE_PACKINGS = 0.8
# With fewer layers that may be left out, branching on them is quicker.
_FEWEST_OPTIONAL = 3


def with_packings(
    weights: Floats, members: Floats, weakest: Floats, strongest: Floats, guess: Floats, log_wanted: float
) -> Floats:
    """Blend the packings into each box's weights, the more so the more those have collapsed.

    Args:
        weights: a row for each cut, and a column for each box.
        members: a row for each cut, with 1 for each of its layers.
        weakest: each layer's least strength (rows) in each box.
        strongest: each layer's greatest strength in each box.
        guess: strengths near each box's relaxed design.
        log_wanted: the most log-unreliability that a wanted design has.
    """
    is_optional = (weakest == 0) & (strongest > 0)
    boxes = np.flatnonzero(is_optional.sum(axis=0) >= _FEWEST_OPTIONAL)
    if not boxes.size:
        return weights

    candidates = members[:_CANDIDATES]
    log_merit = -candidates @ (_AGAINST_AN_OPTIONAL_MEMBER * is_optional + _POWER_OF_THE_CHANCE * guess)[:, boxes]
    merit = np.exp(log_merit - log_merit.max(axis=0))
    packed = np.zeros((len(members), len(boxes)))
    packed[:_CANDIDATES] = _mean_of_packings(candidates, merit, weakest[:, boxes], strongest[:, boxes], log_wanted)

    own = weights[:, boxes]
    collapsed = np.maximum(packed - _COLLAPSE * own, 0).sum(axis=0) / packed.sum(axis=0)
    blended = weights.copy()
    blended[:, boxes] += _MOST_OF_THE_PACKINGS * collapsed * (packed - own)
    return blended


def _mean_of_packings(members: Floats, merit: Floats, weakest: Floats, strongest: Floats, log_wanted: float) -> Floats:
    """Each packing is filled greedily, by merit, with the cuts that have had little weight so far."""
    boxes = np.arange(merit.shape[1])
    outside = 1 - members
    total = np.zeros(merit.shape)
    for _ in range(_PACKINGS):
        worth = merit / (_FIRST_WEIGHT + total) ** 2
        # What each cut's weight would be, if it came next.
        weights = np.ones(merit.shape)
        for _ in range(min(_LONGEST_PACKING, len(members))):
            cut = (weights * worth).argmax(axis=0)
            total[cut, boxes] += weights[cut, boxes]
            # With this cut as C', the strength of C' - C for each later C: the larger of those in steps 3 and 4.
            by_box = outside @ (members[cut].T * weakest)
            by_wanted = -log_wanted - members @ (members[cut].T * strongest)
            weights *= -np.expm1(-np.maximum(by_box, by_wanted))
            weights[cut, boxes] = 0
    return total / _PACKINGS
