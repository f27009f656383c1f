"""What is asked of a system: objectives in order, limits, and a target to reach."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext

from relmilp.common.tolerances import TIE
from relmilp.model.formulas.evaluation import WORKING
from relmilp.model.measures import Measure

#: The name of the goal that is the measure itself, whichever measure is asked. `Question.name_of` has the user's word.
MEASURE_GOAL = "reliability"
STAGE_TARGET = "stage_target"
#: A resource and a sign, such that less of sign * the resource is better: 1 under a max, -1 over a min.
SignedResource = tuple[str, int]


@dataclass(frozen=True)
class Limit:
    """The least and the most that a resource's total may be. Either may be absent."""

    low: Decimal | None = None
    high: Decimal | None = None

    def excess(self, total: Decimal) -> Decimal:
        """How far the total lies outside the limit; 0 if it is within."""
        with localcontext(WORKING):
            return max([Decimal(0), *(sign * (total - bound) for sign, bound in self.sides)])

    @property
    def sides(self) -> list[tuple[int, Decimal]]:
        """The limit's bounds as (sign, bound) pairs, such that sign * total <= sign * bound: 1 for max, -1 for min."""
        return [(sign, bound) for sign, bound in ((1, self.high), (-1, self.low)) if bound is not None]

    def narrowed(self, sign: int, bound: Decimal) -> "Limit":
        """This limit with one more bound: an upper one if `sign` is 1, and a lower one if it is -1."""
        if sign > 0:
            return replace(self, high=bound if self.high is None else min(self.high, bound))
        return replace(self, low=bound if self.low is None else max(self.low, bound))


@dataclass(frozen=True)
class Objective:
    """What to minimise: sign * the total of a resource, or the system's loss if the name is "reliability"."""

    name: str = MEASURE_GOAL
    sign: int = 1
    #: A penalty for each unit of shortfall, added to the resource. `failure_penalty.py` minimises that total.
    shortfall_cost: float = 0.0
    #: A penalty for each unit of loss instead. That total adds up over the stages, so a knapsack can minimise it.
    loss_cost: float = 0.0

    @property
    def is_loss(self) -> bool:
        """Whether the objective is the measure itself, such as reliability, and not a resource."""
        return self.name == MEASURE_GOAL

    @property
    def has_penalty(self) -> bool:
        """Whether the objective adds a penalty for failure to its resource."""
        return bool(self.shortfall_cost or self.loss_cost)

    @property
    def is_exact(self) -> bool:
        """Whether the objective is a resource alone, so that totals can be compared exactly, in decimals."""
        return not (self.is_loss or self.has_penalty)

    @property
    def signed_resource(self) -> SignedResource:
        """The objective's resource and sign, such that less of sign * the resource is better."""
        return self.name, self.sign


@dataclass(frozen=True)
class StoppingCriterion:
    """How good a design a search must find: the best, one within the share `gap` of it, or any at all."""

    gap: float = 0.0
    any_design: bool = False

    @property
    def needs_optimum(self) -> bool:
        """Whether the search must go on until it has proved the optimum."""
        return not self.gap and not self.any_design

    def least_improvement(self, cost: float) -> float:
        """The smallest improvement on a design of this cost that is still worth searching for."""
        return math.inf if self.any_design else self.gap * abs(cost)


UNTIL_OPTIMAL = StoppingCriterion()
UNTIL_FEASIBLE = StoppingCriterion(any_design=True)


@dataclass(frozen=True)
class Question:
    """What to optimise, within which limits, and for which target.

    The objectives are lexicographic: each only breaks the ties of those before it. `max_loss` is the target.
    """

    measure: Measure
    objectives: tuple[Objective, ...]
    limits: Mapping[str, Limit]
    max_loss: float = math.inf

    @property
    def resources(self) -> list[str]:
        """The names of the resources that the objectives or the limits use, each once."""
        names = [objective.name for objective in self.objectives if not objective.is_loss]
        return list(dict.fromkeys([*names, *self.limits]))

    @property
    def signed_resources(self) -> list[SignedResource]:
        """The (resource, sign) pairs of the objectives and the limits: less of sign * resource is better."""
        of_objectives = [objective.signed_resource for objective in self.objectives if not objective.is_loss]
        of_limits = [(name, sign) for name, limit in self.limits.items() for sign, _ in limit.sides]
        return list(dict.fromkeys([*of_objectives, *of_limits]))

    def name_of(self, goal: str) -> str:
        """The user's name for a goal: the measure's name for MEASURE_GOAL, and else the goal itself."""
        return self.measure.name if goal == MEASURE_GOAL else goal

    def admits_loss(self, loss: float) -> bool:
        """Whether a design with this loss meets the target, up to rounding."""
        return loss <= self.max_loss * (1 + TIE)

    def asking(self, *objectives: Objective) -> "Question":
        """The same question, with these objectives in place of its own."""
        return replace(self, objectives=objectives)

    def no_worse_than(self, objective: Objective, value: Decimal | float) -> "Question":
        """The same question, with the objective's loss or total held at `value` or better.

        If the objective has a penalty, only its resource is held. That admits every design that is no worse, and more.
        """
        if objective.is_loss:
            return self if value >= self.measure.worst else replace(self, max_loss=min(self.max_loss, float(value)))
        limit = self.limits.get(objective.name, Limit()).narrowed(objective.sign, Decimal(value))
        return replace(self, limits={**self.limits, objective.name: limit})

    def without(self, *goals: str) -> "Question":
        """The same question, without the limits on these goals. MEASURE_GOAL among them drops the target."""
        limits = {name: limit for name, limit in self.limits.items() if name not in goals}
        return replace(self, limits=limits, max_loss=math.inf if MEASURE_GOAL in goals else self.max_loss)
