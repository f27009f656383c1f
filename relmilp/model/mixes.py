"""Component mixing: the reliability of a k-out-of-n stage of different parts, all running and independent.

The number that work has a Poisson binomial distribution. With P[j] the chance that j work, one more unit of reliability
r gives P'[j] = (1 - r) P[j] + r P[j - 1]. The states from k on are merged, and the stage fails in the states below k.
Nothing is subtracted, so a tiny chance keeps its digits.
"""

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.hazards import as_hazard, of_copies
from relmilp.model.parts import Parts


def add_unit(working: Floats, exposure: Floats | float) -> Floats:
    """The distribution of the number of working units, after one more unit with this exposure is added.

    The rows of `working` are the chances that 0, 1, ... k - 1, and k or more units work.
    """
    after = working * -np.expm1(-exposure)
    after[-1] = working[-1]
    after[1:] += working[:-1] * np.exp(-exposure)
    return after


def hazard_of_working_units(working: Floats, fleet: int) -> Floats:
    """-ln R of a fleet's k-out-of-n stages, from the distribution of working units that `add_unit` builds."""
    return of_copies(as_hazard(working[:-1].sum(axis=0), working[-1]), fleet)


def hazard_of_mix(parts: Parts, rows: Ints, counts: Ints) -> float:
    """-ln R of one k-out-of-n stage that mixes `counts` units of the parts in `rows`, over the whole fleet."""
    working = np.eye(int(parts.quantity[rows[0]]) + 1, 1)
    for exposure in np.repeat(parts.unit_hazard(rows), counts):
        working = add_unit(working, exposure)
    return float(hazard_of_working_units(working, parts.fleet)[0])
