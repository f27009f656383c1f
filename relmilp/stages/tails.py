"""The chance that a count of failures exceeds the spares, and that it does not, each precise when it is small."""

import numpy as np

from relmilp.arrays import Floats, Ints

Chances = tuple[Floats, Floats]
# A chance this large can be had from its complement at the cost of a digit.
_SIZEABLE = 0.05


def poisson_tails(spares: Ints, mean: Floats) -> Chances:
    from scipy.special import gammainc, gammaincc

    fails = np.asarray(gammainc(spares + 1.0, mean), dtype=np.float64)
    works = 1 - fails
    likely = np.flatnonzero(fails >= 0.5)
    works[likely] = gammaincc(spares[likely] + 1.0, mean[likely])
    return fails, works


def negative_binomial_tails(spares: Ints, shape: Floats, chance: Floats, complement: Floats) -> Chances:
    from scipy.special import betainc, betaincc

    # Each tail from whichever argument is the small one, since only that one is known precisely.
    small = chance < 0.5
    a, b = np.where(small, spares + 1.0, shape), np.where(small, shape, spares + 1.0)
    x = np.where(small, chance, complement)
    below = betainc(a, b, x)
    above = 1 - below
    # betaincc is ten times slower, so it is kept for where it is needed.
    tiny, sizeable = (np.flatnonzero((below >= 0.5) & rows) for rows in (x < _SIZEABLE, x >= _SIZEABLE))
    above[tiny] = betaincc(a[tiny], b[tiny], x[tiny])
    above[sizeable] = betainc(b[sizeable], a[sizeable], np.maximum(chance, complement)[sizeable])
    return np.where(small, below, above), np.where(small, above, below)
