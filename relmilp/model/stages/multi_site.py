"""A stocked part at several sites. A stage of n units has n - k spares in all, in their best placement.

The system's backorders are the sum of the sites'. Its availability is the geometric mean of theirs, weighted by fleet,
so its loss is their weighted sum. `echelons/flows.py` has the model, and `echelons/placement.py` finds the placements.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.tolerances import PRINTED_ROUNDING
from relmilp.model.measures import AVAILABILITY, BACKORDERS, Measure
from relmilp.model.part_data import PartData, cached_for_the_table
from relmilp.model.sites import Sites
from relmilp.model.stage_model import Conflict, RowDeclarations, StageColumn, StageModel
from relmilp.model.stages import stocked
from relmilp.model.stages.echelons.distributions import SiteFigures, figures_of
from relmilp.model.stages.echelons.flows import MOST_LEVELS, Flows, flows_of, locally_repaired_share
from relmilp.model.stages.echelons.placement import BestPlacements, SiteWeights, work_to_list
from relmilp.model.stages.shared_columns.wear import mean_life_assumption
from relmilp.model.system import Design

#: The most numbers that one part's lists may hold at once, and that those of all the parts may take to work out.
MOST_HELD = 25_000_000
MOST_WORK = 100_000_000_000

LOCAL_REPAIR = StageColumn(
    "local_repair",
    "fraction",
    "the share of a base's failed units that is repaired at the base",
    default=0,
    neutral=0,
    spellings="local_repair_share local_repair_fraction local_repair_rate base_repair base_repair_fraction "
    "base_repair_rate repaired_locally rts",
    lookalikes=r"(local|base)\w*_repair(ed)?(_(share|fraction|ratio|prob\w*|pct|percent))?$|repaired_(at|on)_",
)
NRTS = StageColumn(
    "nrts",
    "fraction",
    "the share of a base's failed units that is sent on for repair (not repairable this station)",
    default=1,
    neutral=1,
    spellings="nrts_rate",
    lookalikes=r"(^|_)nrts(_|$)",
)
LOCAL_REPAIR_TIME = StageColumn(
    "local_repair_time",
    "time",
    "the time to repair a unit at a base",
    default=0,
    spellings="base_repair_time base_repair_cycle local_tat base_tat",
    lookalikes=r"(local|base)\w*_(repair_(time|days|cycle)|tat|turnaround)",
)
#: These columns are read only with the key `sites`.
COLUMNS_FOR_SITES = (LOCAL_REPAIR, NRTS, LOCAL_REPAIR_TIME)


@cached_for_the_table
def known_flows(parts: PartData) -> Flows:
    """The demand and the pipelines of every part at every site, computed once for each parts table."""
    return flows_of(parts)


@cached_for_the_table
def _best_placements(parts: PartData) -> BestPlacements:
    flows = known_flows(parts)
    return BestPlacements(flows, weights_under(parts.measure, flows.sites))


def weights_under(measure: Measure, sites: Sites) -> SiteWeights:
    """The weights that turn the sites' figures into one loss: fleet shares for availability, 1 for backorders."""
    return SiteWeights(sites.fleet_share) if measure is AVAILABILITY else SiteWeights(np.zeros(len(sites)), 1.0)


def placed(parts: PartData, design: Design) -> Design:
    """The design with its spares placed at the sites in the best way. Unchanged if it is placed, or has no sites."""
    if parts.sites is None or design.placement is not None:
        return design
    spares = design.counts - parts.quantity[design.rows]
    return replace(design, placement=_best_placements(parts).placement(design.rows, spares))


def site_figures(parts: PartData, design: Design) -> SiteFigures:
    """The backorders, availability and fill rate at each site, for a design whose spares are placed.

    They are computed from the top site down, independently of the search for placements.
    """
    assert design.placement is not None
    return figures_of(known_flows(parts).take(design.rows), design.placement)


def stage_losses_of(figures: SiteFigures, measure: Measure, sites: Sites) -> Floats:
    """Each part's loss, from its figures at the sites: their total backorders, or fleet-weighted -ln availability."""
    if measure is BACKORDERS:
        return np.asarray(figures.backorders.sum(axis=1))
    has_systems = sites.fleet > 0
    return np.minimum(figures.availability_loss[:, has_systems] @ sites.fleet_share[has_systems], measure.worst)


