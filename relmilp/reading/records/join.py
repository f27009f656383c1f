"""Joins another table to the parts table: each part gains the columns of the row with the same key."""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import numpy as np

from relmilp.common.arrays import Flags, Ints
from relmilp.common.diagnostics import Diagnostic, in_sheet, note, remedy
from relmilp.common.errors import InputError, listing
from relmilp.common.formatting import CURRENCIES
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Column
from relmilp.notation.headers import identifier, is_label
from relmilp.notation.names import displayed_names
from relmilp.notation.numbers import AmbiguousMarkError, Amount, CellError, rough_amount
from relmilp.reading.formats.grid import require_size
from relmilp.reading.records.keys import JoinKeys
from relmilp.reading.records.match_rows import NO_MATCH, matched, near_misses
from relmilp.reading.records.other_tables import about_near_misses, about_reading, key_columns
from relmilp.reading.records.stock_questions import about_closed_orders, about_rows_added, about_unusable_rows
from relmilp.reading.table.header_matching import Schema
from relmilp.reading.table.sheet import Fault, Lookup, Sheet
from relmilp.reading.table.table import DECIMAL_MARK_REMEDIES, Table

_DIGITS_OF_A_SUM = 12


def joined(sheet: Sheet, other: Table, keys: JoinKeys, schema: Schema, is_inferred: bool) -> Sheet:
    """A copy of `sheet` with the other table's columns. Where both have a column, the other only fills blanks.

    `is_inferred` is whether relmilp, and not the user, chose the columns to add up.
    """
    require_size(
        f"{sheet.source} with {other.sheet.source}", len(sheet.row_numbers), len(sheet.headers) + len(other.columns)
    )
    join = _Join(sheet, other, keys)
    headers = list(sheet.headers)
    columns = list(sheet.columns)
    lookups = dict(sheet.lookups)
    our_names = list(map(_name_and_signs, sheet.headers))
    for column in join.columns:
        cells, lookup = join.looked_up(column)
        if column.header in keys.rename:
            lookup = replace(lookup, renamed_from=column.header)
            column = replace(column, header=keys.rename[column.header])
        if _name_and_signs(column.header) not in our_names:
            headers.append(column.header)
            columns.append(Cells(cells))
            columns[-1].is_hidden = column.cells.is_hidden
            lookups[column.header] = lookup
            continue
        index = our_names.index(_name_and_signs(column.header))
        is_ours = columns[index].filled
        choices = zip(columns[index].values, cells, is_ours, strict=True)
        merged = [ours if is_filled else theirs for ours, theirs, is_filled in choices]
        columns[index] = Cells(merged, like=columns[index])
        lookups[headers[index]] = _merged_lookup(lookups.get(headers[index]), lookup, is_ours)
    for header in keys.rename.keys() - set(other.sheet.headers):
        raise InputError(f'[[join]] rename: {other.sheet.source} has no column "{header}".', "unknown-name")
    try:
        other.raise_errors()
    except InputError as error:
        error.diagnostics = [in_sheet(item, other.sheet.name) for item in error.diagnostics]
        raise
    diagnostics = [*sheet.diagnostics, *join.diagnostics(), *about_reading(other, keys.other)]
    diagnostics += join.about_the_stock(schema, is_inferred)
    return replace(sheet, headers=headers, columns=columns, lookups=lookups, diagnostics=diagnostics)


def _name_and_signs(header: str) -> tuple[str, set[str]]:
    """A header's name with its currency and per-cent signs, so that "Cost ($)" and "Cost (€)" are different columns."""
    return identifier(header), set(header) & set(f"{CURRENCIES}%")


def _merged_lookup(earlier: Lookup | None, later: Lookup, is_filled: Flags) -> Lookup:
    """The origin of a column whose blanks were filled from `later`."""
    faults = tuple(replace(fault, rows=fault.rows & ~is_filled) for fault in later.faults)
    numbers = np.where(is_filled, 0, later.row_numbers)
    if earlier is None:
        return replace(later, row_numbers=numbers, faults=faults)
    source = f"{earlier.source} or {later.source}" if numbers.any() else earlier.source
    return Lookup(source, earlier.key, earlier.row_numbers + numbers, earlier.faults + faults)


