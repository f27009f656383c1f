"""Telling the rows that are records from totals, remarks and the like, before the columns are settled."""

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
# "Total hydraulics" is a total, and "Total pressure sensor" a part. Only their numbers tell.
_PERHAPS_TOTAL = re.compile(rf".*\b(sub)?{_TOTAL}\b.*|system|overall|", re.IGNORECASE)
# One of these is in every cell that the patterns above, or a remark's mark, can match.
_SIGNS = {"tota": "", "sum": r"(me|a)?\b", "gesamt": "", "somme": r"\b"}
_SIGNS |= {"\nsystem": "\n", "\noverall": "\n", "\n#": "", "\n//": ""}
_PAGE_NUMBER = re.compile(r"(?i)(page|seite):? \d+ ?(of|von|/) ?\d+")
_MOST_LISTED = 8


def listed_rows(numbers: Sequence[int] | Ints, names: Sequence[str] = ()) -> str:
    """As in 'rows 5 ("Old motor"), 9 and 12 more'."""
    shown = [str(number) for number in numbers[:_MOST_LISTED]]
    for index, name in enumerate(names[:_MOST_LISTED]):
        shown[index] += f' ("{name[:60]}")' if name else ""
    more = f" and {len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(shown)}{more}"


def skip_or_keep(rows: Sequence[int] | Ints | str) -> tuple[Remedy, Remedy]:
    """The two ways to settle a question about these row numbers, or this kind of row."""
    which = rows if isinstance(rows, str) else ",".join(map(str, rows))
    return remedy("Skip it", skip_rows=[which]), remedy("Count it", keep_rows=[which])


