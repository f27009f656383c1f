"""Each row's demand and its lumpiness: from the table's own columns, or from a history."""

from dataclasses import replace

import numpy as np

from relmilp.common.arrays import Flags, Floats
from relmilp.common.diagnostics import key_text, note, remedy
from relmilp.common.errors import InputError
from relmilp.model.demand.history import LARGEST_RATIO, DemandHistory
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import span_in_words
from relmilp.notation.units import is_a_unit_of_count
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import DEMAND, DEMAND_SD
from relmilp.reading.parts.pools import first_rows_of_pools, repeats_a_lookup
from relmilp.reading.table.table import Table


def read_demand(table: Table, keys: ProblemKeys, history: DemandHistory | None, displaces: Flags) -> Floats:
    """Each row's demand per hour, for the whole fleet. `displaces` marks the rows that give a failure rate as well.

    A pool adds up its rows, so a figure for the whole pool goes to its first row alone.
    """
    if history:
        demand = np.zeros(table.size)
        demand[np.unique(history.stage_of_row, return_index=True)[1]] = history.rate
        return demand
    for column in table.origins(DEMAND):
        # Nobody counts demand by the hour, so the usual reading of a bare rate would be thousands of times out.
        if column.lacks_unit.any():
            text = f'{table.sheet.source}: the demand in "{column.header}" has no unit of time.'
            text += ' A header such as "Demand per year" would give one.'
            units = [
                remedy("Read it per year", units={DEMAND: "1/y"}),
                remedy("Read it per month", units={DEMAND: "1/month"}),
            ]
            raise InputError(text, "bad-unit", *units, column=column.header)
    if displaces.any():
        text = f"The demand is used in place of the row's rate, duty_cycle and k_factor: {table.describe(displaces)}."
        aside = remedy("To use the rates, set the demand aside", columns={DEMAND: ""})
        table.diagnostics.append(note("column-displaced", text, aside, rows=table.numbers_of(displaces)))
    demand = table.values(DEMAND) * (keys.systems if keys.demand_per == "system" else 1)
    for column in table.named(DEMAND):
        demand = np.where(repeats_a_lookup(table, column, keys.pool), 0, demand)
    return demand


def give_the_demands_unit(table: Table, deviations: Column) -> None:
    """Give a column of standard deviations the demand's unit of time, unless it names one of its own."""
    demands = table.origins(DEMAND)
    if not demands:
        raise InputError(
            f"demand_sd is the spread of a demand, and {table.sheet.source} has no demand column.", "bad-key"
        )
    # In "Std dev (24 months)" the span is how long the demand was observed, and not a unit.
    has_a_span = not deviations.is_unit_given and span_in_words(deviations.header).unit
    if not deviations.unit or is_a_unit_of_count(deviations.unit) or has_a_span:
        with_unit = replace(deviations, unit=demands[0].unit, cell_units=demands[0].cell_units)
        table.columns[table.columns.index(deviations)] = with_unit


def measured_ratio(table: Table, history: DemandHistory | None, pool: str | None) -> Floats:
    """Each row's variance-to-mean ratio from its history or its standard deviation. NaN where it has neither."""
    if history:
        return history.ratio[history.stage_of_row]
    columns = table.named(DEMAND_SD)
    if not columns:
        return np.broadcast_to(np.nan, table.size)
    column = columns[0]
    example = key_text(units={DEMAND_SD: "1/month"})
    text = f"has no unit of time, and nor has the demand's header. Give one, such as {example}."
    table.refuse("bad-unit", column.lacks_unit, column, text)
    text = "is the spread of a demand, but the row has no demand. Give the demand too."
    table.refuse("missing-value", column.filled & ~table.given(DEMAND), column, text)
    text = "gives the spread of a row that has a variance_to_mean too. Keep one."
    table.refuse("columns-disagree", column.filled & table.given("variance_to_mean", default=False), column, text)
    # The deviation as written is in units; as a value it is per hour, like the demand.
    variance = table.rough_numbers(column) * table.values(DEMAND_SD)
    demand = table.values(DEMAND)
    # The demands of a pool are taken as independent, so their variances add.
    first = first_rows_of_pools(table, pool)
    is_counted = column.filled & ~repeats_a_lookup(table, column, pool)
    variances = np.bincount(first, np.where(is_counted, variance, 0))[first]
    demands = np.bincount(first, np.where(is_counted, demand, 0))[first]
    ratio = np.divide(variances, demands, np.ones(table.size), where=demands > 0)
    ratio = np.where(column.filled, np.maximum(ratio, 1), np.nan)
    text = f"gives a variance over the limit of {LARGEST_RATIO:,} times the mean. Count in a larger unit."
    table.refuse("too-large", ratio > LARGEST_RATIO, column, text)
    return np.minimum(ratio, LARGEST_RATIO)
