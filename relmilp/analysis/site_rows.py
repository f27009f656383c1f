"""A result at each site: its measures and its stock, and any plan to restock it. As data, and as tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relmilp.analysis.restocking import Transfer
from relmilp.common.arrays import none_for_nan
from relmilp.common.figures import amount, chances, counted, in_one_notation, reliabilities
from relmilp.model.measures import AVAILABILITY, BACKORDERS, FILL_RATE, Measure
from relmilp.model.stages.multi_site import known_flows, site_figures
from relmilp.model.system import Design, System


@dataclass(frozen=True)
class SiteRow:
    """One site. docs/guides/sites.md describes each field, under the same name."""

    site: str
    fleet: int
    spares: int
    target: float | None
    measures: dict[str, float | None]
    unavailability: float | None
    use: dict[str, float | None]


@dataclass(frozen=True)
class Restocking:
    """The way from today's stock to the best design. docs/guides/sites.md describes each field."""

    status: str
    gap: float | None
    value: float
    shortfall: float
    value_by_moving_alone: float
    use: dict[str, float | None]
    sites: list[SiteRow]
    transfers: list[Transfer]


def site_rows(system: System, design: Design) -> list[SiteRow]:
    """Of a design that has its placement. Empty if there are no sites."""
    parts = system.parts
    if (sites := parts.sites) is None or design.placement is None:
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


def _availabilities(rows: list[SiteRow]) -> list[str]:
    return reliabilities(
        [None if row.unavailability is None else (1 - row.unavailability, row.unavailability) for row in rows]
    )


def site_table(
    rows: list[SiteRow], plan: Restocking | None, units: Mapping[str, str], asked: list[str]
) -> list[list[str]]:
    """`asked` are the resources to show."""
    columns = {
        "Site": [row.site for row in rows],
        "Fleet": [f"{row.fleet:,}" for row in rows],
        "Spares": [f"{row.spares:,}" for row in rows],
        "Availability": _availabilities(rows),
    }
    if any(row.target for row in rows):
        columns["Target"] = [f"{row.target:.12g}" if row.target else "-" for row in rows]
    columns["Backorders"] = chances([row.measures[BACKORDERS.name] for row in rows])
    columns["Fill rate"] = ["-" if (rate := row.measures[FILL_RATE.name]) is None else f"{rate:.1%}" for row in rows]
    for name in (name for name in asked if name in rows[0].use):
        columns[f"Held {name}"] = in_one_notation([row.use[name] for row in rows], units.get(name, ""), digits=6)
    if plan:
        columns["Planned spares"] = [f"{row.spares:,}" for row in plan.sites]
        columns["Planned availability"] = _availabilities(plan.sites)
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def transfer_table(transfers: list[Transfer]) -> list[list[str]]:
    rows = (
        [
            "move" if own.source else "buy",
            f"{own.units:,}",
            own.stage + f" ({own.part})" * (own.part != own.stage),
            own.source or "-",
            own.destination,
        ]
        for own in transfers
    )
    return [["Action", "Units", "Stage", "From", "To"], *rows]


def plan_facts(plan: Restocking, measure: Measure, units: Mapping[str, str], asked: list[str]) -> list[tuple[str, str]]:
    """For the headline."""
    bought = sum(own.units for own in plan.transfers if not own.source)
    moved = sum(own.units for own in plan.transfers if own.source)
    outlay = ", ".join(f"{name} {amount(plan.use[name], units.get(name, ''))}" for name in asked if name in plan.use)
    gap = f", at most {100 * plan.gap:.3g}% from the best" if plan.gap else ""
    moving_alone = plan.value_by_moving_alone
    terms = "with nothing bought" + ", and the sites' targets set aside" * any(row.target for row in plan.sites)
    return [
        ("By moving alone", f"{measure.noun} {measure.written(moving_alone, 1 - moving_alone)}, {terms}"),
        ("The plan", f"buy {counted(bought, 'unit')}{f' ({outlay})' * bool(outlay)}, and move {moved:,}"),
        ("It gives", f"{measure.noun} {measure.written(plan.value, plan.shortfall)} ({plan.status}{gap})"),
    ]
