"""The options of an exported model with site targets, where an option says where the spares are, not only how many."""

import math
from dataclasses import dataclass, fields, replace
from itertools import combinations

import numpy as np

from relmilp.common.arrays import Floats, Ints, nondominated
from relmilp.common.deadline import Deadline
from relmilp.common.errors import InputError
from relmilp.common.hazards import CERTAIN_FAILURE
from relmilp.model.question import Question
from relmilp.model.stages.multi_site import site_figures, stage_losses_of
from relmilp.model.system import Design, System
from relmilp.search.options.build import options_at
from relmilp.search.options.capacities import widened_target
from relmilp.search.options.option_table import NoDesignError, Options
from relmilp.search.options.unit_ranges import UnitRanges

MOST_PLACEMENTS = 200_000


@dataclass(frozen=True, eq=False)
class Placements(Options):
    """An option table in which each option also says how many of its spares are at each site."""

    #: For each option (rows): its spares at each site, and its loss at each site that has a target.
    placement: Ints
    site_losses: Floats

    def design(self, choice: Ints) -> Design:
        return Design(self.row[choice], self.units[choice], self.placement[choice])


def most_units_to_place(system: System, ranges: UnitRanges, needed: Design | None) -> Floats:
    """Return the most units of each row for which all placements can be listed, up to the end of the row's range.

    Raises InputError if that is fewer units than the `needed` design has.
    """
    parts = system.parts
    assert parts.sites is not None
    sites = len(parts.sites)
    least = ranges.first.copy()
    if needed:
        least[needed.rows] = needed.counts

    def count(last: Floats) -> int:
        return sum(math.comb(int(spares) + sites, sites) for spares in last - parts.quantity)

    last = least.astype(np.float64)
    if count(last) > MOST_PLACEMENTS:
        raise InputError(
            "With site targets, an exported model lists every placement of the spares, and this problem has more than "
            f"the limit of {MOST_PLACEMENTS:,}. Use solve instead, or fewer sites or parts.",
            "too-large",
        )
    while (last < ranges.last).any():
        wider = np.minimum(last + 1, ranges.last)
        if count(wider) > MOST_PLACEMENTS:
            break
        last = wider
    return last


def placement_options(system: System, question: Question, ranges: UnitRanges, deadline: Deadline) -> Placements:
    """Return the option table of every placement of spares that could be in a best design.

    A placement is left out if it misses a target by itself, or if another with as many spares is as good at every site
    and for the whole system. The two differ only in their losses, so no row of the model could prefer the first.
    """
    parts = system.parts
    sites = parts.sites
    assert sites is not None
    targeted = np.isfinite(sites.max_loss)
    pieces = []
    for row in parts.names.rows_by_stage.tolist():
        for units in range(ranges.first[row], int(ranges.last[row]) + 1):
            deadline.check()
            placement = _every_placement(units - parts.quantity[row], len(sites))
            rows = np.full(len(placement), row)
            figures = site_figures(parts, Design(rows, np.full(len(rows), units), placement))
            at_sites = np.minimum(figures.availability_loss[:, targeted], CERTAIN_FAILURE)
            losses = np.column_stack([stage_losses_of(figures, system.measure, sites), at_sites])
            fits = np.flatnonzero(
                (losses <= widened_target(np.append(question.max_loss, sites.max_loss[targeted]))).all(1)
            )
            kept = np.sort(fits[nondominated(losses[fits].T, deadline)]) if len(fits) else fits
            pieces.append((rows[kept], placement[kept], losses[kept]))
    rows, placement, losses = map(np.concatenate, zip(*pieces, strict=True))
    totals = options_at(system, question, rows, parts.quantity[rows] + placement.sum(axis=1), deadline)
    if not np.diff(totals.start).all():
        raise NoDesignError
    shared = {field.name: getattr(totals, field.name) for field in fields(Options)}
    return replace(Placements(**shared, placement=placement, site_losses=losses[:, 1:]), loss=losses[:, 0])


def _every_placement(spares: int, sites: int) -> Ints:
    """Return every way to divide the spares among the sites, one in each row, by the method of stars and bars."""
    bars = np.array(list(combinations(range(spares + sites - 1), sites - 1)), np.int64)
    return np.asarray(np.diff(bars, axis=1, prepend=-1, append=spares + sites - 1) - 1)
