"""A design's figures at each site, and those of a restocking plan."""

from dataclasses import dataclass

import numpy as np

from relmilp.analysis.restocking import Transfer
from relmilp.common.arrays import none_for_nan
from relmilp.model.measures import AVAILABILITY, BACKORDERS, FILL_RATE
from relmilp.model.stages.multi_site import known_flows, site_figures
from relmilp.model.system import Design, System


@dataclass(frozen=True)
class SiteRow:
    """A design's stock and measures at one site. docs/guides/sites.md describes each field, under the same name."""

    site: str
    fleet: int
    spares: int
    target: float | None
    measures: dict[str, float | None]
    unavailability: float | None
    use: dict[str, float | None]


@dataclass(frozen=True)
class Restocking:
    """The figures of a restocking plan, and its transfers. docs/guides/sites.md describes each field."""

    status: str
    gap: float | None
    value: float
    shortfall: float
    value_by_moving_alone: float
    use: dict[str, float | None]
    sites: list[SiteRow]
    transfers: list[Transfer]


def site_rows(system: System, design: Design) -> list[SiteRow]:
    """The figures at each site of a design that has its placement. Empty if there are no sites."""
    parts = system.parts
    sites = parts.sites
    if sites is None or design.placement is None:
        return []
    figures = site_figures(parts, design)
    has_fleet = sites.fleet > 0
    losses = np.where(has_fleet, figures.availability_loss.sum(axis=0), np.nan)
    demand = known_flows(parts).own_demand[design.rows]
    met = (figures.fill_rate * demand).sum(axis=0)
    measures = {
        AVAILABILITY.name: none_for_nan(AVAILABILITY.value(losses)),
        BACKORDERS.name: none_for_nan(np.where(has_fleet, figures.backorders.sum(axis=0), np.nan)),
        FILL_RATE.name: none_for_nan(met / np.where(demand.any(axis=0), demand.sum(axis=0), np.nan)),
    }
    shortfalls = none_for_nan(AVAILABILITY.shortfall(losses))
    use = {
        name: none_for_nan(resource.in_user_units(resource.rate[design.rows] @ design.placement))
        for name, resource in system.resources.items()
        if resource.adds_up and not (resource.curves or resource.is_constraint)
    }
    return [
        SiteRow(
            site=name,
            fleet=int(sites.fleet[site]),
            spares=int(design.placement[:, site].sum()),
            target=sites.target(site),
            measures={measure: values[site] for measure, values in measures.items()},
            unavailability=shortfalls[site],
            use={resource: amounts[site] for resource, amounts in use.items()},
        )
        for site, name in enumerate(sites.names)
    ]
