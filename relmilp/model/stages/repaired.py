"""A repairable k-out-of-n stage: all units run, and the stage's own crews repair those that fail.

This is the machine-repair queue, with constant rates of failure and repair. The stage's availability is the long-run
chance that at least k units work, and its loss is -ln of that.

That chance comes from a birth-and-death chain on w, the units that work. The chance of w over that of w - 1 is the
repair rate at w - 1 over the failure rate at w. That ratio never rises with w, so the chances rise to one peak and then
fall, and a sum of them can stop once its terms are negligible.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.hazards import CERTAIN_FAILURE
from relmilp.common.tolerances import NEGLIGIBLE_TERM, TINY
from relmilp.model.measures import AVAILABILITY
from relmilp.model.part_data import HOURS_A_YEAR, PartData
from relmilp.model.stage_model import Conflict, StageColumn, StageModel
from relmilp.model.stages.shared_columns.wear import LIFE_COLUMNS, TAKEN_WITH_A_LIFE, mean_life_assumption
from relmilp.notation.column_spec import Column

# The terms of a sum that are added at a time. Fixed, so that its rounding does not depend on the other stages.
_STEPS = np.arange(1.0, 17.0)
#: In a repair or lead time, these are hours of work. Elsewhere "Mh" is a million hours.
MAN_HOURS = {who + hours: "h" for who in ("m", "mm", "man", "person") for hours in ("h", "hr", "hrs", "hours")}
MTTR = StageColumn(
    "mttr",
    "time",
    "the mean time to repair or swap a unit",
    default=0,
    spellings="m_t_t_r mean_time_to_repair mean_time_to_restore repair_time mean_repair_time time_to_repair swap_time",
    lookalikes=r"(^|_)(mttr|mdt|mct|down_?time|repair_(time|hours|hrs|duration)|time_to_(repair|restore|replace))(_|$)"
    r"|^active_rep",
    synonyms=MAN_HOURS,
    only_for=(AVAILABILITY,),
)
CREWS = StageColumn(
    "crews",
    "count",
    "how many of a stage's units can be under repair at once",
    least=1,
    default=math.inf,
    spellings="repair_crews number_of_crews no_of_crews repair_teams repairers",
    lookalikes=r"(^|_)(crews?|repairm[ae]n|technicians|mechanics|fitters)(_|$)",
)


def _fills_a_gap(column: Column, columns: Sequence[Column]) -> bool:
    """Whether an availability column has a number in a row with no failure rate. If not, it is only a remark."""
    rates = [
        source for source in columns if source.spec and source.spec.role == "source" and source.spec is not column.spec
    ]
    if any(source.is_default for source in rates):
        return False
    return bool((column.has_number & ~np.any([source.filled for source in rates], axis=0)).any())


UNIT_AVAILABILITY = StageColumn(
    "availability",
    "fraction",
    "the share of the time that one unit is up, in place of its mtbf and mttr",
    least=TINY,
    expected="a fraction above 0 and up to 1, or a percentage with its % sign",
    spellings="unit_availability",
    symbols="A Ai",
    accepts=_fills_a_gap,
    only_for=(AVAILABILITY,),
)


def downtime_ratio(parts: PartData, rows: Ints) -> Floats:
    """One unit's MTTR over its MTBF. For a row that gives the unit's availability A, that is (1 - A) / A."""
    by_times = parts.failure.exposure[rows] * (parts.values["mttr"][rows] / HOURS_A_YEAR)
    if not parts.given["availability"].any():
        return by_times
    odds = parts.complements["availability"][rows] / parts.values["availability"][rows]
    return np.where(parts.given["availability"][rows], odds * parts.failure.rate_factor, by_times)


@dataclass(frozen=True)
class _RepairChain:
    """The birth-and-death chain of the working units in each of some stages. `units` and `crews` may be infinite."""

    units: Floats
    needed: Floats
    crews: Floats
    #: A running unit's rate times the repair time; above 0.
    load: Floats
    #: A waiting unit's rate over a running one's.
    dormancy: Floats

    def hazard(self) -> Floats:
        """-ln of each stage's long-run availability."""
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return np.minimum(np.log1p(self._down() / self._up()), CERTAIN_FAILURE)

    def _ratio(self, stages: Ints, working: Floats) -> Floats:
        """The chance that `working` units work, over the chance that one fewer does. Each stage is a row."""
        units, needed, crews, load, dormancy = (
            values[stages, None] for values in (self.units, self.needed, self.crews, self.load, self.dormancy)
        )
        repairing = np.clip(units - working + 1, 0, crews)
        failing = np.minimum(working, needed) + dormancy * np.maximum(working - needed, 0)
        return np.asarray(repairing / (load * failing))

    def _down(self) -> Floats:
        """The chance that the stage is down, relative to the chance that exactly the needed units work."""

        def ratios(stages: Ints, steps: Floats) -> Floats:
            working = self.needed[stages, None] + 1 - steps
            return np.where(working > 0, 1 / self._ratio(stages, working), 0)

        return _sum_of_products(ratios, np.zeros(len(self.load)), np.ones(len(self.load)))

    def _up(self) -> Floats:
        """The chance that the stage is up, relative to the chance that exactly the needed units work.

        With cold units and every crew busy the ratio is constant, for a stretch that may be millions of states long.
        That stretch is summed as a geometric series.
        """
        is_steady = (self.dormancy == 0) & np.isfinite(self.crews)
        stretch = np.where(is_steady, np.maximum(self.units - self.crews + 1 - self.needed, 0), 0)
        growth = np.where(stretch > 0, np.log(self.crews / (self.load * self.needed)), 0)
        total = np.where(growth == 0, stretch + 1, np.expm1((stretch + 1) * growth) / np.expm1(growth))
        last_term = np.where(np.isinf(stretch), 0, np.exp(stretch * growth))

        def ratios(stages: Ints, steps: Floats) -> Floats:
            return self._ratio(stages, (self.needed + stretch)[stages, None] + steps)

        return _sum_of_products(ratios, total, last_term)


