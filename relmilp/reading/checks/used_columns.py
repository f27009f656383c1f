"""Checks on columns and defaults that are read in an unusual way or have no effect, and the notes that list them."""

import re

import numpy as np

from relmilp.common.diagnostics import doubt, key_text, note, remedy, warning
from relmilp.common.errors import listing
from relmilp.common.formatting import is_money
from relmilp.model.measures import MEASURES
from relmilp.model.stages import is_read_under
from relmilp.model.stages.multi_site import COLUMNS_FOR_SITES
from relmilp.model.stages.shared_columns.wear import AGE, SHAPES
from relmilp.notation.column_spec import Certainty
from relmilp.notation.headers import identifier, names_a_resource, names_money
from relmilp.notation.units import folded
from relmilp.reading.checks.registry import Findings, TableData, check, table_check
from relmilp.reading.input_summary import TIMED, has_effect, rows_in_effect
from relmilp.reading.open_psa.events_as_parts import DEFAULTS_FOR_A_RATE
from relmilp.reading.parts.columns import (
    ON_ORDER,
    PERIOD,
    PRICED_PER,
    SOURCES,
    STOCK,
    column_under_another_measure,
    unread_under,
)
from relmilp.reading.parts.pools import about_counting_twice, repeats, repeats_a_lookup
from relmilp.reading.parts.resources import SPARES, is_priced_in_lots
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.records.match_rows import values_among

_SAYS_BASE = re.compile(r"(?<![a-z])(base|generic)(?![a-z])|(λ|lambda)_? ?[bg](?![a-z])")
_PI_FACTOR = re.compile(r"(π|pi)_?[a-z]{1,2}")


@table_check
def base_rate(data: TableData) -> Findings:
    """Ask about a handbook's base failure rate that would be used without the pi factors beside it."""
    table = data.table
    factors = [column.header for column in data.unread if _PI_FACTOR.fullmatch(column.name)]
    if not factors or table.named("k_factor"):
        return
    for rate in table.named("failure_rate"):
        if _SAYS_BASE.search(folded(rate.header)):
            text = f'the base rate in column "{rate.header}" would be used without the factors {listing(factors)}.'
            yield doubt("base-rate", f"{text} Give their product as k_factor.", column=rate.header)


@check
def price_not_divided(problem: ProblemData) -> Findings:
    """Ask whether the price unit should also divide a column that is not recognised as a price, such as SAP's VERPR."""
    table = problem.table
    if not table.named(PRICED_PER) or (table.values(PRICED_PER) == 1).all():
        return
    lots = table.named(PRICED_PER)[0].header
    units = {resource.header: resource.unit for resource in problem.listed_resources.values()}
    asked = {column: units.get(column.header, "") for column in problem.decisive}
    if not any(is_priced_in_lots(table, column, unit) for column, unit in asked.items()):
        for column, unit in asked.items():
            is_in_the_same_table = table.sheet.source_of(column.header) == table.sheet.source_of(lots)
            holds_money = is_money(unit) or names_money(column.header)
            if is_in_the_same_table and (holds_money or not (unit or names_a_resource(column.header))):
                text = f'prices are divided by "{lots}", but "{column.header}" is not, though it may be a price.'
                price = remedy("Divide it too", columns={f"{column.name}_price": column.header})
                yield doubt("column-without-a-place", text, *([] if holds_money else [price]), column=column.header)


@table_check
def no_match(data: TableData) -> Findings:
    """Ask about figures that a join leaves blank. Stock, orders and periods are exempt, since a blank there means 0."""
    table = data.table
    asked = set()
    for column in table.columns:
        lookup = table.sheet.lookups.get(column.header)
        matters = column.kind != "text" and (column.spec or column in data.decisive)
        if not lookup or not matters or column.name in (STOCK, ON_ORDER, PERIOD.name) or lookup.source in asked:
            continue
        has_a_default = any(default.name == column.name for default in table.defaults)
        rows = (lookup.row_numbers == 0) & ~column.filled
        if rows.any() and not has_a_default:
            names = values_among(table.headed(lookup.key, "").cells, rows)
            text = f'{lookup.source} has no row for {listing(names)}, so "{column.header}" is blank there.'
            asked.add(lookup.source)
            yield doubt("no-match", text, column=lookup.key, rows=table.numbers_of(rows))


@check
def counted_twice(problem: ProblemData) -> Findings:
    """Ask about a stock or a demand that a join gives, in full, to several rows that are stocked separately."""
    table = problem.table
    for column in [*table.named(STOCK, ON_ORDER, "demand"), *table.named(PERIOD.name)[:1]]:
        if lookup := table.sheet.lookups.get(column.header):
            rows = repeats(lookup.row_numbers) & (lookup.row_numbers > 0)
            rows &= column.filled & ~repeats_a_lookup(table, column, problem.keys.pool)
            if rows.any():
                yield about_counting_twice(table, rows, lookup.key, f'"{column.header}"', problem.keys.pool)


