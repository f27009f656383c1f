"""The dynamic programme of `sweep.py` as a back end.

It has no feasibility or integrality tolerance, so it also checks the solvers that have.
"""

import math
from dataclasses import dataclass

from relmilp.search.knapsack.backend import Backend, CoreProblem, Deepening
from relmilp.search.knapsack.knapsack import Outcome
from relmilp.search.knapsack.sweep import MAX_TOTAL_STATES, DominanceFilter, sweep

MAX_STATES = 100_000


@dataclass(frozen=True)
class DynamicProgramme:
    """Keeps at most `width` states at a stage. Past that it is a beam search or, with `give_up`, stops.

    A narrow one finds good designs quickly, and is still a proof if no state that it dropped could have done better.
    """

    width: int
    give_up: bool = False

    def __call__(self, core: CoreProblem) -> Outcome:
        knapsack = core.knapsack
        ceiling = min(knapsack.ceiling, core.known - core.tolerance)
        swept = sweep(
            knapsack, core.multipliers, ceiling, self.width, core.deadline, DominanceFilter(core.deadline), self.give_up
        )
        choice = None
        value = core.known
        if swept.states.size:
            choice = swept.backpointers.choices(swept.states[0].argmin(keepdims=True))[0]
            value = knapsack.value(choice)
        finished = swept.missed >= value - core.tolerance if choice is not None else swept.missed == math.inf
        note = (
            f"The dynamic programme outgrew its limit of {MAX_STATES:,} states at a stage or "
            f'{MAX_TOTAL_STATES:,} in all. Solver "auto" or "highs" can go on from there.'
        )
        bound = min(swept.missed, value if choice is not None else ceiling)
        return Outcome(choice, bound, finished, note="" if finished or core.deadline.expired else note, work=swept.work)


# Each narrow pass finds a better design, which shrinks the core for the next.
NARROW_PASSES: list[Backend] = [DynamicProgramme(width) for width in (100, 2_000, 30_000)]
FULL_PASSES: list[Backend] = [*NARROW_PASSES[:2], DynamicProgramme(MAX_STATES, give_up=True)]
# For many limits: a first try that settles most problems, and a last one once a good design is known.
BRIEF_DEEPENING, LONG_DEEPENING = (
    Deepening(DynamicProgramme(width, give_up=True), work)
    for width, work in ((20_000, 300_000), (10**6, MAX_TOTAL_STATES))
)
