"""Writes one sheet as xlsx, xls or ods."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import openpyxl
import xlwt
from odf import number as numbers
from odf import opendocument, style, table, text
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter


@dataclass
class Cell:
    """`shown` is what the format `code` puts on the screen, which an ods file records."""

    value: object
    code: str = "General"
    shown: str = ""
    struck: bool = False
    indent: int = 0
    down: int = 1
    last_digit: str = ""  # "struck" or "raised"


ERROR, FORMULA = Cell("#DIV/0!"), Cell("=1+1")


def write(path, rows, hidden=(), hidden_columns=()):
    """`hidden` rows count from 1, and `hidden_columns` from 0."""
    cells = [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in rows]
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, cells, hidden, hidden_columns)
    return path


def _placed(rows):
    return ((r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell.value is not None)


def _xlsx(path, rows, hidden, hidden_columns):
    page = (book := openpyxl.Workbook()).active
    for r, c, cell in _placed(rows):
        written = page.cell(r + 1, c + 1, cell.value)
        written.number_format, written.font = cell.code, Font(strike=cell.struck)
        written.alignment = Alignment(indent=cell.indent)
        if cell.last_digit:
            font = InlineFont(strike=True) if cell.last_digit == "struck" else InlineFont(vertAlign="superscript")
            written.value = CellRichText(cell.value[:-1], TextBlock(font, cell.value[-1]))
        if cell.down > 1:
            page.merge_cells(start_row=r + 1, end_row=r + cell.down, start_column=c + 1, end_column=c + 1)
    for number in hidden:
        page.row_dimensions[number].hidden = True
    for index in hidden_columns:
        page.column_dimensions[get_column_letter(index + 1)].hidden = True
    book.save(path)


def _xls(path, rows, hidden, hidden_columns):
    page = (book := xlwt.Workbook()).add_sheet("Parts")
    for r, c, cell in _placed(rows):
        look = xlwt.easyxf(f"font: struck_out {cell.struck}; align: indent {cell.indent}", num_format_str=cell.code)
        if cell is ERROR:
            page.row(r).set_cell_error(c, cell.value)
        elif cell.last_digit:
            font = xlwt.easyfont("struck_out true" if cell.last_digit == "struck" else "escapement superscript")
            page.write_rich_text(r, c, [cell.value[:-1], (cell.value[-1], font)], look)
        elif isinstance(cell.value, timedelta):
            page.write(r, c, cell.value / timedelta(days=1), look)
        elif cell.down > 1:
            page.write_merge(r, r + cell.down - 1, c, c, cell.value, look)
        else:
            page.write(r, c, xlwt.Formula(cell.value[1:]) if cell is FORMULA else cell.value, look)
    for number in hidden:
        page.row(number - 1).hidden = True
    for index in hidden_columns:
        page.col(index).hidden = True
    book.save(path)


def _ods(path, rows, hidden, hidden_columns):
    book, page = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Parts")
    for name, look in {"struck": {"textlinethroughstyle": "solid"}, "raised": {"textposition": "super 58%"}}.items():
        book.automaticstyles.addElement(span := style.Style(name=name, family="text"))
        span.addElement(style.TextProperties(**look))
    book.styles.addElement(in_thousands := numbers.NumberStyle(name="thousands"))
    in_thousands.addElement(numbers.Number(displayfactor=1000))
    for index in range(max(map(len, rows))):
        page.addElement(table.TableColumn(visibility="collapse" if index in hidden_columns else "visible"))
    for number, row in enumerate(rows, 1):
        line = table.TableRow(visibility="collapse" if number in hidden else "visible")
        for column, cell in enumerate(row):
            look = style.Style(name=f"c{number}_{column}", family="table-cell")
            if re.search(r'0,("|$)', cell.code):
                look.setAttribute("datastylename", "thousands")
            look.addElement(style.TextProperties(textlinethroughstyle="solid" if cell.struck else "none"))
            look.addElement(style.ParagraphProperties(marginleft=f"{0.35 * cell.indent}cm"))
            book.automaticstyles.addElement(look)
            line.addElement(_ods_cell(cell, look))
        page.addElement(line)
    book.spreadsheet.addElement(page)
    book.save(path)


def _ods_cell(cell, look):
    if cell.value is None:
        return table.CoveredTableCell()
    if cell is FORMULA:
        return table.TableCell(formula=f"of:{cell.value}")
    if cell is ERROR:
        content = {"formula": "of:=1/0", "valuetype": "string", "stringvalue": ""}
    elif isinstance(cell.value, str):
        content = {"valuetype": "string"}
    elif isinstance(cell.value, timedelta):
        content = {"valuetype": "time", "timevalue": f"PT{cell.value // timedelta(hours=1)}H00M00S"}
    elif isinstance(cell.value, date):
        content = {"valuetype": "date", "datevalue": cell.value.isoformat()}
    else:
        content = {"valuetype": "percentage" if "0%" in cell.code else "float", "value": cell.value}
    element = table.TableCell(stylename=look, numberrowsspanned=cell.down, **content)
    element.addElement(paragraph := text.P(text=cell.value[:-1] if cell.last_digit else cell.shown or str(cell.value)))
    if cell.last_digit:
        paragraph.addElement(text.Span(stylename=cell.last_digit, text=cell.value[-1]))
    return element
