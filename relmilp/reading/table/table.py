"""The Table: a sheet whose columns have been recognised, which gives their cells as checked numbers."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, Remedy, diagnostic, key_text, note, remedy
from relmilp.common.errors import InputError, listing, require_known
from relmilp.common.tolerances import PRINTED_ROUNDING, TIE
from relmilp.notation.cell_types import Unreadable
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
from relmilp.reading.keys.declaration import as_list
from relmilp.reading.keys.read_options import ReadOptions
from relmilp.reading.table.column_units import cell_factor, with_units
from relmilp.reading.table.decimal_marks import DecimalMarks
from relmilp.reading.table.header_matching import Matcher, left_out
from relmilp.reading.table.rows import listed_rows
from relmilp.reading.table.sheet import Sheet, plain_cell

_MOST_ROWS_SHOWN = 8
_MOST_ERRORS_SHOWN = 20
_MOST_OF_A_KIND = {"count": 1e9, "fraction": 1}
_LARGEST_TO_SCALE = 1e100
_MENTIONS_N = re.compile(r"\bn\b")
_WORD = re.compile(r"[^\W\d_]{4}|[^\x00-\u024f]")
_NEVER_NAMES = re.compile(r"recommended|remark|comment|note|bemerkung|commentaire|observacion|^(site|base|plant)$")
DECIMAL_MARK_REMEDIES = (
    remedy("Use a decimal comma, so that 1,200 is 1.2", decimal=","),
    remedy("Use a decimal point, so that 1,200 is 1200", decimal="."),
)

Rows = Flags | Ints | list[int]


class Table:
    """A sheet whose columns have been recognised, with their units and decimal marks.

    Asking for a column by `cells`, `values` or `numbers` converts it, adds it to `used` and records its bad cells.
    `raise_errors` then reports them all at once.

    Attributes:
        columns: one for each column of the sheet.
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
        read_count = len(sheet.headers) - len(sheet.additions.columns)
        self.columns = matcher.columns(
            sheet.source,
            sheet.headers[:read_count],
            sheet.columns[:read_count],
            options.columns,
            defaults,
            sheet.declared,
        )
        #: The names that [columns] gives a header, or sets aside.
        self.mapped = {matcher.mapped_name(key, sheet.headers) for key in options.columns}
        self._guess_the_names()
        with_their_units = with_units(sheet.source, self.columns + defaults, self.schema, options)
        self.defaults = with_their_units[len(self.columns) :]
        self.columns = with_their_units[: len(self.columns)]
        added = zip(
            sheet.headers[read_count:], sheet.columns[read_count:], sheet.additions.columns.items(), strict=True
        )
        for header, cells, (name, unit) in added:
            self.columns.append(Column(header, cells, name, unit, self.schema.specs[name], Certainty.GIVEN))
        self.is_bare: Flags = np.isin(sheet.row_numbers, list(sheet.additions.bare_rows))
        self.marks = DecimalMarks(self.columns, options.decimal, sheet.separator)
        self.used: list[Column] = []
        self._errors: dict[tuple[Column | None, str, str], tuple[list[int], tuple[Remedy, ...]]] = {}
        self._is_faulty: dict[Column | None, Flags] = {}

    def _guess_the_names(self) -> None:
        """If no header names the rows, use the text column with the most distinct values, preferring words to codes."""
        names = self.schema.with_role("name")
        if not names or names[0] in self.mapped or any(map(self.named, names)):
            return
        free = [c for c in self.columns if not (c.spec or c.certainty == Certainty.GIVEN or c.cells.is_hidden)]
        if candidates := [c for c in free if not _NEVER_NAMES.search(c.name) and _holds_names(c)]:
            best = self.reassign(max(candidates, key=_merit_as_names), self.schema.specs[names[0]], Certainty.GUESSED)
            text = f'No header says which column names the {names[0]}s, so "{best.header}" is used.'
            advice = f"Choose another with {key_text(columns={names[0]: 'HEADER'})}."
            self.diagnostics.append(note("name-guessed", f"{text} {advice}", column=best.header))

    def reassign(self, column: Column, spec: ColumnSpec | None, certainty: Certainty = Certainty.GIVEN) -> Column:
        """Change what a column is read as: `spec`, or nothing if that is None. Returns the new column."""
        reassigned = replace(left_out(column), name=spec.name if spec else "", spec=spec, certainty=certainty)
        self.columns[self.columns.index(column)] = reassigned
        return reassigned

    def blank_out(self, column: Column, rows: Flags) -> None:
        """Replace a column by one in which these rows are blank."""
        if rows.any():
            self.columns[self.columns.index(column)] = replace(column, cells=column.cells.blanked(rows))

    def named(self, *names: str) -> list[Column]:
        """Return the columns that are read as any of these known columns. A resource of the same name is left out."""
        return [column for name in names for column in self.columns if column.spec and column.name == name]

    def default(self, name: str) -> Column | None:
        """Return the entry of [defaults] for a known column, or None."""
        return next((column for column in self.defaults if column.spec and column.name == name), None)

    def takes_default(self, name: str) -> Flags:
        """Return which rows would have a blank filled by the default for this column."""
        return ~np.isin(self.sheet.row_numbers, self.sheet.additions.withheld.get(name, []))

    def origins(self, *names: str) -> list[Column]:
        """Return the columns that are read as any of these names, and their entries in [defaults]."""
        return [column for name in names for column in (*self.named(name), self.default(name)) if column]

    def headed(self, header: str, place: str) -> Column:
        """Return the column that the user means by `header`. `place` names the key that gave it, for an error."""
        return self.columns[self.sheet.find(header, place)]

    def given(self, *names: str, default: bool = True) -> Flags:
        """Return which rows have an entry, valid or not, in any of these columns or, with `default`, in [defaults]."""
        filled = np.zeros(self.size, np.bool_)
        for name in filter(self.default, names) if default else ():
            filled |= self.takes_default(name)
        for column in self.named(*names):
            filled |= column.filled
        return filled

    def numbers_of(self, rows: Rows) -> Ints:
        """Return the row numbers that the user's editor shows for these rows."""
        return self.sheet.row_numbers[rows]

    def describe(self, rows: Rows) -> str:
        """Return these rows' numbers and names for a message, such as 'row 5 ("Old motor")'."""
        columns = self.named(*self.schema.with_role("name"))
        first = np.arange(self.size)[rows][:10].tolist()
        names = [next((str(column.cells[row]) for column in columns if column.filled[row]), "") for row in first]
        return listed_rows(self.numbers_of(rows), names)

    def refuse(self, code: str, rows: Rows, where: Column | str | None, message: str, *remedies: Remedy) -> None:
        """Record an error in some cells, for `raise_errors` to report. A cell keeps only its first error.

        `where` is a column, None for whole rows, or a name, which means whichever column or default gives each row its
        value. `message` is meant to follow the cell's content.
        """
        if isinstance(rows, np.ndarray) and rows.dtype == np.bool_ and not rows.any():
            return
        remaining = np.zeros(self.size, np.bool_)
        remaining[rows] = True
        for column in [*self.origins(where), None] if isinstance(where, str) else [where]:
            is_refused = remaining & column.filled if isinstance(where, str) and column else remaining
            is_faulty = self._is_faulty.setdefault(column, np.zeros(self.size, np.bool_))
            if new := np.flatnonzero(is_refused & ~is_faulty).tolist():
                self._errors.setdefault((column, code, message), ([], remedies))[0].extend(new)
            is_faulty |= is_refused
            remaining = remaining & ~is_refused

    def raise_errors(self) -> None:
        """Raise one InputError for all the errors recorded so far, if there are any."""
        for column in self.used:
            if lookup := self.sheet.lookups.get(column.header):
                for fault in lookup.faults:
                    self.refuse(fault.code, fault.rows, column, fault.message, *fault.remedies)
        errors = [self._error(*cause, sorted(rows), remedies) for cause, (rows, remedies) in self._errors.items()]
        errors.sort(key=lambda error: error.rows[:1])
        if len(errors) == 1:
            raise InputError(f"{self.sheet.source}, {errors[0].message}", diagnostics=errors)
        if errors:
            lines = [f"{self.sheet.source} has {len(errors):,} errors:", *(error.message for error in errors)]
            more = [f"and {len(errors) - _MOST_ERRORS_SHOWN:,} more."] if len(errors) > _MOST_ERRORS_SHOWN else []
            raise InputError("\n  ".join([*lines[: _MOST_ERRORS_SHOWN + 1], *more]), diagnostics=errors)

    def _error(
        self, column: Column | None, code: str, text: str, rows: list[int], fixes: tuple[Remedy, ...]
    ) -> Diagnostic:
        """Return the diagnostic for the cells of one column that have the same error."""
        if column and column.is_default:
            return diagnostic("error", code, f'[defaults] {column.header}: "{column.cells[0]}" {text}', *fixes)
        numbers = self.numbers_of(rows)
        lookup = self.sheet.lookups.get(column.header) if column else None
        if lookup and lookup.row_numbers[rows].any():
            joined_rows = np.unique(lookup.row_numbers[rows])
            text += f" It comes from {lookup.source}, {listed_rows(joined_rows[joined_rows > 0])}."
        if added := [name for number, name in self.sheet.additions.rows.items() if number in numbers]:
            text += f" The table has no row for the model's {listing(added)}, so a row was added."
        shown = [
            (f"row {n}", str(column.cells[r])[:80] if column else "")
            for r, n in zip(rows[:_MOST_ROWS_SHOWN], numbers, strict=False)
        ]
        more = f" and {len(rows) - len(shown):,} more" if len(rows) > len(shown) else ""
        if column is None:
            place = f"{', '.join(row for row, _ in shown)}{more}:"
        elif len(rows) == 1:
            row, content = shown[0]
            subject = f'"{content}"' if content else "the cell"
            place = f'{row}, column "{column.header}": {subject}'
        else:
            cells = ", ".join(f'{row} ("{content}")' if content else row for row, content in shown)
            place = f'{cells}{more}, column "{column.header}": each'
        return diagnostic(
            "error", code, f"{place} {text}", *fixes, column=column.header if column else None, rows=numbers
        )

    def cells(self, name: str) -> Cells:
        """Return the cells of a column of text or lists, with its default in the blanks."""
        columns = self.named(name)
        default = self.default(name)
        if any(other.cells.values != columns[0].cells.values for other in columns[1:]):
            raise self.ambiguity(name, columns)
        self.used.extend(columns[:1])
        cells = columns[0].cells if columns else Cells([""] * self.size)
        if not default:
            return cells
        rows = zip(cells.values, self.takes_default(name).tolist(), strict=True)
        return Cells([default.cells[0] if cell == "" and takes else cell for cell, takes in rows])

    def ambiguity(self, name: str, columns: list[Column]) -> InputError:
        """Return the error for several columns that are all read as `name`."""
        headers = " and ".join(f'"{column.header}"' for column in columns)
        distinct = [c.header for c in columns if self.sheet.headers.count(c.header) == 1]
        choices = (remedy(f'Choose "{header}"', columns={name: header}) for header in distinct)
        text = f"{self.sheet.source}: columns {headers} both give {name}. Rename one, or choose one in [columns]."
        return InputError(text, "ambiguous-column", *choices, column=columns[0].header)

    def values(self, name: str, spec: ColumnSpec | None = None) -> Floats:
        """Return a column in hours, per hour or as fractions, with its spec's default for a blank or bad cell.

        A value out of range is recorded as an error. A column of lists has a row for each cell, padded with zeros. The
        array must not be written to.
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
        """Return a column in hours, per hour or as fractions, with NaN for a blank or bad cell and no range check.

        With `complement` it is 1 minus the value, taken before any digit of 0.999999999999 is lost.
        """
        columns = self.named(name)
        self.used += columns
        values = self._converted(columns[0], complement) if columns else np.broadcast_to(np.nan, self.size)
        for column in columns[1:]:
            rival_values = self._converted(column, complement)
            first = columns[0].header
            tolerance = PRINTED_ROUNDING if column.kind in ("time", "rate") else TIE
            text = f'disagrees with column "{first}".'
            choices = [remedy(f'Use "{header}"', columns={name: header}) for header in (first, column.header)]
            self.refuse(
                "columns-disagree", np.abs(rival_values - values) > tolerance * np.abs(values), column, text, *choices
            )
            values = np.where(np.isnan(values), rival_values, values)
        if default := self.default(name):
            is_default = self.takes_default(name) & ~self.given(name, default=False)
            values = np.where(is_default, self._converted(default, complement)[0], values)
        return values

    def counts_in(self, column: Column) -> Floats:
        """Return a column of counts. A negative one may be written -3, 3- or (3), and a blank or a dash is 0."""
        self.used.append(column)
        if self.marks.is_ambiguous(column):
            # Counts are mostly whole, so 1.250 is at least as likely to be thousands as not.
            rows = np.flatnonzero(column.cells.where(lambda cell: fits_either_mark(cell, ".")))
            self.refuse_cells(column, rows.tolist(), AmbiguousMarkError, f"{AMBIGUOUS}.")
        if self.plain_numbers(column) is None:
            signed = [_as_a_count(cell) if type(cell) is str else cell for cell in column.cells.values]
            column = replace(column, cells=Cells(signed))
        return np.nan_to_num(self._converted(column, complement=False))

    def plain_numbers(self, column: Column) -> Floats | None:
        """Return a column as floats if every cell is blank or a bare, unambiguous number, or else None."""
        return column.cells.plain_numbers(self.marks.of(column))

    def rough_numbers(self, column: Column) -> Floats:
        """Return a column's numbers as written, with no unit applied, and NaN for other cells. Records no error."""
        values = self.plain_numbers(column)
        if values is not None:
            return values
        values = np.full(len(column.cells), np.nan)
        for row in np.flatnonzero(column.filled).tolist():
            with suppress(CellError):
                values[row] = self.amount(column, column.cells[row]).value
        return values

    def amount(self, column: Column, cell: object) -> Amount:
        """Return the number and unit in one cell of a column. Raises CellError if it has no number."""
        if isinstance(cell, Unreadable):
            raise CellError("is not a number")
        if column.kind == "count" and isinstance(cell, str):
            cell = cell.removeprefix("x").removeprefix("×")
        return self.marks.amount(column, cell)

    def _scaled(self, column: Column, cell: object, beside: str) -> Decimal:
        """Return one cell's value in its column's base unit. `beside` is the row's own unit, if it has one."""
        amount = self.amount(column, cell)
        value = amount.value * Decimal(repr(cell_factor(self.sheet.source, column, beside, amount.suffix)))
        if not abs(value) < Decimal("1e300"):
            raise CellError("is too large")
        return value

    def _converted(self, column: Column, complement: bool) -> Floats:
        """Return a column in its base unit. What floats cannot convert goes through decimals, once for each text."""
        values = _converted_in_floats(column, self.plain_numbers(column), complement)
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
        """Record an error for cells that cannot be read as numbers, with the remedies for that `kind` of error."""
        remedies: list[Remedy] = []
        if kind is AmbiguousMarkError and not column.is_default:
            remedies += DECIMAL_MARK_REMEDIES
        elif kind is CellError and column.spec and not column.is_default and not column.cells.is_mostly_numbers:
            remedies.append(remedy("If it means something else, set the column aside", columns={column.name: ""}))
        self.refuse(kind.code, rows, column, message, *remedies)

    def _lists(self, name: str) -> Floats:
        """Return a column whose cells are lists of probabilities, as a matrix padded with zeros."""
        if not self.given(name).any():
            return np.zeros((self.size, 0))
        lists: list[list[float]] = [[] for _ in range(self.size)]
        for row, cell in enumerate(self.cells(name).values):
            column = next((source for source in self.named(name) if source.filled[row]), self.default(name))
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
        return np.array([items + [0.0] * (width - len(items)) for items in lists]).reshape(self.size, width)


