"""Detect and report stages whose number of units has no upper bound, and bound the loss that any design can reach."""

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.diagnostics import key_text
from relmilp.common.errors import InputError
from relmilp.model.parts import Parts
from relmilp.model.question import Question
from relmilp.model.system import System
from relmilp.search.options.bound_tightening import narrow
from relmilp.search.options.unit_ranges import ENDLESS, SHORT, UnitRanges, stage_least


def least_loss(system: System, ranges: UnitRanges) -> float:
    """Return a lower bound on the system's loss within these ranges of units, ignoring every limit."""
    return system.loss(least_stage_losses(system.parts, ranges)) - ranges.forgone


def least_stage_losses(parts: Parts, ranges: UnitRanges) -> Floats:
    """Return a lower bound on each stage's loss within these ranges of units."""
    rows = np.arange(len(parts))
    least = np.where(parts.is_monotone, parts.loss_floor(rows, ranges.first), 0)
    ended = np.flatnonzero(parts.is_monotone & (ranges.last - ranges.first <= ENDLESS))
    least[ended] = parts.loss(ended, ranges.last[ended].astype(np.int64))
    return stage_least(parts, np.where(parts.mixes, 0, least))


def require_bounded(system: System, question: Question) -> None:
    """Raise InputError if some stage always gains from more units, and no limit or objective counts them."""
    parts = system.parts
    ranges = UnitRanges.given(parts)
    rows = ranges.longer_than(ENDLESS)
    is_bounded = parts.has_a_best_size(rows)
    for name, sign in question.signed_resources:
        resource = system.resources[name]
        if sign > 0 and (not resource.is_constraint or name == question.objectives[0].name):
            rest = rows[~is_bounded]
            near, far = (resource.least(rest, ranges.first[rest] + n, ranges.last[rest], 1) for n in (10**4, 10**8))
            keeps_growing = (far > near + 0.01 * np.abs(np.nan_to_num(near))) & np.isfinite(near)
            is_bounded[~is_bounded] = keeps_growing | (far >= 1e299)
    if not is_bounded.all():
        ranges.last[rows[is_bounded]] = ranges.first[rows[is_bounded]] + 1000
        narrow(system, question, ranges)
        endless = ranges.longer_than(ENDLESS)
        if endless.size:
            raise unbounded_error(system, question, int(endless[0]))


def unbounded_error(system: System, question: Question, row: int) -> InputError:
    """Return the error that says that nothing bounds this row's number of units, and what to set."""
    parts = system.parts
    n = parts.lowest[row] + np.arange(SHORT)
    for name in question.resources:
        # A formula that is undefined is the likelier cause, and has its own message.
        system.resources[name].use(np.full(SHORT, row), n)
    column = "max_spares or max_units" if parts.counts_only_spares[row] else "max_units"
    if question.resources:
        reason = f"adding units does not clearly increase {' or '.join(question.resources)}"
        remedy = f"Set {column} for it, or put a limit on a resource that it uses"
    else:
        reason = "there is no limit and nothing to minimize"
        remedy = (
            f"Give a target ({key_text(target=0.95)}) or a limit ({key_text(limits={'spares': 20})}), or set {column}"
        )
    return InputError(f"{parts.place(row)}: nothing bounds the number of units: {reason}. {remedy}.", "unbounded")
