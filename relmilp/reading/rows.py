"""Telling the rows that describe parts from totals, remarks and the like."""

import re
from collections.abc import Container, Sequence
from decimal import Decimal

from relmilp.errors import InputError
from relmilp.notes import warning
from relmilp.reading.grid import Grid
from relmilp.reading.guesses import likely_heading
from relmilp.reading.header_rows import Header, is_another_header
from relmilp.reading.header_search import HeaderSearch
from relmilp.reading.headers import MODE_LISTS, SOURCES
from relmilp.reading.numbers import CellError, parse_amount, rough_amount
from relmilp.reading.row_choice import listed_rows, row_flags

_TOTAL = r"(totals?|sum|summe|zwischensumme|gesamtsumme|gesamt|somme|suma|totale|totaal)"
_SURELY_TOTAL = re.compile(
    rf"((grand|sub)[ -]?{_TOTAL}\b.*|(.*\W)?(sub-?)?totals?|{_TOTAL}( (mass|weight|cost|system))?)\W*", re.IGNORECASE
)
_ONLY_TOTAL = re.compile(rf"(grand|sub|system)?[ -]?{_TOTAL}( (mass|weight|cost|system))?(:.*|\W*)", re.IGNORECASE)
# "Total hydraulics" is a total, and "Total pressure sensor" a part. Only their numbers tell.
_PERHAPS_TOTAL = re.compile(rf".*\b(sub)?{_TOTAL}\b.*|system|overall|", re.IGNORECASE)
Cells = Sequence[object]