class MultiSite(StageModel):
    """A repairable part that is stocked at a tree of sites, with its spares placed in the best way."""

    redundancy = "spares"
    chosen_by = "sites"
    gist = stocked.MODEL.gist
    measures = (AVAILABILITY, BACKORDERS)
    columns = (*stocked.MODEL.columns, *COLUMNS_FOR_SITES)
    also_takes = stocked.MODEL.also_takes
    is_monotone = True
    can_mix = False
    replaces_units = True
    shares_stock = True

    def applies_to(self, declared: RowDeclarations) -> Flags:
        return super().applies_to(declared) & declared.has_sites

    def conflicts(self, parts: PartData) -> Iterator[Conflict]:
        steady = "the model of several sites needs steady (Poisson) demand at a known rate"
        for name, rows in (
            ("variance_to_mean", parts.values["variance_to_mean"] > 1),
            ("error_factor", parts.values["error_factor"] > 1),
            ("failures", parts.failure.given["failures"]),
        ):
            yield Conflict.between(rows, name, self.chosen_by, steady)
        yield from stocked.MODEL.conflicts(parts)

        repaired = locally_repaired_share(parts)
        differs = np.abs(parts.values["local_repair"] - repaired) > PRINTED_ROUNDING
        message = "does not equal 1 minus local_repair. Keep only one of the two columns."
        yield Conflict(parts.given["local_repair"] & differs, "nrts", message, "columns-disagree")
        missing = Conflict.missing(parts, "local_repair_time", "the time that a base takes to repair a unit")
        yield replace(missing, rows=missing.rows & (repaired > 0))
        yield from _too_large(flows_of(parts))

    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        waiting = _best_placements(parts).loss(rows, n - parts.quantity[rows])
        return np.minimum(waiting + self.floor(parts, rows, n), parts.measure.worst)

    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """The availability lost while failed units are swapped, which no amount of stock removes."""
        flows = known_flows(parts)
        swapping = flows.swapping @ weights_under(parts.measure, flows.sites).availability
        return np.minimum(swapping[rows], parts.measure.worst)

    def has_a_best_size(self, parts: PartData, rows: Ints) -> Flags:
        return np.asarray(~known_flows(parts).longest_pipeline[rows].any(axis=1))

    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        return stocked.MODEL.expected_failures(parts, rows)

    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        premises = (
            "Ship times are fixed, orders are served first come first served, and no base supplies another. No repair "
            "waits for another, no unit is taken from another system, and units go on failing during a shortage. "
            "Resources count the spares only"
        )
        return {
            f"are stocked at several sites, and reordered one for one. {premises}": True,
            "have failed units that are repaired at the bases": locally_repaired_share(parts) > 0,
            "have failed units that are scrapped at the top site and bought anew": parts.values["scrap"] > 0,
            **mean_life_assumption(parts),
            "keep the system down while a unit is swapped": parts.values["mttr"] > 0,
        }


def _too_large(flows: Flows) -> Iterator[Conflict]:
    """Conflicts for the parts whose best placements would take too much memory or time to find."""
    levels = flows.levels()
    work, length = work_to_list(flows.sites, levels, flows.sites.top)
    is_too_long = (levels.max(axis=1) > MOST_LEVELS) | (levels.max(axis=1) * length > MOST_HELD)
    message = (
        "this part has too many units in its pipelines to be placed at the sites. The limit is about 3,000, and fewer "
        "with hundreds of sites. Check the units of its rate and times."
    )
    yield Conflict(is_too_long, None, message, "too-large")
    is_the_worst = (work == work.max()) & (work.sum() > MOST_WORK) & ~is_too_long.any()
    message = (
        f"the list's stock takes {work.sum():.0e} steps to place, past the limit of {MOST_WORK:.0e}, and this part "
        "takes the most. Each level of sites multiplies the steps. Leave out a level that holds no stock, or split "
        "the list."
    )
    yield Conflict(is_the_worst, None, message, "too-large")


MODEL = MultiSite()