@check
def column_as_resource(problem: ProblemData) -> Findings:
    """Report a column that loses its usual meaning because it is limited or minimised as a resource."""
    for column in (column for column in problem.table.columns if column in problem.decisive):
        name = column_under_another_measure(column)
        if name and is_read_under(name, problem.keys.measure):
            text = f'The question uses "{column.header}" as a resource, so it is not read as {name}.'
            yield note("column-as-resource", text, column=column.header)
        elif column.name == SPARES and SPARES in map(identifier, problem.question.resources):
            text = f'"spares" here means column "{column.header}", which is added up for each unit like a cost.'
            aside = remedy("To count the spares instead, ignore the column", columns={"spares": ""})
            yield doubt("column-as-resource", text, aside, column=column.header)


@check
def default_without_effect(problem: ProblemData) -> Findings:
    """Warn of an entry in [defaults] that applies to no row."""
    table = problem.table
    for default in table.defaults:
        if default.name in table.sheet.additions.worked_in:
            continue
        if not table.takes_default(default.name).any():
            text = f"the default {default.header} = {default.cells[0]} applies to no row."
            if default.name in DEFAULTS_FOR_A_RATE:
                text += " It applies to failure rates, but every event has a probability."
            else:
                text += " An event with no row stays at one unit unless it has a price,"
                text += f" such as {key_text(defaults={'cost': 1})}."
            yield warning("default-without-effect", text, remedy("Drop the default", defaults={default.header: ""}))
            continue
        columns = [column for column in table.columns if (column.name, column.spec) == (default.name, default.spec)]
        is_full = bool(columns) and np.any([column.filled for column in columns], axis=0).all()
        if is_full or (default.name in SOURCES and not has_effect(table, problem.listed, default)):
            reason = f'column "{columns[0].header}" fills every row' if is_full else "every row has a rate"
            text = f"the default {default.header} = {default.cells[0]} applies to no row: {reason}."
            aside = [remedy("Set the column aside", columns={default.name: ""})] if is_full else []
            yield warning(
                "default-without-effect", text, remedy("Drop the default", defaults={default.header: ""}), *aside
            )


@check
def column_without_effect(problem: ProblemData) -> Findings:
    """Note each known column that applies only under another measure, or only with sites."""
    table = problem.table
    keys = problem.keys
    for column in (*table.columns, *table.defaults):
        if column in problem.decisive:
            continue
        name = column_under_another_measure(column)
        if name and name in unread_under(keys.measure) and column.filled.any():
            measures = " or ".join(measure.name for measure in MEASURES.values() if name not in unread_under(measure))
            text = f'"{column.header}" has no effect on the design. It applies only under the measure {measures}.'
            yield note("no-effect", text, column=column.header)
        elif not (column.spec or keys.sites or set(COLUMNS_FOR_SITES).isdisjoint(column.could_be(Certainty.SPELT))):
            text = f'"{column.header}" has no effect on the design. It applies only with the key sites.'
            yield note("no-effect", text, column=column.header)


@check
def cells_without_effect(problem: ProblemData) -> Findings:
    """Note the rows in which a life distribution's shape, an age or a dormant rate is not used."""
    table = problem.table
    parts = problem.listed
    has_a_shape = table.given(*SHAPES)
    uses_the_mean = has_a_shape & problem.keys.measure.is_long_run
    has_dormant_rate = parts.given["dormant_rate"]
    waits = rows_in_effect(table, parts, "dormant_rate")
    for rows, text in (
        (uses_the_mean, "In the long run only the mean life is used, and neither its shape nor an age"),
        ((parts.values[AGE] > 0) & ~has_a_shape, "age has no effect without a weibull_shape or gamma_shape"),
        (has_dormant_rate & ~waits, "dormant_rate has no effect where no unit waits"),
        (has_dormant_rate & waits & parts.given["dormant"], "dormant_rate is used in place of dormant"),
    ):
        if rows.any():
            yield note("no-effect", f"{text}: {table.describe(rows)}.", rows=table.numbers_of(rows))


@check
def mission_or_mixing_without_effect(problem: ProblemData) -> Findings:
    """Note a mission time that nothing uses, and the key `mixing` where no stage can mix parts."""
    table = problem.table
    keys = problem.keys
    has_a_mission = keys.mission or table.given("mission").any()
    if has_a_mission and keys.measure.is_long_run:
        yield note("no-effect", f"The mission time has no effect on {keys.measure.noun}, which is a long-run average.")
    elif has_a_mission and not (table.given(*TIMED).any() or table.sheet.additions.use_the_mission):
        text = "The mission time has no effect: every reliability is already given for the whole mission."
        yield note("no-effect", text)
    if keys.mixing and not problem.listed.mixes.any():
        yield note("no-effect", "mixing has no effect: no stage has two active parts to mix.")


@check
def columns_read(problem: ProblemData) -> Findings:
    """Note how each header was understood, and which columns are not used."""
    renamed = []
    unused = []
    for column, reading in zip(problem.table.columns, problem.columns, strict=True):
        if column.spec is PERIOD or (column.spec and column.header in problem.table.sheet.additions.headers):
            continue
        if reading.column not in (None, column.header):
            in_unit = f" in {reading.unit}" if reading.unit else ""
            renamed.append(f'"{column.header}" as {reading.column}{in_unit}')
        elif not reading.column and column.filled.any() and column.header not in problem.records.key_headers:
            unused.append(column.header or "(no header)")
    if renamed:
        yield note("columns-read", f"Columns read: {', '.join(renamed)}.")
    if unused:
        yield note("columns-unused", f"Columns not used in the model: {listing(unused, 40)}.")
