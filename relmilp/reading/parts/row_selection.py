"""Choosing the rows of the table that are parts. Headings, assemblies and the like are skipped or asked about."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, ask, doubt, note, remedy
from relmilp.common.errors import InputError
from relmilp.model.measures import AVAILABILITY
from relmilp.model.stages.multi_site import COLUMNS_FOR_SITES
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column, ColumnSpec
from relmilp.notation.headers import RESOURCE_TRANSLATIONS, identifier, is_label, names_money
from relmilp.notation.units import folded
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import (
    ALL_SOURCES,
    DEMAND,
    DEMAND_SD,
    MODE_LISTS,
    PARTS,
    PERIOD,
    POOL,
    STOCK,
    is_part_number,
    unread_under,
)
from relmilp.reading.parts.demand import give_the_demands_unit
from relmilp.reading.parts.history import set_aside_what_a_history_replaces
from relmilp.reading.parts.indented_lists import TOP, parents_of_rows
from relmilp.reading.records.other_tables import with_only
from relmilp.reading.records.period_columns import period_columns
from relmilp.reading.table.header_matching import Matcher
from relmilp.reading.table.rows import listed_rows, skip_or_keep
from relmilp.reading.table.sheet import Sheet
from relmilp.reading.table.table import Table

# For each kind of row that may not be a part: the code of its question, and what is in doubt.
_SUSPECTS = {
    "hidden": ("hidden-rows", "hidden, by hand or by a filter"),
    "nameless": ("nameless-rows", "no name, so perhaps a total or a leftover"),
    "parents": ("parent-rows", "an assembly with a rate of its own, which may already include the parts under it"),
}
_SAYS_IN_ALL = re.compile(r"(?i)total|system|ext(\.|ended|\b)|gesamt")
_WORKING_TIME = re.compile(r"(?i)(work(ing)?|business)[ _-]?days?|(arbeits|werk)tag")


def as_parts_table(sheet: Sheet, keys: ProblemKeys, matcher: Matcher | None = None) -> Table:
    """Match a sheet's headers to the columns of a parts table, keeping every row."""
    idle = idle_columns(keys)
    # With skip_unrated, a row with no rate never fails, whatever its availability says.
    if keys.skip_unrated and "availability" not in keys.columns:
        idle |= {"availability"}
    matcher = matcher or Matcher(PARTS, idle, keys.resource_names, _period_specs(sheet, keys))
    table = Table(sheet, matcher, keys)
    if keys.history:
        set_aside_what_a_history_replaces(table)
    for column in table.named(DEMAND_SD):
        give_the_demands_unit(table, column)
    for column in table.named(STOCK):
        known = PARTS.likeliest(column.header)
        if known and known.spec.role == "source":
            text = f'stock: column "{column.header}" is read as {known.spec.name}. Name another column.'
            raise InputError(text, "ambiguous-column", column=column.header)
    if keys.pool:
        column = table.headed(keys.pool, "pool")
        if not column.spec:
            table.reassign(column, POOL)
    if sheet.is_inline:
        _require_one_key_for_the_name(table, keys.pool)
    refuse_working_days(table, "lead_time", "replacement_time", "local_repair_time", "mttr", "demand")
    return table


def _require_one_key_for_the_name(table: Table, pool: str | None) -> None:
    """Refuse typed rows that give a part two different names, unless one of them is a part number."""
    names = [column for column in table.columns if PARTS.name_of(column.header) == "part"]
    has_part_numbers = any(is_part_number(column.header) or column.header == pool for column in names)
    if "part" in table.mapped or has_part_numbers:
        return
    if any(column.cells.values != names[0].cells.values for column in names):
        raise table.ambiguity("part", names)


def idle_columns(keys: ProblemKeys) -> frozenset[str]:
    """The names of the parts table's columns that are not read under this problem's measure and sites."""
    if keys.sites:
        # Each site has its availability, whatever the measure.
        return unread_under(AVAILABILITY)
    return unread_under(keys.measure) | {column.name for column in COLUMNS_FOR_SITES}


def refuse_working_days(table: Table, *names: str) -> None:
    """Raise InputError if one of these columns is in working days, since parts fail on calendar days."""
    for column in table.named(*names):
        if _WORKING_TIME.search(column.header):
            reason = "working days leave out weekends, in which parts fail too"
            advice = "Convert them to calendar days: with a five-day week, multiply by 1.4."
            raise InputError(
                f'{table.sheet.source}, column "{column.header}": {reason}. {advice}', "bad-unit", column=column.header
            )


