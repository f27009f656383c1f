"""Pick one option in each stage, at least cost, within the capacities."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relmilp.arrays import Flags, Floats, Ints, owners, spread, starts_of
from relmilp.options.capacities import capacities, hazard_capacity
from relmilp.options.option_table import OptionTable
from relmilp.system.question import RELIABILITY, Objective, Question, Sense
from relmilp.tolerances import TINY

_LEAST_SCALE = 1e-100


@dataclass(frozen=True, eq=False)
class Knapsack:
    start: Ints
    cost: Floats
    weights: Floats  # one row for each capacity
    capacity: Floats
    ceiling: float = math.inf  # a limit on the cost itself
    senses: tuple[Sense, ...] = ()  # what each row limits, where it comes straight from a question

    @cached_property
    def stage(self) -> Ints:
        return owners(self.start)

    @property
    def stage_count(self) -> int:
        return len(self.start) - 1

    @property
    def row_scales(self) -> Floats:
        """What to divide each row by, to compare it with the others. A capacity may be 0."""
        return np.asarray(np.maximum(self.capacity, _LEAST_SCALE * self.weights.max(axis=1) + TINY))

    def value(self, choice: Ints) -> float:
        return float(self.cost[choice].sum())

    def overflow(self, choice: Ints) -> Floats:
        return np.asarray(self.weights[:, choice].sum(axis=1) - self.capacity)

    def take(self, kept: Ints) -> "Knapsack":
        start = starts_of(np.bincount(self.stage[kept], minlength=self.stage_count))
        return replace(self, start=start, cost=self.cost[kept], weights=self.weights[:, kept])

    def excluding(self, choice: Ints) -> "Knapsack":
        """Cut off the choice and, if it overflows a row, every choice that is as heavy in every stage."""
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
    """What a search found: its best choice, if any, and a cost that no other choice gets below."""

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
    """Whether sums of these values are whole numbers, exactly."""
    return bool(
        (values[:64] == np.rint(values[:64])).all()
        and (values == np.rint(values)).all()
        and np.abs(values).max(initial=0) < 1e13
    )


def as_knapsack(table: OptionTable, question: Question) -> Knapsack:
    """For the question's first objective."""
    objective = question.objectives[0]
    amounts = {capacity.sense: capacity.room_in(table) for capacity in capacities(table.resources, question)}
    if math.isfinite(question.max_hazard):
        amounts[RELIABILITY, 1] = hazard_capacity(question)
    ceiling = amounts.pop((objective.name, objective.sign), math.inf)
    weights = np.array([table.cost(Objective(*sense)) for sense in amounts]).reshape(len(amounts), len(table.hazard))
    return Knapsack(
        table.start, table.cost(objective), weights, np.array(list(amounts.values())), ceiling, tuple(amounts)
    )
