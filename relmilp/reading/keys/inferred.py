"""Inferring the keys that the tables make evident: sheets, joins, a history, a measure and a pool."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags
from relmilp.common.errors import InputError
from relmilp.model.measures import AVAILABILITY, FILL_RATE
from relmilp.model.stages import multi_site
from relmilp.notation.column_spec import Column
from relmilp.notation.names import displayed_names
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import DEMAND, MODE_LISTS, PARTS, is_part_number
from relmilp.reading.parts.pools import is_a_key
from relmilp.reading.parts.typed_rows import declaration_of, typed_sheet
from relmilp.reading.records.all_tables import Gatherer, Records, UsableTables, empty_parts_table
from relmilp.reading.records.find_key_columns import NAMES_A_PART
from relmilp.reading.records.sheet_roles import known_columns
from relmilp.reading.table.table import Table

# With any of these, a table can be about a mission though the problem gives none.
_OF_A_MISSION = {"reliability", "unreliability", "mission", *MODE_LISTS}
SAYS_SITE = re.compile(
    r"(site|base|plant|warehouse|whse|wh|store(room)?|station|depot|branch|vessel|facility|werk|standort|lager)(_(name|code|id|no|number))?"
)


def gather_records(parts: object, given: Mapping[str, Any]) -> Records:
    """Open all of a problem's tables, and infer the keys that they make evident.

    Raises InputError if one cannot be read.
    """
    gatherer, keys, scope, is_measure_open = _prepared(parts, given)
    records = gatherer.records(keys.sites, scope, keys.open_psa)
    of_the_frame = {
        name: value for name, value in declaration_of(parts).get("keys", {}).items() if given.get(name) is None
    }
    records = replace(records, inferred_keys={**of_the_frame, **records.inferred_keys})
    has_demand = "history" in records.inferred_keys or DEMAND in _named(keys) | known_columns(records.sheet, PARTS)
    if is_measure_open and (records.sites or has_demand):
        measure = AVAILABILITY if records.sites else FILL_RATE
        return replace(records, inferred_keys={"measure": measure.name, **records.inferred_keys})
    return records


def keys_inferred_so_far(parts: object, given: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that the tables make evident, up to the first table that cannot be read."""
    inferred: dict[str, Any] = {}
    with suppress(InputError):
        gatherer, keys, scope, _ = _prepared(parts, given)
        inferred = gatherer.inferred
        gatherer.records(keys.sites, scope, keys.open_psa)
    return inferred


def _named(keys: ProblemKeys) -> set[str]:
    return set(map(PARTS.name_of, [*keys.columns, *keys.defaults]))


def _prepared(parts: object, given: Mapping[str, Any]) -> tuple[Gatherer, ProblemKeys, UsableTables, bool]:
    """Open the parts table. Also returns the keys, the tables that they can use, and whether the measure is open."""
    keys = ProblemKeys.read(given)
    source = empty_parts_table(keys.open_psa[0]) if parts is None else typed_sheet(parts, keys) or parts
    gatherer = Gatherer(source, PARTS, keys, given)
    named = known_columns(gatherer.parts_as_read, PARTS) | _named(keys)
    implies_a_measure = given.get("measure") is not None or keys.mission or keys.structure is not None
    is_measure_open = not implies_a_measure and named.isdisjoint(_OF_A_MISSION)
    scope = UsableTables(
        is_long_run=is_measure_open or keys.measure.is_long_run,
        takes_sites=(is_measure_open or keys.measure in multi_site.MODEL.measures) and not keys.history,
        excludes_a_history=bool(keys.demand_sd or keys.columns.get(DEMAND) or keys.demand_per == "system"),
    )
    return gatherer, keys, scope, is_measure_open


def checked_keys(records: Records, given: Mapping[str, Any]) -> ProblemKeys:
    """The checked keys of a problem: those `given`, and those inferred from its tables."""
    return ProblemKeys.read({**given, **records.inferred_keys})


def part_key(table: Table, records: Records) -> Column | None:
    """The column of part numbers, if any: the one that other tables are matched on, or else one headed as such."""
    columns = [column for column in table.columns if column.filled.any()]
    of_a_ledger = [column for column in columns if records.ledger and column.header == records.ledger.key]
    join_keys = [column for column in columns if column.header in records.key_headers]
    joined_on = [column for column in join_keys if NAMES_A_PART.search(column.header.lower())]
    by_header = [column for column in columns if is_part_number(column.header)]
    return next(iter(of_a_ledger or joined_on or by_header), None)


def repeated_rows(column: Column, among: Flags) -> Flags:
    """Which of the rows `among` have the same value in this column as another of those rows."""
    if among.sum() < 2 or not column.cells.has_repeats:
        return np.zeros(len(among), np.bool_)
    keys, key_of_row = np.unique(displayed_names(column.cells), return_inverse=True)
    is_shared = (np.bincount(key_of_row, among) > 1) & [is_a_key(key) for key in keys.tolist()]
    return np.asarray(among & is_shared[key_of_row])


def site_column(table: Table, key: Column, rows: Flags) -> Column | None:
    """The column, if any, that puts the rows of one part number at several sites, each with its own store."""
    places = np.flatnonzero(rows).tolist()
    for column in table.columns:
        if not column.spec and SAYS_SITE.fullmatch(column.name):
            parts_at_sites = {(key.cells[row], column.cells[row]) for row in places}
            if len(parts_at_sites) > len({key.cells[row] for row in places}):
                return column
    return None


def evident_pool(table: Table, keys: ProblemKeys, records: Records, is_spares: Flags) -> str | None:
    """The header of the part numbers, if several spares rows have the same one and should share a stock."""
    # Alternatives, a structure and constraints go by the rows' own names, which a pool would replace.
    names_the_rows = table.given("stage").any() or keys.structure is not None or keys.constraints
    if names_the_rows or not is_spares.any():
        return None
    key = part_key(table, records)
    if key is None:
        return None
    rows = repeated_rows(key, is_spares)
    return key.header if rows.any() and not site_column(table, key, rows) else None
