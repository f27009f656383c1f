"""A weighted sum over some cut sets, which is never more than the unreliability.

Put the cuts in order. The events "this cut fails, and no earlier one does" exclude each other, and each fails the
system. Given that cut C fails, an earlier cut C' fails only if all of C' - C does. That none of those *remainders*
fails is at least as likely as if they were independent (Harris's inequality), and is least likely when every layer is
at its weakest. So with each cut weighed by that product, the sum is a lower bound for every design in a box of
strengths. Its logarithm is convex in the strengths.
"""

import numpy as np

from relmilp.arrays import Flags, Floats, Ints
from relmilp.tolerances import EPSILON

# For each cut, this many remainders follow the box. The others stay as they are in the widest box.
_FOLLOWED = 8
_WORTH_FOLLOWING = 1e-4
# The mean over the cuts is a lower bound too. A share of it keeps a cut in play whose weight is 0.
_SHARE_OF_THE_MEAN = 1e-3


class CutSum:
    """Arrays of strengths have a row for each layer, and a column for each design or box."""

    def __init__(self, cuts: Flags, weakest: Floats, strongest: Floats, worst_wanted: float) -> None:
        """It holds for the designs between these strengths whose unreliability is at most `worst_wanted`."""
        from scipy import sparse

        self.cuts, self.members = cuts, cuts.astype(np.float64)
        cut, remainders, self._fixed = _remainders(cuts, weakest, strongest, worst_wanted)
        distinct, back = np.unique(np.packbits(remainders, axis=1), axis=0, return_inverse=True)
        self._remainders = np.unpackbits(distinct, axis=1, count=cuts.shape[1]).astype(np.float64)
        self._of_cut = sparse.csr_array((np.ones(len(cut)), (cut, back.ravel())), (len(cuts), len(distinct)))
        sparse_cuts = sparse.csr_array(cuts.T.astype(np.float32))
        first, second = np.triu_indices(cuts.shape[1])
        self._pairs = sparse.csr_array(sparse_cuts[first].multiply(sparse_cuts[second]))
        self._pair_of = np.zeros((cuts.shape[1],) * 2, np.int64)
        self._pair_of[first, second] = self._pair_of[second, first] = np.arange(len(first))

    def log_weights(self, weakest: Floats) -> Floats:
        """For each cut (rows), in boxes with these least strengths."""
        weights = np.exp(self._fixed[:, None] + self._of_cut @ _log_of_surviving(self._remainders @ weakest))
        return np.asarray(np.log((1 - _SHARE_OF_THE_MEAN) * weights + _SHARE_OF_THE_MEAN / len(self.cuts)))

    def shares(self, log_weights: Floats, strengths: Floats) -> tuple[Floats, Floats]:
        """The logarithm of the sum, and each cut's share of it."""
        terms = log_weights - self.members @ strengths
        largest = terms.max(axis=0)
        terms -= largest
        np.exp(terms, out=terms)
        total = terms.sum(axis=0)
        terms /= total
        return largest + np.log(total), terms

    def together(self, shares: Floats) -> Floats:
        """For each design, a matrix: the share of the cuts that hold both of two layers."""
        return np.asarray((self._pairs @ shares.astype(np.float32)).T[:, self._pair_of], np.float64)

    def overlap(self, shares: Floats, weakest: Floats) -> Floats:
        """For each layer, about how much the logarithm of the sum would rise if its weakest option never failed."""
        losses = -_log_of_surviving(self._remainders @ weakest) * (self._of_cut.T @ shares)
        return np.asarray(self._remainders.T @ losses)


def _log_of_surviving(strengths: Floats) -> Floats:
    return np.log(np.maximum(-np.expm1(-strengths), EPSILON))


def _remainders(cuts: Flags, weakest: Floats, strongest: Floats, worst_wanted: float) -> tuple[Ints, Flags, Floats]:
    """The followed remainders, each with its cut; and for each cut, the logarithm of the others' product."""
    members, everyone = cuts.astype(np.float64), np.arange(len(cuts))
    # In row C and column C': the strength of C' - C. A wanted design's C' is strong enough as a whole, too.
    by_box = ((1 - members) * weakest) @ members.T
    strength = np.maximum(by_box, -np.log(worst_wanted) - (members * strongest) @ members.T)
    strength[everyone[:, None] <= everyone] = np.inf
    words = _as_words(cuts)
    owners, followed = [], []
    for _ in range(_FOLLOWED):
        likeliest = strength.argmin(axis=1)
        rows = np.flatnonzero(strength[everyone, likeliest] < -np.log(_WORTH_FOLLOWING))
        owners.append(rows)
        followed.append(cuts[likeliest[rows]] & ~cuts[rows])
        # A remainder that contains this one cannot fail without it, and need not count.
        contains = np.ones((len(rows), len(cuts)), np.bool_)
        for word, of_remainder in zip(words, _as_words(followed[-1]), strict=True):
            contains &= word & of_remainder[:, None] == of_remainder[:, None]
        strength[rows] = np.where(contains, np.inf, strength[rows])
    return np.concatenate(owners), np.vstack(followed), _log_of_surviving(strength).sum(axis=1)


def _as_words(sets: Flags) -> Ints:
    """A row for each 64 layers, and a column for each set."""
    padded = np.pad(sets, ((0, 0), (0, -sets.shape[1] % 64)))
    return np.packbits(padded, axis=1).view(np.int64).T.copy()
