"""The dynamic programme for a multiple-choice knapsack. `sweep` is one pass, and `DynamicProgramme` the back end.

It has no feasibility or integrality tolerance, so it also checks the solvers that have.

A *state* is a partial design: its cost and its weights over the stages so far. Each step adds every option of the next
stage to every state, and drops a state for one of four reasons:

- It overflows a capacity. Weights in a core are never negative, so every completion would too.
- Its Lagrangian bound, from `completion_bounds.py`, is over the ceiling.
- It is dominated: another state is no dearer and no heavier, and does as well with any completion.
- There are more states than the width allows. This alone can lose the optimum, so `missed` records their least bound.

Invariant: for each design that fits under the ceiling and costs less than `missed`, some state can be completed to
one as good.

Bellman and Dreyfus, "Dynamic Programming and the Reliability of Multicomponent Devices";
Kettelle, "Least-Cost Allocations of Reliability Investment".
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relmilp.common.arrays import Floats, Ints, nondominated
from relmilp.common.deadline import Deadline, OutOfTimeError
from relmilp.common.tuning import TUNING
from relmilp.search.knapsack.backend import Backend, CoreProblem, Deepening
from relmilp.search.knapsack.completion_bounds import CompletionBounds
from relmilp.search.knapsack.knapsack import Knapsack, Outcome

MAX_TOTAL_STATES = 60_000_000
_FEW_CRITERIA = 3
_FEW_STATES = 50
_MOST_OF_THEM = 0.8
_STATES_FOR_EACH_SKIP = 15
MAX_STATES = 100_000


class DominanceFilter:
    """Chooses which new states of the dynamic programme to keep: by default, the nondominated ones."""

    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline
        self._stages_to_skip = 0

    def survivors(self, states: Floats, parents: Ints, options: Ints, are_complete: bool) -> Ints:
        """Return the indices of the states to keep. Each state is one of `parents` plus one of `options`.

        With many limits, few states dominate others, and finding them costs more than carrying them. Some stages are
        then not filtered.
        """
        if self._stages_to_skip:
            self._stages_to_skip -= 1
            return np.arange(states.shape[1])
        kept = nondominated(states, self.deadline)
        if len(states) > _FEW_CRITERIA and len(kept) > max(_MOST_OF_THEM * states.shape[1], _FEW_STATES):
            self._stages_to_skip = len(kept) // _STATES_FOR_EACH_SKIP
        return kept

    def keep(self, kept: Ints, parents: Ints, options: Ints) -> None:
        """Record which survivors go on to the next stage. Only a subclass that follows the states needs this."""


class Backpointers:
    """Each state's parent and last option, stage by stage, from which its design can be traced back."""

    def __init__(self, start: Ints) -> None:
        self._start = start
        self._steps: list[tuple[int, NDArray[Any]]] = []

    def add(self, stage: int, parents: Ints, options: Ints) -> None:
        """Record the parent and the option of each state that was kept at this stage."""
        # One number holds both, since the backpointers are most of a sweep's memory.
        first, after = self._start[stage : stage + 2]
        codes = parents * (after - first) + (options - first)
        self._steps.append((stage, codes.astype(np.min_scalar_type(codes.max(initial=0)))))

    def choices(self, which: Ints) -> Ints:
        """Trace these states of the last step back, and return each one's option in every stage, as a row."""
        picked = np.empty((len(which), len(self._start) - 1), dtype=np.int64)
        if not len(which):
            return picked
        for stage, codes in reversed(self._steps):
            option_count = self._start[stage + 1] - self._start[stage]
            which, picked[:, stage] = np.divmod(codes[which].astype(np.int64), option_count)
        return picked + self._start[:-1]


@dataclass(frozen=True)
class Sweep:
    """The complete designs that a sweep reached. No design that it left out costs less than `missed`."""

    states: Floats  # the cost, then the weights
    missed: float
    backpointers: Backpointers
    #: The states that it kept, over all stages.
    work: int = 0


