"""Separates a table's records from its totals, remarks and repeated headers, before the columns are recognised."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.diagnostics import Diagnostic, Remedy, ask, doubt, note, remedy
from relmilp.common.errors import InputError
from relmilp.notation.numbers import rough_amount
from relmilp.reading.formats.grid import Grid
from relmilp.reading.table.header_rows import Header, HeaderFinder

_TOTAL = r"(totals?|sum|summe|zwischensumme|gesamtsumme|gesamt|somme|suma|totale|totaal)"
_SURELY_TOTAL = re.compile(
    rf"((grand|sub)[ -]?{_TOTAL}\b.*|(.*\W)?(sub-?)?totals?|{_TOTAL}( (mass|weight|cost|system))?)\W*", re.IGNORECASE
)
_ONLY_TOTAL = re.compile(rf"(grand|sub|system)?[ -]?{_TOTAL}( (mass|weight|cost|system))?(:.*|\W*)", re.IGNORECASE)
# "Total hydraulics" is a total, and "Total pressure sensor" a part. Only their numbers show which is which.
_PERHAPS_TOTAL = re.compile(rf".*\b(sub)?{_TOTAL}\b.*|system|overall|", re.IGNORECASE)
# One of these is in every cell that the patterns above, or a remark's mark, can match.
_SIGNS = {"tota": "", "sum": r"(me|a)?\b", "gesamt": "", "somme": r"\b"}
_SIGNS |= {"\nsystem": "\n", "\noverall": "\n", "\n#": "", "\n//": ""}
_PAGE_NUMBER = re.compile(r"(?i)(page|seite):? \d+ ?(of|von|/) ?\d+")
_MOST_LISTED = 8


def listed_rows(numbers: Sequence[int] | Ints, names: Sequence[str] = ()) -> str:
    """Return row numbers and names as a message gives them, such as 'rows 5 ("Old motor"), 9 and 12 more'."""
    shown = [str(number) for number in numbers[:_MOST_LISTED]]
    for index, name in enumerate(names[:_MOST_LISTED]):
        shown[index] += f' ("{name[:60]}")' if name else ""
    more = f" and {len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else ""
    noun = "rows" if len(numbers) > 1 else "row"
    return f"{noun} {', '.join(shown)}{more}"


def skip_or_keep(rows: Sequence[int] | Ints | str) -> tuple[Remedy, Remedy]:
    """Return the two remedies for a question about these row numbers or this kind of row: skip them, or keep them."""
    which = rows if isinstance(rows, str) else ",".join(map(str, rows))
    return remedy("Skip it", skip_rows=[which]), remedy("Count it", keep_rows=[which])


class RowSorter:
    """Finds the rows that are records. Tests on whole columns pass most rows, and the rest are examined one by one.

    `named_rows` are the numbers of the rows that the user keeps or skips. They are passed on without being judged.
    """

    def __init__(self, grid: Grid, header: Header, finder: HeaderFinder, named_rows: list[int]) -> None:
        self._grid = grid
        self._header = header
        self._finder = finder
        self._header_rows = [grid.row(index) for index in header.rows]
        roles = [finder.role(text) for text in header.texts]
        self._sources = [i for i, role in enumerate(roles) if role == "source"]
        self._names = [i for i, role in enumerate(roles) if role == "name"]
        self._weights = [i for i, role in enumerate(roles) if role == "weight"]
        self._resources = [i for i, text in enumerate(header.texts) if finder.kind(text) == "resource"]
        self._width = max(i for i, text in enumerate(header.texts) if text) + 1
        self._filled = np.asarray(np.sum([cells.filled for cells in grid.columns], axis=0, dtype=np.int32))
        self._is_named = np.isin(grid.row_numbers, named_rows)
        self._is_kept = (np.arange(len(grid)) >= header.rows.stop) & (self._filled > 0)
        self._last_total = 0
        self._rows_by_kind: dict[str, list[int]] = defaultdict(list)
        self._numbers = cache(self._rough_numbers)

    def records(self) -> tuple[Ints, list[Diagnostic]]:
        """Return the indices of the rows that are records, with notes and questions about the other rows."""
        is_unusual = self._is_unusual() & self._is_kept & ~self._is_named
        diagnostics = []
        for index in np.flatnonzero(is_unusual).tolist():
            is_after_a_break = index > self._header.rows.stop and not self._is_kept[index - 1]
            if is_after_a_break and self._starts_another_table(index):
                diagnostics.append(self._end_before(index))
                break
            if kind := self._reason_to_skip(index, is_after_a_break):
                self._is_kept[index] = False
                self._rows_by_kind[kind].append(index)
            else:
                self._require_width(index)
        diagnostics += self._diagnostics()
        # The cache refers back to this sorter, and would keep the whole grid in memory.
        del self._numbers
        return np.flatnonzero(self._is_kept), diagnostics

    def _is_unusual(self) -> Flags:
        """Return which rows might not be records, and so must be examined."""
        grid = self._grid
        is_unusual = self._filled <= 1
        has_digits = np.zeros(len(grid), np.bool_)
        for index, cells in enumerate(grid.columns):
            is_unusual |= cells.containing(_SIGNS) | (~cells.filled & (index in self._names))
            # A header may start with a digit too, as 2025 or 1/h does.
            if not any(str(row[index])[:1].isdigit() for row in self._header_rows if index < len(row)):
                has_digits |= cells.start_with_a_digit
        is_too_wide = grid.widths is not None and grid.widths > len(self._header.texts)
        is_after_a_blank = np.append(False, self._filled[:-1] == 0)
        return np.asarray(is_unusual | ~has_digits | is_too_wide | is_after_a_blank)

    def _diagnostics(self) -> Iterator[Diagnostic]:
        grid = self._grid
        if grid.widths is not None:
            yield from self._short_row_questions(grid.widths)
        for kind, indices in self._rows_by_kind.items():
            numbers = grid.row_numbers[indices]
            named = listed_rows(numbers, [self._label(index) for index in indices[:_MOST_LISTED]])
            if kind == "named-like-a-total":
                text = f"{named}: it has the figures of a part, but is named like a total or a remark."
                yield ask(kind, text, *skip_or_keep(numbers), rows=numbers)
            elif kind == "total-does-not-add-up":
                text = f"{named}: named like a total, but it does not add up."
                yield ask(kind, text, *skip_or_keep(numbers), rows=numbers)
            else:
                yield note("rows-skipped", f"Skipped {listed_rows(numbers)}: {kind}.", rows=numbers)

    def _short_row_questions(self, widths: Ints) -> Iterator[Diagnostic]:
        """Ask about rows with too few cells. One missing in the middle moves later figures under the wrong headers."""
        is_short = self._is_kept & (widths < self._width) & (self._filled > 1)
        if not is_short.any():
            return
        columns = self._grid.columns[: self._width]
        kept = self._is_kept
        are_figures = [2 * cells.start_with_a_digit[kept].sum() > cells.filled[kept].sum() for cells in columns]
        last_of_figures = max(np.flatnonzero(are_figures), default=-1)
        numbers = self._grid.row_numbers[is_short & (widths <= last_of_figures) & ~self._is_named]
        if numbers.size:
            text = f"{listed_rows(numbers)}: fewer cells than headers, so the last columns are taken as blank."
            yield doubt("short-rows", f"{text} If a cell is missing further left, add it.", rows=numbers)

    def _starts_another_table(self, index: int) -> bool:
        cells = self._grid.row(index)
        if any(map(rough_amount, self._cells(index, self._sources))) or cells in self._header_rows:
            return False
        return bool(self._is_kept[:index].any()) and self._finder.is_another_header(cells)

    def _end_before(self, index: int) -> Diagnostic:
        """End the table where another starts, if header_row chose this one. Otherwise raise InputError."""
        first_header, next_header = self._grid.row_numbers[[self._header.rows.start, index]].tolist()
        if self._finder.given_row is None:
            text = f"{self._grid.source}, row {next_header}: another table starts here. Choose one with header_row."
            choices = (
                remedy(f"Read the table at row {number}", header_row=number) for number in (first_header, next_header)
            )
            raise InputError(text, "several-tables", *choices, rows=[next_header])
        self._is_kept[index:] = False
        return note(
            "rows-skipped", f"The table ends before row {next_header}, where another one starts.", rows=[next_header]
        )

    def _reason_to_skip(self, index: int, is_after_a_break: bool) -> str:
        """Return why a row is skipped, such as "a total", or "" if it is a record."""
        cells = self._grid.row(index)
        filled = [cell for cell in cells if cell != ""]
        first = filled[0] if isinstance(filled[0], str) else ""
        if first.startswith(("# ", "//")) or (first.startswith("#") and len(filled) == 1):
            if len(filled) == 1 or not any(str(cell)[:1].isdigit() for cell in filled):
                return "a remark"
            self._rows_by_kind["named-like-a-total"].append(index)
        if cells in self._header_rows:
            return "a repeat of the header"
        if first and all(isinstance(cell, str) and not cell.strip("-=_:+`") for cell in filled):
            return "a rule"
        if len(filled) == 1 and self._grid.widths is None and not self._cells(index, range(self._width)):
            return "a cell outside the table"
        if len(filled) == 1 and first and self._width > 1 and is_after_a_break and self._filled[index:].max() == 1:
            return "a remark"
        is_a_caption = is_after_a_break and first.endswith(":") and len(filled) == 2
        has_a_page_number = any(_PAGE_NUMBER.fullmatch(str(cell)) for cell in filled)
        if (is_a_caption or has_a_page_number) and not any(map(rough_amount, filled)):
            return "the head or foot of a page"
        if self._is_total(index, first):
            self._last_total = index
            return "a total"
        return ""

    def _is_total(self, index: int, first: str) -> bool:
        """Whether a row is a total. `first` is the text of its first filled cell. A doubtful row is noted."""
        label = self._label(index)
        is_whole_record = bool(label and self._cells(index, self._sources))
        if _SURELY_TOTAL.fullmatch(label if is_whole_record else first):
            # "Chlorine sensor (total)" may be a part after all.
            if is_whole_record and not _ONLY_TOTAL.fullmatch(label) and not self._adds_up(index, is_lenient=True):
                self._rows_by_kind["total-does-not-add-up"].append(index)
            return True
        if not self._names:
            return False
        may_be_total = _PERHAPS_TOTAL.fullmatch(label) and (label or index == len(self._grid) - 1)
        if may_be_total and self._adds_up(index, is_lenient=False):
            return True
        says_total = any(_ONLY_TOTAL.fullmatch(str(cell)) for cell in self._grid.row(index))
        is_last_and_says_total = says_total and index == np.flatnonzero(self._is_kept)[-1]
        if is_last_and_says_total or (may_be_total and re.search(_TOTAL, label, re.IGNORECASE)):
            self._rows_by_kind["named-like-a-total"].append(index)
        return False

    def _adds_up(self, index: int, is_lenient: bool) -> bool:
        """Whether a row's resources are the sums over all records so far, or over those since the last total.

        If `is_lenient`, the sum may be of a single row, or weighted. The decimal mark is not yet known, so either will
        do.
        """
        return any(self._adds_up_with(mark, index, is_lenient) for mark in (None, ".", ","))

    def _adds_up_with(self, mark: str | None, index: int, is_lenient: bool) -> bool:
        resources = (self._numbers(column, mark) for column in self._resources)
        amounts = [numbers for numbers in resources if numbers[index] > 0]
        weights = [np.ones(len(self._grid))]
        if is_lenient and self._weights:
            quantities = self._numbers(self._weights[0], mark)
            weights.append(np.where(quantities, quantities, 1))
        fewest_rows = 1 if is_lenient else 2
        for start in {self._last_total, 0} if amounts else ():
            rows = start + np.flatnonzero(self._is_kept[start:index])
            if len(rows) >= fewest_rows and all(_is_a_sum(numbers, index, rows, weights) for numbers in amounts):
                return True
        return False

    def _rough_numbers(self, column: int, mark: str | None) -> Floats:
        amounts = map(cache(partial(rough_amount, mark=mark)), self._grid.columns[column].values)
        return np.array([float(amount.value) if amount else 0.0 for amount in amounts])

    def _require_width(self, index: int) -> None:
        """Raise InputError if a row of a text file has more cells than there are headers."""
        grid = self._grid
        cells = self._grid.row(index)
        headers = len(self._header.texts)
        if grid.separator and len(cells) > headers and any(cell != "" for cell in cells[self._width :]):
            number = grid.row_numbers[index]
            advice = f"Put quotation marks around any name or number that contains {grid.separator!r}."
            text = f"{grid.source}, row {number}: {len(cells)} cells under {headers} headers. {advice}"
            raise InputError(text, "bad-file", rows=[number])

    def _label(self, index: int) -> str:
        """Return a row's name, from all its name columns."""
        return " ".join(map(str, self._cells(index, self._names)))

    def _cells(self, index: int, columns: Sequence[int]) -> list[object]:
        """Return a row's filled cells in these columns."""
        return [self._grid.columns[column][index] for column in columns if self._grid.columns[column].filled[index]]


def _is_a_sum(numbers: Floats, index: int, rows: Ints, weights: list[Floats]) -> bool:
    """Whether the number at `index` is within 0.1% of the sum over `rows`, under any of the weights."""
    total = numbers[index]
    return any(abs(numbers[rows] @ weight[rows] - total) <= total / 1000 for weight in weights)