def _period_specs(sheet: Sheet, keys: ProblemKeys) -> dict[int, ColumnSpec]:
    if keys.history and keys.history.columns:
        return dict.fromkeys(period_columns(sheet, keys.history).indices, PERIOD)
    return {}


def asked_columns(table: Table, keys: ProblemKeys) -> list[Column]:
    """The columns that the question names as resources, judged by their headers alone."""
    names = keys.resource_names
    names |= {word for name in names for word in RESOURCE_TRANSLATIONS.get(name, "").split()}
    free = [column for column in table.columns if column.name and not column.spec]
    if keys.budget is not None:
        names |= {column.name for column in free if names_money(column.header)}
    return [column for column in free if not names.isdisjoint([folded(column.name), identifier(column.header)])]


def unpriced_rows(table: Table, asked: list[Column]) -> Flags:
    """Which rows are 0 or blank in all the `asked` columns, so that their units are free. None is if all would be."""
    is_free = np.full(table.size, bool(asked))
    for column in asked:
        is_free &= (table.rough_numbers(column) == 0) | ~column.filled
    return np.asarray(is_free & (not is_free.all()))


def duplicate_rows(table: Table) -> Flags:
    """Which rows repeat an earlier row, cell for cell."""
    rows = zip(*(map(str, cells.values) for cells in table.sheet.columns), strict=True)
    first: dict[tuple[str, ...], int] = {}
    return np.array([first.setdefault(cells, row) != row for row, cells in enumerate(rows)])


def table_of_parts(sheet: Sheet, keys: ProblemKeys, matcher: Matcher | None = None) -> Table:
    """The parts table with only the rows that are parts, and each quantity multiplied out for the whole system."""
    table = as_parts_table(sheet, keys, matcher)
    is_flat = sheet.is_inline or (keys.indented is False and "parents" not in keys.skip_rows.kinds)
    parents = None if is_flat else parents_of_rows(table)
    assemblies = []
    orphans = []
    if parents is not None:
        sheet = sheet if keys.indented is False else _with_quantities_multiplied(table, parents)
        assemblies = table.numbers_of(np.unique(parents[parents != TOP])).tolist()
        is_under_a_struck_row = _product_above(parents, np.where(_struck_out(table), 0.0, 1.0)) == 0
        orphans = table.numbers_of(is_under_a_struck_row).tolist()
    sheet = _with_only(_without_numbered_rows(sheet, keys), keys)
    table = table if sheet is table.sheet else as_parts_table(sheet, keys, matcher)
    selection = _RowSelection(table, keys, np.isin(sheet.row_numbers, assemblies))
    diagnostics = [*selection.classify(), *selection.about_orphans(np.isin(sheet.row_numbers, orphans))]
    if selection.is_skipped.any():
        return as_parts_table(sheet.without(selection.is_skipped, diagnostics), keys, matcher)
    table.diagnostics += diagnostics
    return table


def _with_only(sheet: Sheet, keys: ProblemKeys) -> Sheet:
    """The sheet with only the rows that the key `only` keeps.

    An entry for a joined column was applied to its own table.
    """
    own_headers = {identifier(header) for header in sheet.headers if header not in sheet.lookups}
    return with_only(
        sheet, {header: values for header, values in keys.only.items() if identifier(header) in own_headers}
    )


def _struck_out(table: Table) -> Flags:
    """Which rows have their name, quantity or rate struck out. A struck-out remark does not count."""
    struck = [number for column in table.named("part", "quantity", *ALL_SOURCES) for number in column.cells.struck]
    return np.isin(table.sheet.row_numbers, struck)


def _product_above(parents: Ints, factors: Floats) -> Floats:
    """For each row, the product of the `factors` of all the assemblies above it."""
    product = np.ones(len(parents))
    above = parents
    while (above != TOP).any():
        product *= np.where(above == TOP, 1, factors[above])
        above = np.where(above == TOP, TOP, parents[above])
    return product


