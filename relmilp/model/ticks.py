"""Ticks. A resource's tick is the largest decimal that divides all its rates: 0.05 for masses of 0.25 and 1.1.

Searches count a resource in ticks, since floats add whole numbers exactly. One with no tick is counted as it is.
"""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.model.formulas.decimals import WORKING

_FEW_RATES = 100


def as_tick_multiples(rates: Floats) -> tuple[Floats, Decimal | None]:
    """The rates as whole multiples of their tick, and the tick: the largest decimal that divides them all.

    If there is no such decimal, the rates come back unchanged, with None.
    """
    is_blank = np.isnan(rates)
    known = rates[~is_blank] if is_blank.any() else rates
    largest = max(known.max(initial=0), -known.min(initial=0))
    for places in range(16):
        factor = 10.0**places
        if np.rint(largest * factor) > 1e15:
            break
        # The first few rule out most numbers of places, without a pass over a long list.
        if all(np.array_equal(np.rint(some * factor) / factor, some) for some in (known[:_FEW_RATES], known)):
            whole = np.abs(np.rint(known * factor)).astype(np.int64)
            divisor = int(np.gcd.reduce(whole)) or 1
            if whole.sum(dtype=np.float64) / divisor < 1e12:
                return np.rint(rates * factor) / divisor, Decimal(divisor).scaleb(-places)
            break
    return _as_multiples_of_a_long_tick(rates)


def _as_multiples_of_a_long_tick(rates: Floats) -> tuple[Floats, Decimal | None]:
    """The rates as multiples of a tick with many digits, as when every part weighs 0.30000000000000004."""
    distinct, back = np.unique(rates, return_inverse=True)
    if len(distinct) > _FEW_RATES or not np.isfinite(distinct).all():
        return rates, None
    fractions = [Fraction(repr(rate)) for rate in distinct.tolist()]
    tick = Fraction(math.gcd(*(f.numerator for f in fractions)), math.lcm(*(f.denominator for f in fractions)))
    if max(map(abs, fractions)) / tick * len(rates) >= 1e12:
        return rates, None
    return np.array([float(f / tick) for f in fractions])[back], WORKING.divide(tick.numerator, tick.denominator)


def without_rounding_noise(rates: Floats) -> Floats:
    """The rates rounded to the 15 digits that a spreadsheet shows, so that 3.5570000000000004 is 3.557."""
    distinct, back = np.unique(rates, return_inverse=True)
    return np.array([float(f"{rate:.15g}") for rate in distinct.tolist()])[back]