class _Join:
    """The match between our sheet's rows and another table's.

    A *group* is the other table's rows with one key. It is numbered by the index of our first row with that key.
    """

    def __init__(self, sheet: Sheet, other: Table, keys: JoinKeys) -> None:
        self._sheet = sheet
        self._other = other
        self._keys = keys
        self._size = len(sheet.row_numbers)
        ours, theirs = key_columns(sheet, other.sheet, keys.other)
        self._key_cells = ours[0]
        self._their_key_cells = theirs[0]
        self._key = sheet.headers[sheet.find(keys.other.on[0][0], "[[join]] on")]
        self._group_of_ours, self._group_of_theirs = matched(ours, theirs)
        self._is_matched = np.isin(self._group_of_ours, self._group_of_theirs) & (self._group_of_ours != NO_MATCH)
        self.columns = [column for column in other.columns if column.header and column.cells not in theirs]
        if not self._is_matched.any():
            text = f"[[join]]: no key of {sheet.source}, such as {_first_keys(ours[0])}, is in {other.sheet.source},"
            text += f" which has {_first_keys(theirs[0])}. Check that on names the right columns."
            raise InputError(text, "no-match", column=self._key)

    def _first_match(self, their_rows: Flags) -> Ints:
        """For each of our rows, the first of these rows of theirs in its group, or NO_MATCH."""
        rows = np.flatnonzero(their_rows & (self._group_of_theirs != NO_MATCH))[::-1]
        first = np.full(self._size + 1, NO_MATCH)
        first[self._group_of_theirs[rows]] = rows
        return first[self._group_of_ours]

    def looked_up(self, column: Column) -> tuple[list[object], Lookup]:
        """The other table's cell of this column for each of our rows, and where those cells came from."""
        rows = self._first_match(column.filled)
        cells: list[object] = ["" if row == NO_MATCH else column.cells.values[row] for row in rows.tolist()]
        if column.spec:
            cells = self._sums(column, rows)
            faults: tuple[Fault, ...] = ()
        else:
            faults = (*self._resolve_decimal_marks(column, cells), *self._disagreements(column, rows))
        rows = np.where(rows == NO_MATCH, self._first_match(np.ones(self._other.size, np.bool_)), rows)
        numbers = np.where(rows == NO_MATCH, 0, self._other.sheet.row_numbers[rows])
        return cells, Lookup(self._other.sheet.source, self._key, numbers, faults)

    def _sums(self, column: Column, rows: Ints) -> list[object]:
        sums = np.bincount(self._group_of_theirs + 1, self._other.counts_in(column), self._size + 1)
        ours = [float(f"{total:.{_DIGITS_OF_A_SUM}g}") for total in sums[self._group_of_ours + 1].tolist()]
        written = [int(total) if total.is_integer() else total for total in ours]
        return ["" if row == NO_MATCH else total for row, total in zip(rows, written, strict=True)]

    def _resolve_decimal_marks(self, column: Column, cells: list[object]) -> Iterator[Fault]:
        """Turn `cells` into numbers by the other table's decimal mark, which the parts table need not share.

        Yields the fault of the cells that stay ambiguous.
        """
        other = self._other
        has_marks = "." in column.cells.text or "," in column.cells.text
        if not has_marks or is_label(column.name) or not column.cells.is_mostly_numbers:
            return
        is_ambiguous = np.zeros(self._size, np.bool_)
        for row, cell in enumerate(cells):
            try:
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    cells[row] = _unambiguous_cell(other.amount(column, cell))
            except CellError as error:
                is_ambiguous[row] = isinstance(error, AmbiguousMarkError)
        text = "is ambiguous: its mark may separate thousands or decimals, and nothing in its table shows which."
        yield Fault(is_ambiguous, AmbiguousMarkError.code, text, DECIMAL_MARK_REMEDIES)

    def _disagreements(self, column: Column, rows: Ints) -> Iterator[Fault]:
        """The fault of a column in which the other table's rows for one key differ. Blank cells are ignored."""
        values = column.cells.values
        group = self._group_of_theirs
        first = rows[group]
        later = np.flatnonzero((group != NO_MATCH) & column.filled & (first != np.arange(len(group))))
        differing = [row for row in later.tolist() if not are_alike(values[row], values[first[row]])]
        if differing:
            number = self._other.sheet.row_numbers[differing[0]]
            example = f'such as "{values[differing[0]]}" in row {number}'
            text = f"is one of several values that {self._other.sheet.source} has for its key, {example}. Keep one."
            entry = self._keys.given | {"add": [column.header]}
            add = remedy("If they are amounts in several places, add them up", join=[entry])
            can_add = column.cells.is_mostly_numbers and isinstance(self._keys.other.table, str | None)
            yield Fault(
                np.isin(self._group_of_ours, group[differing]), "rows-disagree", text, (add,) if can_add else ()
            )

    def diagnostics(self) -> Iterator[Diagnostic]:
        """Notes on how many rows matched and which did not, and a question about keys that nearly match."""
        sheet = self._sheet
        source = self._other.sheet.source
        added = [column.header for column in self.columns if column.spec]
        text = f'Joined {source} on "{self._key}": {self._is_matched.sum():,} of {self._size:,} rows have a match.'
        if added:
            text += f" Added up over rows with the same key: {listing(added)}."
        yield note("joined", text)
        # A row with one cell among several columns is a heading.
        is_a_heading = (np.sum([cells.filled for cells in sheet.columns], axis=0) <= 1) & (len(sheet.columns) > 2)
        rows = ~self._is_matched & ~is_a_heading
        if rows.any():
            keys = displayed_names(self._key_cells)
            names = (keys[row] or f"row {sheet.row_numbers[row]}" for row in np.flatnonzero(rows))
            text = f"{source} has no row for {listing(dict.fromkeys(names))}, so its columns are blank there."
            yield note("no-match", text, column=self._key, rows=sheet.row_numbers[rows])
            pairs = near_misses(self._key_cells, self._their_key_cells, rows, self._group_of_theirs == NO_MATCH)
            yield from about_near_misses(pairs, source, self._key)

    def about_the_stock(self, schema: Schema, is_inferred: bool) -> Iterator[Diagnostic]:
        """Questions about joined stock or orders that may include unusable, closed or repeated rows."""
        other = self._other
        if is_inferred and any(re.search("(?i)order|qty|quantity|menge", column.header) for column in self.columns):
            yield from about_closed_orders(other.sheet)
        for column in self.columns:
            known = schema.likeliest(self._keys.rename.get(column.header, column.header))
            if known and known.spec.name == "stock":
                has_stock = (self._group_of_theirs != NO_MATCH) & (other.rough_numbers(column) > 0)
                yield from about_unusable_rows(other.sheet, has_stock, other.sheet.chosen_by)
                if is_inferred:
                    added = [index for index, theirs in enumerate(other.columns) if theirs.spec]
                    yield from about_rows_added(other.sheet, added, self._group_of_theirs, has_stock)
                return


def _first_keys(keys: Cells) -> str:
    return listing(filter(None, displayed_names(Cells(keys.values[:3]))))


def _unambiguous_cell(amount: Amount) -> object:
    """A cell for this amount that is read in the same way whatever the table's decimal mark."""
    if not amount.suffix and Decimal(repr(float(amount.value))) == amount.value:
        return float(amount.value)
    text = f"{amount.value:f}"
    if amount.value.as_tuple().exponent == -3:
        text += "0"  # Exactly three decimals could pass for thousands.
    return f"{text} {amount.suffix}".strip()


def are_alike(first: object, second: object) -> bool:
    """Whether two cells hold the same text, ignoring case, or the same amount."""
    if str(first).casefold() == str(second).casefold():
        return True
    amount = rough_amount(first)
    return amount is not None and amount == rough_amount(second)
