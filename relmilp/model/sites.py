"""The sites that hold stock: one tree, with a depot at the top, any hubs below it, and bases at the ends."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints

SITE_TARGET = "site_target"


@dataclass(frozen=True, eq=False)
class Sites:
    """The tree of sites that hold stock. Each array has an element for each site, in the user's order.

    A *base* is a site that supplies no other, and a *hub* is any other site below the top.
    """

    names: list[str]
    #: The site that supplies it, or -1 for the top.
    supplier: Ints
    #: The shipping time from its supplier, in hours; 0 for the top.
    ship_time: Floats
    #: The systems that it runs itself, and the factor on their failure rates.
    fleet: Ints
    rate_factor: Floats
    #: -ln of its availability target; infinite if it has none.
    max_loss: Floats

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def supplied(self) -> list[list[int]]:
        """For each site, the sites that it supplies directly."""
        return [np.flatnonzero(self.supplier == site).tolist() for site in range(len(self))]

    @cached_property
    def top_down(self) -> list[int]:
        """The sites that can be reached from the top site, each listed after its supplier."""
        order = np.flatnonzero(self.supplier < 0).tolist()
        for site in order:
            order += self.supplied[site]
        return list(order)

    @property
    def top(self) -> int:
        """The number of the top site, the depot, which has no supplier."""
        return self.top_down[0]

    @cached_property
    def is_base(self) -> Flags:
        """For each site, whether it is a base, which supplies no other site."""
        return np.array([not below for below in self.supplied])

    def bases_of(self, site: int) -> list[int]:
        """The bases that this site supplies directly."""
        return [below for below in self.supplied[site] if self.is_base[below]]

    def hubs_of(self, site: int) -> list[int]:
        """The sites that this site supplies directly, and that supply others in turn."""
        return [below for below in self.supplied[site] if not self.is_base[below]]

    @property
    def fleet_share(self) -> Floats:
        """The share of all the systems that each site runs."""
        return np.asarray(self.fleet / self.fleet.sum())

    @property
    def mean_rate_factor(self) -> float:
        """The mean of the sites' factors on the failure rates, weighted by their numbers of systems."""
        return float(self.fleet_share @ self.rate_factor)

    def target(self, site: int) -> float | None:
        """A site's availability target as the user wrote it, or None if it has none."""
        return float(f"{np.exp(-self.max_loss[site]):.15g}") or None

    @property
    def has_targets(self) -> bool:
        """Whether any site has an availability target."""
        return bool(np.isfinite(self.max_loss).any())
