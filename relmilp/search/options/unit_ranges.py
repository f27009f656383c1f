"""How many units of each row are under consideration, and what the rules that shorten the ranges share."""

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
    first: Ints
    last: Floats
    # The most loss that cutting off useless units can have cost.
    forgone: float = 0.0

    @staticmethod
    def given(parts: Parts) -> "UnitRanges":
        return UnitRanges(parts.lowest.copy(), parts.highest.copy())

    def longer_than(self, size: int) -> Ints:
        return np.flatnonzero(self.last - self.first > size)

    def of_stages(self, parts: Parts) -> tuple[Floats, Floats]:
        return stage_least(parts, self.first.astype(np.float64)), -stage_least(parts, -self.last)


def stage_least(parts: Parts, per_row: Floats) -> Floats:
    return segment_min(np.where(parts.allowed, per_row, np.inf)[parts.names.rows_by_stage], parts.names.first_row)


def first_where(holds: Callable[[Ints, Ints], Flags], rows: Ints, first: Ints, last: Floats) -> Floats:
    """For each row an n below `last` at which `holds`, or else `last`. The least such n, if it holds from there on."""
    fails_at = first - 1
    holds_at = np.minimum(last, first + ENDLESS + 1).astype(np.int64)
    end = holds_at.copy()
    stride = 8
    while (open_ := np.flatnonzero(holds_at - fails_at > 1)).size:
        # A call costs much the same for one n as for a few hundred, so a short list tries several for each row.
        tries = min(max(_TRIES_IN_A_CALL // len(open_), 1), _MOST_TRIES_FOR_A_ROW)
        low = fails_at[open_]
        high = holds_at[open_]
        reach = np.minimum(stride, (high - low) * tries // (tries + 1))
        n = low + np.maximum(reach * np.arange(1, tries + 1)[:, None] // tries, 1)
        found = holds(np.tile(rows[open_], tries), n.ravel()).reshape(n.shape)
        holds_at[open_] = high = np.where(found, n, high).min(axis=0)
        fails_at[open_] = np.where(n < high, n, low).max(axis=0)
        stride = min(2 * stride, ENDLESS)
    return np.where(holds_at < end, holds_at, last)


def least_use(parts: Parts, ranges: UnitRanges, resource: Resource, sign: int) -> Floats:
    return stage_least(parts, resource.least(np.arange(len(parts)), ranges.first, ranges.last, sign))


def of_the_others(per_stage: Floats) -> Floats:
    """For each stage, a hair less than the sum over all the others."""
    finite = np.where(np.isfinite(per_stage), per_stage, 0)
    endless = per_stage == -np.inf
    total = finite.sum() - finite - TIE * np.abs(finite).sum()
    return np.where(endless.sum() - endless > 0, -np.inf, total)


def share_among_mixes(parts: Parts, last: Floats) -> Floats:
    """A mix may have as many units as any of its parts could have alone."""
    if not parts.mixes.any():
        return last
    return np.where(parts.mixes, -stage_least(parts, np.where(parts.mixes, -last, np.inf))[parts.stage], last)


def coupled_stages(system: System, question: Question) -> Flags:
    coupled = np.zeros(system.parts.stage_count, dtype=np.bool_)
    for name in question.resources:
        for coupling in system.resources[name].couplings:
            coupled[list(coupling.stages)] = True
    return coupled
