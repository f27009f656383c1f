"""Active k-out-of-n:G redundancy: all n units run, none is repaired, and at least k must survive the mission.

With q = 1 - exp(-x) the chance that a unit fails,

    R = sum over j >= k of C(n, j) (1 - q)^j q^(n - j).

With a common cause, R is exp(-beta x) times that sum at (1 - beta) x. No number of units gets past the first factor,
so beta x is the floor.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.hazards import CERTAIN_FAILURE, as_hazard
from relmilp.model.measures import MISSION_RELIABILITY
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, StageColumn, StageModel
from relmilp.model.stages.probability.tails import negative_binomial_tails
from relmilp.model.stages.shared_columns.common_cause import (
    COMMON_CAUSE,
    common_cause_assumption,
    independent_exposure,
    shared_exposure,
)


def k_of_n_hazard(needed: Ints, n: Ints, unit_hazard: Floats) -> Floats:
    """-ln R of k-out-of-n identical units, where k is `needed` and each survives with chance exp(-unit_hazard).

    Taking the units in turn, the stage fails if more than n - k have failed before the k-th that works. That count is
    negative binomial, so its tail is the binomial sum, with no subtraction from 1.
    """
    fails = -np.expm1(-unit_hazard)
    works = np.exp(-unit_hazard)
    with np.errstate(divide="ignore"):
        hazard = as_hazard(fails**n, -np.expm1(n * np.log1p(-works)))
    several = np.flatnonzero(needed > 1)
    if several.size:
        spares = (n - needed)[several]
        shape = needed[several].astype(np.float64)
        hazard[several] = as_hazard(*negative_binomial_tails(spares, shape, fails[several], works[several]))
    return hazard


class Active(StageModel):
    """Active k-out-of-n redundancy: all units run, none is repaired, and k must survive the mission."""

    redundancy = "active"
    chosen_by = 'redundancy "active"'
    gist = "all units run"
    measures = (MISSION_RELIABILITY,)
    columns: tuple[StageColumn, ...] = (COMMON_CAUSE,)
    also_takes: tuple[str, ...] = (
        *("reliability", "unreliability", "mtbf", "failure_rate"),
        *("duty_cycle", "k_factor", "rate_factor", "quantity"),
    )
    is_monotone = True
    can_mix = True
    replaces_units = False
    shares_stock = False
    description = "are active: all units run, and at least the quantity must work. Resources count every unit"
    mixing_assumption = "may be mixed with the other parts of their stage"

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        has_common_cause = parts.values["common_cause"] > 0
        yield Conflict.between(
            parts.mixes & has_common_cause, "common_cause", "mixing", "different parts have no common failure rate"
        )

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        tail = k_of_n_hazard(parts.quantity[rows], n, independent_exposure(parts, rows))
        return np.minimum(shared_exposure(parts, rows) + tail, CERTAIN_FAILURE)

    def unit_hazard(self, parts: PartData, rows: Ints) -> Floats:
        return parts.failure.exposure[rows]

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """A lower bound on the loss with any number of units: the common cause, or all if a unit is sure to fail."""
        return np.where(parts.failure.exposure[rows] >= CERTAIN_FAILURE, CERTAIN_FAILURE, shared_exposure(parts, rows))

    def has_a_best_size(self, parts: PartData, rows: Ints) -> Flags:
        return np.equal(parts.failure.exposure[rows], 0)

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return parts.quantity[rows] * parts.failure.exposure[rows]

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        has_a_rate = parts.failure.given["mtbf"] | parts.failure.given["failure_rate"]
        return {
            self.description: True,
            "have a constant failure rate, known exactly": has_a_rate,
            **common_cause_assumption(parts),
            self.mixing_assumption: parts.mixes,
        }


MODEL = Active()
