"""Writing columns as a CSV file, or as a workbook that is ready to filter and print."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple, cast
from zipfile import ZipFile

import numpy as np

from relmilp.common.errors import InputError
from relmilp.common.files import SUMMARY_SHEET, WORKBOOK_MARK, marked_header
from relmilp.notation.cell_types import Formatted, FormattedDate
from relmilp.notation.numbers import parse_amount
from relmilp.reading.formats.worksheet import MOST_COLUMNS

_NUMBER = re.compile(r"[+-]?[\d.,]+([eE][+-]?\d+)?%?")
_LONGEST_TEXT = 32_767
_LARGEST = 1e300
_WIDEST = 45
_ROWS_MEASURED = 200
_FILTER_BUTTON = 3
_SUMMARY_WIDTHS = (24, 24, 28, 24)
_LINE_HEIGHT = 15
_A4 = 9
_SUM_OF_VISIBLE_ROWS = 109
# A sheet with more columns than this would print too small to read on one page.
_MOST_COLUMNS_ON_A_PAGE = 40
_COLUMNS_OF_A_HEADING = 8
_OURS = "#EAF2FB"


@dataclass(frozen=True)
class SheetColumn:
    """One column of a spreadsheet that is to be written. A marked one is shaded, as relmilp's own addition."""

    header: str
    cells: Sequence[object]
    is_summed: bool = False
    #: For cells with no format of their own.
    number_format: str = "General"
    is_marked: bool = False
    #: A workbook hides it. A CSV file cannot, and so leaves it out.
    is_hidden: bool = False


#: Tables and lines of text, with a blank row after each.
Sections = Sequence[Sequence[Sequence[str]]]


def as_text(cell: object) -> str:
    """A cell of any type as text: a length of time in hours, a list with spaces between, and None as a blank."""
    if isinstance(cell, time | timedelta | np.timedelta64):
        return f"{parse_amount(cell, None).value.normalize():f} h"
    if isinstance(cell, list | tuple):
        return " ".join(map(str, cell))
    if callable(cell):
        return "(a Python function)"
    return "" if cell is None else str(cell)


