"""The table of parts: its rows, now that the columns are known. The others are skipped with a note, or asked about."""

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
from relmilp.reading.parts.columns import (
    ALL_SOURCES,
    DEMAND,
    DEMAND_SD,
    MODE_LISTS,
    PARTS,
    PERIOD,
    POOL,
    STOCK,
    idle_under,
    is_part_number,
)
from relmilp.reading.parts.demand import give_the_demands_unit
from relmilp.reading.parts.history import set_aside_what_a_history_replaces
from relmilp.reading.parts.outline import TOP, parents_of_rows
from relmilp.reading.problem_keys import ProblemKeys
from relmilp.reading.records.other_tables import with_only
from relmilp.reading.records.periods import period_columns
from relmilp.reading.table.matcher import Matcher
from relmilp.reading.table.rows import listed_rows, skip_or_keep
from relmilp.reading.table.sheet import Sheet
from relmilp.reading.table.table import Table

# For each kind of row that may be no part: the code of its question, and what is in doubt.
_SUSPECTS = {
    "hidden": ("hidden-rows", "hidden, by hand or by a filter"),
    "nameless": ("nameless-rows", "no name, as a total or a leftover would have"),
    "parents": ("parent-rows", "an assembly with a rate of its own, which may be that of the parts under it"),
}
_SAYS_IN_ALL = re.compile(r"(?i)total|system|ext(\.|ended|\b)|gesamt")
_WORKING_TIME = re.compile(r"(?i)(work(ing)?|business)[ _-]?days?|(arbeits|werk)tag")


def as_parts_table(sheet: Sheet, keys: ProblemKeys, matcher: Matcher | None = None) -> Table:
    """With every row of the sheet."""
    # With skip_unrated, a row with no rate never fails, whatever a column of this name says of it.
    idle = idle_columns(keys) | ({"availability"} if keys.skip_unrated else set()).difference(keys.columns)
    matcher = matcher or Matcher(PARTS, idle, keys.resource_names, _periods(sheet, keys))
    table = Table(sheet, matcher, keys)
    if keys.history:
        set_aside_what_a_history_replaces(table)
    for column in table.named(DEMAND_SD):
        give_the_demands_unit(table, column)
    for column in table.named(STOCK):
        if (known := PARTS.likeliest(column.header)) and known.spec.role == "source":
            text = f'stock: column "{column.header}" is read as {known.spec.name}. Name another.'
            raise InputError(text, "ambiguous-column", column=column.header)
    if keys.pool and not (column := table.headed(keys.pool, "pool")).spec:
        table.reassign(column, POOL)
    # Typed rows with two keys for the name are a slip, unless one holds part numbers.
    names = [column for column in table.columns if PARTS.name_of(column.header) == "part"] if sheet.is_inline else []
    is_excused = "part" in table.mapped or any(is_part_number(c.header) or c.header == keys.pool for c in names)
    if not is_excused and any(other.cells.values != names[0].cells.values for other in names):
        raise table.ambiguity("part", names)
    refuse_working_days(table, "lead_time", "replacement_time", "local_repair_time", "mttr", "demand")
    return table


def idle_columns(keys: ProblemKeys) -> frozenset[str]:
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


def _periods(sheet: Sheet, keys: ProblemKeys) -> dict[int, ColumnSpec]:
    if keys.history and keys.history.columns:
        return dict.fromkeys(period_columns(sheet, keys.history).indices, PERIOD)
    return {}


def asked_columns(table: Table, keys: ProblemKeys) -> list[Column]:
    """The columns that the question names as resources, as far as that shows before those are read."""
    names = keys.resource_names
    names |= {word for name in names for word in RESOURCE_TRANSLATIONS.get(name, "").split()}
    free = [column for column in table.columns if column.name and not column.spec]
    if keys.budget is not None:
        names |= {column.name for column in free if names_money(column.header)}
    return [column for column in free if not names.isdisjoint([folded(column.name), identifier(column.header)])]


def unpriced_rows(table: Table, asked: list[Column]) -> Flags:
    """Those whose units would cost nothing, by any of the `asked` columns, while others' do."""
    is_free = np.full(table.size, bool(asked))
    for column in asked:
        is_free &= (table.rough_numbers(column) == 0) | ~column.filled
    return np.asarray(is_free & (not is_free.all()))


