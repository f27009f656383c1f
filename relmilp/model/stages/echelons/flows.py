"""How a part's failures flow up a tree of sites, each of which reorders one for one, first come first served.

A base repairs the share r of its own failures. Every other failure is passed up, and comes back to the top after the
lead time. For a site, let u be the rate that it passes up, and D the rate of all demands on its supplier's shelf. Then

    X = Poisson(r x own demand x local repair time + u x ship time) + Binomial(the supplier's backorders, u / D)

is its pipeline, and max(X - s, 0) its backorders with s spares. The first term is what it ordered within the last ship
time, or is repairing. The second is what its supplier still owed it one ship time ago, since each of those backorders
is its own with chance u / D. The two are independent, so this is exact for fixed ship times. At the top the second is
0, and the lead time is the ship time. A site's own systems are owed their share of its backorders.
"""

from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np

from relmilp.common.arrays import Floats, Ints
from relmilp.common.tolerances import LEVEL_TABLE_DEPTH
from relmilp.model.part_data import HOURS_A_YEAR, PartData
from relmilp.model.sites import Sites
from relmilp.model.stages.repaired import downtime_ratio
from relmilp.model.stages.stocked import mean_lead_time

#: The most stock levels that one part may have at one site. That is enough for a mean pipeline of 3,000.
MOST_LEVELS = 3600


@dataclass(frozen=True, eq=False)
class Flows:
    """The demand and the mean pipelines of each part (rows) at each site (columns)."""

    sites: Sites
    #: The failures a year of the site's own systems, and their share of all the demands on its shelf.
    own_demand: Floats
    own_share: Floats
    #: The mean of the Poisson term, and u / D.
    in_transit: Floats
    share_of_supplier: Floats
    #: The mean of X with no stock above it. X is then Poisson, and at its largest.
    longest_pipeline: Floats
    #: The units that must work in one system, in a single column; and in all the site's.
    quantity: Floats
    sockets: Floats
    #: What swapping units takes from the site's availability, as a loss. No stock changes it.
    swapping: Floats

    def __len__(self) -> int:
        return len(self.quantity)

    def take(self, rows: Ints) -> "Flows":
        """The flows of these parts only."""
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)[1:]})

    def levels(self, depth: float = LEVEL_TABLE_DEPTH) -> Ints:
        """How many stock levels each part needs at each site, before the chance of more is under exp(-depth).

        Where that is past the limit, the answer is MOST_LEVELS + 1.
        """
        return np.asarray(np.searchsorted(_largest_means(depth), self.longest_pipeline) + 2)


@cache
def _largest_means(depth: float) -> Floats:
    """For 2, 3 and more levels, the largest Poisson mean whose chance of exceeding them is under exp(-depth)."""
    from scipy.special import gammaincinv

    return np.asarray(gammaincinv(np.arange(2, MOST_LEVELS + 1), np.exp(-depth)))


def locally_repaired_share(parts: PartData) -> Floats:
    """The share of each part's failures that a base repairs itself, from local_repair or from nrts."""
    return np.where(parts.given["nrts"], parts.complements["nrts"], parts.values["local_repair"])


def flows_of(parts: PartData) -> Flows:
    """Compute the demand and the mean pipelines of every part at every site. The problem must have sites."""
    sites = parts.sites
    assert sites is not None
    # The parts' own rates are the means over all the sites.
    relative_rate = sites.rate_factor / sites.mean_rate_factor
    own_demand = np.outer(parts.demand, sites.fleet_share * relative_rate)
    repaired = own_demand * np.outer(locally_repaired_share(parts), sites.is_base)

    all_demands = own_demand.copy()
    for site in sites.top_down[:0:-1]:
        all_demands[:, sites.supplier[site]] += all_demands[:, site] - repaired[:, site]
    passed_up = all_demands - repaired
    hours_away = np.where(sites.supplier < 0, mean_lead_time(parts)[:, None], sites.ship_time)
    in_transit = (repaired * parts.values["local_repair_time"][:, None] + passed_up * hours_away) / HOURS_A_YEAR
    share_of_supplier = _share(passed_up, all_demands[:, sites.supplier]) * (sites.supplier >= 0)

    longest = in_transit.copy()
    for site in sites.top_down[1:]:
        longest[:, site] += share_of_supplier[:, site] * longest[:, sites.supplier[site]]

    quantity = parts.quantity[:, None].astype(np.float64)
    swapping = quantity * np.log1p(np.outer(downtime_ratio(parts, np.arange(len(parts))), relative_rate))
    own_share = _share(own_demand, all_demands)
    sockets = quantity * sites.fleet
    return Flows(sites, own_demand, own_share, in_transit, share_of_supplier, longest, quantity, sockets, swapping)


def _share(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, np.zeros(part.shape), where=whole > 0))
