"""Stock at several sites: a design's figures at each, a problem with owned stock, and a plan's transfers."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from relmilp.common.arrays import Ints, none_for_nan
from relmilp.common.errors import InputError
from relmilp.common.record import Record
from relmilp.model.measures import AVAILABILITY, BACKORDERS, FILL_RATE
from relmilp.model.parts import Parts
from relmilp.model.stages.multi_site import known_flows, site_figures
from relmilp.model.system import Design, System
from relmilp.reading.problem_data import ProblemData

#: In place of a site, the source of units that are paid for and on no shelf yet.
ON_ORDER = "on order"


class Transfer(Record):
    """Some `units` of a stage's `part` that go to a site. They are bought if they have no `source`."""

    stage: str
    part: str
    units: int
    source: str | None
    destination: str


def spares_of(parts: Parts, design: Design) -> Ints:
    """The design's spares for each row of the parts, with 0 for a row that it does not use."""
    spares = np.zeros(len(parts), np.int64)
    spares[design.rows] = design.counts - parts.quantity[design.rows]
    return spares


def owning(problem: ProblemData, stock: Ints) -> ProblemData:
    """The problem with this `stock` in place of its own: it is kept, may be moved, and is not paid for."""
    system = problem.system
    parts = system.parts
    if formulas := [name for name in problem.question.resources if system.resources[name].curves]:
        text = f"{formulas[0]} is a formula, so it cannot be credited for the spares that you own."
        raise InputError(f"{text} Give it as an amount for each unit instead.", "unsupported")
    # The old stock raised each bound to quantity + stock. A bound that is higher is the user's own, and stays.
    lowest = np.maximum(np.where(parts.lowest == parts.quantity + parts.stock, 0, parts.lowest), parts.quantity + stock)
    owned = replace(parts, stock=stock, lowest=lowest, highest=np.maximum(parts.highest, lowest))
    resources = {}
    for name, resource in system.resources.items():
        if resource.is_constraint:
            resources[name] = replace(resource, parts=owned)
        elif not resource.curves:
            resources[name] = replace(resource, parts=owned, offset=resource.offset + parts.stock - stock)
    return replace(problem, system=replace(system, parts=owned, resources=resources))


def transfers(parts: Parts, today: Design, on_order: Ints, plan: Design) -> Iterator[Transfer]:
    """The moves and purchases that turn today's placement into the plan's.

    For each stage, the sites' surplus and then the units on order go to the sites that are short. The rest is bought.
    """
    assert parts.sites is not None
    assert today.placement is not None
    assert plan.placement is not None
    names = [*parts.sites.names, ON_ORDER]
    # Spares of another alternative are of no use to the plan.
    at_sites = plan.placement - today.placement * (plan.rows == today.rows)[:, None]
    changes: Ints = np.column_stack([at_sites, -on_order[plan.rows]])
    for stage in np.flatnonzero(changes.any(axis=1)).tolist():
        change = changes[stage].tolist()
        transfer = partial(Transfer, stage=parts.names.stages[stage], part=parts.names.parts[plan.rows[stage]])
        sources = [site for site in range(len(names)) if change[site] < 0]
        for site in (site for site in range(len(names)) if change[site] > 0):
            while sources and change[site]:
                units = min(change[site], -change[sources[0]])
                yield transfer(units=units, source=names[sources[0]], destination=names[site])
                change[site] -= units
                change[sources[0]] += units
                sources = sources if change[sources[0]] else sources[1:]
            if change[site]:
                yield transfer(units=change[site], source=None, destination=names[site])


class SiteRow(Record):
    """A design's stock and measures at one site. docs/guides/sites.md describes each field, under the same name."""

    site: str
    fleet: int
    spares: int
    target: float | None
    measures: dict[str, float | None]
    unavailability: float | None
    use: dict[str, float | None]


class Restocking(Record):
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
