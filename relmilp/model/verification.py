"""Recomputing a design from the problem alone: no option table, no solver. Every result passes through here."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.tolerances import TIE
from relmilp.model.measures import AVAILABILITY, Measure
from relmilp.model.mixes import hazard_of_mix
from relmilp.model.parts import Parts
from relmilp.model.question import MEASURE_GOAL, STAGE_TARGET, Objective, Question
from relmilp.model.sites import SITE_TARGET
from relmilp.model.stages.multi_site import site_figures, stage_losses_of
from relmilp.model.system import Design, System


@dataclass(frozen=True, eq=False)
class Verified:
    """A design with its losses, resource totals and missed targets, all recomputed without a solver."""

    design: Design
    stage_losses: Floats
    #: The sum of the losses of the stages and networks, as a search sees it. `loss` is this with a cap.
    summed_loss: float
    totals: dict[str, Decimal | None]
    measure: Measure
    #: For each stage that misses its own target, by how much.
    stage_misses: dict[int, float]
    #: The same for the sites, by name. Only a design that has its placement is judged by their targets.
    site_misses: dict[str, float]

    @property
    def loss(self) -> float:
        """The system's loss, capped at the worst that the measure allows."""
        return min(self.summed_loss, self.measure.worst)

    @property
    def shortfall(self) -> float:
        """How far the system is from perfect under its measure, such as its unreliability."""
        return self.measure.shortfall(self.loss)

    def total(self, name: str) -> Decimal:
        """The design's exact total of a resource. Only for a resource with no blank cells."""
        total = self.totals[name]
        assert total is not None, "a resource that a question uses has no blanks"
        return total

    def value(self, objective: Objective) -> Decimal | float:
        """The design's value under an objective: a loss, a resource's total, or that total plus the penalty."""
        if objective.has_penalty:
            return float(self.total(objective.name)) + self.penalty(objective)
        return self.loss if objective.is_loss else self.total(objective.name)

    def penalty(self, objective: Objective) -> float:
        """The penalty for failure that the objective adds to the total of its resource."""
        return objective.shortfall_cost * self.shortfall + objective.loss_cost * self.summed_loss

    def violations(self, question: Question) -> dict[str, float]:
        """By how much the design misses each limit and target that it breaks. Empty if it is feasible.

        Limits are judged exactly, in the user's own decimals, and the target up to rounding.
        """
        missed = {}
        if not question.admits_loss(self.loss):
            missed[MEASURE_GOAL] = self.measure.miss(question.max_loss, self.loss)
        if self.stage_misses:
            missed[STAGE_TARGET] = max(self.stage_misses.values())
        if self.site_misses:
            missed[SITE_TARGET] = max(self.site_misses.values())
        for name, limit in question.limits.items():
            if excess := limit.excess(self.total(name)):
                missed[name] = float(excess)
        return missed


def stage_losses(parts: Parts, design: Design) -> Floats:
    """The loss of each stage in a design, computed from the stage models."""
    if parts.sites and design.placement is not None:
        return stage_losses_of(site_figures(parts, design), parts.measure, parts.sites)
    stage = parts.stage[design.rows]
    losses = np.empty(parts.stage_count)
    is_mixed = np.bincount(stage)[stage] > 1
    losses[stage[~is_mixed]] = parts.loss(design.rows[~is_mixed], design.counts[~is_mixed])
    for mixed_stage in set(stage[is_mixed].tolist()):
        in_stage = stage == mixed_stage
        losses[mixed_stage] = hazard_of_mix(parts, design.rows[in_stage], design.counts[in_stage])
    return losses


def verify(system: System, design: Design) -> Verified:
    """Recompute a design's losses and resource totals from the system alone, with no option table and no solver."""
    parts = system.parts
    losses = stage_losses(parts, design)
    units = design.stage_units(parts)
    totals = {
        name: resource.exact_total(design.rows, design.counts, units) for name, resource in system.resources.items()
    }
    misses = _stage_misses(parts, losses), _site_misses(parts, design)
    return Verified(design, losses, system.structure.loss(losses), totals, system.measure, *misses)


def _stage_misses(parts: Parts, losses: Floats) -> dict[int, float]:
    """For each stage that misses its own target, by how much."""
    short = np.flatnonzero(losses > parts.stage_max_loss * (1 + TIE)).tolist()
    if not short:
        return {}
    allowed = parts.max_own_loss[parts.names.lead_rows].tolist()
    unweighted = parts.own_losses(losses).tolist()
    return {stage: parts.measure.miss(allowed[stage], unweighted[stage]) for stage in short}


def _site_misses(parts: Parts, design: Design) -> dict[str, float]:
    """For each site that misses its availability target, by how much."""
    sites = parts.sites
    if not sites or not sites.has_targets or design.placement is None:
        return {}
    losses = site_figures(parts, design).availability_loss.sum(axis=0)
    short = np.flatnonzero(losses > sites.max_loss * (1 + TIE))
    return {sites.names[site]: AVAILABILITY.miss(sites.max_loss[site], losses[site]) for site in short}