def sweep(
    knapsack: Knapsack,
    multipliers: Floats,
    ceiling: float,
    width: int,
    deadline: Deadline,
    dominance: DominanceFilter,
    give_up: bool = False,
) -> Sweep:
    """Search a core for the designs that cost at most `ceiling`.

    Args:
        knapsack: a core's knapsack.
        multipliers: good Lagrange multipliers, one for each row.
        ceiling: the most that a design may cost.
        width: the most states to keep at a stage.
        deadline: when to stop.
        dominance: chooses the states that are worth keeping.
        give_up: whether to stop once there are over `width` states, instead of keeping the states with the best bounds.

    Returns:
        The complete designs. A sweep that stopped has none, and its `missed` is minus infinity.
    """
    bounds = CompletionBounds(knapsack, multipliers)
    options = np.vstack([knapsack.cost, knapsack.weights])
    room = np.append(ceiling, knapsack.capacity)[:, None]
    states = np.zeros((len(options), 1))
    missed = math.inf
    total = 0
    backpointers = Backpointers(knapsack.start)
    stopped = Sweep(states[:, :0], -math.inf, Backpointers(knapsack.start))
    for done, stage in enumerate(bounds.order.tolist(), 1):
        of_stage = options[:, knapsack.start[stage] : knapsack.start[stage + 1]]
        size = of_stage.shape[1]
        pieces = []
        batch = max(1, TUNING.sweep_batch // size)
        for first in range(0, states.shape[1], batch):
            if deadline.expired:
                return stopped
            grown = (states[:, None, first : first + batch] + of_stage[:, :, None]).reshape(len(options), -1)
            places = np.flatnonzero((bounds.central(grown, done) <= ceiling) & (grown <= room).all(axis=0))
            bound = bounds.tightest(grown.take(places, axis=1), done, ceiling)
            places = places[bound <= ceiling]
            bound = bound[bound <= ceiling]
            option, parent = np.divmod(places, grown.shape[1] // size)
            pieces.append((grown.take(places, axis=1), first + parent, knapsack.start[stage] + option, bound))
            if give_up and sum(len(piece[1]) for piece in pieces) > 8 * width:
                return stopped
        states, parents, added, bound = pieces[0] if len(pieces) == 1 else map(np.hstack, zip(*pieces, strict=True))
        try:
            kept = dominance.survivors(states, parents, added, are_complete=done == knapsack.stage_count)
        except OutOfTimeError:
            return stopped
        total += min(len(kept), width)
        if (give_up and len(kept) > width) or total > MAX_TOTAL_STATES:
            return stopped
        if len(kept) > width:
            kept = kept[np.argpartition(bound[kept], width)]
            missed = min(missed, float(bound[kept[width]]))
            kept = kept[:width]
        states = states.take(kept, axis=1)
        dominance.keep(kept, parents, added)
        backpointers.add(stage, parents[kept], added[kept])
        if not len(kept):
            break
    return Sweep(states, missed, backpointers, total)


@dataclass(frozen=True)
class DynamicProgramme:
    """The dynamic programme as a back end, with at most `width` states at a stage.

    With more states it becomes a beam search or, with `give_up`, stops. A narrow beam finds good designs quickly, and
    still gives a proof if no state that it dropped could have done better.
    """

    width: int
    give_up: bool = False

    def __call__(self, core: CoreProblem) -> Outcome:
        knapsack = core.knapsack
        ceiling = min(knapsack.ceiling, core.known - core.tolerance)
        dominance = DominanceFilter(core.deadline)
        swept = sweep(knapsack, core.multipliers, ceiling, self.width, core.deadline, dominance, self.give_up)
        choice = None
        value = core.known
        if swept.states.size:
            choice = swept.backpointers.choices(swept.states[0].argmin(keepdims=True))[0]
            value = knapsack.value(choice)
        finished = swept.missed >= value - core.tolerance if choice is not None else swept.missed == math.inf
        note = (
            f"The dynamic programme outgrew its limit of {MAX_STATES:,} states at a stage or "
            f'{MAX_TOTAL_STATES:,} in all. Try solver "auto" or "highs", which can go further.'
        )
        bound = min(swept.missed, value if choice is not None else ceiling)
        return Outcome(choice, bound, finished, note="" if finished or core.deadline.expired else note, work=swept.work)


# Each narrow pass finds a better design, which shrinks the core for the next.
NARROW_PASSES: list[Backend] = [DynamicProgramme(width) for width in (100, 2_000, 30_000)]
FULL_PASSES: list[Backend] = [*NARROW_PASSES[:2], DynamicProgramme(MAX_STATES, give_up=True)]
# For many limits: a first try that solves most problems, and a last one once a good design is known.
BRIEF_DEEPENING = Deepening(DynamicProgramme(20_000, give_up=True), most_work=300_000)
LONG_DEEPENING = Deepening(DynamicProgramme(1_000_000, give_up=True), most_work=MAX_TOTAL_STATES)
