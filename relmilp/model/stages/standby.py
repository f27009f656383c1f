"""Standby redundancy: k units run at a constant failure rate, and s waiting units take over from those that fail.

A switch-over works with chance p. With `floor` the -ln R that unlimited spares would leave, and N an auxiliary count,
which with perfect switches is that of the failures:

    R = exp(-floor) P(N <= s)

    case                                       floor                        N
    cold                                       k x (1 - p)                  Poisson, mean k x p
    warm: d times the rate while waiting       k x (1 - p)                  negative binomial, shape k p / d,
                                                                              chance 1 - exp(-d x)
    the rate is gamma distributed, shape a     a ln(1 + k x (1 - p) / a)    negative binomial, shape a,
                                                                              chance k x p / (a + k x)

A common-cause fraction beta adds beta x to the floor, and leaves (1 - beta) x for the rest. Where a fleet shares the
spares, k counts all its sockets. More spares only raise P(N <= s), so the loss falls with n, towards the floor.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.hazards import CERTAIN_FAILURE, as_hazard
from relmilp.model.measures import MISSION_RELIABILITY
from relmilp.model.part_data import PartData
from relmilp.model.stage_model import Conflict, StageColumn, StageModel
from relmilp.model.stages.probability.tails import negative_binomial_tails, poisson_tails
from relmilp.model.stages.shared_columns.common_cause import (
    COMMON_CAUSE,
    common_cause_assumption,
    independent_exposure,
    shared_exposure,
)
from relmilp.model.stages.shared_columns.dormancy import DORMANT, DORMANT_RATE, dormancy
from relmilp.model.stages.shared_columns.uncertain_rate import (
    ERROR_FACTOR,
    rate_assumptions,
    rate_shape,
    uncertainty_conflicts,
)
from relmilp.notation.column_spec import FILLERS

SWITCH = StageColumn(
    "switch",
    "fraction",
    "the chance that a switch-over works",
    default=1,
    neutral=1,
    spellings="switch_reliability",
    fillers=FILLERS,
    is_firm=True,
)


class Standby(StageModel):
    """Cold or warm standby redundancy for a mission, with a constant failure rate and a switch that may fail."""

    redundancy = "standby"
    chosen_by = 'redundancy "standby"'
    gist = "waiting units take over"
    measures = (MISSION_RELIABILITY,)
    columns: tuple[StageColumn, ...] = (SWITCH, DORMANT, DORMANT_RATE, ERROR_FACTOR, COMMON_CAUSE)
    also_takes: tuple[str, ...] = (
        *("reliability", "unreliability", "mtbf", "failure_rate", "failures"),
        *("duty_cycle", "k_factor", "rate_factor", "quantity", "life_limit"),
    )
    is_monotone = True
    can_mix = False
    replaces_units = True
    shares_stock = False
    description = "are standby: waiting units take over from failed ones. Resources count every unit"

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        given = parts.failure.given
        is_warm = dormancy(parts, np.arange(len(parts))) > 0
        yield from uncertainty_conflicts(
            parts, "dormant", is_warm, "warm standby needs a failure rate that is known exactly"
        )
        has_no_time = (parts.values["dormant_rate"] > 0) & np.isnan(parts.failure.mission_hours)
        yield Conflict(has_no_time, "dormant_rate", 'needs a mission time, such as mission = "2 y".')
        is_certain = (parts.failure.exposure >= CERTAIN_FAILURE) & ~(given["mtbf"] | given["failure_rate"])
        for name in ("reliability", "unreliability"):
            message = "means certain failure, which no number of spares can cover. Give an mtbf instead."
            yield Conflict(is_certain & given[name], name, message)

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        exposure = independent_exposure(parts, rows)
        needed = parts.sockets[rows]
        switch = parts.values["switch"][rows]
        spares = n - parts.quantity[rows]
        failures = needed * exposure
        covered = failures * switch
        tail = as_hazard(*poisson_tails(spares, covered))
        dormant = dormancy(parts, rows)
        shape = rate_shape(parts, rows)
        warm = np.flatnonzero((dormant > 0) & (covered > 0))
        if warm.size:
            waiting = dormant[warm] * exposure[warm]
            warm_shape = needed[warm] * switch[warm] / dormant[warm]
            chances = -np.expm1(-waiting), np.exp(-waiting)
            tail[warm] = as_hazard(*negative_binomial_tails(spares[warm], warm_shape, *chances))
        uncertain = np.flatnonzero(np.isfinite(shape))
        if uncertain.size:
            total = (shape + failures)[uncertain]
            rest = (shape + failures * parts.complements["switch"][rows])[uncertain]
            chances = covered[uncertain] / total, rest / total
            tail[uncertain] = as_hazard(*negative_binomial_tails(spares[uncertain], shape[uncertain], *chances))
        return np.minimum(self.floor(parts, rows, n) + tail, CERTAIN_FAILURE)

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """The loss that no number of spares removes: the common cause, and the switch-overs that fail."""
        floor = shared_exposure(parts, rows) * (parts.fleet if self.shares_stock else 1)
        switch_fails = parts.complements["switch"][rows]
        if switch_fails.any():
            missed = parts.sockets[rows] * independent_exposure(parts, rows) * switch_fails
            shape = rate_shape(parts, rows)
            uncertain = np.isfinite(shape)
            missed[uncertain] = shape[uncertain] * np.log1p(missed[uncertain] / shape[uncertain])
            floor += missed
        return np.minimum(floor, CERTAIN_FAILURE)

    def has_a_best_size(self, parts: PartData, rows: Ints) -> Flags:
        return np.equal(parts.failure.exposure[rows], 0)

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return parts.quantity[rows] * parts.failure.exposure[rows]

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        return {
            self.description: True,
            **rate_assumptions(parts),
            "have a switch-over that can fail": parts.complements["switch"] > 0,
            "have units that can fail while they wait": dormancy(parts, np.arange(len(parts))) > 0,
            **common_cause_assumption(parts),
            "carry scheduled replacements on top of their units": parts.scheduled > 0,
        }


MODEL = Standby()
