"""Reads an xlsx workbook: the values through calamine, and formats, errors and hidden rows from the XML.

No library gives all of these. calamine returns a blank for an error value or a formula that was never calculated, and
has no number formats, strike-through or hidden rows. openpyxl has them, but is slower, and rejects a whole workbook
over one style that breaks the schema. The standard library walks a sheet's XML faster than lxml does.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

import numpy as np

from relmilp.notation.cell_types import Unreadable, never_calculated
from relmilp.notation.cells import Cells
from relmilp.reading.formats.grid import require_size
from relmilp.reading.formats.worksheet import MOST_COLUMNS, PLAIN, Style, Worksheet, attributes, is_true, local

# Formats that a file names by number alone. Dates in the reader's own convention are left to ISO 8601.
_BUILT_IN = {
    **{"1": "0", "2": "0.00", "3": "#,##0", "4": "#,##0.00", "9": "0%", "10": "0.00%", "11": "0.00E+00"},
    **{"15": "d-mmm-yy", "16": "d-mmm", "17": "mmm-yy"},
}
_HAS_DETAILS = re.compile(
    rb"""<(\w+:)?f[\s>/]|t=["']e["']|hidden=["'](1|true)|\s(ht|width)=["']0["']|strike|vertAlign"""
)
_CELL_ADDRESS = re.compile(rb"""(<(?:\w+:)?c\s(?:[^>]*?\s)?r=["'])([A-Z]+)(\d+)""")
_DIMENSION = re.compile(rb"<(\w+:)?dimension\s[^>]*/>")
# calamine fills the whole rectangle up to the furthest cell. One that is larger than this, and mostly empty, is packed.
_LARGE_RECTANGLE = 1_000_000