def write_csv(path: Path, columns: Sequence[SheetColumn], separator: str, decimal_mark: str) -> None:
    """Write the columns as a CSV file, with the input's `separator` and `decimal_mark`, so that it opens alike."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(csv_lines(columns, separator, decimal_mark))


def csv_lines(columns: Sequence[SheetColumn], separator: str, decimal_mark: str) -> list[str]:
    """The lines that `write_csv` writes, each with its ending."""
    columns = [column for column in columns if not column.is_hidden]
    has_semicolons = separator == ";" or (decimal_mark == "," and separator != ",")

    def guarded(cell: object) -> str:
        """The cell as text, with an apostrophe before a name that a spreadsheet would run as a formula."""
        text = as_text(cell)
        if isinstance(cell, float | timedelta | np.timedelta64):
            return text.replace(".", decimal_mark)
        return f"'{text}" if text.lstrip("'").startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text) else text

    delimiter = ";" if has_semicolons else ","
    lines = [marked_header([guarded(column.header) for column in columns], delimiter)]
    rows = zip(*(map(guarded, column.cells) for column in columns), strict=True)
    csv.writer(SimpleNamespace(write=lines.append), delimiter=delimiter).writerows(rows)
    return lines


class Page(NamedTuple):
    """A sheet of a workbook: its title, its table, and any sentence that stands above the table."""

    title: str
    columns: Sequence[SheetColumn]
    heading: str = ""


def write_workbook(path: Path, pages: Sequence[Page], summary: Sections) -> None:
    """Write a workbook with a sheet for each of the pages, and then one with the `summary`."""
    book = _Workbook()
    for page in pages:
        if len(page.columns) > MOST_COLUMNS:
            text = f"A workbook holds {MOST_COLUMNS:,} columns, and this needs {len(page.columns):,}. Write a .csv."
            raise InputError(text, "too-large")
        book.add_table(*page)
    book.add_summary(summary)
    path.write_bytes(book.finished())


class _Workbook:
    def __init__(self) -> None:
        import xlsxwriter

        self._content = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._content, {"in_memory": True, "remove_timezone": True})
        self._styles: dict[tuple[tuple[str, object], ...], Any] = {}

    def finished(self) -> bytes:
        self._book.close()
        with ZipFile(self._content, "a") as archive:
            archive.comment = WORKBOOK_MARK
        return self._content.getvalue()

    def _style(self, **properties: object) -> Any:
        key = tuple(properties.items())
        if key not in self._styles:
            self._styles[key] = self._book.add_format(properties)
        return self._styles[key]

    def _page(self, title: str, fits_the_width: bool) -> Any:
        page = self._book.add_worksheet(title)
        page.set_paper(_A4)
        page.set_margins(0.4, 0.4, 0.5, 0.6)
        page.set_footer("&L&F, &A&R&P / &N")
        if fits_the_width:
            page.fit_to_pages(1, 0)
        return page

    def add_table(self, title: str, columns: Sequence[SheetColumn], heading: str) -> None:
        page = self._page(title, len(columns) <= _MOST_COLUMNS_ON_A_PAGE)
        rows = len(columns[0].cells)
        widths = [_width(column) for column in columns]
        top = 1 if heading else 0
        if heading:
            self._add_heading(page, heading, widths)
        header_lines = 1
        for index, (column, width) in enumerate(zip(columns, widths, strict=True)):
            fill = {"bg_color": _OURS} if column.is_marked else {}
            page.set_column(index, index, width, options={"hidden": column.is_hidden})
            header = self._style(bold=True, text_wrap=True, align="center", valign="top", bottom=1, **fill)
            _write_text(page, top, index, column.header, header)
            self._write_column(page, top + 1, index, column, fill)
            header_lines = max(header_lines, len(textwrap.wrap(column.header, max(width - _FILTER_BUTTON, 1))))
        page.set_row(top, _LINE_HEIGHT * header_lines)
        page.freeze_panes(top + 1, 0)
        page.repeat_rows(top)
        page.hide_gridlines(0)
        page.autofilter(top, 0, top + rows, len(columns) - 1)
        if sum(widths) > 100:
            page.set_landscape()
        if rows and any(column.is_summed for column in columns):
            self._add_totals(page, top + 1, columns)

    def _add_heading(self, page: Any, heading: str, widths: list[int]) -> None:
        style = self._style(bold=True, text_wrap=True, valign="top")
        spanned = widths[:_COLUMNS_OF_A_HEADING]
        page.merge_range(0, 0, 0, len(spanned) - 1, "", style)
        _write_text(page, 0, 0, heading, style)
        page.set_row(0, _LINE_HEIGHT * (1 + len(textwrap.wrap(heading, sum(spanned)))))

    def _write_column(self, page: Any, first_row: int, index: int, column: SheetColumn, fill: dict[str, str]) -> None:
        """Write a column's cells. Nearly all are plain numbers or text, so those styles are looked up once."""
        of_a_number = self._style(num_format=column.number_format, **fill)
        of_text = self._style(align="left", indent=1, **fill)
        for row, cell in enumerate(column.cells, first_row):
            if type(cell) in (int, float) and abs(cast(float, cell)) < _LARGEST:
                page.write_number(row, index, cell, of_a_number)
            elif type(cell) is str and cell:
                _write_text(page, row, index, cell, of_text)
            else:
                self._write(page, row, index, cell, column.number_format, fill)

    def _write(self, page: Any, row: int, index: int, cell: object, code: str, fill: dict[str, str]) -> None:
        """Write a cell of any type. Text is never a formula, whatever it starts with."""
        if isinstance(cell, FormattedDate) and re.search("(?i)[dmy]", cell.code):
            page.write_datetime(row, index, cell.value, self._style(num_format=cell.code, **fill))
        elif isinstance(cell, date):
            page.write_datetime(row, index, cell, self._style(num_format="yyyy-mm-dd", **fill))
        elif isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < _LARGEST:
            number_format = cell.code if isinstance(cell, Formatted) else code
            page.write_number(row, index, float(cell), self._style(num_format=number_format, **fill))
        elif text := as_text(cell):
            _write_text(page, row, index, text, self._style(align="left", indent=1, **fill))
        elif fill:
            page.write_blank(row, index, None, self._style(**fill))

    def _add_totals(self, page: Any, first_row: int, columns: Sequence[SheetColumn]) -> None:
        """Add totals of the rows that the filter shows. A blank row above keeps them out of any sorting."""
        from xlsxwriter.utility import xl_range

        last_row = first_row + len(columns[0].cells) - 1
        for index, column in enumerate(columns):
            style = self._style(bold=True, top=1, num_format=column.number_format)
            if column.is_summed:
                formula = f"=SUBTOTAL({_SUM_OF_VISIBLE_ROWS},{xl_range(first_row, index, last_row, index)})"
                page.write_formula(last_row + 2, index, formula, style, _total(column))
            else:
                page.write(last_row + 2, index, "" if index else "Total", style)

    def add_summary(self, sections: Sections) -> None:
        page = self._page(SUMMARY_SHEET, fits_the_width=True)
        last = len(_SUMMARY_WIDTHS) - 1
        for index, width in enumerate(_SUMMARY_WIDTHS):
            page.set_column(index, index, width)
        page.set_column(last + 1, _MOST_COLUMNS_ON_A_PAGE, _SUMMARY_WIDTHS[last])
        style = self._style(text_wrap=True, valign="top")
        for row, cells in enumerate(line for section in sections if section for line in (*section, ())):
            lines = 1
            for index, text in enumerate(cells):
                # The last cell takes the rest of the row.
                is_merged = index == len(cells) - 1 < last
                if is_merged:
                    page.merge_range(row, index, row, last, "", style)
                _write_text(page, row, index, text, style)
                room = sum(_SUMMARY_WIDTHS[index:]) if is_merged else _SUMMARY_WIDTHS[min(index, last)]
                lines = max(lines, len(textwrap.wrap(text, room)))
            page.set_row(row, _LINE_HEIGHT * lines)


def _write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    """Write text exactly. XlsxWriter would cut a long text short, and take one between <r> and </r> for markup."""
    if len(text) > _LONGEST_TEXT:
        found = f'the text that starts "{text[:40]}" has {len(text):,}'
        advice = "Shorten it, or write a .csv."
        raise InputError(f"A workbook's cell holds {_LONGEST_TEXT:,} characters, and {found}. {advice}", "too-large")
    if text.startswith("<r>") and text.endswith("</r>"):
        page.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        page.write_string(row, column, text, style)


def _total(column: SheetColumn) -> float:
    return math.fsum(cell for cell in column.cells if isinstance(cell, int | float))


def _width(column: SheetColumn) -> int:
    def length(cell: object) -> int:
        if not isinstance(cell, int | float):
            return len(as_text(cell))
        code = cell.code if isinstance(cell, Formatted) else column.number_format
        # A number that is too wide for its format shows as ####.
        return len(f"{cell:.10g}") if code == "General" else len(f"{cell:,.0f}") + len(code.split(";")[0]) // 2

    cells = [*column.cells[:_ROWS_MEASURED], *([_total(column)] if column.is_summed else [])]
    longest_word = max(map(len, column.header.split()), default=0)
    return min(max(longest_word + _FILTER_BUTTON + 1, *(length(cell) + 3 for cell in cells), 6), _WIDEST)
