"""The sites that hold stock: one tree, with a depot at the top, any hubs below it, and bases at the ends."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints

SITE_TARGET = "site_target"


@dataclass(frozen=True, eq=False)
class Sites:
    """Each array has an element for each site, in the user's order. A *base* is a site that supplies no other."""

    names: list[str]
    #: The site that supplies it, or -1 for the top.
    supplier: Ints
    #: Hours from that site; 0 for the top.
    ship_time: Floats
    #: The systems that it runs itself, and the factor on their failure rates.
    fleet: Ints
    rate_factor: Floats
    #: From its least availability A, as -ln A. Infinite with none.
    max_loss: Floats

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def supplied(self) -> list[list[int]]:
        """For each site, those that it supplies."""
        return [np.flatnonzero(self.supplier == site).tolist() for site in range(len(self))]

    @cached_property
    def top_down(self) -> list[int]:
        """Every site that the top reaches, each after its supplier."""
        order = np.flatnonzero(self.supplier < 0).tolist()
        for site in order:
            order += self.supplied[site]
        return list(order)

    @property
    def top(self) -> int:
        return self.top_down[0]

    @cached_property
    def is_base(self) -> Flags:
        return np.array([not below for below in self.supplied])

    def bases_of(self, site: int) -> list[int]:
        return [below for below in self.supplied[site] if self.is_base[below]]

    def hubs_of(self, site: int) -> list[int]:
        return [below for below in self.supplied[site] if not self.is_base[below]]

    @property
    def fleet_share(self) -> Floats:
        return np.asarray(self.fleet / self.fleet.sum())

    @property
    def mean_rate_factor(self) -> float:
        """Over all the systems."""
        return float(self.fleet_share @ self.rate_factor)

    def target(self, site: int) -> float | None:
        """Its least availability, as the user wrote it."""
        return float(f"{np.exp(-self.max_loss[site]):.15g}") or None

    @property
    def has_targets(self) -> bool:
        return bool(np.isfinite(self.max_loss).any())
