"""Options for a question: enough of them for a proof, and no more."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from relmilp.arrays import TIE
from relmilp.clock import Clock
from relmilp.errors import InputError
from relmilp.networks.blocks import tied_groups
from relmilp.options.bounds import ENDLESS, SHORT, UnitRanges, least_hazard, narrow, saturate, unbounded
from relmilp.options.build import build_options
from relmilp.options.table import NoDesignError, Options
from relmilp.problem.problem import System
from relmilp.problem.question import Question

_FIRST_GUESS = 1e-9
_SMALLEST_SCALE = 1e-280
_TRIAL_REACHES = (SHORT, 256, 4096)
# Branch and bound suits a system that is nearly all one block; past this, the series methods win.
_MOST_STAGES_OUTSIDE = 3


@dataclass(frozen=True)
class Prepared:
    options: Options
    loss: float
    scale: float

    def finer_scale(self, hazard: float) -> float | None:
        """None if cutting off useless units cannot have mattered to an answer with this hazard."""
        if self.loss <= TIE * hazard or self.scale <= _SMALLEST_SCALE:
            return None
        limited_by_the_cut = hazard < 1000 * self.loss
        return max(
            min(hazard, self.scale) ** 1.5 if limited_by_the_cut else min(hazard, self.scale) / 10, _SMALLEST_SCALE
        )


def scale_of(hazard: float) -> float:
    return max(min(hazard, 1), _SMALLEST_SCALE)


def first_scale(question: Question) -> float:
    """A guess at the answer's hazard, to which the point where more units are useless is relative."""
    if question.objectives[0].is_hazard or math.isinf(question.max_hazard):
        return scale_of(min(_FIRST_GUESS, question.max_hazard / 1000))
    return scale_of(question.max_hazard / 1000)


def unit_ranges(system: System, question: Question, scale: float, beyond: int = 0) -> UnitRanges:
    ranges = UnitRanges.given(system.parts)
    if ranges.longer_than(SHORT).size:
        narrow(system, question, ranges)
        saturate(system, question, ranges, TIE / 10 * scale / system.parts.stage_count, beyond)
    return ranges


def prepare(
    system: System,
    question: Question,
    scale: float,
    clock: Clock,
    achievable: Callable[[System], Decimal | float | None],
    beyond: int = 0,
    prune: bool = True,
) -> Prepared:
    """`achievable` gives the first objective of the designs wanted, on a copy of the system with trial bounds.

    Where only the objective can bound a stage, those designs supply the limit that does.
    """
    ranges = unit_ranges(system, question, scale, beyond)
    # More reliability never rules out more units, so only a resource is worth trials on a range that has an end.
    longest = ENDLESS if question.objectives[0].is_hazard else _TRIAL_REACHES[-1]
    if ranges.longer_than(longest).size:
        if not question.admits_hazard(least_hazard(system, ranges)):
            raise NoDesignError
        trials = (achievable(trial) for trial in trial_systems(system, ranges, longest))
        value = next((value for value in trials if value is not None), None)
        if value is not None:
            ranges = unit_ranges(system, question.no_worse_than(question.objectives[0], value), scale, beyond)
        if (endless := ranges.longer_than(ENDLESS)).size and value is not None:
            raise unbounded(system, question, int(endless[0]))
        if endless.size:
            raise InputError(
                f"{system.parts.place(endless[0])}: there is no design with a plausible number of units, and "
                "nothing rules out more. "
                + (system.parts.doubt_about_rates() or "Set max_units for it, or limit a resource that it uses.")
            )
    return Prepared(build_options(system, question, ranges, prune, clock), ranges.loss, scale)


def trial_systems(system: System, ranges: UnitRanges, longest: int = ENDLESS) -> list[System]:
    parts, endless = system.parts, ranges.last - ranges.first > longest
    # Mixes multiply with their size, so they are not tried as far.
    reaches = (np.where(parts.mixes, SHORT, reach) for reach in _TRIAL_REACHES)
    return [system.with_bounds(parts.lowest, np.where(endless, ranges.first + r, parts.highest)) for r in reaches]


def is_mostly_one_block(system: System, question: Question) -> bool:
    largest = max(map(len, tied_groups(system, question)), default=0)
    return largest > 0 and system.parts.stage_count - largest <= _MOST_STAGES_OUTSIDE
