"""The table of parts: its rows, now that the columns are known. The others are skipped with a note, or warned about."""

import re
from collections.abc import Iterator
from functools import reduce

import numpy as np

from relmilp.common.arrays import Flags
from relmilp.diagnostics import Diagnostic, caution, note, remedy, warning
from relmilp.errors import InputError
from relmilp.problem.columns import (
    ALL_SOURCES,
    DEMAND_SD,
    MODE_LISTS,
    PARTS,
    PERIOD,
    POOL,
    STOCK,
    idle_under,
    is_part_number,
)
from relmilp.problem.demand import give_the_demands_unit
from relmilp.problem.history import set_aside_what_a_history_replaces
from relmilp.problem.keys import ProblemKeys
from relmilp.problem.outline import parent_rows
from relmilp.reader.rows import listed_rows, skip_or_keep
from relmilp.reader.sheet import Sheet
from relmilp.reader.table import Table
from relmilp.records.periods import period_columns
from relmilp.schema.columns import Column, ColumnSpec
from relmilp.schema.headers import is_label
from relmilp.schema.matcher import Matcher
from relmilp.stages.multi_site import COLUMNS_FOR_SITES
from relmilp.system.measures import AVAILABILITY

# For each kind of row that skip_rows can name: the code of its warning, and why counting it may be wrong.
_SUSPECTS = {
    "hidden": ("hidden-rows", "hidden, and counted like any other"),
    "struck-out": ("struck-out-rows", "struck out, and counted like any other"),
    "nameless": ("nameless-rows", "no name, as a total or a leftover would have, and counted as a part"),
    "parents": ("parent-rows", "an assembly with its parts indented under it, and both are counted"),
}
_WORKING_TIME = re.compile(r"(?i)(work(ing)?|business)[ _-]?days?|(arbeits|werk)tag")


def as_parts_table(sheet: Sheet, keys: ProblemKeys, matcher: Matcher | None = None) -> Table:
    """With every row of the sheet, and with the columns that keys such as `stock` and `pool` point to."""
    # With skip_unrated, a row with no rate never fails, whatever a column of this name says of it.
    idle = idle_columns(keys) | ({"availability"} if keys.skip_unrated else set()).difference(keys.columns)
    matcher = matcher or Matcher(PARTS, idle, keys.resource_names, _pointed_to(sheet, keys))
    table = Table(sheet, matcher, keys)
    if keys.history:
        set_aside_what_a_history_replaces(table)
    for column in table.named(DEMAND_SD):
        give_the_demands_unit(table, column)
    if keys.stock:
        if (column := table.headed(keys.stock, "stock")).spec:
            aside = remedy("Set that reading aside", columns={column.name: ""})
            text = f'stock: column "{column.header}" is read as {column.name}.'
            raise InputError(text, "ambiguous-column", aside, column=column.header)
        table.reassign(column, STOCK)
    if keys.pool and not (column := table.headed(keys.pool, "pool")).spec:
        table.reassign(column, POOL)
    # Typed rows with two keys for the name are a slip, unless one holds part numbers.
    names = [column for column in table.columns if PARTS.name_of(column.header) == "part"] if sheet.is_inline else []
    is_excused = "part" in table.mapped or any(is_part_number(c.header) or c.header == keys.pool for c in names)
    if not is_excused and any(other.cells.values != names[0].cells.values for other in names):
        raise table.ambiguity("part", names)
    refuse_working_days(table, "lead_time", "replacement_time", "local_repair_time", "mttr", "demand")
    return table


def idle_columns(keys: ProblemKeys) -> set[str]:
    """The columns of the schema that this question does not read."""
    if keys.sites:
        # Each site has its availability, whatever the measure.
        return idle_under(AVAILABILITY)
    return idle_under(keys.measure) | {column.name for column in COLUMNS_FOR_SITES}


def refuse_working_days(table: Table, *names: str) -> None:
    for column in table.named(*names):
        if _WORKING_TIME.search(column.header):
            reason = "working days leave out weekends, in which parts fail too"
            advice = "Convert them to calendar days: with a five-day week, times 1.4."
            raise InputError(
                f'{table.sheet.source}, column "{column.header}": {reason}. {advice}', "bad-unit", column=column.header
            )


