"""Recomputing a design from the problem alone: no option table, no solver. Every result passes through here."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from relmilp.arrays import Floats
from relmilp.stages.mixes import hazard_of_mix
from relmilp.system.design import Design
from relmilp.system.measure import Measure
from relmilp.system.parts import Parts
from relmilp.system.question import RELIABILITY, STAGE_TARGET, Objective, Question
from relmilp.system.system import System
from relmilp.tolerances import TIE


@dataclass(frozen=True, eq=False)
class Verified:
    design: Design
    stage_hazards: Floats
    hazard: float
    totals: dict[str, Decimal | None]
    measure: Measure
    #: For each stage that misses its own target, by how much.
    stage_misses: dict[int, float]

    @property
    def shortfall(self) -> float:
        return self.measure.shortfall(self.hazard)

    def total(self, name: str) -> Decimal:
        total = self.totals[name]
        assert total is not None, "a resource that a question uses has no blanks"
        return total

    def value(self, objective: Objective) -> Decimal | float:
        return self.hazard if objective.is_hazard else self.total(objective.name)

    def violations(self, question: Question) -> dict[str, float]:
        """Limits are judged in the user's own decimals, the target up to rounding."""
        missed = {}
        if not question.admits_hazard(self.hazard):
            missed[RELIABILITY] = self.measure.miss(question.max_hazard, self.hazard)
        if self.stage_misses:
            missed[STAGE_TARGET] = max(self.stage_misses.values())
        for name, limit in question.limits.items():
            if excess := limit.excess(self.total(name)):
                missed[name] = float(excess)
        return missed


def stage_hazards(parts: Parts, design: Design) -> Floats:
    stage = parts.stage[design.rows]
    hazards = np.empty(parts.stage_count)
    mixed = np.bincount(stage)[stage] > 1
    hazards[stage[~mixed]] = parts.hazard(design.rows[~mixed], design.counts[~mixed])
    for one in set(stage[mixed].tolist()):
        hazards[one] = hazard_of_mix(parts, design.rows[stage == one], design.counts[stage == one])
    return hazards


def verify(system: System, design: Design) -> Verified:
    parts = system.parts
    hazards, units = stage_hazards(parts, design), design.stage_units(parts)
    totals = {
        name: resource.exact_total(design.rows, design.counts, units) for name, resource in system.resources.items()
    }
    return Verified(design, hazards, system.hazard(hazards), totals, system.measure, _stage_misses(parts, hazards))


def _stage_misses(parts: Parts, hazards: Floats) -> dict[int, float]:
    if not (short := np.flatnonzero(hazards > parts.stage_max_hazard * (1 + TIE)).tolist()):
        return {}
    allowed, own = parts.max_own_loss[parts.names.lead_rows].tolist(), parts.own_losses(hazards).tolist()
    return {stage: parts.measure.miss(allowed[stage], own[stage]) for stage in short}
