"""The range of units under consideration for each row, and helpers for the rules that shorten the ranges."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, segment_min
from relmilp.common.tolerances import TIE
from relmilp.model.parts import Parts
from relmilp.model.question import Question
from relmilp.model.resource import Resource
from relmilp.model.system import System

# A range longer than this counts as having no end.
ENDLESS = 10**7
# Listing this many options for a row is quicker than reasoning about them.
SHORT = 32
_TRIES_IN_A_CALL = 256
_MOST_TRIES_FOR_A_ROW = 16


@dataclass
class UnitRanges:
    """For each row of the parts table, the fewest and the most units under consideration. `last` may be infinite."""

    first: Ints
    last: Floats
    # The most loss that cutting off useless units can have cost.
    forgone: float = 0.0

    @staticmethod
    def given(parts: Parts) -> "UnitRanges":
        """Return the ranges that the user's own bounds allow, as a copy that may be narrowed."""
        return UnitRanges(parts.lowest.copy(), parts.highest.copy())

    def longer_than(self, size: int) -> Ints:
        """Return the rows whose most units exceed their fewest by more than `size`."""
        return np.flatnonzero(self.last - self.first > size)

    def of_stages(self, parts: Parts) -> tuple[Floats, Floats]:
        """Return the fewest and the most units of each stage, over all its alternative parts."""
        return stage_least(parts, self.first.astype(np.float64)), -stage_least(parts, -self.last)


def stage_least(parts: Parts, per_row: Floats) -> Floats:
    """Return, for each stage, the least value among its allowed rows."""
    return segment_min(np.where(parts.allowed, per_row, np.inf)[parts.names.rows_by_stage], parts.names.first_row)


def first_where(holds: Callable[[Ints, Ints], Flags], rows: Ints, first: Ints, last: Floats) -> Floats:
    """Return, for each row, a number of units n from `first` on for which `holds(rows, n)` is true, or else `last`.

    It is the least such n if the test stays true for all larger n.
    """
    fails_at = first - 1
    holds_at = np.minimum(last, first + ENDLESS + 1).astype(np.int64)
    end = holds_at.copy()
    stride = 8
    undecided = np.flatnonzero(holds_at - fails_at > 1)
    while undecided.size:
        # A call costs much the same for one n as for a few hundred, so a short list tries several for each row.
        tries = min(max(_TRIES_IN_A_CALL // len(undecided), 1), _MOST_TRIES_FOR_A_ROW)
        low = fails_at[undecided]
        high = holds_at[undecided]
        reach = np.minimum(stride, (high - low) * tries // (tries + 1))
        n = low + np.maximum(reach * np.arange(1, tries + 1)[:, None] // tries, 1)
        does_hold = holds(np.tile(rows[undecided], tries), n.ravel()).reshape(n.shape)
        high = np.where(does_hold, n, high).min(axis=0)
        holds_at[undecided] = high
        fails_at[undecided] = np.where(n < high, n, low).max(axis=0)
        stride = min(2 * stride, ENDLESS)
        undecided = np.flatnonzero(holds_at - fails_at > 1)
    return np.where(holds_at < end, holds_at, last)


def least_use(parts: Parts, ranges: UnitRanges, resource: Resource, sign: int) -> Floats:
    """Return the least of sign * a resource that each stage can use within its ranges."""
    return stage_least(parts, resource.least(np.arange(len(parts)), ranges.first, ranges.last, sign))


def of_the_others(per_stage: Floats) -> Floats:
    """Return, for each stage, the sum over all the other stages, lowered slightly to allow for rounding."""
    finite = np.where(np.isfinite(per_stage), per_stage, 0)
    endless = per_stage == -np.inf
    total = finite.sum() - finite - TIE * np.abs(finite).sum()
    return np.where(endless.sum() - endless > 0, -np.inf, total)


def share_among_mixes(parts: Parts, last: Floats) -> Floats:
    """Return `last` with each mixable part raised to the largest value among the mixable parts of its stage.

    A mix may have as many units as any of its parts could have alone.
    """
    if not parts.mixes.any():
        return last
    return np.where(parts.mixes, -stage_least(parts, np.where(parts.mixes, -last, np.inf))[parts.stage], last)


def coupled_stages(system: System, question: Question) -> Flags:
    """Flag the stages that appear in a constraint's term on several stages, or on particular parts of one stage."""
    coupled = np.zeros(system.parts.stage_count, dtype=np.bool_)
    for name in question.resources:
        for coupling in system.resources[name].couplings:
            coupled[list(coupling.stages)] = True
    return coupled
