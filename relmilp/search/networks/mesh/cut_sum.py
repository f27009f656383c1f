"""A lower bound on a network's unreliability Q from some of its minimal cut sets, convex in the layers' strengths.

Layer i fails with chance exp(-s[i]), independently of the others. So a cut set C fails, meaning that all of its layers
do, with chance exp(-s(C)), where s(C) is the sum of their strengths. Put the cuts in any order, and write C' < C.

1. The events "C fails, and no earlier cut does" exclude each other, and each fails the system. However many cuts are
   left out,  Q >= sum over C of exp(-s(C)) P(no earlier cut fails | C fails).
2. Given that C fails, an earlier C' fails only if all of its *remainder* C' - C does. The survivals of the remainders
   are increasing events, so by Harris's inequality all happen with at least the product of their chances.
3. That product is least with every layer at its weakest in a box. Call it the cut's weight:

       w[C] = product over C' < C of (1 - exp(-weakest(C' - C)))

4. The bound is needed only for *wanted* designs, those with Q <= Q_max. Every cut of one has s(C') >= -ln Q_max, so
   s(C' - C) >= -ln Q_max - strongest(the layers in both). The larger of the two strengths is used. Q_max only falls
   during a search, so old weights stay valid.

For every wanted design in the box, then,

    ln Q >= f(s) = ln sum over C of w[C] exp(-s(C)),

and f is a log-sum-exp of linear functions, so it is convex. Three details change the weights, and keep that true:

- Only each cut's likeliest remainders are recomputed in each box; the code calls them *followed*. The others keep their
  value for the first box, which is lower. The first cuts have the largest shares, and follow the most.
- A remainder that contains a followed one survives whenever that one does, in any design. So it is left out of step 2.
- Q is also at least the mean of the cuts' chances. A little of that bound is blended in, so that no weight is 0.

In a box where layers can be left out, most remainders may be certain to fail, and the weights of one fixed order of the
cuts collapse to nothing. But steps 1 to 4 hold for any of the cuts, in any order, and a mean of bounds is a bound. So
each such box gets a few *packings*: short lists of cuts that overlap little there. Their mean is a second set of
weights, which is blended in. Which cuts are packed, and so every constant here, affects only how tight the bound is.

The weights rise as boxes shrink, but need not become exact. So a single design is evaluated on the diagram instead.

Harris, "A Lower Bound for the Critical Probability in a Certain Percolation Process".
"""

import math

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.tolerances import EPSILON
from relmilp.common.tuning import TUNING

# A remainder that is less likely to fail than this is not followed.
_WORTH_FOLLOWING = 1e-4
_PREFERENCE_FOR_SMALL = 0.1
_SHARE_OF_THE_MEAN = 1e-3

# The rest are for the packings.
_CANDIDATES = 400
_PACKINGS = 3
_LONGEST_PACKING = 70
# A cut's merit goes with its chance to this power, since the relaxed design moves once the weights have changed.
_POWER_OF_THE_CHANCE = 0.5
# The logarithm of its merit falls by this for each optional member, since such a cut takes the most from later ones.
_AGAINST_AN_OPTIONAL_MEMBER = 0.75
# Its merit falls with the square of this plus the weight that it has had so far.
_FIRST_WEIGHT = 0.5
# A weight has collapsed if the packings' weight is more than this many times as large.
_COLLAPSE = 3
_MOST_OF_THE_PACKINGS = 0.8
# With fewer layers that may be left out, branching on them is quicker.
_FEWEST_OPTIONAL = 3


class CutSum:
    """A convex lower bound on a network's log-unreliability: the logarithm of a weighted sum over minimal cut sets.

    A layer's strength is -ln of its chance of failing. Arrays of strengths have a row for each layer, and a column for
    each design or box.
    """

    def __init__(self, cuts: Flags, weakest: Floats, strongest: Floats, max_unreliability: float) -> None:
        """Set up the weights of these cuts.

        Args:
            cuts: a row for each cut set, in order, and a column for each layer.
            weakest: the least strength of each layer.
            strongest: the greatest strength of each layer.
            worst_wanted: the bound need only hold for designs whose unreliability is at most this.
        """
        from scipy import sparse

        self.cuts = cuts
        self.members = cuts.astype(np.float64)
        strength = _least_strengths_of_remainders(self.members, weakest, strongest, max_unreliability)
        cut, remainders, self._fixed = _followed_remainders(cuts, strength)
        distinct, inverse = np.unique(np.packbits(remainders, axis=1), axis=0, return_inverse=True)
        self._remainders = np.unpackbits(distinct, axis=1, count=cuts.shape[1]).astype(np.float64)
        self._of_cut = sparse.csr_array((np.ones(len(cut)), (cut, inverse.ravel())), (len(cuts), len(distinct)))
        sparse_cuts = sparse.csr_array(cuts.T.astype(np.float32))
        first, second = np.triu_indices(cuts.shape[1])
        self._pairs = sparse.csr_array(sparse_cuts[first].multiply(sparse_cuts[second]))
        self._pair_of = np.zeros((cuts.shape[1],) * 2, np.int64)
        self._pair_of[first, second] = self._pair_of[second, first] = np.arange(len(first))

    def log_weights(self, weakest: Floats, strongest: Floats, guess: Floats, log_wanted: float) -> Floats:
        """The logarithm of each cut set's weight (rows) in the bound, in each box (columns).

        Args:
            weakest: each layer's least strength in the box.
            strongest: each layer's greatest strength in the box.
            guess: strengths at which the bound should be tight. It holds at any others too.
            log_wanted: the bound need only hold for designs whose log-unreliability is at most this.
        """
        weights = np.exp(self._fixed[:, None] + self._of_cut @ _log_survival(self._remainders @ weakest))
        weights = _with_packings(weights, self.members, weakest, strongest, guess, log_wanted)
        return np.asarray(np.log((1 - _SHARE_OF_THE_MEAN) * weights + _SHARE_OF_THE_MEAN / len(self.cuts)))

    def shares(self, log_weights: Floats, strengths: Floats) -> tuple[Floats, Floats]:
        """The bound f on the log-unreliability at these strengths, and each cut set's share of the weighted sum."""
        terms = log_weights - self.members @ strengths
        largest = terms.max(axis=0)
        terms -= largest
        np.exp(terms, out=terms)
        total = terms.sum(axis=0)
        terms /= total
        return largest + np.log(total), terms

    def pair_shares(self, shares: Floats) -> Floats:
        """For each design, a matrix over pairs of layers: the total share of the cut sets that contain both."""
        return np.asarray((self._pairs @ shares.astype(np.float32)).T[:, self._pair_of], np.float64)

    def overlap(self, shares: Floats, weakest: Floats) -> Floats:
        """For each layer, about how much the log of the cut sum would rise if its weakest option never failed."""
        losses = -_log_survival(self._remainders @ weakest) * (self._of_cut.T @ shares)
        return np.asarray(self._remainders.T @ losses)


