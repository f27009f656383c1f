"""How a part's failures flow up a tree of sites, each of which reorders one for one, first come first served.

A base mends the share r of its own failures. Every other failure is passed up, and comes back to the top after the lead
time. For a site, let u be the rate that it passes up, and D the rate of all demands on its supplier's shelf. Then

    X = Poisson(r x own demand x local repair time + u x ship time) + Binomial(the supplier's backorders, u / D)

is its pipeline, and max(X - s, 0) its backorders with s spares. The first term is what it ordered within the last ship
time, or is mending. The second is what its supplier still owed it one ship time ago, since each of those backorders is
its own with chance u / D. The two are independent, so this is exact for fixed ship times. At the top the second is 0,
and the lead time stands for the ship time. A site's own systems are owed their share of its backorders.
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
    """Each array has a row for each part, and a column for each site."""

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
        return replace(self, **{own.name: getattr(self, own.name)[rows] for own in fields(self)[1:]})

    def levels(self, depth: float = LEVEL_TABLE_DEPTH) -> Ints:
        """How many values of X, from 0 on, leave out a chance under exp(-depth). Past the limit, one more than that."""
        return np.asarray(np.searchsorted(_largest_means(depth), self.longest_pipeline) + 2)


@cache
def _largest_means(depth: float) -> Floats:
    """For 2, 3 and more levels: the largest Poisson mean that passes them with a chance under exp(-depth)."""
    from scipy.special import gammaincinv

    return np.asarray(gammaincinv(np.arange(2, MOST_LEVELS + 1), np.exp(-depth)))


def mended_share(parts: PartData) -> Floats:
    """r, from whichever of the two columns a row fills."""
    return np.where(parts.given["nrts"], parts.complements["nrts"], parts.values["local_repair"])


def flows_of(parts: PartData) -> Flows:
    """For every row of a problem that has sites."""
    sites = parts.sites
    assert sites is not None
    # The parts' own rates are the means over all the sites.
    relative_rate = sites.rate_factor / sites.mean_rate_factor
    own = np.outer(parts.demand, sites.fleet_share * relative_rate)
    mended = own * np.outer(mended_share(parts), sites.is_base)

    all_demands = own.copy()
    for site in sites.top_down[:0:-1]:
        all_demands[:, sites.supplier[site]] += all_demands[:, site] - mended[:, site]
    passed_up = all_demands - mended
    hours_away = np.where(sites.supplier < 0, mean_lead_time(parts)[:, None], sites.ship_time)
    in_transit = (mended * parts.values["local_repair_time"][:, None] + passed_up * hours_away) / HOURS_A_YEAR
    share_of_supplier = _share(passed_up, all_demands[:, sites.supplier]) * (sites.supplier >= 0)

    longest = in_transit.copy()
    for site in sites.top_down[1:]:
        longest[:, site] += share_of_supplier[:, site] * longest[:, sites.supplier[site]]

    quantity = parts.quantity[:, None].astype(np.float64)
    swapping = quantity * np.log1p(np.outer(downtime_ratio(parts, np.arange(len(parts))), relative_rate))
    own_share = _share(own, all_demands)
    return Flows(
        sites, own, own_share, in_transit, share_of_supplier, longest, quantity, quantity * sites.fleet, swapping
    )


def _share(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, np.zeros(part.shape), where=whole > 0))
