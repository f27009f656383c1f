"""Checks on columns that are read in an unusual way, or that are read and have no effect."""

import re

import numpy as np

from relmilp.common.diagnostics import doubt, note, remedy, spelt, warning
from relmilp.common.errors import listing
from relmilp.common.figures import is_money
from relmilp.model.measures import MEASURES
from relmilp.model.names import displayed_name
from relmilp.model.stages import is_read_under
from relmilp.model.stages.multi_site import COLUMNS_FOR_SITES
from relmilp.model.stages.wear import AGE, SHAPES
from relmilp.notation.column_spec import Certainty
from relmilp.notation.headers import identifier, names_a_resource, names_money
from relmilp.notation.units import folded
from relmilp.reading.as_understood import TIMED, has_effect, rows_in_effect
from relmilp.reading.checks.registry import Found, Listing, check, table_check
from relmilp.reading.open_psa.events_as_parts import ABOUT_A_RATE
from relmilp.reading.parts.columns import ON_ORDER, PERIOD, PRICED_PER, SOURCES, STOCK, idle_under, of_another_measure
from relmilp.reading.parts.pools import about_counting_twice, looked_up_again, repeats
from relmilp.reading.parts.resources import SPARES, is_priced_in_lots
from relmilp.reading.problem import ProblemData

_SAYS_BASE = re.compile(r"(?<![a-z])(base|generic)(?![a-z])|(λ|lambda)_? ?[bg](?![a-z])")
_PI_FACTOR = re.compile(r"(π|pi)_?[a-z]{1,2}")


@table_check
def base_rate(listed: Listing) -> Found:
    """As in a handbook prediction."""
    table = listed.table
    factors = [column.header for column in listed.unread if _PI_FACTOR.fullmatch(column.name)]
    for rate in table.named("failure_rate") if factors and not table.named("k_factor") else ():
        if _SAYS_BASE.search(folded(rate.header)):
            text = f'column "{rate.header}" would be used without {listing(factors)}. Give their product as k_factor.'
            yield doubt("base-rate", text, column=rate.header)


@check
def price_not_divided(problem: ProblemData) -> Found:
    """An export may head its price with the name of a field, such as VERPR."""
    table = problem.table
    if not table.named(PRICED_PER) or (table.values(PRICED_PER) == 1).all():
        return
    lots = table.named(PRICED_PER)[0].header
    units = {own.header: own.unit for own in problem.listed_resources.values()}
    asked = {column: units.get(column.header, "") for column in problem.decisive}
    if not any(is_priced_in_lots(table, column, unit) for column, unit in asked.items()):
        for column, unit in asked.items():
            is_beside_it = table.sheet.source_of(column.header) == table.sheet.source_of(lots)
            is_of_money = is_money(unit) or names_money(column.header)
            if is_beside_it and (is_of_money or not (unit or names_a_resource(column.header))):
                text = f'"{lots}" divides prices, and "{column.header}" may be one.'
                price = remedy("Divide it too", columns={f"{column.name}_price": column.header})
                yield doubt("column-without-a-place", text, *([] if is_of_money else [price]), column=column.header)


@table_check
def no_match(listed: Listing) -> Found:
    """A part that a table of stock lacks has none. Any other figure that a join leaves blank is missing."""
    table = listed.table
    asked = set()
    for column in table.columns:
        lookup = table.sheet.lookups.get(column.header)
        counts = column.kind != "text" and (column.spec or column in listed.decisive)
        if not lookup or not counts or column.name in (STOCK, ON_ORDER, PERIOD.name) or lookup.source in asked:
            continue
        has_a_default = any(default.name == column.name for default in table.defaults)
        if not has_a_default and (rows := (lookup.row_numbers == 0) & ~column.filled).any():
            keys = table.headed(lookup.key, "").cells
            names = dict.fromkeys(displayed_name(keys[row]) or "(blank)" for row in np.flatnonzero(rows).tolist())
            text = f'{lookup.source} has no row for {listing(names)}, so "{column.header}" is blank there.'
            asked.add(lookup.source)
            yield doubt("no-match", text, column=lookup.key, rows=table.numbers_of(rows))


@check
def counted_twice(problem: ProblemData) -> Found:
    """One stock or demand, joined to several rows that are stocked apart."""
    table = problem.table
    for column in [*table.named(STOCK, ON_ORDER, "demand"), *table.named(PERIOD.name)[:1]]:
        if lookup := table.sheet.lookups.get(column.header):
            rows = repeats(lookup.row_numbers) & (lookup.row_numbers > 0)
            if (rows := rows & column.filled & ~looked_up_again(table, column, problem.keys.pool)).any():
                yield about_counting_twice(table, rows, lookup.key, f'"{column.header}"', problem.keys.pool)


