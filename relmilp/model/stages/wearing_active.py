"""Active k-out-of-n redundancy with a Weibull or gamma life. The k installed units may have aged; the others are new.

With S the survival function and t the mission, a new unit survives with chance S(t), and one of age a with chance
S(a + t) / S(a). The stage works if no more installed units fail than new ones survive.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, owners, ranges, starts_of
from relmilp.common.hazards import CERTAIN_FAILURE, as_hazard
from relmilp.model.measures import MISSION_RELIABILITY
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, RowDeclarations
from relmilp.model.stages.active import Active, k_of_n_hazard
from relmilp.model.stages.probability.tails import negative_binomial_tails
from relmilp.model.stages.shared_columns.wear import (
    AGE,
    GAMMA_SHAPE,
    LIFE_COLUMNS,
    TAKEN_WITH_A_LIFE,
    has_a_life,
    life_assumptions,
    mission_hazards,
    relative_ages,
)

_MOST_AGED = 10_000
# A gamma unit's chance of reaching its age must not underflow, or what is left of its life is unknown.
_MOST_GAMMA_HAZARD = 600
_TERMS_AT_A_TIME = 1_000_000


class WearingActive(Active):
    """Active k-out-of-n redundancy with a Weibull or gamma life, whose k installed units may already have aged."""

    chosen_by = "active units with a life distribution"
    measures = (MISSION_RELIABILITY,)
    columns = LIFE_COLUMNS
    also_takes = TAKEN_WITH_A_LIFE

    def applies_to(self, declared: RowDeclarations) -> Flags:
        return super().applies_to(declared) & has_a_life(declared)

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        rows = np.arange(len(parts))
        is_aged = parts.values[AGE] > 0
        yield Conflict.between(
            parts.mixes & is_aged, AGE, "mixing", "a mix does not say which of its parts are the installed ones"
        )
        too_many = (
            f"is an age, which is supported only with up to {_MOST_AGED:,} active units in a stage. "
            "Split the stage, or leave the age blank."
        )
        yield Conflict(is_aged & (parts.quantity > _MOST_AGED), AGE, too_many)
        decay = parts.values[GAMMA_SHAPE] * relative_ages(parts, rows)
        too_old = "is far beyond any life that this distribution allows. Check its unit."
        yield Conflict(parts.given[GAMMA_SHAPE] & (decay > _MOST_GAMMA_HAZARD), AGE, too_old)

    def unit_hazard(self, parts: PartData, rows: Ints) -> Floats:
        return np.minimum(mission_hazards(parts, rows, np.zeros(len(rows))), CERTAIN_FAILURE)

    def _installed_hazard(self, parts: PartData, rows: Ints) -> Floats:
        return np.minimum(mission_hazards(parts, rows, relative_ages(parts, rows)), CERTAIN_FAILURE)

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        needed = parts.quantity[rows]
        new = self.unit_hazard(parts, rows)
        hazards = k_of_n_hazard(needed, n, new)
        aged = np.flatnonzero(parts.values[AGE][rows] > 0)
        for batch in np.array_split(aged, 1 + needed[aged].sum() // _TERMS_AT_A_TIME):
            installed = self._installed_hazard(parts, rows[batch])
            hazards[batch] = _with_aged_units(needed[batch], installed, (n - needed)[batch], new[batch])
        return hazards

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """The loss that no number of units removes: 0, or that of the installed units if a new one is sure to fail."""
        is_hopeless = self.unit_hazard(parts, rows) >= CERTAIN_FAILURE
        installed = np.minimum(parts.quantity[rows] * self._installed_hazard(parts, rows), CERTAIN_FAILURE)
        return np.where(is_hopeless, installed, 0)

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return parts.quantity[rows] * self._installed_hazard(parts, rows)

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        return {self.description: True, **life_assumptions(parts), self.mixing_assumption: parts.mixes}


def _with_aged_units(needed: Ints, installed: Floats, spares: Ints, new: Floats) -> Floats:
    """-ln R of a stage with `needed` aged units and `spares` new ones, from the hazard of one unit of each kind.

    The stage works if at least j new units work, where j installed units fail. This sums over j.
    """
    from scipy.special import gammaln, xlogy

    stage = owners(starts_of(needed + 1))
    lost = ranges(0 * needed, needed + 1)
    kept = needed[stage] - lost
    hazard = installed[stage]
    ways = gammaln(needed[stage] + 1) - gammaln(lost + 1) - gammaln(kept + 1)
    chance = np.exp(ways + xlogy(lost, -np.expm1(-hazard)) - kept * hazard)
    too_few = (lost > spares[stage]).astype(np.float64)
    enough = 1 - too_few
    undecided = np.flatnonzero((lost > 0) & (lost <= spares[stage]))
    hazard = new[stage[undecided]]
    too_few[undecided], enough[undecided] = negative_binomial_tails(
        (spares[stage] - lost)[undecided], lost[undecided].astype(np.float64), -np.expm1(-hazard), np.exp(-hazard)
    )
    fails, works = (
        np.asarray(np.bincount(stage, chance * given, len(needed)), np.float64) for given in (too_few, enough)
    )
    return as_hazard(fails, works)


MODEL = WearingActive()
