"""Branch and bound over the whole system, which needs no list of the designs of a block."""

import math

from relmilp.common.arrays import Ints
from relmilp.common.deadline import OutOfTimeError
from relmilp.common.errors import SolverError
from relmilp.common.tolerances import PROVED_GAP
from relmilp.model.question import Question, StoppingCriterion
from relmilp.model.system import System
from relmilp.search.knapsack.knapsack import Outcome
from relmilp.search.networks.blocks import tied_groups
from relmilp.search.networks.incumbents import Incumbents
from relmilp.search.networks.portfolio import find_best
from relmilp.search.networks.reduction import reduced_tree
from relmilp.search.options.verifier import Verifier, search_cost
from relmilp.solvers.contract import CannotWeighLossError, Job, Route, Search, Solver


class BranchAndBoundSolver(Solver):
    """Solves a network or coupled stages directly, by the tree and mesh searches of `search/networks/`."""

    name = "branch-and-bound"

    def search(self, job: Job) -> Search:
        if job.question.objectives[0].loss_cost:
            raise CannotWeighLossError
        verifier = Verifier(job.system, job.options)
        stages = range(job.system.parts.stage_count)

        def best(asked: Question, known: Ints | None, stopping: StoppingCriterion) -> Outcome:
            try:
                tree = reduced_tree(job.system, asked, job.options, stages, job.route.reduce, job.deadline)
            except OutOfTimeError:
                return Outcome(known, -math.inf, False)
            incumbents = Incumbents(tree, 1, stopping)
            objective = asked.objectives[0]
            if known is not None:
                incumbents.lower_cutoff(search_cost(job.system, objective, verifier.verified(known)))

            def report(bound: float) -> None:
                verifier.reporter(objective, job.deadline)(next(iter(incumbents.choices), known), bound)

            ranked = find_best(tree, incumbents, job.deadline, stopping.any_design, report)
            choice = ranked.choices[0] if len(ranked.choices) else known
            if choice is not None and not verifier.acceptor(asked)(choice):
                raise SolverError('Branch and bound returned a design that fails verification. Try solver "dp".')
            is_proof = choice is None or (stopping.gap <= PROVED_GAP and not stopping.any_design)
            return Outcome(choice, ranked.bound, ranked.finished and is_proof)

        return Search(verifier, best)

    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        """Its routes, if any stages are tied. On a plain series it adds nothing, and is far slower than the rest."""
        return [Route(self), Route(self, reduce=False)] if tied_groups(system, question) else []


SOLVER = BranchAndBoundSolver()