def as_warning_if_inline(table: Table, item: Diagnostic) -> Diagnostic:
    """Return a question as a mere warning if the rows were typed into the problem, since those mean what they say."""
    return replace(item, severity="warning") if table.sheet.is_inline and item.severity == "question" else item


def _converted_in_floats(column: Column, numbers: Floats | None, complement: bool) -> Floats:
    """Convert plain numbers to the column's base unit all at once, with NaN where floats would lose digits."""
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
    if not complement:
        return values
    # A small fraction has no nines to lose, so floats give its complement accurately too.
    is_small = np.abs(numbers * factor) < 0.1
    return np.where(~is_short & is_small, 1 - numbers * factor, values)


def _as_a_count(text: str) -> str:
    """Return a ledger's count with its minus sign first, or "" for a dash."""
    return with_a_leading_minus(text) if text.strip("-–—") else ""


def _default_columns(matcher: Matcher, options: ReadOptions) -> Iterable[Column]:
    """Yield a column of one cell for each entry of [defaults]."""
    names = matcher.schema.with_role("name")[:1]
    for key, value in options.defaults.items():
        if matcher.schema.name_of(key) in names:
            require_known("key in [defaults]", key, [name for name in matcher.schema.firm if name not in names])
        if (cell := plain_cell(value)) != "":
            yield replace(matcher.named(key, key, Cells([cell])), is_default=True)


def _holds_names(column: Column) -> bool:
    """Whether a column is mostly text that could name the rows: not numbers, not formulas, and not all the same."""
    cells = column.cells
    if cells.is_mostly_numbers or 2 * column.filled.sum() <= len(cells):
        return False
    texts = [text for text in cells.counts if isinstance(text, str) and not _MENTIONS_N.search(text)]
    is_mostly_text = 2 * sum(cells.counts[text] for text in texts) > len(cells)
    return is_mostly_text and len(texts) >= min(len(cells), 2)


def _merit_as_names(column: Column) -> tuple[float, bool]:
    """Return a sort key for columns of names: higher for more distinct values, and for words rather than codes."""
    texts = [cell for cell in column.cells.counts if isinstance(cell, str)]
    has_words = 2 * sum(map(bool, map(_WORD.search, texts))) > len(texts)
    return round(len(texts) / len(column.cells) + 0.3 * has_words, 1), has_words
