"""The hazard, -ln R: unlike reliabilities, hazards add up along a series and keep their digits when tiny."""

import numpy as np

from relmilp.common.arrays import Floats, Ints

# exp(-750) is 0 in floats: certain failure, as a finite number that solvers can add up.
CERTAIN_FAILURE = 750.0


def as_hazard(fails: Floats, works: Floats) -> Floats:
    """The cumulative hazard -ln R, from the chances of failing and of working. It uses the smaller, for precision."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.minimum(np.where(fails < 0.5, -np.log1p(-fails), -np.log(works)), CERTAIN_FAILURE)


def of_copies(hazards: Floats, copies: Ints | int, worst: float = CERTAIN_FAILURE) -> Floats:
    """The hazard of this many independent copies that must all work, capped at `worst`.

    An infinite hazard marks a size that is not allowed, and stays infinite.
    """
    return np.where(np.isinf(hazards), hazards, np.minimum(hazards * copies, worst))
