"""Failure modes: more units guard against some modes, and invite others, as valves in parallel do.

With a the chance of each mode that fails the stage only if all n units have it, and o that of each that fails it if
any unit does:

    1 - R = sum of a^n + sum of (1 - (1 - o)^n)

Gen, Okuno and Shinofuji, "An Optimizing Method in System Reliability with Failure-Modes by Implicit Enumeration
Algorithm".
"""

from collections.abc import Iterator, Mapping

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.hazards import as_hazard
from relmilp.model.measures import MISSION_RELIABILITY
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, StageColumn, StageModel


class FailureModes(StageModel):
    """A stage with two kinds of failure mode: one fails it if all units have it, and the other if any unit does."""

    redundancy = "modes"
    chosen_by = 'redundancy "modes"'
    gist = "failure modes"
    measures = (MISSION_RELIABILITY,)
    columns = tuple(
        StageColumn(name, "list", f"the chances of the modes that fail the stage if {who}", is_firm=True, role="source")
        for name, who in (("fails_if_all", "all units have them"), ("fails_if_any", "any unit has them"))
    )
    also_takes = ()
    is_monotone = False
    can_mix = False
    replaces_units = False
    shares_stock = False

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        has_none = ~parts.given["fails_if_all"] & ~parts.given["fails_if_any"]
        yield Conflict(has_none, None, 'redundancy "modes" needs fails_if_all or fails_if_any. Give one or both.')

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        all_fail = (parts.values["fails_if_all"][rows] ** n[:, None]).sum(axis=1)
        return _hazard_or_infinity(all_fail + _any_unit_fails(parts, rows, n))

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """A lower bound on the loss with over n units: that of the modes which any one of n + 1 units can cause."""
        return _hazard_or_infinity(_any_unit_fails(parts, rows, n + 1))

    def has_a_best_size(self, parts: PartData, rows: Ints) -> Flags:
        return np.asarray(
            parts.values["fails_if_any"][rows].any(axis=1) | ~parts.values["fails_if_all"][rows].any(axis=1)
        )

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return np.full(len(rows), np.nan)

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        return {"are failure modes: some fail the stage if any unit has them, others only if all do": True}


def _any_unit_fails(parts: PartData, rows: Ints, n: Ints) -> Floats:
    """The summed chances of the modes that fail a stage of n units if any one unit has them."""
    return np.asarray(-np.expm1(n[:, None] * np.log1p(-parts.values["fails_if_any"][rows])).sum(axis=1))


def _hazard_or_infinity(fails: Floats) -> Floats:
    """-ln R from the chance of failing, or infinity where that chance adds up to 1 or more."""
    return np.where(fails < 1, as_hazard(fails, 1 - fails), np.inf)


MODEL = FailureModes()
