"""Reads an xls workbook through xlrd, which gives the formats, error values and hidden rows that calamine lacks."""

import io
from datetime import timedelta
from itertools import pairwise
from typing import Any

import xlrd

from relmilp.notation.cell_types import Unreadable, never_calculated
from relmilp.reading.formats.worksheet import Style, Worksheet

# The short date, which each reader sees in their own convention. It is left to ISO 8601.
_LOCAL_DATE = 14
# xlwt stores empty text as the result of every formula. Its record of the author is like no other program's.
_SIGNED_BY_XLWT = b"\x5c\x00\x70\x00None    "


def read_worksheets(data: bytes) -> list[Worksheet]:
    """Return every sheet of an xls workbook, with its values and formats."""
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    styles = [_style(book, style) for style in book.xf_list]
    return [_worksheet(book, sheet, styles, was_never_calculated=_SIGNED_BY_XLWT in data) for sheet in book.sheets()]


def _worksheet(book: xlrd.Book, sheet: Any, styles: list[Style], was_never_calculated: bool) -> Worksheet:
    worksheet = Worksheet(sheet.name, is_hidden=bool(sheet.visibility))
    worksheet.hidden_rows = {row for row, shape in sheet.rowinfo_map.items() if shape.hidden}
    worksheet.hidden_columns = {
        column for column, shape in sheet.colinfo_map.items() if shape.hidden or not shape.width
    }
    worksheet.merged = [((top, left), (bottom - 1, right - 1)) for top, bottom, left, right in sheet.merged_cells]
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                worksheet.put(row, column, Unreadable(xlrd.error_text_from_code.get(cell.value, "#VALUE!")))
            elif cell.value != "":
                worksheet.put_value(row, column, _value(book, cell, styles[cell.xf_index]))
                worksheet.add_style(row, column, styles[cell.xf_index])
            elif cell.ctype == xlrd.XL_CELL_TEXT and was_never_calculated:
                worksheet.put(row, column, never_calculated("..."))
    for (row, column), changes in sheet.rich_text_runlist_map.items():
        text = sheet.cell_value(row, column)
        style = book.xf_list[sheet.cell_xf_index(row, column)]
        starts, fonts = zip((0, style.font_index), *changes, strict=True)
        pieces = (text[start:end] for start, end in pairwise([*starts, len(text)]))
        worksheet.add_runs(row, column, zip(pieces, (_font_style(book, font) for font in fonts), strict=True))
    return worksheet


def _value(book: xlrd.Book, cell: Any, style: Style) -> object:
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    is_elapsed_time = any(field in style.number_format.lower() for field in ("[h", "[m]", "[mm]", "[s"))
    if isinstance(cell.value, float) and (is_elapsed_time or (cell.ctype == xlrd.XL_CELL_DATE and cell.value < 1)):
        return timedelta(seconds=round(cell.value * 86_400, 3))
    if cell.ctype != xlrd.XL_CELL_DATE:
        return cell.value
    moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
    return moment.date() if cell.value.is_integer() else moment


def _font_style(book: xlrd.Book, index: int) -> Style:
    font = book.font_list[index] if index < len(book.font_list) else None
    return Style(is_struck=bool(font and font.struck_out), is_raised=bool(font and font.escapement == 1))


def _style(book: xlrd.Book, style: xlrd.formatting.XF) -> Style:
    number_format = book.format_map.get(style.format_key)
    code = number_format.format_str if number_format and style.format_key != _LOCAL_DATE else ""
    return Style(code or "", _font_style(book, style.font_index).is_struck, style.alignment.indent_level)
