"""The solver "dp": the dynamic programme alone, with no 0-1 solver behind it."""

from collections.abc import Sequence

from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.knapsack.backend import Backend
from relmilp.search.knapsack.dynamic_programme import FULL_PASSES
from relmilp.solvers.contract import Route
from relmilp.solvers.core_solver import CoreSolver


class Dp(CoreSolver):
    """Solves every core of the knapsack by dynamic programming."""

    name = "dp"

    def backends(self, route: Route) -> Sequence[Backend]:
        return FULL_PASSES

    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        return [Route(self), Route(self, reduce=False)]


SOLVER = Dp()
