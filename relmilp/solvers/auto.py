"""The default solver, which chooses a method to suit the system."""

from collections.abc import Sequence
from contextlib import suppress

from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.knapsack.backend import Backend, Deepening
from relmilp.search.knapsack.dynamic_programme import BRIEF_DEEPENING, LONG_DEEPENING, NARROW_PASSES
from relmilp.search.networks.blocks import BlockTooLargeError, is_mostly_one_block
from relmilp.search.networks.portfolio import has_a_mesh
from relmilp.solvers import branch_and_bound, highs
from relmilp.solvers.contract import Job, Route, Search, Solver
from relmilp.solvers.core_solver import CoreSolver


class Auto(CoreSolver):
    """The dynamic programme and then HiGHS; or branch and bound, for a mesh or a system that is mostly one block."""

    name = "auto"

    def backends(self, route: Route) -> Sequence[Backend | Deepening]:
        *narrower, widest = NARROW_PASSES
        return [BRIEF_DEEPENING, *narrower, LONG_DEEPENING, widest, *highs.SOLVER.backends(Route(highs.SOLVER))]

    def search(self, job: Job) -> Search:
        if not is_mostly_one_block(job.system, job.question) and not has_a_mesh(job.system, job.question):
            with suppress(BlockTooLargeError):
                return super().search(job)
        return branch_and_bound.SOLVER.search(job)

    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        return [Route(self)]

    def delegate(self, needs_a_zero_one_solver: bool) -> Solver:
        return highs.SOLVER if needs_a_zero_one_solver else self


SOLVER = Auto()
