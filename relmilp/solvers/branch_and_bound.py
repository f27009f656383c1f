"""Branch and bound over the whole system, which needs no list of the designs of a block."""

import math

from relmilp.arrays import Ints
from relmilp.clock import OutOfTimeError
from relmilp.errors import SolverError
from relmilp.knapsack.knapsack import Outcome
from relmilp.networks.blocks import tied_groups
from relmilp.networks.leaders import Leaders
from relmilp.networks.race import find_best
from relmilp.networks.tree import Tree
from relmilp.options.judge import Judge, search_cost
from relmilp.solvers.contract import Job, Route, Search, Solver
from relmilp.system.question import Aim, Question
from relmilp.system.system import System
from relmilp.tolerances import PROVED_GAP


class BranchAndBoundSolver(Solver):
    name = "branch-and-bound"

    def search(self, job: Job) -> Search:
        judge, stages = Judge(job.system, job.options), range(job.system.parts.stage_count)

        def best(asked: Question, known: Ints | None, aim: Aim) -> Outcome:
            try:
                tree = Tree(job.system, asked, job.options, stages, job.route.reduce, job.clock)
            except OutOfTimeError:
                return Outcome(known, -math.inf, False)
            leaders, objective = Leaders(tree, 1, aim), asked.objectives[0]
            if known is not None:
                leaders.lower_ceiling(search_cost(job.system, objective, judge.verified(known)))

            def report(bound: float) -> None:
                judge.reporter(objective, job.clock)(next(iter(leaders.choices), known), bound)

            found = find_best(tree, leaders, job.clock, aim.any_design, report)
            choice = found.choices[0] if len(found.choices) else known
            if choice is not None and not judge.acceptor(asked)(choice):
                raise SolverError('Branch and bound returned a design that fails verification. Try solver "dp".')
            is_proof = choice is None or (aim.gap <= PROVED_GAP and not aim.any_design)
            return Outcome(choice, found.bound, found.finished and is_proof)

        return Search(judge, best)

    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        """On a plain series it has nothing to add, and is far slower than the others."""
        return [Route(self), Route(self, reduce=False)] if tied_groups(system, question) else []


SOLVER = BranchAndBoundSolver()