def _log_survival(strengths: Floats) -> Floats:
    return np.log(np.maximum(-np.expm1(-strengths), EPSILON))


def _least_strengths_of_remainders(
    members: Floats, weakest: Floats, strongest: Floats, max_unreliability: float
) -> Floats:
    """The least strength of the remainder C' - C, in row C and column C': the larger of those in steps 3 and 4."""
    by_box = ((1 - members) * weakest) @ members.T
    return np.asarray(np.maximum(by_box, -np.log(max_unreliability) - (members * strongest) @ members.T))


def _followed_remainders(cuts: Flags, strength: Floats) -> tuple[Ints, Flags, Floats]:
    """The remainders to recompute in each box: the cut of each, its layers, and each cut's log-weight from the rest.

    `strength` is overwritten.
    """
    members = cuts.astype(np.float64)
    every_cut = np.arange(len(cuts))
    strength[every_cut[:, None] <= every_cut] = np.inf
    words = _as_bit_words(cuts)
    owners = []
    followed = []
    # Of equally likely remainders the smaller goes first, since it is inside more of the others.
    sizes = _PREFERENCE_FOR_SMALL * (1 - members) @ members.T
    for count in _cuts_in_each_round(len(cuts)):
        likeliest = (strength[:count] + sizes[:count]).argmin(axis=1)
        rows = np.flatnonzero(strength[every_cut[:count], likeliest] < -np.log(_WORTH_FOLLOWING))
        owners.append(rows)
        followed.append(cuts[likeliest[rows]] & ~cuts[rows])
        # A remainder that contains this one cannot fail without it, and need not count.
        contains = np.ones((len(rows), len(cuts)), np.bool_)
        for word, of_remainder in zip(words, _as_bit_words(followed[-1]), strict=True):
            contains &= (word & of_remainder[:, None]) == of_remainder[:, None]
        strength[rows] = np.where(contains, np.inf, strength[rows])
    return np.concatenate(owners), np.vstack(followed), _log_survival(strength).sum(axis=1)


def _cuts_in_each_round(cuts: int) -> list[int]:
    """For each round, how many of the first cuts follow one more remainder. Those cuts have the largest shares."""
    rounds = range(1, TUNING.followed_remainders + 1)
    return [min(cuts, math.ceil(TUNING.cuts_times_remainders / number)) for number in rounds]


def _as_bit_words(sets: Flags) -> Ints:
    """Sets of layers as 64-bit words, with a row for each 64 layers and a column for each set."""
    padded = np.pad(sets, ((0, 0), (0, -sets.shape[1] % 64)))
    return np.packbits(padded, axis=1).view(np.int64).T.copy()


def _with_packings(
    weights: Floats, members: Floats, weakest: Floats, strongest: Floats, guess: Floats, log_wanted: float
) -> Floats:
    """The weights blended with those of each box's packings, by how far they have collapsed.

    Args:
        weights: a row for each cut, and a column for each box.
        members: a row for each cut, with 1 for each of its layers.
        weakest: each layer's least strength (rows) in each box.
        strongest: each layer's greatest strength in each box.
        guess: strengths near each box's relaxed design.
        log_wanted: the bound need only hold for designs whose log-unreliability is at most this.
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

    ordered = weights[:, boxes]
    collapsed = np.maximum(packed - _COLLAPSE * ordered, 0).sum(axis=0) / packed.sum(axis=0)
    blended = weights.copy()
    blended[:, boxes] += _MOST_OF_THE_PACKINGS * collapsed * (packed - ordered)
    return blended


def _mean_of_packings(members: Floats, merit: Floats, weakest: Floats, strongest: Floats, log_wanted: float) -> Floats:
    """Each cut's mean weight over a few packings, each filled greedily by merit, favouring cuts little used so far."""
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
