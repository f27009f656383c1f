"""The formats, error values and hidden rows of an xls sheet."""

import io
from itertools import pairwise

import xlrd

from relmilp.reading.cells import Unreadable, never_calculated
from relmilp.reading.workbooks.details import Details, Style

# The short date, which each reader sees in their own convention. It is left to ISO 8601.
_LOCAL_DATE = 14
# xlwt stores empty text as the result of every formula. Its record of the author is like no other program's.
_SIGNED_BY_XLWT = b"\x5c\x00\x70\x00None    "


def read_details(data: bytes, sheet_name: str) -> Details:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO())
    page, details = book.sheet_by_name(sheet_name), Details()
    styles = [_style(book, style) for style in book.xf_list]
    was_never_calculated = _SIGNED_BY_XLWT in data
    for row, shape in page.rowinfo_map.items():
        if shape.hidden:
            details.hide(row)
    for row in range(page.nrows):
        for column, cell in enumerate(page.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                details.unreadable[row, column] = Unreadable(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
            elif cell.value != "":
                details.add_style(row, column, styles[cell.xf_index])
            elif cell.ctype == xlrd.XL_CELL_TEXT and was_never_calculated:
                details.unreadable[row, column] = never_calculated("...")
    for (row, column), changes in page.rich_text_runlist_map.items():
        text, style = page.cell_value(row, column), book.xf_list[page.cell_xf_index(row, column)]
        starts, fonts = zip((0, style.font_index), *changes, strict=True)
        pieces = (text[start:end] for start, end in pairwise([*starts, len(text)]))
        details.add_runs(row, column, zip(pieces, (_of_font(book, font) for font in fonts), strict=True))
    return details


def _of_font(book: xlrd.Book, index: int) -> Style:
    font = book.font_list[index] if index < len(book.font_list) else None
    return Style(is_struck=bool(font and font.struck_out), is_raised=bool(font and font.escapement == 1))


def _style(book: xlrd.Book, style: xlrd.formatting.XF) -> Style:
    number_format = book.format_map.get(style.format_key)
    code = number_format.format_str if number_format and style.format_key != _LOCAL_DATE else ""
    return Style(code or "", _of_font(book, style.font_index).is_struck, style.alignment.indent_level)
