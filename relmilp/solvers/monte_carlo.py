"""Random search, as a baseline: draw every stage's option at random, and keep the best draw that fits."""

import math

import numpy as np

from relmilp.common.arrays import Ints
from relmilp.model.question import Objective, Question, StoppingCriterion
from relmilp.model.system import System
from relmilp.search.knapsack.knapsack import Outcome
from relmilp.search.options.bound_tightening import narrow
from relmilp.search.options.capacities import capacities, loss_capacity
from relmilp.search.options.unit_ranges import UnitRanges
from relmilp.search.options.verifier import Verifier
from relmilp.solvers.contract import Job, Route, Search, Solver

_ROUNDS = 30
_DRAWS = 100


class MonteCarlo(Solver):
    """A baseline that keeps the best of a few thousand random designs, and proves nothing."""

    name = "monte-carlo"
    takes_seed = True
    proves = False

    def narrowed(self, system: System, question: Question, route: Route) -> tuple[System, bool]:
        """The system with its unit ranges narrowed, so that no draw is spent on a number of units that cannot fit."""
        ranges = UnitRanges.given(system.parts)
        narrow(system, question, ranges)
        return system.with_bounds(ranges.first, ranges.last), False

    def search(self, job: Job) -> Search:
        verifier = Verifier(job.system, job.options)
        note = f"Monte Carlo baseline, {_ROUNDS * _DRAWS:,} random draws with seed {job.route.seed}: it proves nothing."

        def best(asked: Question, known: Ints | None, stopping: StoppingCriterion) -> Outcome:
            return Outcome(_best_draw(job, asked, verifier), -math.inf, False, note=note)

        return Search(verifier, best)

    def routes_to_check(self, system: System, question: Question) -> list[Route]:
        return []


def _best_draw(job: Job, question: Question, verifier: Verifier) -> Ints | None:
    system = job.system
    options = job.options
    generator = np.random.default_rng(job.route.seed)
    best: tuple[list[float], Ints] | None = None
    for _ in range(_ROUNDS):
        draws = generator.integers(options.start[:-1, None], options.start[1:, None], (len(options.start) - 1, _DRAWS))
        fits = options.totals(system, draws, Objective()) <= loss_capacity(question)
        for capacity in capacities(system.resources, question):
            fits &= options.totals(system, draws, Objective(*capacity.signed_resource)) <= capacity.room_in(options)
        values = np.array([options.totals(system, draws, objective) for objective in question.objectives]).T.tolist()
        for index in np.flatnonzero(fits):
            if (best is None or values[index] < best[0]) and verifier.acceptor(question)(draws[:, index]):
                best = values[index], draws[:, index]
        if job.deadline.expired:
            break
    return best[1] if best else None


SOLVER = MonteCarlo()