def _with_quantities_multiplied(table: Table, parents: Ints) -> Sheet:
    """The table's sheet, with each quantity multiplied by those of the assemblies above it.

    Nothing is multiplied under a header such as "Total qty", or in relmilp's own output.
    """
    sheet = table.sheet
    columns = table.named("quantity")
    if len(columns) != 1 or _SAYS_IN_ALL.search(columns[0].header) or "Recommended units" in sheet.headers:
        return sheet
    quantity = table.numbers("quantity")
    factor = _product_above(parents, np.nan_to_num(quantity, nan=1))
    rows = (factor != 1) & ~np.isnan(quantity)
    if not rows.any():
        return sheet
    cells = list(columns[0].cells.values)
    for row, total in zip(np.flatnonzero(rows).tolist(), (quantity * factor)[rows].tolist(), strict=True):
        cells[row] = int(total) if total.is_integer() else total
    all_columns = list(sheet.columns)
    all_columns[table.columns.index(columns[0])] = Cells(cells, like=columns[0].cells)
    text = f"The list is indented, so quantities multiply down its levels: {table.describe(rows)}."
    flat = remedy("Use each quantity as written", indented=False)
    multiplied = note("quantities-multiplied", text, flat, column=columns[0].header, rows=table.numbers_of(rows))
    return replace(sheet, columns=all_columns, diagnostics=[*sheet.diagnostics, multiplied])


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
    is_skipped = np.isin(numbers, skip.numbers)
    if not is_skipped.any():
        return sheet
    text = f"Skipped {listed_rows(numbers[is_skipped])}, as skip_rows asks."
    return sheet.without(is_skipped, [note("rows-skipped", text, rows=numbers[is_skipped])])