@check
def column_as_resource(problem: ProblemData) -> Found:
    for column in (column for column in problem.table.columns if column in problem.decisive):
        if (name := of_another_measure(column)) and is_read_under(name, problem.keys.measure):
            text = f'The question uses "{column.header}" as a resource, so it is not read as {name}.'
            yield note("column-as-resource", text, column=column.header)
        elif column.name == SPARES and SPARES in map(identifier, problem.question.resources):
            text = f'spares is column "{column.header}", as an amount for each unit, not the number of spares.'
            aside = remedy("For that number, set the column aside", columns={"spares": ""})
            yield doubt("column-as-resource", text, aside, column=column.header)


@check
def default_without_effect(problem: ProblemData) -> Found:
    table = problem.table
    for default in table.defaults:
        if default.name in table.sheet.additions.worked_in:
            continue
        if not table.takes_default(default.name).any():
            text = f"the default {default.header} = {default.cells[0]} applies to no row."
            if default.name in ABOUT_A_RATE:
                text += " It is for rates, and every event has a probability."
            else:
                text += f" An event with no row stays one unit, unless {spelt(defaults={'cost': 1})}, say, prices it."
            yield warning("default-without-effect", text, remedy("Drop it", defaults={default.header: ""}))
            continue
        own = [column for column in table.columns if (column.name, column.spec) == (default.name, default.spec)]
        is_full = bool(own) and np.any([column.filled for column in own], axis=0).all()
        if is_full or (default.name in SOURCES and not has_effect(table, problem.listed, default)):
            reason = f'column "{own[0].header}" fills every row' if is_full else "every row has a rate"
            text = f"the default {default.header} = {default.cells[0]} applies to no row: {reason}."
            aside = [remedy("Set the column aside", columns={default.name: ""})] if is_full else []
            yield warning("default-without-effect", text, remedy("Drop it", defaults={default.header: ""}), *aside)


@check
def no_effect(problem: ProblemData) -> Found:
    table = problem.table
    parts = problem.listed
    keys = problem.keys
    for column in (column for column in (*table.columns, *table.defaults) if column not in problem.decisive):
        if (name := of_another_measure(column)) and name in idle_under(keys.measure) and column.filled.any():
            takers = " or ".join(other.name for other in MEASURES.values() if name not in idle_under(other))
            text = f'"{column.header}" has no effect on the design. It counts under the measure {takers}.'
            yield note("no-effect", text, column=column.header)
        elif not (column.spec or keys.sites or set(COLUMNS_FOR_SITES).isdisjoint(column.could_be(Certainty.SPELT))):
            text = f'"{column.header}" has no effect on the design. It counts with the key sites.'
            yield note("no-effect", text, column=column.header)
    has_a_life = table.given(*SHAPES)
    by_rate = parts.given["dormant_rate"]
    waits = rows_in_effect(table, parts, "dormant_rate")
    for rows, text in (
        (
            has_a_life & keys.measure.is_long_run,
            "In the long run only the mean life is used, and neither its shape nor an age",
        ),
        ((parts.values[AGE] > 0) & ~has_a_life, "age has no effect with no weibull_shape or gamma_shape"),
        (by_rate & ~waits, "dormant_rate has no effect where no unit waits"),
        (by_rate & waits & parts.given["dormant"], "dormant_rate is used in place of dormant"),
    ):
        if rows.any():
            yield note("no-effect", f"{text}: {table.describe(rows)}.", rows=table.numbers_of(rows))
    has_a_mission = keys.mission or table.given("mission").any()
    if has_a_mission and keys.measure.is_long_run:
        yield note("no-effect", f"The mission time has no effect on {keys.measure.noun}, which is a long-run average.")
    elif has_a_mission and not (table.given(*TIMED).any() or table.sheet.additions.use_the_mission):
        yield note(
            "no-effect", "The mission time has no effect: every reliability is already given for the whole mission."
        )
    if keys.mixing and not parts.mixes.any():
        yield note("no-effect", "mixing has no effect: no stage has two active parts to mix.")


@check
def columns_read(problem: ProblemData) -> Found:
    renamed = []
    unused = []
    for column, reading in zip(problem.table.columns, problem.columns, strict=True):
        if column.spec is PERIOD or (column.spec and column.header in problem.table.sheet.additions.headers):
            continue
        if reading.column not in (None, column.header):
            renamed.append(f'"{column.header}" as {reading.column}' + f" in {reading.unit}" * bool(reading.unit))
        elif not reading.column and column.filled.any() and column.header not in problem.records.key_headers:
            unused.append(column.header or "(no header)")
    if renamed:
        yield note("columns-read", f"Columns read: {', '.join(renamed)}.")
    if unused:
        yield note("columns-unused", f"Columns not used in the model: {listing(unused, 40)}.")