def read_values(data: bytes) -> list[Worksheet]:
    """Return every sheet with its values and no formats. Any file that calamine opens will do, not only xlsx."""
    from python_calamine import CalamineWorkbook, MergedCellsNotSupported, SheetTypeEnum, SheetVisibleEnum

    data, places = _packed(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    worksheets = []
    for metadata in book.sheets_metadata:
        worksheet = Worksheet(metadata.name, is_hidden=metadata.visible != SheetVisibleEnum.Visible)
        worksheets.append(worksheet)
        if metadata.typ == SheetTypeEnum.WorkSheet:
            try:
                sheet = book.get_sheet_by_name(metadata.name, load_merged_cells=True)
            except MergedCellsNotSupported:
                sheet = book.get_sheet_by_name(metadata.name, load_merged_cells=False)
            require_size(f'Sheet "{metadata.name}"', sheet.total_height, sheet.total_width)
            values = sheet.to_python(skip_empty_area=False)
            width = len(values[0]) if values else 0
            rows, columns = places.get(metadata.name) or (range(len(values)), range(width))
            worksheet.rows = {row: index for index, row in enumerate(rows[: len(values)])}
            worksheet.merged = sheet.merged_cell_ranges or []
            for column, cells in zip(columns, zip(*values, strict=True), strict=False):
                _put_column(worksheet, column, cells)
    return worksheets


def _put_column(worksheet: Worksheet, column: int, values: tuple[object, ...]) -> None:
    """Store a column of calamine's values. Whole numbers and short decimals need no rounding, and go in at once."""
    cells = np.fromiter(values, np.object_)
    is_float = np.fromiter(map(type, values), np.object_) == float  # noqa: E721
    numbers = np.where(is_float, cells, np.nan).astype(np.float64)
    is_whole = (np.abs(numbers) < 1e15) & (np.rint(numbers) == numbers)
    small = np.where(np.abs(numbers) < 1e7, numbers, np.nan)
    cells[is_whole] = numbers[is_whole].astype(np.int64).tolist()
    worksheet.columns[column] = Cells(cells.tolist())
    rows = list(worksheet.rows)
    is_short_decimal = np.round(small, 8) == small
    for index in np.flatnonzero(~is_whole & ~is_short_decimal & (cells != "")).tolist():
        worksheet.put_value(rows[index], column, values[index])


def _packed(data: bytes) -> tuple[bytes, dict[str, Any]]:
    """Return the workbook with the cells of its sparse sheets moved together, and their true rows and columns."""
    if not data.startswith(b"PK"):
        return data, {}
    with ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return data, {}
        places = {}
        packed = {}
        for name, member in _sheet_members(archive).items():
            xml = archive.read(member)
            addresses = _CELL_ADDRESS.findall(xml)
            rows = sorted({int(row) - 1 for _, _, row in addresses})
            columns = sorted(_column_index(letters.decode()) for letters in {letters for _, letters, _ in addresses})
            if addresses and (rows[-1] + 1) * (columns[-1] + 1) > max(_LARGE_RECTANGLE, 2 * len(rows) * len(columns)):
                places[name] = rows, columns
                packed[member] = _with_addresses_packed(xml, rows, columns)
            require_size(f'Sheet "{name}"', len(rows), len(columns))
        if not packed:
            return data, {}
        copy = io.BytesIO()
        with ZipFile(copy, "w") as packed_archive:
            for member in archive.namelist():
                packed_archive.writestr(member, packed.get(member) or archive.read(member))
    return copy.getvalue(), places


def _with_addresses_packed(xml: bytes, rows: list[int], columns: list[int]) -> bytes:
    from xlsxwriter.utility import xl_rowcol_to_cell

    new_row = {old: new for new, old in enumerate(rows)}
    new_column = {old: new for new, old in enumerate(columns)}

    def moved(cell: re.Match[bytes]) -> bytes:
        address = xl_rowcol_to_cell(new_row[int(cell[3]) - 1], new_column[_column_index(cell[2].decode())])
        return cell[1] + str(address).encode()

    return _CELL_ADDRESS.sub(moved, _DIMENSION.sub(b"", xml))


def _sheet_members(archive: ZipFile) -> dict[str, str]:
    """Return the archive's file for each sheet, by the sheet's name."""
    targets = _targets(archive)
    sheets = map(attributes, fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"))
    return {sheet["name"]: targets[sheet["id"]] for sheet in sheets if sheet.get("id") in targets}


def add_details(data: bytes, worksheet: Worksheet) -> None:
    """Add a sheet's formats, error values, uncalculated formulas, and hidden rows and columns to its values."""
    with ZipFile(io.BytesIO(data)) as archive:
        targets = _targets(archive)
        member = _sheet_members(archive)[worksheet.name]
        styles = _styles(archive, targets.get("styles", "xl/styles.xml"))
        rich_texts = _rich_texts(archive.read(targets["sharedStrings"])) if "sharedStrings" in targets else {}
        if not styles and not rich_texts and not _HAS_DETAILS.search(archive.read(member)):
            return
        # A program that cannot calculate stores 0 for each formula, and asks Excel to calculate on opening.
        settings = fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}calcPr")
        zeros_are_placeholders = any(is_true(setting.get("fullCalcOnLoad")) for setting in settings)
        row = -1
        with archive.open(member) as xml:
            for _, element in iterparse(xml):
                if local(element.tag) == "row":
                    row = int(element.get("r", row + 2)) - 1
                    _read_row(element, row, styles, rich_texts, zeros_are_placeholders, worksheet)
                    element.clear()
                elif local(element.tag) == "col" and (is_true(element.get("hidden")) or element.get("width") == "0"):
                    last = min(int(element.attrib["max"]), MOST_COLUMNS)
                    worksheet.hidden_columns.update(range(int(element.attrib["min"]) - 1, last))


def _targets(archive: ZipFile) -> dict[str, str]:
    """Return the archive's files, both by the workbook's id for each and by their kind, such as "styles"."""
    members = {name.lower(): name for name in archive.namelist()}
    targets = {}
    for link in fromstring(archive.read(members["xl/_rels/workbook.xml.rels"])).iterfind(".//{*}Relationship"):
        path = posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/").lower()
        if member := members.get(path) or members.get(path.removeprefix("xl/")):
            targets[link.attrib["Id"]] = targets[link.get("Type", "").rpartition("/")[2]] = member
    return targets


def _styles(archive: ZipFile, member: str) -> dict[str, Style]:
    """Return the styles that are not plain, by the number with which cells refer to them."""
    if member not in archive.namelist():
        return {}
    root = fromstring(archive.read(member))
    custom_codes = {
        code.get("numFmtId"): code.get("formatCode", "") for code in root.iterfind(".//{*}numFmts/{*}numFmt")
    }
    struck_fonts = {str(number) for number, font in enumerate(root.iterfind(".//{*}fonts/{*}font")) if _is_struck(font)}
    styles = {}
    for number, style in enumerate(root.iterfind(".//{*}cellXfs/{*}xf")):
        format_id = style.get("numFmtId", "0")
        code = custom_codes.get(format_id, _BUILT_IN.get(format_id, ""))
        indent = sum(float(alignment.get("indent", 0)) for alignment in style.iterfind(".//{*}alignment"))
        styles[str(number)] = Style("" if code == "General" else code, style.get("fontId") in struck_fonts, indent)
    return {number: style for number, style in styles.items() if style != PLAIN}


def _is_struck(font: Element) -> bool:
    return any(is_true(strike.get("val", "1")) for strike in font.iterfind(".//{*}strike"))


def _rich_texts(shared_strings: bytes) -> dict[str, Element]:
    """Return the shared strings that have several styles, by the number with which cells refer to them."""
    if b"strike" not in shared_strings and b"superscript" not in shared_strings:
        return {}
    strings = enumerate(fromstring(shared_strings).iterfind(".//{*}si"))
    return {str(number): string for number, string in strings if string.find(".//{*}r") is not None}


def _runs(string: Element) -> Iterator[tuple[str, Style]]:
    """Yield each run of a rich text with its style."""
    for run in string.iterfind(".//{*}r"):
        is_raised = any(alignment.get("val") == "superscript" for alignment in run.iterfind(".//{*}vertAlign"))
        yield "".join(run.itertext()), Style(is_struck=_is_struck(run), is_raised=is_raised)


def _read_row(
    cells: Element,
    row: int,
    styles: dict[str, Style],
    rich_texts: dict[str, Element],
    zeros_are_placeholders: bool,
    worksheet: Worksheet,
) -> None:
    if is_true(cells.get("hidden")) or cells.get("ht") == "0":
        worksheet.hidden_rows.add(row)
    column = -1
    for cell in cells:
        address = cell.get("r")
        column = _column_index(address.rstrip("0123456789")) if address else column + 1
        if len(cell) and (style := styles.get(cell.get("s", "0"))):
            worksheet.add_style(row, column, style)
        content = {local(child.tag): child.text or "" for child in cell}
        kind = cell.get("t")
        value = content.get("v")
        if kind == "e":
            worksheet.put(row, column, Unreadable(value or "#VALUE!"))
        elif kind == "inlineStr" or (kind == "s" and value in rich_texts):
            worksheet.add_runs(row, column, _runs(rich_texts.get(value or "", cell)))
        elif "f" in content:
            has_no_result = value is None or (not value and kind != "str")
            if has_no_result or (zeros_are_placeholders and value == "0"):
                worksheet.put(row, column, never_calculated(content["f"]))


@lru_cache(maxsize=1024)
def _column_index(letters: str) -> int:
    """Return the index of a column from its letters: 0 for A, 26 for AA."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1