class _RowSelection:
    """Decides which rows of a table to skip, and records that in `is_skipped`."""

    def __init__(self, table: Table, keys: ProblemKeys, is_an_assembly: Flags) -> None:
        self._table = table
        self._is_an_assembly = is_an_assembly
        self._keys = keys
        self._is_kept = np.isin(table.sheet.row_numbers, keys.keep_rows.numbers)
        of_a_part = [*ALL_SOURCES, *MODE_LISTS, "availability"]
        if keys.history:
            of_a_part.append("lead_time")
        self._is_rated = table.given(*of_a_part)
        self.is_skipped = np.zeros(table.size, np.bool_)

    def classify(self) -> Iterator[Diagnostic]:
        """Mark the rows to skip.

        Yields a note for each reason, and a question for each kind of row that is in doubt.
        """
        table = self._table
        keys = self._keys
        suspects = self._suspects()
        if "struck-out" not in keys.keep_rows.kinds:
            yield from self._skip(suspects["struck-out"], "struck out")
        yield from self._skip(self._is_an_assembly & ~self._has_its_own_rate(), "an assembly, with no rate")
        yield from self._skip_headings()
        counts = [table.rough_numbers(column) for column in table.named("quantity")]
        quantity = reduce(np.fmax, map(np.abs, counts)) if counts else np.ones(table.size)
        yield from self._about_demand_with_no_units(quantity == 0)
        yield from self._skip(quantity == 0, "the quantity is 0")
        if keys.pool:
            yield from self._about_skipped_stock(self.is_skipped & (quantity == 0))
        for kind in sorted(keys.skip_rows.kinds - {"struck-out"}):
            if kind == "repeated":
                rows = duplicate_rows(table)
            elif kind == "unpriced":
                rows = unpriced_rows(table, asked_columns(table, keys))
            else:
                rows = suspects[kind]
            if self._undecided(rows).any():
                yield from self._skip(rows, f"{kind}, as skip_rows asks")
            else:
                yield note("no-effect", f"skip_rows asks for {kind} rows, and there are none to skip.")
        for kind, (code, reason) in _SUSPECTS.items():
            rows = self._undecided(suspects[kind])
            if kind not in keys.keep_rows.kinds and rows.any():
                yield self._question_about(rows, kind, code, reason)

    def _about_skipped_stock(self, skipped: Flags) -> Iterator[Diagnostic]:
        table = self._table
        for column in table.named(STOCK):
            rows = skipped & (table.rough_numbers(column) > 0)
            if rows.any():
                text = f"{table.describe(rows)}: skipped, so its stock is not counted in any pool."
                text += " Move the stock to a row whose quantity is not 0."
                yield doubt("stock-left-out", text, column=column.header, rows=table.numbers_of(rows))

    def _about_demand_with_no_units(self, has_none: Flags) -> Iterator[Diagnostic]:
        """Ask about rows with a demand and a quantity of 0.

        In a stores list that may be an empty shelf, which needs stock.
        """
        table = self._table
        demands = [table.rough_numbers(column) > 0 for column in table.named(DEMAND, PERIOD.name) if has_none.any()]
        rows = self._undecided(has_none & np.any(demands, axis=0))
        if rows.any():
            header = table.named("quantity")[0].header
            numbers = table.numbers_of(rows)
            answers = [] if table.named(STOCK) else [remedy("Read it as the stock", stock=header)]
            answers += [remedy("Leave the column out", columns={"quantity": ""}), skip_or_keep(numbers)[0]]
            text = f'{table.describe(rows)}: "{header}" is 0, so none would be fitted, but there is a demand.'
            yield ask("quantity-blank", text, *answers, column=header, rows=numbers)

    def about_orphans(self, rows: Flags) -> Iterator[Diagnostic]:
        """Ask about these rows, which are under an assembly that is struck out."""
        rows = self._undecided(rows)
        if "struck-out" not in self._keys.keep_rows.kinds and rows.any():
            numbers = self._table.numbers_of(rows)
            text = f"{self._table.describe(rows)}: under an assembly that is struck out."
            yield ask("parent-rows", text, *skip_or_keep(numbers), rows=numbers)

    def _question_about(self, rows: Flags, kind: str, code: str, reason: str) -> Diagnostic:
        skip, count = skip_or_keep(kind)
        answers = [skip, count]
        if kind == "parents":
            answers.append(remedy("If the list is not indented at all, say so", indented=False))
        if kind == "parents" and self._keys.measure.is_long_run:
            reason = "an assembly that is repaired with the parts under it, which is not supported"
            answers.remove(count)
        return ask(code, f"{self._table.describe(rows)}: {reason}.", *answers, rows=self._table.numbers_of(rows))

    def _has_its_own_rate(self) -> Flags:
        """Which rows have a rate above 0. An assembly with none may have a blank, 0 or a dash."""
        rates = [self._table.rough_numbers(column) > 0 for column in self._table.named(*ALL_SOURCES)]
        return np.any(rates, axis=0) if rates and not self._keys.history else self._is_rated

    def _undecided(self, rows: Flags) -> Flags:
        return rows & ~self._is_kept & ~self.is_skipped

    def _skip(self, rows: Flags, reason: str) -> Iterator[Diagnostic]:
        rows = self._undecided(rows)
        if rows.any():
            self.is_skipped |= rows
            text = f"Skipped {self._table.describe(rows)}: {reason}."
            yield note("rows-skipped", text, rows=self._table.numbers_of(rows))

    def _suspects(self) -> dict[str, Flags]:
        table = self._table
        numbers = self._table.sheet.row_numbers
        is_named = table.given("part", "stage")
        return {
            "hidden": np.isin(numbers, list(table.sheet.hidden_rows)),
            "struck-out": _struck_out(table),
            "parents": self._is_an_assembly,
            "nameless": ~is_named & (is_named.any() and not table.sheet.is_inline),
        }

    def _skip_headings(self) -> Iterator[Diagnostic]:
        """Skip the rows above a part that have a title and no data.

        Ask if they could be parts whose data are missing.
        """
        table = self._table
        is_rated = self._is_rated
        if table.sheet.is_inline or is_rated.all() or not is_rated.any():
            return
        data = [column.filled for column in table.columns if _holds_data(column)]
        is_bare = ~np.any(data, axis=0) & (np.sum([column.filled for column in table.columns], axis=0) <= 2)
        is_bare[np.flatnonzero(is_rated)[-1] :] = False
        is_a_heading = is_bare & ~table.given("part") & bool(table.named("part"))
        if not all(_is_styled_as_a_heading(table, row) for row in np.flatnonzero(is_rated).tolist()):
            is_a_heading[[row for row in np.flatnonzero(is_bare).tolist() if _is_styled_as_a_heading(table, row)]] = (
                True
            )
        # With one column of data, a part whose rate is missing looks just the same as a heading, and is refused.
        may_be_headings = is_bare & (len(data) > 1)
        # Headings come several at a time, with the first at the top. One alone there may be a part, such as "HVAC".
        if may_be_headings[0] and (is_bare[:-1] & ~is_bare[1:]).sum() > 1:
            is_a_heading = is_bare
        elif may_be_headings[0] and table.given("part")[0]:
            is_a_heading[0] = False
        yield from self._skip(is_a_heading, "a section heading")
        if self._keys.skip_unrated:
            yield from self._skip(may_be_headings, "a name and no data, so a section heading")
            return
        rows = self._undecided(may_be_headings)
        if rows.any():
            self.is_skipped |= rows
            text = (
                f"{table.describe(rows)}: a name and no data, like a section heading. If it is a part, give its rate."
            )
            numbers = table.numbers_of(rows)
            yield ask("heading-or-part", text, skip_or_keep(numbers)[0], rows=numbers)


def _holds_data(column: Column) -> bool:
    if column.spec:
        return column.kind != "text"
    is_an_outline = column.name in ("level", "pos", "position", "wbs")
    return bool(column.name) and not is_an_outline and not is_label(column.name) and column.cells.is_mostly_numbers


def _is_styled_as_a_heading(table: Table, row: int) -> bool:
    cells = (column.cells[row] for column in table.columns)
    texts = [cell for cell in cells if isinstance(cell, str)]
    return any(text.endswith(":") or (text.isupper() and len(text) > 3) for text in texts)