def typed_twice(table: Table) -> Flags:
    """The rows that repeat an earlier one, cell for cell."""
    rows = zip(*(map(str, cells.values) for cells in table.sheet.columns), strict=True)
    first: dict[tuple[str, ...], int] = {}
    return np.array([first.setdefault(cells, row) != row for row, cells in enumerate(rows)])


def table_of_parts(sheet: Sheet, keys: ProblemKeys, matcher: Matcher | None = None) -> Table:
    """With only the rows that are parts, and with each one's quantity in the whole system."""
    table = as_parts_table(sheet, keys, matcher)
    is_flat = sheet.is_inline or (keys.indented is False and "parents" not in keys.skip_rows.kinds)
    parents = None if is_flat else parents_of_rows(table)
    assemblies = []
    orphans = []
    if parents is not None:
        sheet = sheet if keys.indented is False else _with_quantities_multiplied(table, parents)
        assemblies = table.numbers_of(np.unique(parents[parents != TOP])).tolist()
        orphans = table.numbers_of(_product_above(parents, (~_struck_out(table)).astype(np.float64)) == 0).tolist()
    sheet = _with_only(_without_numbered_rows(sheet, keys), keys)
    table = table if sheet is table.sheet else as_parts_table(sheet, keys, matcher)
    selection = _Selection(table, keys, np.isin(sheet.row_numbers, assemblies))
    diagnostics = [*selection.sort(), *selection.about_orphans(np.isin(sheet.row_numbers, orphans))]
    if selection.is_skipped.any():
        return as_parts_table(sheet.without(selection.is_skipped, diagnostics), keys, matcher)
    table.diagnostics += diagnostics
    return table


def _with_only(sheet: Sheet, keys: ProblemKeys) -> Sheet:
    """An entry for a joined column has chosen among the rows of that column's own table."""
    own = {identifier(header) for header in sheet.headers if header not in sheet.lookups}
    return with_only(sheet, {header: values for header, values in keys.only.items() if identifier(header) in own})


def _struck_out(table: Table) -> Flags:
    """A remark that is struck out says nothing about its row."""
    struck = [number for column in table.named("part", "quantity", *ALL_SOURCES) for number in column.cells.struck]
    return np.isin(table.sheet.row_numbers, struck)


def _product_above(parents: Ints, factors: Floats) -> Floats:
    """For each row, of the `factors` of all the assemblies that it stands under."""
    product = np.ones(len(parents))
    above = parents
    while (above != TOP).any():
        product *= np.where(above == TOP, 1, factors[above])
        above = np.where(above == TOP, TOP, parents[above])
    return product