class RowSorter:
    """`named_rows` are the numbers of rows that the user keeps or skips, which are passed on unjudged."""

    def __init__(self, grid: Grid, header: Header, search: HeaderSearch, named_rows: Container[int]) -> None:
        self._grid, self._last_header_row, self._search, self._named_rows = grid, header.last, search, named_rows
        self._headers = headers = header.texts
        self._header_number = grid.row_numbers[header.first]
        self._header_rows = grid.rows[header.first : header.last + 1]
        headings = [likely_heading(text) for text in headers]
        self._failure_data = [i for i, heading in enumerate(headings) if heading.name in (*SOURCES, *MODE_LISTS)]
        self._names = [i for i, heading in enumerate(headings) if heading.name in ("part", "stage")]
        self._resources = [i for i, heading in enumerate(headings) if heading.dimension == "resource"]
        self._width = max(i for i, header in enumerate(headers) if header) + 1
        self._kept: list[int] = []
        self._since_total = 0
        self._doubtful: list[int] = []
        self._doubtful_totals: dict[int, str] = {}
        self._quantity = next((i for i, heading in enumerate(headings) if heading.name == "quantity"), None)

    def part_rows(self) -> tuple[list[int], list[str]]:
        """The indices of the rows that describe parts, and notes on the others."""
        skipped: dict[str, list[int]] = {}
        notes, after_break = [], False
        for index in range(self._last_header_row + 1, len(self._grid.rows)):
            filled = [cell for cell in self._grid.rows[index] if cell != ""]
            if filled and self._grid.row_numbers[index] in self._named_rows:
                self._kept.append(index)
                continue
            if after_break and self._starts_another_table(index):
                notes.append(self._end_before(index))
                break
            kind = self._kind(index, filled, after_break) if filled else "blank"
            if not kind:
                self._require_width(index)
                self._kept.append(index)
            elif filled:
                skipped.setdefault(kind, []).append(index)
            self._since_total = len(self._kept) if kind == "a total" else self._since_total
            after_break = bool(kind)
        notes += [f"Skipped {self._listed(indices)}: {kind}." for kind, indices in skipped.items()]
        if short := [index for index in self._kept if len(self._grid.rows[index]) < self._width]:
            notes.append(f"Fewer cells than headers in {self._listed(short)}: the last ones were taken as blank.")
        if self._doubtful:
            flags = row_flags([self._grid.row_numbers[index] for index in self._doubtful])
            notes.append(
                warning(f"{self._listed(self._doubtful)}: taken as a part, but named like a total or remark. {flags}")
            )
        if numbers := list(self._doubtful_totals):
            rows = listed_rows(numbers, list(self._doubtful_totals.values()))
            notes.append(warning(f"{rows}: skipped as a total, but it does not add up. {row_flags(numbers)}"))
        return self._kept, notes

    def _starts_another_table(self, index: int) -> bool:
        cells = self._grid.rows[index]
        has_rate = any(map(rough_amount, _filled(cells, self._failure_data)))
        if has_rate or cells in self._header_rows or not self._kept:
            return False
        return is_another_header(cells, self._search)

    def _end_before(self, index: int) -> str:
        grid = self._grid
        if self._search.row is None:
            raise InputError(
                f"{grid.source}, row {grid.row_numbers[index]}: another table starts here, with other headers. Choose "
                f"one with header_row (--header-row {self._header_number}), or put all parts under one header."
            )
        return f"The table ends before row {grid.row_numbers[index]}, where another one starts."

    def _kind(self, index: int, filled: list[object], after_break: bool) -> str:
        """Empty for a part."""
        cells, first = self._grid.rows[index], filled[0] if isinstance(filled[0], str) else ""
        if first.startswith(("# ", "//")) or (first.startswith("#") and len(filled) == 1):
            if len(filled) == 1 or not any(str(cell)[:1].isdigit() for cell in filled):
                return "a remark"
            self._doubtful.append(index)
        if cells in self._header_rows:
            return "a repeat of the header"
        if first and all(isinstance(cell, str) and not cell.strip("-=_:+`") for cell in filled):
            return "a rule"
        if len(filled) == 1 and first and self._width > 1 and after_break and self._ends_table(index):
            return "a remark"
        return "a total" if self._is_total(index, first) else ""

    def _ends_table(self, index: int) -> bool:
        rows = self._grid.rows
        return all(sum(cell != "" for cell in rows[later]) <= 1 for later in range(index, len(rows)))

    def _is_total(self, index: int, first: str) -> bool:
        cells = self._grid.rows[index]
        label = " ".join(str(cell) for cell in _filled(cells, self._names))
        has_name_and_rate = bool(label and _filled(cells, self._failure_data))
        if _SURELY_TOTAL.fullmatch(label if has_name_and_rate else first):
            # "Chlorine sensor (total)" may be a part after all.
            says_more = has_name_and_rate and not _ONLY_TOTAL.fullmatch(label)
            if says_more and not any(self._sums(cells, since, weighted=True) for since in (self._since_total, 0)):
                self._doubtful_totals[self._grid.row_numbers[index]] = label
            return True
        if not self._names or not _PERHAPS_TOTAL.fullmatch(label):
            return False
        may_add_up = label or index == len(self._grid.rows) - 1
        if may_add_up and (self._sums(cells, self._since_total) or self._sums(cells, 0)):
            return True
        if re.search(_TOTAL, label, re.IGNORECASE):
            self._doubtful.append(index)
        return False

    def _sums(self, cells: Cells, since: int, weighted: bool = False) -> bool:
        """Whether the row's resources are the sums of those of the parts so far.

        `weighted` also accepts a sum of one row, or one times the quantities.
        """
        rows = range(since, len(self._kept))

        def number(row: Cells, column: int) -> Decimal:
            try:
                return parse_amount(row[column], None).value
            except (CellError, IndexError):
                return Decimal(0)

        def adds_up(column: int, weights: int | None) -> bool:
            total = Decimal(0)
            for position in rows:
                row = self._grid.rows[self._kept[position]]
                total += number(row, column) * (1 if weights is None else number(row, weights) or 1)
                if total > 2 * own[column]:
                    return False
            return abs(total - own[column]) <= own[column] / 1000

        own = {column: number(cells, column) for column in self._resources if number(cells, column) > 0}
        is_sum = all(adds_up(column, None) or (weighted and adds_up(column, self._quantity)) for column in own)
        return len(rows) > (not weighted) and bool(own) and is_sum

    def _require_width(self, index: int) -> None:
        grid, cells = self._grid, self._grid.rows[index]
        if grid.separator and len(cells) > len(self._headers) and any(cell != "" for cell in cells[self._width :]):
            raise InputError(
                f"{grid.source}, row {grid.row_numbers[index]}: {len(cells)} cells under {len(self._headers)} headers. "
                f"Put quotation marks round any name or number that contains {grid.separator!r}."
            )

    def _listed(self, indices: list[int]) -> str:
        return listed_rows([self._grid.row_numbers[index] for index in indices])


def _filled(cells: Cells, columns: list[int]) -> list[object]:
    return [cells[i] for i in columns if i < len(cells) and cells[i] != ""]