def _pointed_to(sheet: Sheet, keys: ProblemKeys) -> dict[int, ColumnSpec]:
    has_periods = keys.history and keys.history.columns
    specs = dict.fromkeys(period_columns(sheet, keys.history).indices, PERIOD) if keys.history and has_periods else {}
    for name, header in keys.pointers.items():
        if (taken := specs.setdefault(sheet.find(header, name), PARTS.specs[name])).name != name:
            raise InputError(f'{name} and {taken.name} both point to column "{header}". Keep one.', "bad-key")
    return specs


def table_of_parts(sheet: Sheet, keys: ProblemKeys, matcher: Matcher | None = None) -> Table:
    """With only the rows that are parts."""
    sheet = _without_numbered_rows(sheet, keys)
    table = as_parts_table(sheet, keys, matcher)
    selection = _Selection(table, keys)
    diagnostics = list(selection.sort())
    if selection.is_skipped.any():
        return as_parts_table(sheet.without(selection.is_skipped, diagnostics), keys, matcher)
    table.diagnostics += diagnostics
    return table


def _without_numbered_rows(sheet: Sheet, keys: ProblemKeys) -> Sheet:
    skip = keys.skip_rows
    keep = keys.keep_rows
    numbers = sheet.row_numbers
    if both := [*sorted(set(skip.numbers) & set(keep.numbers)), *sorted(skip.kinds & keep.kinds)]:
        raise InputError(f"skip_rows and keep_rows both name {both[0]}. Take it out of one.", "bad-key")
    for key, choice in (("skip_rows", skip), ("keep_rows", keep)):
        for run in choice.runs:
            if numbers.searchsorted(run.start) >= numbers.searchsorted(run.stop):
                advice = f"Give a number from {numbers[0]} to {numbers[-1]}, as your editor shows it."
                raise InputError(f"{key}: {sheet.source} has no row {run.start} under its header. {advice}", "bad-key")
    if not (is_skipped := np.isin(numbers, skip.numbers)).any():
        return sheet
    text = f"Skipped {listed_rows(numbers[is_skipped])}, as skip_rows asks."
    return sheet.without(is_skipped, [note("rows-skipped", text, rows=numbers[is_skipped])])


