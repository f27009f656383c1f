"""Active redundancy: all units run, and at least the quantity must work."""

from collections.abc import Iterator, Mapping

import numpy as np

from relmilp.arrays import Flags, Floats, Ints
from relmilp.hazards import CERTAIN_FAILURE, as_hazard
from relmilp.stages.common_cause import COMMON_CAUSE, common_cause_assumption, own_exposure, shared_exposure
from relmilp.stages.tails import negative_binomial_tails
from relmilp.system.measures import MISSION_RELIABILITY
from relmilp.system.parts import Parts
from relmilp.system.stage_model import Conflict, Declared, StageColumn, StageModel


def k_of_n_hazard(needed: Ints, n: Ints, unit_hazard: Floats) -> Floats:
    fails, works = -np.expm1(-unit_hazard), np.exp(-unit_hazard)
    with np.errstate(divide="ignore"):
        hazard = as_hazard(fails**n, -np.expm1(n * np.log1p(-works)))
    if (several := np.flatnonzero(needed > 1)).size:
        spares, shape = (n - needed)[several], needed[several].astype(np.float64)
        hazard[several] = as_hazard(*negative_binomial_tails(spares, shape, fails[several], works[several]))
    return hazard


class Active(StageModel):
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

    def claims(self, declared: Declared) -> Flags:
        return np.equal(declared.redundancy, self.redundancy)

    def conflicts(self, parts: Parts) -> Iterator[Conflict]:
        has_common_cause = parts.values["common_cause"] > 0
        yield Conflict.between(
            parts.mixes & has_common_cause, "common_cause", "mixing", "unlike parts have no common rate"
        )

    def loss(self, parts: Parts, rows: Ints, n: Ints) -> Floats:
        tail = k_of_n_hazard(parts.quantity[rows], n, own_exposure(parts, rows))
        return np.minimum(shared_exposure(parts, rows) + tail, CERTAIN_FAILURE)

    def unit_hazard(self, parts: Parts, rows: Ints) -> Floats:
        return parts.failure.exposure[rows]

    def floor(self, parts: Parts, rows: Ints, n: Ints) -> Floats:
        """No number of units helps against the common cause, or where each is sure to fail."""
        return np.where(parts.failure.exposure[rows] >= CERTAIN_FAILURE, CERTAIN_FAILURE, shared_exposure(parts, rows))

    def has_a_best_size(self, parts: Parts, rows: Ints) -> Flags:
        return np.equal(parts.failure.exposure[rows], 0)

    def counts_only_spares(self, parts: Parts, rows: Ints) -> Flags:
        return np.zeros(len(rows), np.bool_)

    def expected_failures(self, parts: Parts, rows: Ints) -> Floats:
        return parts.quantity[rows] * parts.failure.exposure[rows]

    def assumptions(self, parts: Parts) -> Mapping[str, Flags | bool]:
        return {
            self.description: True,
            "have a constant failure rate, known exactly": parts.failure.given["mtbf"]
            | parts.failure.given["failure_rate"],
            **common_cause_assumption(parts),
            self.mixing_assumption: parts.mixes,
        }


MODEL = Active()
