"""Candidates: placements of single parts, with what each adds to the objective and to every target and limit.

The *constraints* are the sites' targets, then the system's target if there is one, then the limits. Each is divided by
its capacity, so a design fits if every one sums to at most 1; or to at most 0, where the capacity is 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, Ints, ranges, segment_argmin, starts_of
from relmilp.common.deadline import Deadline
from relmilp.common.hazards import CERTAIN_FAILURE
from relmilp.common.tolerances import LOOSE_ROUNDING
from relmilp.model.question import Question
from relmilp.model.stages.echelons.placement import BestPlacements, SiteWeights
from relmilp.model.stages.multi_site import known_flows, site_figures, stage_losses_of, weights_under
from relmilp.model.system import Design, System
from relmilp.search.options.capacities import capacities

# Pricing needs no chance under e to the minus this. Leaving those out only lowers the bound.
_DEPTH = 20


@dataclass(frozen=True, eq=False)
class Candidates:
    """Possible placements of single parts. Each has a row of the parts table, and its spares at each site (columns)."""

    part: Ints
    placement: Ints
    cost: Floats
    #: What each candidate adds to each constraint (columns).
    weights: Floats

    def take(self, kept: Ints) -> "Candidates":
        """Return only the candidates at these indices."""
        return Candidates(self.part[kept], self.placement[kept], self.cost[kept], self.weights[kept])

    def joined(self, other: "Candidates") -> "Candidates":
        """Return these candidates, followed by those of `other` that are new."""
        both = Candidates(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))
        first = np.unique(np.column_stack([both.part, both.placement]), axis=0, return_index=True)[1]
        return both.take(np.sort(first))


@dataclass(frozen=True, eq=False)
class PricedPlacements:
    """Every number of spares of every part, in stage order, each in its best placement at some multipliers."""

    placements: BestPlacements
    part: Ints
    spares: Ints
    #: Where each stage starts.
    start: Ints
    #: The priced loss from waiting for spares alone.
    waiting: Floats
    #: The whole priced cost: waiting, swapping, the limited resources and the objective.
    priced: Floats
    #: The sum of each multiplier times its constraint's capacity.
    priced_capacity: float

    @property
    def bound(self) -> float:
        """The Lagrangian bound on the objective at these multipliers, lowered to allow for rounding."""
        least = float(self.priced[self.cheapest].sum())
        return least * (1 - LOOSE_ROUNDING) - self.priced_capacity - LOOSE_ROUNDING * abs(self.priced_capacity)

    @property
    def cheapest(self) -> Ints:
        """The index of each stage's entry with the least priced cost."""
        return segment_argmin(self.priced, self.start)


class Constraints:
    """The objective and the constraints of a question with site targets, which evaluate and price placements."""

    def __init__(self, system: System, question: Question) -> None:
        assert system.parts.sites is not None
        self._system = system
        self._sites = system.parts.sites
        self._objective = question.objectives[0]
        self._targeted = np.flatnonzero(np.isfinite(self._sites.max_loss))
        self._system_target = [question.max_loss] if math.isfinite(question.max_loss) else []
        self._limits = capacities(system.resources, question)
        amounts = np.array(
            [*self._sites.max_loss[self._targeted], *self._system_target, *(limit.amount for limit in self._limits)]
        )
        self._scale = np.where(amounts > 0, amounts, 1)
        self.capacity: Floats = amounts / self._scale
        #: How many constraints are on losses, which come first.
        self.target_count = len(self._targeted) + len(self._system_target)

    def design(self, part: Ints, placement: Ints) -> Design:
        """Return the design that has these parts, with these spares at each site."""
        return Design(part, self._system.parts.quantity[part] + placement.sum(axis=1), placement)

    def evaluated(self, part: Ints, placement: Ints) -> Candidates:
        """Return these placements as candidates, with what each adds to the objective and to every constraint."""
        system = self._system
        design = self.design(part, placement)
        figures = site_figures(system.parts, design)
        loss = stage_losses_of(figures, system.measure, self._sites)
        of_sites = np.minimum(figures.availability_loss[:, self._targeted], CERTAIN_FAILURE)
        uses = [limit.resource.use(part, design.counts) for limit in self._limits]
        of_system = [loss] if self._system_target else []
        weights = np.column_stack([of_sites, *of_system, *uses]) / self._scale
        cost = loss if self._objective.is_loss else system.resources[self._objective.name].use(part, design.counts)
        return Candidates(part, placement, cost, weights)

    def candidates(self, priced: PricedPlacements, chosen: Ints) -> Candidates:
        """Return the `chosen` entries of the priced placements as candidates."""
        part = priced.part[chosen]
        return self.evaluated(part, priced.placements.placement(part, priced.spares[chosen]))

    def priced(self, multipliers: Floats, counts_objective: bool, deadline: Deadline) -> PricedPlacements:
        """Solve the Lagrangian subproblem: the best placement of each number of spares of each part.

        With a multiplier on each constraint, the parts have no effect on each other. `counts_objective` false leaves
        the objective out, to test for infeasibility.
        """
        parts = self._system.parts
        of_sites, of_system, of_limits = np.split(multipliers / self._scale, [len(self._targeted), self.target_count])
        on_the_loss = of_system.sum()
        if counts_objective and self._objective.is_loss:
            on_the_loss += 1
        usual = weights_under(parts.measure, self._sites)
        weights = SiteWeights(on_the_loss * usual.availability, on_the_loss * usual.backorders)
        weights.availability[self._targeted] += of_sites
        flows = known_flows(parts)
        placements = BestPlacements(flows, weights, _DEPTH, deadline)

        # Past the end of its list a part gains nothing, and uses no less.
        rows = parts.names.rows_by_stage
        fewest = (parts.lowest - parts.quantity)[rows]
        most = np.clip(placements.sizes[rows] - 1, fewest, (parts.highest - parts.quantity)[rows]).astype(np.int64)
        part = np.repeat(rows, most - fewest + 1)
        spares = ranges(fewest, most - fewest + 1)
        units = spares + parts.quantity[part]

        waiting = placements.loss(part, spares)
        priced = waiting + (flows.swapping @ weights.availability)[part]
        for limit, multiplier in zip(self._limits, of_limits, strict=True):
            priced += multiplier * limit.resource.use(part, units)
        if counts_objective and not self._objective.is_loss:
            priced += self._system.resources[self._objective.name].use(part, units)
        start = starts_of(np.bincount(parts.stage[part]))
        return PricedPlacements(placements, part, spares, start, waiting, priced, float(multipliers @ self.capacity))
