"""The integrality gain: how far the mesh search's bound rises because a cut's strength cannot take every value.

The relaxation blends options, so a cut of identical edges can hold two and a half units. In a design it holds two or
three, and the tangent plane lies well below its term at both.

Let W be the most that a wanted design's unreliability may be, and L the tangent plane of f at s0 (`cut_sum.py`). Write
d[C] for how far s(C) lies above s0(C) + f(s0) - ln W. With each cut's share of the sum at s0,

    Q / W  >=  sum of share[C] exp(-d[C])  =  1 + L(s) - ln W + sum of share[C] (exp(-d[C]) - 1 + d[C]).

Each last bracket is at least 0, and grows as d moves away from 0 on either side. So it is least at one of the two
strengths round d = 0 that the cut can have. Call the sum of those least values the *gain*. A wanted design has Q <= W,
and so L(s) + gain <= ln W: the gain adds to the tangent's bound wherever that is compared with ln W.
"""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from relmilp.common.arrays import Flags, Floats, starts_of
from relmilp.common.tolerances import LOOSE_ROUNDING
from relmilp.search.networks.mesh.boxes import Mesh

# Only the likeliest cuts are used, and of those only the ones with few possible strengths, which then lie far apart.
_MOST_CUTS = 400
_MOST_STRENGTHS = 150
# Strengths are rounded to this many places as they are added up, and each distance is shortened to allow for that.
_PLACES = 10
_ALLOWANCE = 1000 * LOOSE_ROUNDING
# No cut of a design is stronger, so a cut's strengths can be shifted by a multiple of this into one sorted array.
_SPAN = 1e6
# A longer distance counts as this, which only lowers the gain.
_FURTHEST = 5


class IntegralityGain:
    """Raises the mesh search's continuous bound by using the few strengths that whole units allow each cut set."""

    def __init__(self, mesh: Mesh, cuts: Flags) -> None:
        layer_strengths = np.split(mesh.strength, mesh.start[1:-1])
        possible = [_possible_sums(compress(layer_strengths, cut)) for cut in cuts[:_MOST_CUTS]]
        kept = {index: sums for index, sums in enumerate(possible) if sums is not None}
        self._cuts = np.array(list(kept), np.int64)
        self._members = cuts[self._cuts].astype(np.float64)
        self._strengths = np.concatenate([np.zeros(0), *kept.values()])
        sizes = np.array([len(sums) for sums in kept.values()], np.int64)
        self._start = starts_of(sizes)[:, None]
        self._shift = _SPAN * np.arange(len(kept))
        self._shifted = self._strengths + np.repeat(self._shift, sizes)

    def gain(self, shares: Floats, tangent_point: Floats, below_wanted: Floats) -> Floats:
        """The amount to add to each box's (columns) tangent bound on the log-unreliability, because units are whole.

        In the notation above, `tangent_point` is s0, `shares` are the cuts' shares there, and `below_wanted` is ln W -
        f(s0).
        """
        centre = self._members @ tangent_point - below_wanted
        above = np.searchsorted(self._shifted, centre + self._shift[:, None])
        nearest = np.clip([above - 1, above], self._start[:-1], self._start[1:] - 1)
        distance = self._strengths[nearest] - centre
        distance = np.sign(distance) * np.clip(np.abs(distance) - _ALLOWANCE, 0, _FURTHEST)
        return np.asarray((shares[self._cuts] * (np.expm1(-distance) + distance).min(axis=0)).sum(axis=0))


def _possible_sums(layer_strengths: Iterable[Floats]) -> Floats | None:
    """Every sum of one strength from each layer, in rising order. None if there are too many."""
    sums = np.zeros(1)
    for strengths in layer_strengths:
        if len(strengths) > _MOST_STRENGTHS:
            return None
        sums = np.unique(np.round(sums[:, None] + strengths, _PLACES))
        # Rounding can leave two copies of one sum, and the allowance covers dropping one.
        sums = sums[np.diff(sums, prepend=-1) > LOOSE_ROUNDING]
        if len(sums) > _MOST_STRENGTHS:
            return None
    return sums
