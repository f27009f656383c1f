"""Decide which numbers of units a search must consider: enough for a proof, and no more.

Two things end a range that the limits leave long. A *ceiling*, the first objective of a design that is known, rules
out units that cost more. A *scale*, a guess at the answer's loss, says where more units gain a negligible share of
it. The ceiling comes from trials with small bounds, and the guess is checked against the answer afterwards.
"""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.tolerances import SMALLEST_LOSS, TIE, USELESS_GAIN
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.options.bound_tightening import narrow
from relmilp.search.options.boundedness import least_loss, unbounded_error
from relmilp.search.options.build import build_options
from relmilp.search.options.diminishing_returns import cap_useless_units
from relmilp.search.options.option_table import NoDesignError, Options
from relmilp.search.options.unit_ranges import ENDLESS, SHORT, UnitRanges

_FIRST_GUESS = 1e-9
_TRIAL_REACHES = (SHORT, 256, 4096)
#: The first objective of a design: its loss, or its total in the user's decimals.
Ceiling = Decimal | float | None


@dataclass(frozen=True)
class Scope:
    """The numbers of units that a search considers for each row, given a ceiling on the objective and a loss scale.

    `scale` is a guess at the answer's loss: units that would remove a negligible share of it are left out. `beyond` of
    those are kept all the same, for a ranking that may need that many designs.
    """

    system: System
    question: Question
    scale: float
    ceiling: Ceiling = None
    beyond: int = 0

    @cached_property
    def ranges(self) -> UnitRanges:
        """Each row's range of units, after the limits, the ceiling and the scale have narrowed it."""
        question = self.question
        if self.ceiling is not None:
            question = question.no_worse_than(question.objectives[0], self.ceiling)
        return useful_ranges(self.system, question, self.scale, self.beyond)

    def trials(self) -> list[System]:
        """Return copies of the system with ever wider bounds on units, in which to look for a first design.

        That design's objective is the ceiling. The list is empty if the ranges are short enough without one.
        """
        # More reliability never rules out more units, so only a resource is worth trials on a range that has an end.
        longest = ENDLESS if self.question.objectives[0].is_loss else _TRIAL_REACHES[-1]
        if not self.ranges.longer_than(longest).size:
            return []
        if not self.question.admits_loss(least_loss(self.system, self.ranges)):
            raise NoDesignError
        parts = self.system.parts
        is_long = self.ranges.last - self.ranges.first > longest
        # Mixes multiply with their size, so they are not tried as far.
        ends = (self.ranges.first + np.where(parts.mixes, SHORT, reach) for reach in _TRIAL_REACHES)
        return [self.system.with_bounds(parts.lowest, np.where(is_long, end, parts.highest)) for end in ends]

    def options(self, prune: bool, deadline: Deadline) -> Options:
        """Return the table of every option in the ranges. `prune` drops dominated mixes.

        Raises InputError if some range has no end.
        """
        parts = self.system.parts
        endless = self.ranges.longer_than(ENDLESS)
        if endless.size:
            if self.ceiling is not None:
                raise unbounded_error(self.system, self.question, int(endless[0]))
            remedy = parts.hint_about_rates() or "Set max_units for it, or limit a resource that it uses."
            raise InputError(
                f"{parts.place(endless[0])}: no design was found with a plausible number of units, and there is no "
                f"upper bound on the units. {remedy}",
                "unbounded",
            )
        return build_options(self.system, self.question, self.ranges, prune, deadline)

    def refined(self, loss: float) -> "Scope | None":
        """Return a scope with more units, or None if the omitted units could improve this loss only within tolerance.

        Each refinement lowers the scale severalfold, so it reaches SMALLEST_LOSS in the end.
        """
        forgone = self.ranges.forgone
        scale = min(loss, self.scale)
        if forgone <= TIE * loss or self.scale <= SMALLEST_LOSS:
            return None
        is_limited_by_the_cut = loss < 1000 * forgone
        return replace(self, scale=max(scale**1.5 if is_limited_by_the_cut else scale / 10, SMALLEST_LOSS))


def scale_of(loss: float) -> float:
    """Return the loss clipped to the range that a scope's scale may have: from SMALLEST_LOSS to 1."""
    return max(min(loss, 1), SMALLEST_LOSS)


def first_scale(question: Question) -> float:
    """Return the first guess at the answer's loss, which decides how many units are too many to matter.

    It is at most a thousandth of the target, so the units cut off could gain at most 1e-16 of the target. The search
    widens the target by far more than that, and so no design that meets it is lost.
    """
    if question.objectives[0].is_loss or math.isinf(question.max_loss):
        return scale_of(min(_FIRST_GUESS, question.max_loss / 1000))
    return scale_of(question.max_loss / 1000)


def useful_ranges(system: System, question: Question, scale: float, beyond: int = 0) -> UnitRanges:
    """Return each row's range of units, without those that are infeasible or gain a negligible share of `scale`."""
    ranges = UnitRanges.given(system.parts)
    if ranges.longer_than(SHORT).size:
        narrow(system, question, ranges)
        cap_useless_units(system, question, ranges, USELESS_GAIN * scale / system.parts.stage_count, beyond)
    return ranges
