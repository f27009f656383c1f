"""What a back end is asked to solve."""

from collections.abc import Callable
from dataclasses import dataclass

from relmilp.arrays import Floats
from relmilp.clock import Clock
from relmilp.reduction.knapsack import Knapsack, Outcome


@dataclass(frozen=True)
class Task:
    """A core to solve. `known` is the cost of a design known to be in it, or infinite."""

    knapsack: Knapsack
    known: float
    tolerance: float  # an improvement smaller than this is of no interest
    prices: Floats
    clock: Clock


Backend = Callable[[Task], Outcome]
