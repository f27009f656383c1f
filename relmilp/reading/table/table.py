"""A sheet whose headers are understood, giving columns as checked numbers."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, Remedy, diagnostic, note, remedy, spelt
from relmilp.common.errors import InputError, listing, require_known
from relmilp.common.tolerances import PRINTED_ROUNDING, TIE
from relmilp.notation.cells import Cells
from relmilp.notation.column_spec import Certainty, Column, ColumnSpec
from relmilp.notation.numbers import (
    AMBIGUOUS,
    AmbiguousMarkError,
    Amount,
    CellError,
    fits_either_mark,
    with_a_leading_minus,
)
from relmilp.notation.values import Unreadable
from relmilp.reading.key_spec import ReadOptions, as_list
from relmilp.reading.table.column_units import cell_factor, with_units
from relmilp.reading.table.decimal_marks import DecimalMarks
from relmilp.reading.table.matcher import Matcher, left_out
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.sheet import Sheet, plain_cell

_MOST_ROWS_SHOWN = 8
_MOST_ERRORS_SHOWN = 20
_MOST_OF_A_KIND = {"count": 1e9, "fraction": 1}
_LARGEST_TO_SCALE = 1e100
_MENTIONS_N = re.compile(r"\bn\b")
_WORD = re.compile(r"[^\W\d_]{4}|[^\x00-\u024f]")
_NEVER_NAMES = re.compile(r"recommended|remark|comment|note|bemerkung|commentaire|observacion|^(site|base|plant)$")
SET_THE_MARK = (
    remedy("Take the comma for the decimal mark, so that 1,200 is 1.2", decimal=","),
    remedy("Take the point, so that 1,200 is 1200", decimal="."),
)

Rows = Flags | Ints | list[int]


class Table:
    """Asking for a column by `cells`, `values` or `numbers` converts it, adds it to `used` and records its bad cells.

    `raise_errors` then reports them all at once.
    Attributes:
        columns: one for each of the sheet's.
        defaults: one for each entry of [defaults].
        used: the columns whose cells have been asked for.
        diagnostics: the warnings and notes so far.
    """

    def __init__(self, sheet: Sheet, matcher: Matcher, options: ReadOptions) -> None:
        self.sheet = sheet
        self.schema = matcher.schema
        self.size = len(sheet.row_numbers)
        self.diagnostics = list(sheet.diagnostics)
        defaults = list(_default_columns(matcher, options))
        own = len(sheet.headers) - len(sheet.additions.columns)
        self.columns = matcher.columns(
            sheet.source, sheet.headers[:own], sheet.columns[:own], options.columns, defaults
        )
        #: The names that [columns] gives a header, or sets aside.
        self.mapped = {matcher.mapped_name(ours, sheet.headers) for ours in options.columns}
        self._guess_the_names()
        every = with_units(sheet.source, self.columns + defaults, self.schema, options)
        self.defaults = every[len(self.columns) :]
        self.columns = every[: len(self.columns)]
        added = zip(sheet.headers[own:], sheet.columns[own:], sheet.additions.columns.items(), strict=True)
        for header, cells, (name, unit) in added:
            self.columns.append(Column(header, cells, name, unit, self.schema.specs[name], Certainty.GIVEN))
        self.is_bare: Flags = np.isin(sheet.row_numbers, list(sheet.additions.bare_rows))
        self.marks = DecimalMarks(self.columns, options.decimal, sheet.separator)
        self.used: list[Column] = []
        self._errors: dict[tuple[Column | None, str, str], tuple[list[int], tuple[Remedy, ...]]] = {}
        self._is_faulty: dict[Column | None, Flags] = {}

    def _guess_the_names(self) -> None:
        """With no header for them: the text column that tells most rows apart, with words before codes."""
        names = self.schema.with_role("name")
        if not names or names[0] in self.mapped or any(map(self.named, names)):
            return
        free = [c for c in self.columns if not (c.spec or c.certainty == Certainty.GIVEN or c.cells.is_hidden)]
        if candidates := [c for c in free if not _NEVER_NAMES.search(c.name) and _holds_names(c)]:
            best = self.reassign(max(candidates, key=_merit_as_names), self.schema.specs[names[0]], Certainty.GUESSED)
            text = f'No header says which column names the {names[0]}s, so "{best.header}" is used.'
            advice = f"Choose another with {spelt(columns={names[0]: 'HEADER'})}."
            self.diagnostics.append(note("name-guessed", f"{text} {advice}", column=best.header))

    def reassign(self, column: Column, spec: ColumnSpec | None, certainty: Certainty = Certainty.GIVEN) -> Column:
        """Read a column as `spec`, or with None leave it out."""
        other = replace(left_out(column), name=spec.name if spec else "", spec=spec, certainty=certainty)
        self.columns[self.columns.index(column)] = other
        return other

    def blank_out(self, column: Column, rows: Flags) -> None:
        if rows.any():
            self.columns[self.columns.index(column)] = replace(column, cells=column.cells.blanked(rows))

    def named(self, *names: str) -> list[Column]:
        """The table's columns that are read as any of these. A resource may share a name, and is not among them."""
        return [column for name in names for column in self.columns if column.spec and column.name == name]

    def default(self, name: str) -> Column | None:
        return next((column for column in self.defaults if column.spec and column.name == name), None)

    def takes_default(self, name: str) -> Flags:
        """The rows whose blank a default of this name would fill."""
        return ~np.isin(self.sheet.row_numbers, self.sheet.additions.withheld.get(name, []))

    def origins(self, *names: str) -> list[Column]:
        """Those columns, and their defaults."""
        return [column for name in names for column in (*self.named(name), self.default(name)) if column]

    def headed(self, header: str, place: str) -> Column:
        return self.columns[self.sheet.find(header, place)]

    def given(self, *names: str, default: bool = True) -> Flags:
        """The rows that have something in any of these columns, be it valid or not."""
        filled = np.zeros(self.size, np.bool_)
        for name in filter(self.default, names) if default else ():
            filled |= self.takes_default(name)
        for column in self.named(*names):
            filled |= column.filled
        return filled

    def numbers_of(self, rows: Rows) -> Ints:
        return self.sheet.row_numbers[rows]

    def describe(self, rows: Rows) -> str:
        """For a message: the rows' numbers, and their names."""
        columns = self.named(*self.schema.with_role("name"))
        first = np.arange(self.size)[rows][:10].tolist()
        names = [next((str(column.cells[row]) for column in columns if column.filled[row]), "") for row in first]
        return listed_rows(self.numbers_of(rows), names)

    def refuse(self, code: str, rows: Rows, where: Column | str | None, message: str, *remedies: Remedy) -> None:
        """Record what is wrong with some cells of a column, or with None with whole rows. A cell keeps its first error.

        A name stands for whichever column or default gives each row its value. `message` follows the cell's content.
        """
        if isinstance(rows, np.ndarray) and rows.dtype == np.bool_ and not rows.any():
            return
        left = np.zeros(self.size, np.bool_)
        left[rows] = True
        for column in [*self.origins(where), None] if isinstance(where, str) else [where]:
            own = left & column.filled if isinstance(where, str) and column else left
            is_faulty = self._is_faulty.setdefault(column, np.zeros(self.size, np.bool_))
            if new := np.flatnonzero(own & ~is_faulty).tolist():
                self._errors.setdefault((column, code, message), ([], remedies))[0].extend(new)
            is_faulty |= own
            left = left & ~own

    def raise_errors(self) -> None:
        for column in self.used:
            for fault in lookup.faults if (lookup := self.sheet.lookups.get(column.header)) else ():
                self.refuse(fault.code, fault.rows, column, fault.message, *fault.remedies)
        found = [self._error(*cause, sorted(rows), remedies) for cause, (rows, remedies) in self._errors.items()]
        found.sort(key=lambda error: error.rows[:1])
        if len(found) == 1:
            raise InputError(f"{self.sheet.source}, {found[0].message}", diagnostics=found)
        if found:
            lines = [f"{self.sheet.source} has {len(found):,} errors:", *(error.message for error in found)]
            more = [f"and {len(found) - _MOST_ERRORS_SHOWN:,} more."] if len(found) > _MOST_ERRORS_SHOWN else []
            raise InputError("\n  ".join([*lines[: _MOST_ERRORS_SHOWN + 1], *more]), diagnostics=found)

    def _error(
        self, column: Column | None, code: str, text: str, rows: list[int], fixes: tuple[Remedy, ...]
    ) -> Diagnostic:
        if column and column.is_default:
            return diagnostic("error", code, f'[defaults] {column.header}: "{column.cells[0]}" {text}', *fixes)
        numbers = self.numbers_of(rows)
        lookup = self.sheet.lookups.get(column.header) if column else None
        if lookup and (theirs := np.unique(lookup.row_numbers[rows])).any():
            text += f" It comes from {lookup.source}, {listed_rows(theirs[theirs > 0])}."
        if added := [name for number, name in self.sheet.additions.rows.items() if number in numbers]:
            text += f" A row is added for each event of the model that has none, as here for {listing(added)}."
        shown = [
            (f"row {n}", str(column.cells[r])[:80] if column else "")
            for r, n in zip(rows[:_MOST_ROWS_SHOWN], numbers, strict=False)
        ]
        more = f" and {len(rows) - len(shown):,} more" if len(rows) > len(shown) else ""
        if column is None:
            place = f"{', '.join(row for row, _ in shown)}{more}:"
        elif len(rows) == 1:
            place = f'{shown[0][0]}, column "{column.header}": ' + (f'"{shown[0][1]}"' if shown[0][1] else "the cell")
        else:
            cells = ", ".join(f'{row} ("{content}")' if content else row for row, content in shown)
            place = f'{cells}{more}, column "{column.header}": each'
        return diagnostic(
            "error", code, f"{place} {text}", *fixes, column=column.header if column else None, rows=numbers
        )

    def cells(self, name: str) -> Cells:
        """Of a column of text or lists, with the default in its blanks."""
        columns = self.named(name)
        default = self.default(name)
        if any(other.cells.values != columns[0].cells.values for other in columns[1:]):
            raise self.ambiguity(name, columns)
        self.used.extend(columns[:1])
        own = columns[0].cells if columns else Cells([""] * self.size)
        if not default:
            return own
        cells = zip(own.values, self.takes_default(name).tolist(), strict=True)
        return Cells([default.cells[0] if cell == "" and takes else cell for cell, takes in cells])

    def ambiguity(self, name: str, columns: list[Column]) -> InputError:
        headers = " and ".join(f'"{column.header}"' for column in columns)
        distinct = [c.header for c in columns if self.sheet.headers.count(c.header) == 1]
        choices = (remedy(f'Choose "{header}"', columns={name: header}) for header in distinct)
        text = f"{self.sheet.source}: columns {headers} both give {name}. Rename one, or choose one in [columns]."
        return InputError(text, "ambiguous-column", *choices, column=columns[0].header)

    def values(self, name: str, spec: ColumnSpec | None = None) -> Floats:
        """The column in hours, per hour or as fractions, with its spec's default where it is blank or out of range.

        A column of lists has a row for each cell, padded with zeros. The array must not be written to.
        """
        spec = spec or self.schema.specs[name]
        if spec.kind == "list":
            return self._lists(name)
        if not self.origins(name):
            return np.broadcast_to(np.float64(spec.default), self.size)
        values = self.numbers(name)
        most = min(spec.most, _MOST_OF_A_KIND.get(spec.kind, np.inf))
        is_outside = (values < spec.least) | (values > most)
        self.refuse("bad-cell", is_outside, name, f"is out of range. Enter {spec.range_in_words}.")
        if spec.kind == "count":
            self.refuse("bad-cell", values > np.floor(values), name, "is not whole. Enter a whole number.")
        return np.where(is_outside | np.isnan(values), spec.default, values)

    def numbers(self, name: str, complement: bool = False) -> Floats:
        """The same with no range, and NaN where it is blank or faulty.

        With `complement` it is 1 minus the value, taken before any digit of 0.999999999999 is lost.
        """
        columns = self.named(name)
        self.used += columns
        values = self._converted(columns[0], complement) if columns else np.broadcast_to(np.nan, self.size)
        for column in columns[1:]:
            more = self._converted(column, complement)
            first = columns[0].header
            tolerance = PRINTED_ROUNDING if column.kind in ("time", "rate") else TIE
            text = f'disagrees with column "{first}".'
            choices = [remedy(f'Use "{header}"', columns={name: header}) for header in (first, column.header)]
            self.refuse("columns-disagree", np.abs(more - values) > tolerance * np.abs(values), column, text, *choices)
            values = np.where(np.isnan(values), more, values)
        if default := self.default(name):
            is_default = self.takes_default(name) & ~self.given(name, default=False)
            values = np.where(is_default, self._converted(default, complement)[0], values)
        return values

    def counts_in(self, column: Column) -> Floats:
        """One column of counts that may be negative, as a ledger writes them: -3, 3- or (3). A blank or a dash is 0."""
        self.used.append(column)
        if self.marks.is_unsettled(column):
            # Counts are mostly whole, so 1.250 is at least as likely to be thousands as not.
            rows = np.flatnonzero(column.cells.where(lambda cell: fits_either_mark(cell, ".")))
            self.refuse_cells(column, rows.tolist(), AmbiguousMarkError, f"{AMBIGUOUS}.")
        if self.plain_numbers(column) is None:
            signed = [_as_a_count(cell) if type(cell) is str else cell for cell in column.cells.values]
            column = replace(column, cells=Cells(signed))
        return np.nan_to_num(self._converted(column, complement=False))

    def plain_numbers(self, column: Column) -> Floats | None:
        """The column at once, if all its cells are numbers that can be read in only one way."""
        return column.cells.plain_numbers(self.marks.of(column))

    def rough_numbers(self, column: Column) -> Floats:
        """The numbers as written, in no unit, and NaN for any other cell. No error is recorded."""
        if (values := self.plain_numbers(column)) is not None:
            return values
        values = np.full(len(column.cells), np.nan)
        for row in np.flatnonzero(column.filled).tolist():
            with suppress(CellError):
                values[row] = self.amount(column, column.cells[row]).value
        return values

    def amount(self, column: Column, cell: object) -> Amount:
        if isinstance(cell, Unreadable):
            raise CellError("is not a number")
        if column.kind == "count" and isinstance(cell, str):
            cell = cell.removeprefix("x").removeprefix("×")
        return self.marks.amount(column, cell)

    def _scaled(self, column: Column, cell: object, beside: str) -> Decimal:
        amount = self.amount(column, cell)
        value = amount.value * Decimal(repr(cell_factor(self.sheet.source, column, beside, amount.suffix)))
        if not abs(value) < Decimal("1e300"):
            raise CellError("is too large")
        return value

    def _converted(self, column: Column, complement: bool) -> Floats:
        """Whatever cannot be converted whole is converted in decimals, once for each distinct text."""
        values = _converted_whole(column, self.plain_numbers(column), complement)
        scaled = cache(self._scaled) if column.cells.types == {str} else self._scaled
        failed: dict[tuple[type[CellError], str], list[int]] = defaultdict(list)
        for row in np.flatnonzero(np.isnan(values) & column.filled).tolist():
            try:
                if not (callable(column.cells[row]) and column.spec and column.spec.takes_functions):
                    value = scaled(column, column.cells[row], column.cell_units[row] if column.cell_units else "")
                    values[row] = 1 - value if complement else value
            except CellError as error:
                failed[type(error), str(error)].append(row)
        for (kind, reason), rows in failed.items():
            self.refuse_cells(column, rows, kind, f"{reason}{kind.advice}.")
        return values

    def refuse_cells(self, column: Column, rows: list[int], kind: type[CellError], message: str) -> None:
        """For cells that are no numbers, with the remedies that go with that kind of error."""
        remedies: list[Remedy] = []
        if kind is AmbiguousMarkError and not column.is_default:
            remedies += SET_THE_MARK
        elif kind is CellError and column.spec and not column.is_default and not column.cells.is_mostly_numbers:
            remedies.append(remedy("If it means something else, set the column aside", columns={column.name: ""}))
        self.refuse(kind.code, rows, column, message, *remedies)

    def _lists(self, name: str) -> Floats:
        if not self.given(name).any():
            return np.zeros((self.size, 0))
        lists: list[list[float]] = [[] for _ in range(self.size)]
        for row, cell in enumerate(self.cells(name).values):
            column = next((own for own in self.named(name) if own.filled[row]), self.default(name))
            items = re.split(r"[,;]?\s+|;", cell.strip("[] ").replace(" %", "%")) if isinstance(cell, str) else cell
            if column is None or cell == "":
                continue
            try:
                lists[row] = [float(self._scaled(column, item, "")) for item in as_list(items)]
                if not all(0 <= value < 1 for value in lists[row]):
                    raise CellError
            except CellError:
                lists[row] = []
                self.refuse(
                    "bad-cell", [row], name, "is not a list of probabilities. Enter fractions with spaces between."
                )
        width = max(map(len, lists))
        return np.array([own + [0.0] * (width - len(own)) for own in lists]).reshape(self.size, width)


