"""Checks on stocked parts: what their demand is taken to be, and the columns that only a key brings in."""

import numpy as np

from relmilp.checks.registry import Found, check, unexplained
from relmilp.common.figures import counted
from relmilp.diagnostics import caution, note, remedy, warning
from relmilp.errors import listing
from relmilp.problem.columns import DEMAND, DEMAND_SD, ON_ORDER, PARTS
from relmilp.problem.data import ProblemData
from relmilp.problem.design_column import AT_SITE_HEADER
from relmilp.problem.site_stock_layout import site_columns
from relmilp.records.suggestions import SAYS_STOCK
from relmilp.schema.columns import Certainty
from relmilp.schema.headers import identifier, names_a_resource, time_in_words
from relmilp.stages.multi_site import COLUMNS_FOR_SITES
from relmilp.stages.stocked import order_quantities
from relmilp.system.measures import AVAILABILITY, FILL_RATE


@check
def keyed_column_not_read(problem: ProblemData) -> Found:
    keys = problem.keys
    is_stocked = keys.measure.is_long_run and problem.listed.shares_stock.any()
    needs = {DEMAND_SD: is_stocked and problem.table.named(DEMAND), ON_ORDER: keys.stock}
    unread = [c for c in unexplained(problem) if c.cells.is_mostly_numbers and not names_a_resource(c.header)]
    for name in (name for name in PARTS.keyed if needs.get(name, is_stocked) and name not in keys.pointers):
        for column in [c for c in unread if PARTS.specs[name] in c.could_be(Certainty.LOOKALIKE)][:1]:
            text = f'column "{column.header}" is not used, but looks like {name}.'
            remedies = [remedy("Use it", **{name: column.header})]
            if name == "scrap":
                timed = [other.header for other in unread if time_in_words(other.header).unit]
                remedies = [remedy("Use it", scrap=column.header, replacement_time=header) for header in timed[:1]]
                text += " It needs a replacement_time too." * (not timed)
            yield caution("column-not-read", text, *remedies, column=column.header)


@check
def stock_not_read(problem: ProblemData) -> Found:
    keys = problem.keys
    if keys.stock or not problem.listed.shares_stock.any():
        return
    unread = (c for c in unexplained(problem) if c.cells.is_mostly_numbers and not names_a_resource(c.header))
    for column in [column for column in unread if SAYS_STOCK.search(identifier(column.name))][:1]:
        owned = remedy("Count it as owned", stock=column.header)
        by_site = " Only evaluate reads stock by site." * bool(keys.sites)
        # Whoever brings in a stores system's other tables means its stock to count.
        if keys.join or keys.history:
            text = f'column "{column.header}" is not used, so the shelves are taken to be empty.{by_site}'
            yield caution("column-not-read", text, owned, column=column.header)
        else:
            text = f'Column "{column.header}" looks like stock, and is not counted as owned.{by_site}'
            yield note("column-not-read", text, owned, column=column.header)


@check
def batches_unsaid(problem: ProblemData) -> Found:
    keys = problem.keys
    is_lumpy = (problem.listed.values["variance_to_mean"] > 1).any()
    if is_lumpy and keys.measure is FILL_RATE and keys.batches is None and not keys.comes_in_batches:
        text = "demand is lumpy, and each unit is taken to be asked for singly. In batches, more units would wait."
        choices = remedy("Say that it comes in batches", batches=True), remedy("That it does not", batches=False)
        yield warning("batches-unsaid", text, *choices)
    elif keys.batches and not is_lumpy:
        yield note("no-effect", "batches has no effect: no row has a variance_to_mean above 1.")


def is_availability_meaningless(problem: ProblemData) -> bool:
    """A store's demand says nothing of how many systems its shortages are spread over."""
    return problem.keys.fleet is None and bool(problem.listed.failure.given[DEMAND].any())


@check
def availability_without_a_fleet(problem: ProblemData) -> Found:
    if problem.keys.measure is AVAILABILITY and is_availability_meaningless(problem):
        text = "the whole demand is taken to be one system's, since there is no fleet. Give the number that it serves."
        one = remedy("Say that it is one", fleet=1)
        yield warning("no-fleet", text, one, remedy("Plan for a fill rate", measure=FILL_RATE.name))


@check
def no_demand(problem: ProblemData) -> Found:
    parts = problem.system.parts
    has_a_minimum = parts.lowest > parts.quantity + parts.stock
    if (rows := np.flatnonzero(parts.failure.given[DEMAND] & (parts.demand == 0) & ~has_a_minimum)).size:
        names = listing(parts.names.parts[row] for row in rows)
        text = f"the demand is 0 for {counted(len(rows), 'part')}, so none of them is stocked: {names}."
        advice = "Give an insurance spare a small demand, or a min_units."
        column = next((column.header for column in problem.table.named(DEMAND)), None)
        yield caution("no-demand", f"{text} {advice}", column=column, rows=parts.row_numbers[rows])


@check
def key_without_effect(problem: ProblemData) -> Found:
    parts = problem.listed
    by_demand = parts.failure.given[DEMAND]
    by_time = np.any(
        [parts.failure.given[name] for name in ("mtbf", "failure_rate", "failures", "weibull_scale")], axis=0
    )
    if (
        problem.keys.usage
        and not ((by_time | problem.table.given("life_limit")) & ~problem.table.given("duty_cycle")).any()
    ):
        yield caution("key-without-effect", "usage has no effect: no row has a rate and no duty_cycle of its own.")
    if problem.keys.demand_per == "system" and not by_demand.any():
        yield caution("key-without-effect", "demand_per has no effect: no row has a demand.")


@check
def columns_for_sites(problem: ProblemData) -> Found:
    sites = problem.listed.sites
    for column in () if sites else unexplained(problem):
        if not set(COLUMNS_FOR_SITES).isdisjoint(column.could_be(Certainty.SPELT)):
            text = f'"{column.header}" has no effect on the design. It counts with the key sites.'
            yield note("no-effect", text, column=column.header)
    headers = [column.header for column in unexplained(problem)]
    if sites and not problem.keys.stock and (found := site_columns(sites, headers)):
        stocks = [headers[index] for index in found.values() if not headers[index].startswith(AT_SITE_HEADER)]
        if stocks:
            text = f"{listing(stocks)} look like today's stock. evaluate plans from that, and solve from empty shelves."
            yield note("no-effect", text)


@check
def stock_below_a_lot(problem: ProblemData) -> Found:
    parts = problem.system.parts
    if (rows := np.flatnonzero((parts.stock > 0) & (parts.stock < order_quantities(parts)))).size:
        names = listing(parts.names.parts[row] for row in rows)
        text = f"The stock of {names} is less than one lot. Unless it is raised to one, it counts as none"
        yield note(
            "stock-below-a-lot", f"{text}, since it runs out and is not reordered.", rows=parts.row_numbers[rows]
        )