class _Selection:
    def __init__(self, table: Table, keys: ProblemKeys) -> None:
        self._table = table
        self._keys = keys
        self._is_kept = np.isin(table.sheet.row_numbers, keys.keep_rows.numbers)
        self._is_rated = table.given(*ALL_SOURCES, *MODE_LISTS, "availability", *["lead_time"] * bool(keys.history))
        self.is_skipped = np.zeros(table.size, np.bool_)

    def sort(self) -> Iterator[Diagnostic]:
        """Marks the rows to skip, and says what was done and what is in doubt."""
        table = self._table
        keys = self._keys
        yield from self._skip_headings()
        counts = [table.rough_numbers(column) for column in table.named("quantity")]
        quantity = reduce(np.fmax, map(np.abs, counts)) if counts else np.ones(table.size)
        yield from self._skip(quantity == 0, "the quantity is 0")
        for column in table.named(STOCK.name) if keys.pool else ():
            if (rows := self.is_skipped & (quantity == 0) & (table.rough_numbers(column) > 0)).any():
                text = "skipped, so its stock is in no pool. Move the stock to a row whose quantity is not 0."
                yield caution(
                    "stock-left-out",
                    f"{table.describe(rows)}: {text}",
                    column=column.header,
                    rows=table.numbers_of(rows),
                )
        is_parent = np.isin(np.arange(table.size), parent_rows(table))
        suspects = self._suspects() | {"parents": is_parent}
        for kind in sorted(keys.skip_rows.kinds):
            none = note("no-effect", f"skip_rows asks for {kind} rows, and there are none to skip.")
            yield from list(self._skip(suspects[kind], f"{kind}, as skip_rows asks")) or [none]
        # A parent with no rate of its own is not counted twice.
        for kind, rows in (suspects | {"parents": is_parent & self._is_rated}).items():
            if kind not in keys.keep_rows.kinds and (rows := self._undecided(rows)).any():
                code, reason = _SUSPECTS[kind]
                yield warning(
                    code, f"{table.describe(rows)}: {reason}.", *skip_or_keep(kind), rows=table.numbers_of(rows)
                )
        if (rows := is_parent & (quantity > 1)).any():
            text = (
                "the parts under it are not multiplied by its quantity. Give each part's quantity in the whole system."
            )
            header = table.named("quantity")[0].header
            yield caution(
                "assembly-not-multiplied", f"{table.describe(rows)}: {text}", column=header, rows=table.numbers_of(rows)
            )

    def _undecided(self, rows: Flags) -> Flags:
        return rows & ~self._is_kept & ~self.is_skipped

    def _skip(self, rows: Flags, reason: str) -> Iterator[Diagnostic]:
        if (rows := self._undecided(rows)).any():
            self.is_skipped |= rows
            yield note(
                "rows-skipped", f"Skipped {self._table.describe(rows)}: {reason}.", rows=self._table.numbers_of(rows)
            )

    def _suspects(self) -> dict[str, Flags]:
        table = self._table
        numbers = self._table.sheet.row_numbers
        # A remark that is struck out says nothing about its row.
        struck = [number for column in table.named("part", "quantity", *ALL_SOURCES) for number in column.cells.struck]
        is_named = table.given("part", "stage")
        return {
            "hidden": np.isin(numbers, list(table.sheet.hidden_rows)),
            "struck-out": np.isin(numbers, struck),
            "nameless": ~is_named & (is_named.any() and not table.sheet.is_inline),
        }

    def _skip_headings(self) -> Iterator[Diagnostic]:
        """Rows with a title and no data, above a part. Any of them may be a part whose data are missing."""
        table = self._table
        is_rated = self._is_rated
        if table.sheet.is_inline or is_rated.all() or not is_rated.any():
            return
        data = [column.filled for column in table.columns if _holds_data(column)]
        is_bare = ~np.any(data, axis=0) & (np.sum([column.filled for column in table.columns], axis=0) <= 2)
        is_bare[np.flatnonzero(is_rated)[-1] :] = False
        is_plain = is_bare & ~table.given("part") & bool(table.named("part"))
        if not all(_is_styled(table, row) for row in np.flatnonzero(is_rated)[:20].tolist()):
            is_plain[[row for row in np.flatnonzero(is_bare).tolist() if _is_styled(table, row)]] = True
        # With one column of data, a part whose rate is missing looks just the same as a heading, and is refused.
        may_be_headings = is_bare & (len(data) > 1)
        # Headings come several at a time, with the first at the top. One alone there may be a part, such as "HVAC".
        if may_be_headings[0] and (is_bare[:-1] & ~is_bare[1:]).sum() > 1:
            is_plain = is_bare
        elif may_be_headings[0] and table.given("part")[0]:
            is_plain[0] = False
        yield from self._skip(is_plain, "a section heading")
        if self._keys.skip_unrated:
            yield from self._skip(may_be_headings, "a name and no data, so a section heading")
        elif (rows := self._undecided(may_be_headings)).any():
            self.is_skipped |= rows
            text = f"{table.describe(rows)}: a name and no data, so it was skipped as a section heading."
            numbers = table.numbers_of(rows)
            yield warning(
                "heading-or-part", f"{text} If it is a part, give its rate.", skip_or_keep(numbers)[0], rows=numbers
            )


def _holds_data(column: Column) -> bool:
    if column.spec:
        return column.kind != "text"
    is_an_outline = column.name in ("level", "pos", "position", "wbs")
    return bool(column.name) and not is_an_outline and not is_label(column.name) and column.cells.is_mostly_numbers


def _is_styled(table: Table, row: int) -> bool:
    texts = [cell for column in table.columns if isinstance(cell := column.cells[row], str)]
    return any(text.endswith(":") or (text.isupper() and len(text) > 3) for text in texts)
