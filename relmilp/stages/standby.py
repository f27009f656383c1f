"""Standby redundancy: waiting units take over from failed ones.

Cold, warm or with an uncertain rate, the hazard has one shape: a floor that no spare removes, plus the chance that
a Poisson or negative binomial count of failures exceeds the spares.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from relmilp.arrays import Flags, Floats, Ints
from relmilp.hazards import CERTAIN_FAILURE
from relmilp.stages.common_cause import COMMON_CAUSE, common_cause_assumption, own_exposure, shared_exposure
from relmilp.stages.tails import negative_binomial_tail, poisson_tail
from relmilp.system.measure import MISSION_RELIABILITY
from relmilp.system.parts import Parts
from relmilp.system.stage_model import Conflict, Declared, StageColumn, StageModel

# An error factor is the ratio of a lognormal's 95th percentile to its median.
_NORMAL_95TH_PERCENTILE = 1.645


class Standby(StageModel):
    redundancy = "standby"
    chosen_by = 'redundancy "standby"'
    gist = "waiting units take over"
    measure = MISSION_RELIABILITY
    columns = (
        StageColumn.fraction("switch", if_blank=1, neutral=1, spellings="switch_reliability"),
        StageColumn.fraction("dormant", if_blank=0, neutral=math.nan, spellings="dormancy dormancy_factor"),
        StageColumn(
            "dormant_rate",
            "rate",
            0,
            math.inf,
            "a rate, 0 or more",
            if_blank=0,
            neutral=math.nan,
            spellings="dormant_failure_rate",
        ),
        StageColumn("error_factor", "factor", 1, 1e6, "a factor from 1 to a million", if_blank=1, neutral=1),
        COMMON_CAUSE,
    )
    also_takes = (
        *("reliability", "unreliability", "mtbf", "failure_rate", "failures"),
        *("duty_cycle", "k_factor", "rate_factor", "quantity", "life_limit"),
    )
    is_monotone = True
    can_mix = False
    replaces_units = True
    shares_stock = False
    description = "are standby: waiting units take over from failed ones. Resources count every unit"

    def claims(self, declared: Declared) -> Flags:
        return np.equal(declared.redundancy, self.redundancy)

    def conflicts(self, parts: Parts) -> Iterator[Conflict]:
        given, is_warm = parts.failure.given, _dormancy(parts, np.arange(len(parts))) > 0
        uncertain = {"error_factor": parts.values["error_factor"] > 1, "failures": given["failures"]}
        both = uncertain["error_factor"] & uncertain["failures"]
        yield Conflict.between(both, "error_factor", "failures", "each describes the uncertainty on its own")
        for name, rows in uncertain.items():
            yield Conflict.between(rows & is_warm, name, "dormant", "warm standby needs a known rate")
        has_no_time = (parts.values["dormant_rate"] > 0) & np.isnan(parts.failure.mission_hours)
        yield Conflict(has_no_time, "dormant_rate", 'needs a mission time. Set mission = "2 y", say.')
        is_certain = (parts.failure.exposure >= CERTAIN_FAILURE) & ~(given["mtbf"] | given["failure_rate"])
        for name in ("reliability", "unreliability"):
            message = "is certain failure, which no number of spares covers. Give an mtbf instead."
            yield Conflict(is_certain & given[name], name, message)

    def loss(self, parts: Parts, rows: Ints, n: Ints) -> Floats:
        exposure, needed, switch = own_exposure(parts, rows), parts.sockets[rows], parts.values["switch"][rows]
        spares, failures = n - parts.quantity[rows], needed * exposure
        covered = failures * switch
        tail = poisson_tail(spares, covered)
        dormant, shape = _dormancy(parts, rows), _rate_shape(parts, rows)
        if (warm := np.flatnonzero((dormant > 0) & (covered > 0))).size:
            waiting, warm_shape = dormant[warm] * exposure[warm], needed[warm] * switch[warm] / dormant[warm]
            tail[warm] = negative_binomial_tail(spares[warm], warm_shape, -np.expm1(-waiting), np.exp(-waiting))
        if (uncertain := np.flatnonzero(np.isfinite(shape))).size:
            total = (shape + failures)[uncertain]
            rest = (shape + failures * parts.complements["switch"][rows])[uncertain]
            chances = covered[uncertain] / total, rest / total
            tail[uncertain] = negative_binomial_tail(spares[uncertain], shape[uncertain], *chances)
        return np.minimum(self.floor(parts, rows, n) + tail, CERTAIN_FAILURE)

    def floor(self, parts: Parts, rows: Ints, n: Ints) -> Floats:
        """Each system's common cause, and the failures whose switch-over does not work."""
        floor = shared_exposure(parts, rows) * (parts.fleet if self.shares_stock else 1)
        switch_fails = parts.complements["switch"][rows]
        if switch_fails.any():
            missed, shape = parts.sockets[rows] * own_exposure(parts, rows) * switch_fails, _rate_shape(parts, rows)
            uncertain = np.isfinite(shape)
            missed[uncertain] = shape[uncertain] * np.log1p(missed[uncertain] / shape[uncertain])
            floor += missed
        return np.minimum(floor, CERTAIN_FAILURE)

    def has_a_best_size(self, parts: Parts, rows: Ints) -> Flags:
        return np.equal(parts.failure.exposure[rows], 0)

    def counts_only_spares(self, parts: Parts, rows: Ints) -> Flags:
        return np.zeros(len(rows), np.bool_)

    def expected_failures(self, parts: Parts, rows: Ints) -> Floats:
        return parts.quantity[rows] * parts.failure.exposure[rows]

    def assumptions(self, parts: Parts) -> Mapping[str, Flags | bool]:
        is_uncertain = np.isfinite(_rate_shape(parts, np.arange(len(parts))))
        return {
            self.description: True,
            "have a constant failure rate, known exactly": ~is_uncertain,
            "have a constant but uncertain failure rate, gamma distributed": is_uncertain,
            "have a switch-over that can fail": parts.complements["switch"] > 0,
            "have units that can fail while they wait": _dormancy(parts, np.arange(len(parts))) > 0,
            **common_cause_assumption(parts),
            "carry scheduled replacements on top of their units": parts.scheduled > 0,
        }


def _dormancy(parts: Parts, rows: Ints) -> Floats:
    """A waiting unit's exposure as a share of a working unit's. It waits through the whole mission."""
    ratio = parts.values["dormant"][rows]
    if (by_rate := np.flatnonzero(parts.given["dormant_rate"][rows])).size:
        own, failure = rows[by_rate], parts.failure
        waiting = parts.values["dormant_rate"][own] * failure.mission_hours[own] * failure.rate_factor
        # Where no working unit fails, no spare is ever called on.
        ratio[by_rate] = np.divide(waiting, failure.exposure[own], np.zeros(len(own)), where=failure.exposure[own] > 0)
    return ratio


def _rate_shape(parts: Parts, rows: Ints) -> Floats:
    """Of the gamma-distributed rate; infinite where the rate is known."""
    shape, error_factor = np.full(len(rows), np.inf), parts.values["error_factor"][rows]
    if (estimated := np.flatnonzero(error_factor > 1)).size:
        shape[estimated] = 1 / np.expm1((np.log(error_factor[estimated]) / _NORMAL_95TH_PERCENTILE) ** 2)
    if (observed := np.flatnonzero(parts.failure.given["failures"][rows])).size:
        shape[observed] = parts.failure.observed_failures[rows[observed]] + 0.5
    return shape


MODEL = Standby()