def at_its_word(table: Table, item: Diagnostic) -> Diagnostic:
    """Rows that are typed into a problem mean what they say, so a question about them is only a warning."""
    return replace(item, severity="warning") if table.sheet.is_inline and item.severity == "question" else item


def _converted_whole(column: Column, numbers: Floats | None, complement: bool) -> Floats:
    """Plain numbers in the column's base unit, and NaN where floats would not do."""
    factor = column.factor(column.unit)
    if numbers is None or not factor or column.cell_units:
        return np.full(len(column.cells), np.nan)
    if not complement and (factor == 1 or column.kind in ("time", "rate")):
        return np.where(np.abs(numbers) > _LARGEST_TO_SCALE, np.nan, numbers) * factor
    if factor not in (1, 0.01):
        return np.full(len(column.cells), np.nan)
    # A fraction of up to 15 places is a whole number of 1e-15, which floats subtract exactly. So it keeps its nines.
    scale = round(1e15 * factor)
    whole = np.rint(np.clip(numbers, -1, 1 / factor) * scale)
    is_short = (whole / scale == numbers) & (column.cells.longest <= 17)
    values = np.where(is_short, (1e15 - whole if complement else whole) / 1e15, np.nan)
    # Nor has the complement of a small one any nines to lose.
    return (
        np.where(~is_short & (np.abs(numbers * factor) < 0.1), 1 - numbers * factor, values) if complement else values
    )


