"""Component mixing: k-out-of-n with unlike units, all running and independent.

The number that work has a Poisson binomial distribution. With P[j] the chance that j work, one more unit of reliability
r gives P'[j] = (1 - r) P[j] + r P[j - 1]. The states from k on are merged, and the stage fails in the states below k.
Nothing is subtracted, so a tiny chance keeps its digits.
"""

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.hazards import as_hazard, of_copies
from relmilp.model.parts import Parts


def add_unit(working: Floats, exposure: Floats | float) -> Floats:
    """Update the chances that 0, 1, ... k - 1, and k or more units work (rows) for one more unit."""
    after = working * -np.expm1(-exposure)
    after[-1] = working[-1]
    after[1:] += working[:-1] * np.exp(-exposure)
    return after


def mix_hazard(working: Floats, fleet: int) -> Floats:
    return of_copies(as_hazard(working[:-1].sum(axis=0), working[-1]), fleet)


def hazard_of_mix(parts: Parts, rows: Ints, counts: Ints) -> float:
    working = np.eye(int(parts.quantity[rows[0]]) + 1, 1)
    for exposure in np.repeat(parts.unit_hazard(rows), counts):
        working = add_unit(working, exposure)
    return float(mix_hazard(working, parts.fleet)[0])
