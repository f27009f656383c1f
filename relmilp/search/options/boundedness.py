"""Stages that nothing bounds: telling when that is so, and when it cannot matter."""

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.diagnostics import spelt
from relmilp.common.errors import InputError
from relmilp.model.parts import Parts
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.options.narrowing import narrow
from relmilp.search.options.unit_ranges import ENDLESS, SHORT, UnitRanges, stage_least


def least_loss(system: System, ranges: UnitRanges) -> float:
    """A loss that no design gets below, whatever it may use."""
    return system.loss(least_stage_losses(system.parts, ranges)) - ranges.forgone


def least_stage_losses(parts: Parts, ranges: UnitRanges) -> Floats:
    rows = np.arange(len(parts))
    least = np.where(parts.is_monotone, parts.loss_floor(rows, ranges.first), 0)
    ended = np.flatnonzero(parts.is_monotone & (ranges.last - ranges.first <= ENDLESS))
    least[ended] = parts.loss(ended, ranges.last[ended].astype(np.int64))
    return stage_least(parts, np.where(parts.mixes, 0, least))


def require_bounded(system: System, question: Question) -> None:
    """Refuse a stage for which more units are always better and never cost anything that counts."""
    parts = system.parts
    ranges = UnitRanges.given(parts)
    rows = ranges.longer_than(ENDLESS)
    settled = parts.has_a_best_size(rows)
    for name, sign in question.signed_resources:
        resource = system.resources[name]
        if sign > 0 and (not resource.is_constraint or name == question.objectives[0].name):
            rest = rows[~settled]
            near, far = (resource.least(rest, ranges.first[rest] + n, ranges.last[rest], 1) for n in (10**4, 10**8))
            keeps_growing = (far > near + 0.01 * np.abs(np.nan_to_num(near))) & np.isfinite(near)
            settled[~settled] = keeps_growing | (far >= 1e299)
    if not settled.all():
        ranges.last[rows[settled]] = ranges.first[rows[settled]] + 1000
        narrow(system, question, ranges)
        if (endless := ranges.longer_than(ENDLESS)).size:
            raise unbounded(system, question, int(endless[0]))


def unbounded(system: System, question: Question, row: int) -> InputError:
    parts = system.parts
    n = parts.lowest[row] + np.arange(SHORT)
    for name in question.resources:
        # A formula that is undefined is the likelier cause, and has its own message.
        system.resources[name].use(np.full(SHORT, row), n)
    column = "max_spares or max_units" if parts.counts_only_spares[row] else "max_units"
    if question.resources:
        reason = f"more units are not shown to use more {' or '.join(question.resources)}"
        remedy = f"Set {column} for it, or put a limit on a resource that it uses"
    else:
        reason = "there is no limit and nothing to minimize"
        remedy = f"Give a target ({spelt(target=0.95)}) or a limit ({spelt(limits={'spares': 20})}), or set {column}"
    return InputError(f"{parts.place(row)}: nothing bounds the number of units: {reason}. {remedy}.", "unbounded")