def _as_a_count(text: str) -> str:
    return with_a_leading_minus(text) if text.strip("-–—") else ""


def _default_columns(matcher: Matcher, options: ReadOptions) -> Iterable[Column]:
    names = matcher.schema.with_role("name")[:1]
    for key, value in options.defaults.items():
        if matcher.schema.name_of(key) in names:
            require_known("key in [defaults]", key, [name for name in matcher.schema.firm if name not in names])
        if (cell := plain_cell(value)) != "":
            yield replace(matcher.named(key, key, Cells([cell])), is_default=True)


def _holds_names(column: Column) -> bool:
    """Text that is no number, no formula, and not the same in every row."""
    cells = column.cells
    if cells.is_mostly_numbers or 2 * column.filled.sum() <= len(cells):
        return False
    texts = [text for text in cells.counts if isinstance(text, str) and not _MENTIONS_N.search(text)]
    return 2 * sum(map(cells.counts.__getitem__, texts)) > len(cells) and len(texts) > (len(cells) > 1)


def _merit_as_names(column: Column) -> tuple[float, bool]:
    texts = [cell for cell in column.cells.counts if isinstance(cell, str)]
    has_words = 2 * sum(map(bool, map(_WORD.search, texts))) > len(texts)
    return round(len(texts) / len(column.cells) + 0.3 * has_words, 1), has_words
