"""Frontier: the nondominated designs, in order of what they use."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from relmilp.analysis.money import OBJECTIVE
from relmilp.analysis.solving.optimise import optimise_with_fallback
from relmilp.analysis.trade_off import trade_off
from relmilp.common.arrays import Flags, Floats
from relmilp.common.deadline import Deadline
from relmilp.model.measures import Measure
from relmilp.model.question import Objective
from relmilp.output.design_lists import ListedDesign, NamedDesign, named_design
from relmilp.output.labels import figure_keys
from relmilp.reading.problem import ProblemData
from relmilp.search.options.boundedness import require_bounded

if TYPE_CHECKING:
    import pandas

#: A curve that is to show a design runs on until the shortfall is this many times less.
PAST_THE_DESIGN = 100


@dataclass(frozen=True)
class Frontier:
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

    def _figures(self) -> dict[str, Floats]:
        value_key, shortfall_key = figure_keys(self.measure, self.totals)
        values = self.measure.value(self.losses)
        shortfalls = self.measure.shortfall(self.losses)
        figures = self.totals | {value_key: values, shortfall_key: shortfalls}
        return figures if self.priced_totals is None else figures | {OBJECTIVE: self.priced_totals}

    @property
    def priced_totals(self) -> Floats | None:
        """Each design's resource plus its price of failure, if there is one and that resource is traded."""
        if not self.objective.is_priced or self.objective.name not in self.totals:
            return None
        return self.totals[self.objective.name] + self.objective.shortfall_cost * self.measure.shortfall(self.losses)

    def listed(self) -> list[ListedDesign]:
        figures = {key: values.tolist() for key, values in self._figures().items()}
        remarks = {} if self.proved is None else {"proved": self.proved.tolist()}
        return [
            ListedDesign(
                {key: values[row] for key, values in figures.items()},
                design,
                {key: values[row] for key, values in remarks.items()},
            )
            for row, design in enumerate(self.designs)
        ]

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        frame = pandas.DataFrame({**self._figures(), "design": self.designs})
        if self.proved is not None:
            frame["proved"] = self.proved
        frame.attrs = {
            "finished": self.finished,
            "resource_units": self.units,
            "up_to": self.up_to,
            "measure": self.measure.name,
            "batches": self.batches,
            "sampled": self.sampled,
        }
        return frame


def trace_frontier(
    problem: ProblemData, traded: list[str], points: int | None, end: float | None, deadline: Deadline
) -> Frontier:
    """Of the measure against the `traded` resources: all of it or so many `points`, and as far as the loss `end`."""
    system = problem.system
    question = problem.question
    if end is None and question.objectives[0].is_priced and not question.limits:
        end = _well_past_the_least_total(problem, deadline.share(1 / 3))
    found, end = trade_off(system, question, traded, points, end, deadline)
    order = np.lexsort([found.losses, *found.totals[::-1]])
    return Frontier(
        measure=system.measure,
        objective=problem.question.objectives[0],
        batches=system.parts.batches,
        units={name: system.resources[name].unit for name in traded},
        totals=dict(zip(traded, found.totals[:, order], strict=True)),
        losses=found.losses[order],
        designs=[named_design(system.parts, found.designs[index]) for index in order],
        proved=np.array(found.proved or [True] * len(order), np.bool_)[order] if deadline.is_set else None,
        finished=found.finished,
        up_to=None if end is None else system.measure.value(end),
        sampled=found.sampled,
    )


def _well_past_the_least_total(problem: ProblemData, deadline: Deadline) -> float | None:
    """A loss at which to stop the curve, so that it shows the total rising again."""
    require_bounded(problem.system, problem.question)
    best = optimise_with_fallback(problem.system, problem.question, deadline).best
    return problem.system.measure.loss_at(best.shortfall / PAST_THE_DESIGN) if best and best.shortfall else None
