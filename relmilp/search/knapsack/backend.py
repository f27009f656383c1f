"""The contract of a back end, which solves one core of a knapsack, and the strategy that orders several."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from relmilp.common.arrays import Floats, Ints
from relmilp.common.deadline import Deadline
from relmilp.search.knapsack.knapsack import Knapsack, Outcome


@dataclass(frozen=True)
class CoreProblem:
    """A reduced knapsack (a core) for a back end to solve.

    `known` is the cost of a design that is known to be in the core, or infinity.
    """

    knapsack: Knapsack
    known: float
    tolerance: float  # an improvement smaller than this is of no interest
    multipliers: Floats
    deadline: Deadline


#: Solves a core. Its Outcome has a choice that fits, or None, and a bound that must hold even if it did not finish.
#: It need not return a choice that improves on `known` by less than `tolerance`, or that costs more than the knapsack's
#: ceiling. It may raise SolverError.
Backend = Callable[[CoreProblem], Outcome]


@dataclass(frozen=True)
class Deepening:
    """Runs a back end under ever higher cost ceilings, until a pass is likely to keep over `most_work` states."""

    backend: Backend
    most_work: int


@dataclass(frozen=True)
class CoreStrategy:
    """Which back ends solve the cores of a search, and whether options may be ruled out first."""

    #: To be tried in turn, until one finishes.
    backends: Sequence[Backend | Deepening]
    #: False turns off dominance and reduced-cost fixing, so that every proof is the back end's own.
    reduce: bool = True
    #: A solver that was asked for by name gets to solve a model, even if the multipliers alone give a proof.
    must_run: bool = False
    #: Called between rounds with the incumbent, if any, and the bound.
    report: Callable[[Ints | None, float], None] = lambda choice, bound: None