def _with_quantities_multiplied(table: Table, parents: Ints) -> Sheet:
    """The table's sheet. A quantity stays as it is under a header such as "Total qty", and in relmilp's own output."""
    sheet = table.sheet
    columns = table.named("quantity")
    if len(columns) != 1 or _SAYS_IN_ALL.search(columns[0].header) or "Recommended units" in sheet.headers:
        return sheet
    own = table.numbers("quantity")
    factor = _product_above(parents, np.nan_to_num(own, nan=1))
    if not (rows := (factor != 1) & ~np.isnan(own)).any():
        return sheet
    cells = list(columns[0].cells.values)
    for row, total in zip(np.flatnonzero(rows).tolist(), (own * factor)[rows].tolist(), strict=True):
        cells[row] = int(total) if total.is_integer() else total
    every = list(sheet.columns)
    every[table.columns.index(columns[0])] = Cells(cells, like=columns[0].cells)
    text = f"The list is indented, so quantities multiply down its levels: {table.describe(rows)}."
    flat = remedy("Take each as it stands", indented=False)
    about = note("quantities-multiplied", text, flat, column=columns[0].header, rows=table.numbers_of(rows))
    return replace(sheet, columns=every, diagnostics=[*sheet.diagnostics, about])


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
    def __init__(self, table: Table, keys: ProblemKeys, is_an_assembly: Flags) -> None:
        self._table = table
        self._is_an_assembly = is_an_assembly
        self._keys = keys
        self._is_kept = np.isin(table.sheet.row_numbers, keys.keep_rows.numbers)
        self._is_rated = table.given(*ALL_SOURCES, *MODE_LISTS, "availability", *["lead_time"] * bool(keys.history))
        self.is_skipped = np.zeros(table.size, np.bool_)

    def sort(self) -> Iterator[Diagnostic]:
        """Marks the rows to skip, and says what was done and what is in doubt."""
        table = self._table
        keys = self._keys
        suspects = self._suspects()
        if "struck-out" not in keys.keep_rows.kinds:
            yield from self._skip(suspects["struck-out"], "struck out")
        yield from self._skip(self._is_an_assembly & ~self._has_its_own_figures(), "an assembly, with no rate")
        yield from self._skip_headings()
        counts = [table.rough_numbers(column) for column in table.named("quantity")]
        quantity = reduce(np.fmax, map(np.abs, counts)) if counts else np.ones(table.size)
        yield from self._about_demand_with_no_units(quantity == 0)
        yield from self._skip(quantity == 0, "the quantity is 0")
        for column in table.named(STOCK) if keys.pool else ():
            if (rows := self.is_skipped & (quantity == 0) & (table.rough_numbers(column) > 0)).any():
                text = "skipped, so its stock is in no pool. Move the stock to a row whose quantity is not 0."
                yield doubt(
                    "stock-left-out",
                    f"{table.describe(rows)}: {text}",
                    column=column.header,
                    rows=table.numbers_of(rows),
                )
        for kind in sorted(keys.skip_rows.kinds - {"struck-out"}):
            if kind in ("repeated", "unpriced"):
                rows = typed_twice(table) if kind == "repeated" else unpriced_rows(table, asked_columns(table, keys))
            else:
                rows = suspects[kind]
            none = note("no-effect", f"skip_rows asks for {kind} rows, and there are none to skip.")
            yield from list(self._skip(rows, f"{kind}, as skip_rows asks")) or [none]
        for kind, (code, reason) in _SUSPECTS.items():
            if kind not in keys.keep_rows.kinds and (rows := self._undecided(suspects[kind])).any():
                yield self._about(rows, kind, code, reason)

    def _about_demand_with_no_units(self, has_none: Flags) -> Iterator[Diagnostic]:
        """In a store's list, a "Qty" of 0 may be an empty shelf, and that part needs stock most of all."""
        table = self._table
        demands = [table.rough_numbers(column) > 0 for column in table.named(DEMAND, PERIOD.name) if has_none.any()]
        if demands and (rows := self._undecided(has_none & np.any(demands, axis=0))).any():
            header = table.named("quantity")[0].header
            numbers = table.numbers_of(rows)
            answers = [] if table.named(STOCK) else [remedy("Read it as the stock", stock=header)]
            answers += [remedy("Leave the column out", columns={"quantity": ""}), skip_or_keep(numbers)[0]]
            text = f'{table.describe(rows)}: "{header}" is 0, so none would be fitted, but there is a demand.'
            yield ask("quantity-blank", text, *answers, column=header, rows=numbers)

    def about_orphans(self, rows: Flags) -> Iterator[Diagnostic]:
        if "struck-out" not in self._keys.keep_rows.kinds and (rows := self._undecided(rows)).any():
            numbers = self._table.numbers_of(rows)
            text = f"{self._table.describe(rows)}: under an assembly that is struck out."
            yield ask("parent-rows", text, *skip_or_keep(numbers), rows=numbers)

    def _about(self, rows: Flags, kind: str, code: str, reason: str) -> Diagnostic:
        skip, count = skip_or_keep(kind)
        answers = [skip, count]
        if kind == "parents":
            answers.append(remedy("If the list is not indented at all, say so", indented=False))
        if kind == "parents" and self._keys.measure.is_long_run:
            reason = "an assembly that is repaired with the parts under it, which is not supported"
            answers.remove(count)
        return ask(code, f"{self._table.describe(rows)}: {reason}.", *answers, rows=self._table.numbers_of(rows))

    def _has_its_own_figures(self) -> Flags:
        """An assembly's rate may be blank, 0 or a dash."""
        rates = [self._table.rough_numbers(column) > 0 for column in self._table.named(*ALL_SOURCES)]
        return np.any(rates, axis=0) if rates and not self._keys.history else self._is_rated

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
        is_named = table.given("part", "stage")
        return {
            "hidden": np.isin(numbers, list(table.sheet.hidden_rows)),
            "struck-out": _struck_out(table),
            "parents": self._is_an_assembly,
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
        if not all(_is_styled(table, row) for row in np.flatnonzero(is_rated).tolist()):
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
            text = f"{table.describe(rows)}: a name and no data, as a section heading has."
            numbers = table.numbers_of(rows)
            yield ask(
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
