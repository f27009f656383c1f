"""The frontier: the designs that no other beats in both the measure and the traded resources."""

from dataclasses import dataclass

import numpy as np

from relmilp.analysis.solving.optimise import optimise_with_fallback
from relmilp.analysis.solving.trade_off import trade_off
from relmilp.analysis.stage_rows import NamedDesign, named_design
from relmilp.common.arrays import Flags, Floats
from relmilp.common.deadline import Deadline
from relmilp.model.demand.reliance import least_supported_loss
from relmilp.model.measures import Measure
from relmilp.model.question import Objective
from relmilp.reading.problem_data import ProblemData
from relmilp.search.options.boundedness import require_bounded

#: A curve that is to show a design runs on until the shortfall is this many times less.
PAST_THE_DESIGN = 100


@dataclass(frozen=True)
class Frontier:
    """The nondominated designs, in rising order of the first resource that is traded."""

    measure: Measure
    #: The problem's own first objective.
    objective: Objective
    #: Whether demand comes in batches, which changes what a fill rate counts.
    batches: bool
    #: For each resource that is traded: its unit, and each design's total.
    units: dict[str, str]
    totals: dict[str, Floats]
    losses: Floats
    designs: list[NamedDesign]
    #: With a time limit, whether each design is proved nondominated.
    proved: Flags | None
    #: False if designs are missing since time ran out.
    finished: bool
    #: The value at which the curve was stopped, if it was.
    up_to: float | None
    #: Whether it is only some points along the curve.
    sampled: bool
    #: The value that a history supports for the best of the designs, if that is less good than its own.
    supported: float | None = None

    @property
    def totals_with_penalty(self) -> Floats | None:
        """Each design's minimised resource plus its penalty. None with no penalty, or if it is not traded."""
        if not self.objective.has_penalty or self.objective.name not in self.totals:
            return None
        return self.totals[self.objective.name] + self.objective.shortfall_cost * self.measure.shortfall(self.losses)


def trace_frontier(
    problem: ProblemData, traded: list[str], points: int | None, end: float | None, deadline: Deadline
) -> Frontier:
    """Find the frontier of the measure against the `traded` resources: all of it, or only so many `points`.

    It stops at the loss `end`, if that is given.
    """
    system = problem.system
    question = problem.question
    if end is None and question.objectives[0].has_penalty and not question.limits:
        end = _loss_past_the_optimum(problem, deadline.share(1 / 3))
    front, end = trade_off(system, question, traded, points, end, deadline)
    order = np.lexsort([front.losses, *front.totals[::-1]])
    least_loss = least_supported_loss(system, front.designs[front.losses.argmin()]) if len(order) else 0.0
    return Frontier(
        measure=system.measure,
        objective=problem.question.objectives[0],
        batches=system.parts.batches,
        units={name: system.resources[name].unit for name in traded},
        totals=dict(zip(traded, front.totals[:, order], strict=True)),
        losses=front.losses[order],
        designs=[named_design(system.parts, front.designs[index]) for index in order],
        proved=np.array(front.proved or [True] * len(order), np.bool_)[order] if deadline.is_set else None,
        finished=front.finished,
        up_to=None if end is None else system.measure.value(end),
        sampled=front.sampled,
        supported=system.measure.value(least_loss) if (front.losses < least_loss).any() else None,
    )


def _loss_past_the_optimum(problem: ProblemData, deadline: Deadline) -> float | None:
    """A loss at which to stop the curve, far enough on to show the total cost rising again past its minimum."""
    require_bounded(problem.system, problem.question)
    best = optimise_with_fallback(problem.system, problem.question, deadline).best
    return problem.system.measure.loss_at(best.shortfall / PAST_THE_DESIGN) if best and best.shortfall else None
