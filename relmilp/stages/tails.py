"""The hazard of a count of failures exceeding the spares, precise at both ends."""

import numpy as np

from relmilp.arrays import Floats, Ints
from relmilp.hazards import as_hazard


def poisson_tail(spares: Ints, mean: Floats) -> Floats:
    from scipy.special import gammainc, gammaincc

    fails = np.asarray(gammainc(spares + 1.0, mean), dtype=np.float64)
    works = 1 - fails
    likely = np.flatnonzero(fails >= 0.5)
    works[likely] = gammaincc(spares[likely] + 1.0, mean[likely])
    return as_hazard(fails, works)


def negative_binomial_tail(spares: Ints, shape: Floats, chance: Floats, complement: Floats) -> Floats:
    from scipy.special import betainc, betaincc

    # Each tail from whichever argument is the small one, since only that one is known precisely.
    small = chance < 0.5
    a, b = np.where(small, spares + 1.0, shape), np.where(small, shape, spares + 1.0)
    x = np.where(small, chance, complement)
    below = betainc(a, b, x)
    above = 1 - below
    likely = np.flatnonzero(below >= 0.5)
    above[likely] = betaincc(a[likely], b[likely], x[likely])
    return as_hazard(np.where(small, below, above), np.where(small, above, below))
