"""What is asked of a 0-1 solver, and what comes back."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from relmilp.arrays import Floats
from relmilp.clock import Clock
from relmilp.milp.zero_one import ZeroOneModel


@dataclass(frozen=True)
class Effort:
    clock: Clock
    gap: float  # absolute, in the model's own objective
    presolve: bool = True


@dataclass(frozen=True)
class Answer:
    """Finished with no values means infeasible."""

    values: Floats | None
    bound: float
    finished: bool
    #: What a solver raised, where that is also its way to say "infeasible".
    complaint: str = ""


UNFINISHED = Answer(None, -math.inf, finished=False)
ModelSolver = Callable[[ZeroOneModel, Effort], Answer]
