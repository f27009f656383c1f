"""The chance that a count of failures exceeds the spares, and that it does not, each precise when it is small."""

import numpy as np

from relmilp.common.arrays import Floats, Ints

Chances = tuple[Floats, Floats]
# From here on, the rounding of 1 - x is so small a share of x that a first-order correction makes up for it.
_SIZEABLE = 1e-7


def poisson_tails(spares: Ints, mean: Floats) -> Chances:
    """The chances that the spares run out and that they suffice: P(N > spares) and P(N <= spares), N Poisson."""
    from scipy.special import gammainc, gammaincc

    fails = np.asarray(gammainc(spares + 1.0, mean), dtype=np.float64)
    works = 1 - fails
    likely = np.flatnonzero(fails >= 0.5)
    works[likely] = gammaincc(spares[likely] + 1.0, mean[likely])
    return fails, works


def negative_binomial_tails(spares: Ints, shape: Floats, chance: Floats, complement: Floats) -> Chances:
    """The chances that the spares run out and that they suffice, when the failures N are negative binomial.

    They are P(N > spares) and P(N <= spares), where P(N = j) = C(shape + j - 1, j) chance^j complement^shape.
    `complement` is 1 - chance, from a caller who can work it out with no loss of digits.
    """
    from scipy.special import betainc, betaincc

    # Each tail from whichever argument is the small one, since only that one is known precisely.
    small = chance < 0.5
    a = np.where(small, spares + 1.0, shape)
    b = np.where(small, shape, spares + 1.0)
    x = np.where(small, chance, complement)
    below = betainc(a, b, x)
    above = 1 - below
    # betaincc is ten times slower, so it is kept for where it is needed.
    tiny = np.flatnonzero((below >= 0.5) & (x < _SIZEABLE))
    sizeable = np.flatnonzero((below >= 0.5) & (x >= _SIZEABLE))
    above[tiny] = betaincc(a[tiny], b[tiny], x[tiny])
    above[sizeable] = _upper_beta_tail(a[sizeable], b[sizeable], x[sizeable])
    return np.where(small, below, above), np.where(small, above, below)


def _upper_beta_tail(a: Floats, b: Floats, x: Floats) -> Floats:
    """The upper tail of a beta distribution, 1 - I_x(a, b): I_(1-x)(b, a), corrected for the rounding of 1 - x."""
    from scipy.special import betainc, betaln

    rest = 1 - x
    density = np.exp((a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - betaln(a, b))
    return np.asarray(betainc(b, a, rest) + density * ((1 - rest) - x))
