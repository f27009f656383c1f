"""What a back end is asked to solve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from relmilp.arrays import Floats, Ints
from relmilp.clock import Clock
from relmilp.knapsack.knapsack import Knapsack, Outcome


@dataclass(frozen=True)
class Task:
    """A core to solve. `known` is the cost of a design known to be in it, or infinite."""

    knapsack: Knapsack
    known: float
    tolerance: float  # an improvement smaller than this is of no interest
    prices: Floats
    clock: Clock


Backend = Callable[[Task], Outcome]


@dataclass(frozen=True)
class Deepening:
    """A back end to be run under ever higher ceilings, until a pass is likely to keep over `most_work` states."""

    backend: Backend
    most_work: int


@dataclass(frozen=True)
class Method:
    """How the cores of a search are solved."""

    #: To be tried in turn, until one finishes.
    backends: Sequence[Backend | Deepening]
    #: False keeps dominated and overpriced options, so that every proof is the back end's own.
    reduce: bool = True
    #: A solver that was asked for by name gets to solve a model, even if the prices alone settle the matter.
    must_run: bool = False
    #: Hears the best choice so far, if any, and the bound.
    report: Callable[[Ints | None, float], None] = lambda choice, bound: None
