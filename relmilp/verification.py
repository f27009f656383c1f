"""Recomputing a design from the problem alone: no option table, no solver. Every result passes through here."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from relmilp.arrays import Floats
from relmilp.stages.mixes import hazard_of_mix
from relmilp.system.design import Design
from relmilp.system.measure import Measure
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
    #: For each stage that misses its own target, that target less its reliability.
    stage_misses: dict[int, float]

    @property
    def reliability(self) -> float:
        return self.measure.value(self.hazard)

    @property
    def unreliability(self) -> float:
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
            missed[RELIABILITY] = _miss(question.max_hazard, self.hazard)
        if self.stage_misses:
            missed[STAGE_TARGET] = max(self.stage_misses.values())
        for name, limit in question.limits.items():
            if excess := limit.excess(self.total(name)):
                missed[name] = float(excess)
        return missed


def _miss(max_hazard: float, hazard: float) -> float:
    return math.exp(-max_hazard) * -math.expm1(max_hazard - hazard)


def verify(system: System, design: Design) -> Verified:
    parts = system.parts
    stage = parts.stage[design.rows]
    hazards = np.empty(parts.stage_count)
    mixed = np.bincount(stage)[stage] > 1
    hazards[stage[~mixed]] = parts.hazard(design.rows[~mixed], design.counts[~mixed])
    for one in set(stage[mixed].tolist()):
        hazards[one] = hazard_of_mix(parts, design.rows[stage == one], design.counts[stage == one])
    units = design.stage_units(parts)
    totals = {
        name: resource.exact_total(design.rows, design.counts, units) for name, resource in system.resources.items()
    }
    allowed = parts.stage_max_hazard
    misses = {one: _miss(allowed[one], hazards[one]) for one in np.flatnonzero(hazards > allowed * (1 + TIE)).tolist()}
    return Verified(design, hazards, system.structure.hazard(hazards), totals, system.measure, misses)
