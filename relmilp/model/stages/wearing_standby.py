"""Cold standby with a Weibull or gamma life: each socket is a renewal process, and the waiting units do not age.

`probability/renewals.py` gives the distribution of each socket's failures in the mission, and their total N.
As in `standby.py`, R = exp(-floor) P(N <= s), where the floor is for switch-overs that fail.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, starts_of
from relmilp.common.hazards import CERTAIN_FAILURE
from relmilp.common.tolerances import TIE
from relmilp.model.measures import MISSION_RELIABILITY
from relmilp.model.part_data import PartData, cached_for_the_table
from relmilp.model.stage_model import Conflict, RowDeclarations
from relmilp.model.stages.probability.renewals import (
    LEAST_SHAPE,
    MOST_LIVES,
    MOST_SHAPE,
    NO_FAILURES,
    failure_chances,
    poisson_chances,
    split_off_switch_failures,
)
from relmilp.model.stages.shared_columns.dormancy import DORMANT, DORMANT_RATE
from relmilp.model.stages.shared_columns.wear import (
    AGE,
    GAMMA_SHAPE,
    LIFE_COLUMNS,
    SHAPES,
    TAKEN_WITH_A_LIFE,
    WEIBULL_SHAPE,
    has_a_life,
    life_assumptions,
    life_of,
    mission_hazards,
    relative_ages,
)
from relmilp.model.stages.standby import SWITCH, Standby

_MOST_FAILURES = 100_000
_NOT_CHECKED = "The renewal calculation has not been checked beyond that."


@dataclass(frozen=True)
class _Tables:
    """Each row's loss at every number of spares, as its floor plus a table of hazards.

    The rows' tables lie end to end in `hazards`, and each begins at `fewest` - 1 spares.
    """

    floor: Floats
    mean: Floats
    fewest: Ints
    start: Ints
    hazards: Floats


@cached_for_the_table
def _tables(parts: PartData) -> _Tables:
    """Every row's table of losses. The members of a pool may differ in life, age and running time."""
    listed, row_of_listed = parts.before_pooling or (parts, np.arange(len(parts)))
    counts = [NO_FAILURES] * len(parts)
    floor = np.zeros(len(parts))
    mean = np.zeros(len(parts))
    of_one_socket = cache(failure_chances)
    wears_out = (listed.given[WEIBULL_SHAPE] | listed.given[GAMMA_SHAPE]) & (listed.redundancy != "active")
    # A pool uses this model if any of its rows has a life.
    uses_this_model = np.bincount(row_of_listed, wears_out) > 0
    for member in np.flatnonzero(uses_this_model[row_of_listed]).tolist():
        row = row_of_listed[member]
        sockets = int(listed.sockets[member])
        exposure = float(listed.failure.exposure[member])
        chances = of_one_socket(life_of(listed, member), exposure) if wears_out[member] else poisson_chances(exposure)
        covered, missed = split_off_switch_failures(chances, listed.complements["switch"][member])
        counts[row] = counts[row].plus(covered.times(sockets))
        floor[row] += sockets * missed
        mean[row] += listed.quantity[member] * (chances @ np.arange(len(chances)))
    hazards = [count.hazards() for count in counts]
    fewest = np.array([count.fewest for count in counts])
    start = starts_of(np.array([len(table) for table in hazards]))
    return _Tables(np.minimum(floor, CERTAIN_FAILURE), mean, fewest, start, np.concatenate(hazards))


class WearingStandby(Standby):
    """Cold standby with a Weibull or gamma life, in which each socket is a renewal process."""

    chosen_by = "standby units with a life distribution"
    measures = (MISSION_RELIABILITY,)
    # A dormancy must be 0.
    columns = (*LIFE_COLUMNS, SWITCH, DORMANT, DORMANT_RATE)
    also_takes = TAKEN_WITH_A_LIFE

    def applies_to(self, declared: RowDeclarations) -> Flags:
        return super().applies_to(declared) & has_a_life(declared)

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        for name in SHAPES:
            is_outside = (parts.values[name] < LEAST_SHAPE) | (parts.values[name] > MOST_SHAPE)
            message = f"is outside the range {LEAST_SHAPE} to {MOST_SHAPE}. {_NOT_CHECKED} Check the shape."
            yield Conflict(is_outside, name, message)
        rows = np.arange(len(parts))
        most = MOST_LIVES * (1 + TIE)
        ages = relative_ages(parts, rows)
        too_long = f"the mission lasts over {MOST_LIVES} mean lives. {_NOT_CHECKED}"
        advice = "Check the units, or use the mtbf with no shape."
        yield Conflict(parts.failure.exposure > most, None, f"{too_long} {advice}")
        too_old = f"is over {MOST_LIVES} mean lives. {_NOT_CHECKED} Check the unit of the age."
        yield Conflict(ages > most, AGE, too_old)
        first_fails = -np.expm1(-mission_hazards(parts, rows, np.minimum(ages, most)))
        too_many = f"over {_MOST_FAILURES:,} failures may be expected. {_NOT_CHECKED} Plan for a part of the fleet."
        yield Conflict(parts.demand + first_fails * parts.sockets > _MOST_FAILURES, None, too_many)

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        tables = _tables(parts)
        first = tables.start[rows]
        last = tables.start[rows + 1] - 1
        place = np.clip(first + 1 + n - parts.quantity[rows] - tables.fewest[rows], first, last)
        return np.minimum(tables.floor[rows] + tables.hazards[place], CERTAIN_FAILURE)

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """The loss that no number of spares removes: that of the switch-overs that fail."""
        return _tables(parts).floor[rows]

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return _tables(parts).mean[rows]

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        return {
            self.description: True,
            **life_assumptions(parts),
            "have units that are new when they take over": True,
            "have a switch-over that can fail": parts.complements["switch"] > 0,
        }


MODEL = WearingStandby()
