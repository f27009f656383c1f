"""Results with sites in words: the table of sites, the table of purchases and moves, and a plan's main figures."""

from relmilp.analysis.result_fields import ResultFields, conclusion_of
from relmilp.analysis.site_stock import Restocking, SiteRow, Transfer
from relmilp.common.formatting import amount, chances, counted, in_one_notation, reliabilities
from relmilp.model.measures import BACKORDERS, FILL_RATE, MEASURES
from relmilp.reading.parts.resources import SPARES


def site_table(result: ResultFields) -> list[list[str]]:
    """The table of each site's stock and measures, with those of any plan beside them. Empty with no sites."""
    conclusion = conclusion_of(result)
    rows = conclusion.site_rows
    if not rows:
        return []
    columns = {
        "Site": [row.site for row in rows],
        "Fleet": [f"{row.fleet:,}" for row in rows],
        "Spares": [f"{row.spares:,}" for row in rows],
        "Availability": _availabilities(rows),
    }
    if any(row.target for row in rows):
        columns["Target"] = [f"{row.target:.12g}" if row.target else "-" for row in rows]
    columns["Backorders"] = chances([row.measures[BACKORDERS.name] for row in rows])
    fill_rates = (row.measures[FILL_RATE.name] for row in rows)
    columns["Fill rate"] = ["-" if rate is None else f"{rate:.1%}" for rate in fill_rates]
    for name in _minimised_or_limited(result):
        if name != SPARES and name in rows[0].use:
            unit = result.resource_units.get(name, "")
            columns[f"Held {name}"] = in_one_notation([row.use[name] for row in rows], unit, digits=6)
    if conclusion.is_stock_by_site:
        unchanged = ("Site", "Fleet", "Target")
        columns = {header if header in unchanged else f"{header} today": cells for header, cells in columns.items()}
    if conclusion.plan:
        planned = conclusion.plan.restocking.sites
        columns["Planned spares"] = [f"{row.spares:,}" for row in planned]
        columns["Planned availability"] = _availabilities(planned)
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def transfer_table(transfers: list[Transfer]) -> list[list[str]]:
    """The table of what to buy and to move. Empty if there is nothing to do."""
    rows = []
    for transfer in transfers:
        name = transfer.stage if transfer.part == transfer.stage else f"{transfer.stage} ({transfer.part})"
        action = "move" if transfer.source else "buy"
        rows.append([action, f"{transfer.units:,}", name, transfer.source or "-", transfer.destination])
    return [["Action", "Units", "Stage", "From", "To"], *rows] if rows else []


def plan_facts(plan: Restocking, result: ResultFields) -> list[tuple[str, str]]:
    """The headline's lines for a restocking plan: what moving alone gives, what the plan takes, and what it gives."""
    measure = MEASURES[result.measure]
    moving_alone = measure.written(plan.value_by_moving_alone, 1 - plan.value_by_moving_alone)
    terms = "with nothing bought"
    if any(row.target for row in plan.sites):
        terms += ", and the sites' targets set aside"

    purchase = counted(sum(transfer.units for transfer in plan.transfers if not transfer.source), "unit")
    units = result.resource_units
    names = [name for name in _minimised_or_limited(result) if name in plan.use]
    if outlay := ", ".join(f"{name} {amount(plan.use[name], units.get(name, ''))}" for name in names):
        purchase += f" ({outlay})"
    moved = sum(transfer.units for transfer in plan.transfers if transfer.source)
    gap = f", at most {100 * plan.gap:.3g}% from the best" if plan.gap else ""
    return [
        ("By moving alone", f"{measure.noun} {moving_alone}, {terms}"),
        ("The plan", f"buy {purchase}, and move {moved:,}"),
        ("It gives", f"{measure.noun} {measure.written(plan.value, plan.shortfall)} ({plan.status}{gap})"),
    ]


def _minimised_or_limited(result: ResultFields) -> list[str]:
    return list(dict.fromkeys(filter(None, (result.minimize, *result.limits))))


def _availabilities(rows: list[SiteRow]) -> list[str]:
    return reliabilities(
        [None if row.unavailability is None else (1 - row.unavailability, row.unavailability) for row in rows]
    )