def _sum_of_products(ratios: Callable[[Ints, Floats], Floats], total: Floats, term: Floats) -> Floats:
    """The sum total + term * (r1 + r1 r2 + ...), for ratios that never rise. Infinite where it overflows."""
    steps = _STEPS
    unfinished = np.flatnonzero(term > NEGLIGIBLE_TERM * total)
    while unfinished.size:
        ratio = ratios(unfinished, steps)
        terms = np.where(ratio > 0, term[unfinished, None] * np.cumprod(ratio, axis=1), 0)
        total[unfinished] += terms.sum(axis=1)
        term[unfinished] = terms[:, -1]
        steps = steps + len(steps)
        unfinished = np.flatnonzero(term > NEGLIGIBLE_TERM * total)
    return total


class Repaired(StageModel):
    """A repairable k-out-of-n stage, judged by availability: all units run, and crews repair those that fail."""

    redundancy = "active"
    chosen_by = "active units that are repaired in place"
    gist = "all units run, and are repaired in place"
    measures = (AVAILABILITY,)
    columns: tuple[StageColumn, ...] = (MTTR, CREWS, UNIT_AVAILABILITY, *LIFE_COLUMNS)
    also_takes = TAKEN_WITH_A_LIFE
    # With w units working, failures come as fast however many there are in all, and repairs no slower with more.
    is_monotone = True
    can_mix = False
    replaces_units = True
    shares_stock = False
    description = "are active and repaired in place: all units run, and at least the quantity must work"

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        yield Conflict.missing(parts, "mttr", 'the time that a repair takes, such as "8 h" (spares need a lead_time)')

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        return self._hazard(parts, rows, n.astype(np.float64))

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """The loss with unlimited units, where the stage is still down whenever its crews fall behind."""
        distinct, back = np.unique(rows, return_inverse=True)
        return self._hazard(parts, distinct, np.full(len(distinct), np.inf))[back]

    def _hazard(self, parts: PartData, rows: Ints, units: Floats) -> Floats:
        hazards = np.zeros(len(rows))
        load = downtime_ratio(parts, rows)
        can_be_down = load > 0
        failing = rows[can_be_down]
        needed = parts.quantity[failing].astype(np.float64)
        crews = parts.values["crews"][failing]
        dormancy = self.waiting_share(parts, failing)
        chain = _RepairChain(units[can_be_down], needed, crews, load[can_be_down], dormancy)
        hazards[can_be_down] = chain.hazard()
        return hazards

    def waiting_share(self, parts: PartData, rows: Ints) -> Floats:
        """The failure rate of a unit beyond those that must work, as a share of a working unit's. 1 if all run."""
        return np.ones(len(rows))

    def has_a_best_size(self, parts: PartData, rows: Ints) -> Flags:
        return np.equal(downtime_ratio(parts, rows), 0)

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return np.where(parts.given["availability"][rows], np.nan, parts.quantity[rows] * parts.failure.exposure[rows])

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        return {
            f"{self.description}. Units go on failing while the stage is down. Resources count every unit": True,
            "have a constant failure rate, known exactly": True,
            **mean_life_assumption(parts),
            "have a crew for every failed unit": ~parts.given["crews"],
            "have crews of their own, which no other stage uses, and exponential repair times": parts.given["crews"],
        }


MODEL = Repaired()