class RowSorter:
    """Whole columns show that most rows are plain records. Only the others are looked at one by one.

    `named_rows` are the numbers of rows that the user keeps or skips, which are passed on unjudged.
    """

    def __init__(self, grid: Grid, header: Header, finder: HeaderFinder, named_rows: list[int]) -> None:
        self._grid = grid
        self._header = header
        self._finder = finder
        self._header_rows = [grid.row(index) for index in header.rows]
        roles = list(enumerate(map(finder.role, header.texts)))
        self._sources, self._names, self._weights = (
            [i for i, r in roles if r == role] for role in ("source", "name", "weight")
        )
        self._resources = [i for i, text in enumerate(header.texts) if finder.kind(text) == "resource"]
        self._width = max(i for i, text in enumerate(header.texts) if text) + 1
        self._filled = np.asarray(np.sum([cells.filled for cells in grid.columns], axis=0, dtype=np.int32))
        self._is_named = np.isin(grid.row_numbers, named_rows)
        self._is_kept = (np.arange(len(grid)) >= header.rows.stop) & (self._filled > 0)
        self._last_total = 0
        self._found: dict[str, list[int]] = defaultdict(list)
        self._numbers = cache(self._rough_numbers)

    def records(self) -> tuple[Ints, list[Diagnostic]]:
        """The indices of the rows that are records, and what there is to say about the others."""
        is_unusual = self._is_unusual() & self._is_kept & ~self._is_named
        diagnostics = []
        for index in np.flatnonzero(is_unusual).tolist():
            is_after_a_break = index > self._header.rows.stop and not self._is_kept[index - 1]
            if is_after_a_break and self._starts_another_table(index):
                diagnostics.append(self._end_before(index))
                break
            if kind := self._kind(index, is_after_a_break):
                self._is_kept[index] = False
                self._found[kind].append(index)
            else:
                self._require_width(index)
        diagnostics += self._diagnostics()
        # The cache refers back to this sorter, and would keep the whole grid in memory.
        del self._numbers
        return np.flatnonzero(self._is_kept), diagnostics

    def _is_unusual(self) -> Flags:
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
        found = self._found
        if grid.widths is not None:
            yield from self._about_short_rows(grid.widths)
        for kind, indices in found.items():
            numbers = grid.row_numbers[indices]
            named = listed_rows(numbers, [self._label(index) for index in indices[:_MOST_LISTED]])
            if kind == "named-like-a-total":
                text = f"{named}: it has the figures of a part, and is named like a total or a remark."
                yield ask(kind, text, *skip_or_keep(numbers), rows=numbers)
            elif kind == "total-does-not-add-up":
                text = f"{named}: named like a total, but it does not add up."
                yield ask(kind, text, *skip_or_keep(numbers), rows=numbers)
            else:
                yield note("rows-skipped", f"Skipped {listed_rows(numbers)}: {kind}.", rows=numbers)

    def _about_short_rows(self, widths: Ints) -> Iterator[Diagnostic]:
        """A cell that is missing in the middle moves the figures after it under other headers."""
        is_short = self._is_kept & (widths < self._width) & (self._filled > 1)
        if not is_short.any():
            return
        columns = self._grid.columns[: self._width]
        are_figures = [
            2 * own.start_with_a_digit[self._is_kept].sum() > own.filled[self._is_kept].sum() for own in columns
        ]
        figures = max(np.flatnonzero(are_figures), default=-1)
        if (numbers := self._grid.row_numbers[is_short & (widths <= figures) & ~self._is_named]).size:
            text = f"{listed_rows(numbers)}: fewer cells than headers, so the last are taken as blank."
            yield doubt("short-rows", f"{text} If one is missing further left, put it in.", rows=numbers)

    def _starts_another_table(self, index: int) -> bool:
        cells = self._grid.row(index)
        if any(map(rough_amount, self._cells(index, self._sources))) or cells in self._header_rows:
            return False
        return bool(self._is_kept[:index].any()) and self._finder.is_another_header(cells)

    def _end_before(self, index: int) -> Diagnostic:
        own, other = self._grid.row_numbers[[self._header.rows.start, index]].tolist()
        if self._finder.given_row is None:
            text = f"{self._grid.source}, row {other}: another table starts here. Choose one with header_row."
            choices = (remedy(f"Read the one at row {number}", header_row=number) for number in (own, other))
            raise InputError(text, "several-tables", *choices, rows=[other])
        self._is_kept[index:] = False
        return note("rows-skipped", f"The table ends before row {other}, where another one starts.", rows=[other])

    def _kind(self, index: int, is_after_a_break: bool) -> str:
        """Why the row is skipped. Empty for a record."""
        cells = self._grid.row(index)
        filled = [cell for cell in cells if cell != ""]
        first = filled[0] if isinstance(filled[0], str) else ""
        if first.startswith(("# ", "//")) or (first.startswith("#") and len(filled) == 1):
            if len(filled) == 1 or not any(str(cell)[:1].isdigit() for cell in filled):
                return "a remark"
            self._found["named-like-a-total"].append(index)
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
        label = self._label(index)
        is_whole_record = bool(label and self._cells(index, self._sources))
        if _SURELY_TOTAL.fullmatch(label if is_whole_record else first):
            # "Chlorine sensor (total)" may be a part after all.
            if is_whole_record and not _ONLY_TOTAL.fullmatch(label) and not self._adds_up(index, is_lenient=True):
                self._found["total-does-not-add-up"].append(index)
            return True
        if not self._names:
            return False
        may_be_one = _PERHAPS_TOTAL.fullmatch(label) and (label or index == len(self._grid) - 1)
        if may_be_one and self._adds_up(index, is_lenient=False):
            return True
        says_total = any(_ONLY_TOTAL.fullmatch(str(cell)) for cell in self._grid.row(index))
        is_alone_in_that = says_total and index == np.flatnonzero(self._is_kept)[-1]
        if is_alone_in_that or (may_be_one and re.search(_TOTAL, label, re.IGNORECASE)):
            self._found["named-like-a-total"].append(index)
        return False

    def _adds_up(self, index: int, is_lenient: bool) -> bool:
        """Whether the row's resources are the sums of those of all records so far, or of those since the last total.

        If lenient, the sum may be of one row, or weighted. The decimal mark is not yet settled, so any will do.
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
            matches = [[abs(own[rows] @ w[rows] - own[index]) <= own[index] / 1000 for w in weights] for own in amounts]
            if len(rows) >= fewest_rows and all(map(any, matches)):
                return True
        return False

    def _rough_numbers(self, column: int, mark: str | None) -> Floats:
        amounts = map(cache(partial(rough_amount, mark=mark)), self._grid.columns[column].values)
        return np.array([float(amount.value) if amount else 0.0 for amount in amounts])

    def _require_width(self, index: int) -> None:
        grid = self._grid
        cells = self._grid.row(index)
        headers = len(self._header.texts)
        if grid.separator and len(cells) > headers and any(cell != "" for cell in cells[self._width :]):
            number = grid.row_numbers[index]
            advice = f"Put quotation marks round any name or number that contains {grid.separator!r}."
            text = f"{grid.source}, row {number}: {len(cells)} cells under {headers} headers. {advice}"
            raise InputError(text, "bad-file", rows=[number])

    def _label(self, index: int) -> str:
        return " ".join(map(str, self._cells(index, self._names)))

    def _cells(self, index: int, columns: Sequence[int]) -> list[object]:
        """Those that are filled."""
        return [self._grid.columns[column][index] for column in columns if self._grid.columns[column].filled[index]]
