"""The multiple-choice knapsack problem with several constraints, to which every series system reduces.

    minimise    sum over s of c[j(s)]
    subject to  sum over s of w[r, j(s)] <= W[r]    for each row r

Each stage s takes one of its options j, such as "three units of pump B". A *choice* is the array of all j(s).
To maximise reliability, c is the stage's loss, -ln R, and the rows are the limited resources. To minimise a resource,
c is that resource, and the target becomes a row on the loss. A lower limit is a row with its sign changed.

Kumar, "Optimization of System Reliability of Life Support Systems Using an Integer Programming", takes logarithms so.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, owners, segment_min, spread, starts_of
from relmilp.common.tolerances import TINY
from relmilp.model.question import MEASURE_GOAL, Objective, Question, SignedResource
from relmilp.search.options.capacities import capacities, loss_capacity
from relmilp.search.options.option_table import OptionTable

_LEAST_SCALE = 1e-100


@dataclass(frozen=True, eq=False)
class Knapsack:
    """A multiple-choice knapsack: choose one option in each stage, to minimise `cost` with `weights` within `capacity`.

    Options lie end to end in flat arrays: those of stage s run from `start[s]` to just before `start[s + 1]`. In the
    module's notation, `cost` is c, `weights` is w and `capacity` is W.
    """

    start: Ints
    cost: Floats
    weights: Floats  # one row for each capacity
    capacity: Floats
    ceiling: float = math.inf  # a limit on the cost itself
    signed_resources: tuple[SignedResource, ...] = ()  # what each row limits, where it comes straight from a question

    @cached_property
    def stage(self) -> Ints:
        """The stage that each option belongs to."""
        return owners(self.start)

    @property
    def stage_count(self) -> int:
        """The number of stages."""
        return len(self.start) - 1

    @property
    def row_scales(self) -> Floats:
        """The number to divide each row by to make rows comparable: its capacity, kept above 0."""
        return np.asarray(np.maximum(self.capacity, _LEAST_SCALE * self.weights.max(axis=1) + TINY))

    def value(self, choice: Ints) -> float:
        """Return the total cost of a choice of one option for each stage."""
        return float(self.cost[choice].sum())

    def priced_costs(self, multipliers: Floats) -> Floats:
        """Return each option's cost plus its weights times the Lagrange multipliers."""
        return self.cost + multipliers @ self.weights

    def reduced_costs(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """Return by how much each option's priced cost exceeds the least in its stage, and each stage's least."""
        priced = self.priced_costs(multipliers)
        stage_minima = segment_min(priced, self.start)
        return priced - spread(stage_minima, self.start), stage_minima

    def overflow(self, choice: Ints) -> Floats:
        """Return by how much the choice exceeds each capacity. It is negative where there is room left."""
        return np.asarray(self.weights[:, choice].sum(axis=1) - self.capacity)

    def take(self, kept: Ints) -> "Knapsack":
        """Return the same knapsack with only the options at these sorted indices."""
        start = starts_of(np.bincount(self.stage[kept], minlength=self.stage_count))
        return replace(self, start=start, cost=self.cost[kept], weights=self.weights[:, kept])

    def excluding(self, choice: Ints) -> "Knapsack":
        """Return the knapsack with one more row, which forbids this choice.

        If the choice overflows a row, the new row also forbids every choice that is as heavy in every stage.
        """
        overflow = self.overflow(choice)
        counted: Flags = np.zeros(len(self.cost), dtype=np.bool_)
        counted[choice] = True
        if (overflow > 0).any():
            row = self.weights[overflow.argmax()]
            counted = row >= spread(row[choice], self.start)
        capacity = np.append(self.capacity, self.stage_count - 1)
        return replace(self, weights=np.vstack([self.weights, counted]), capacity=capacity)


@dataclass(frozen=True)
class Outcome:
    """The result of a search of a knapsack.

    `choice` is the incumbent, if any, and no other choice costs less than `bound`. `finished` says that the search ran
    to its end; with no choice, that proves infeasibility.
    """

    choice: Ints | None
    bound: float
    finished: bool
    # Costs closer than this were the same to the solver.
    resolution: float = 0.0
    note: str = ""
    model_size: tuple[int, int] = (0, 0)  # binaries and rows
    #: What the user should know about an outside solver's answer, even with a proof.
    remark: str = ""
    #: The states that a dynamic programme kept.
    work: int = 0


def sums_exactly(values: Floats) -> bool:
    """Whether these values are whole numbers that are small enough to add up in floats with no rounding."""
    return bool(
        (values[:64] == np.rint(values[:64])).all()
        and (values == np.rint(values)).all()
        and np.abs(values).max(initial=0) < 1e13
    )


def as_knapsack(table: OptionTable, question: Question) -> Knapsack:
    """Return the knapsack that minimises the question's first objective, under its limits and its target."""
    objective = question.objectives[0]
    amounts = {capacity.signed_resource: capacity.room_in(table) for capacity in capacities(table.resources, question)}
    if math.isfinite(question.max_loss):
        amounts[MEASURE_GOAL, 1] = loss_capacity(question)
    ceiling = math.inf if objective.has_penalty else amounts.pop(objective.signed_resource, math.inf)
    rows = [table.cost(Objective(name, sign)) for name, sign in amounts]
    weights = np.array(rows).reshape(len(rows), len(table.loss))
    room = np.array(list(amounts.values()))
    return Knapsack(table.start, table.cost(objective), weights, room, ceiling, tuple(amounts))
