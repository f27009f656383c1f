"""The formats, error values, uncalculated formulas and hidden rows of an xlsx sheet.

The XML is read directly: openpyxl rejects a whole workbook over one style that breaks the schema.
"""

import posixpath
import re
from functools import lru_cache
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from relmilp.reading.cells import Unreadable, never_calculated
from relmilp.reading.workbooks.details import PLAIN, Details, Style
from relmilp.reading.workbooks.markup import attributes, descendants, is_true, local

# Formats that a file names by number alone. Dates in the reader's own convention are left to ISO 8601.
_BUILT_IN = {
    **{"1": "0", "2": "0.00", "3": "#,##0", "4": "#,##0.00", "9": "0%", "10": "0.00%", "11": "0.00E+00"},
    **{"15": "d-mmm-yy", "16": "d-mmm", "17": "mmm-yy"},
}
_SIGNS_OF_MORE = re.compile(rb"""<(\w+:)?f[\s>/]|t=["']e["']|hidden=["'](1|true)|\sht=["']0["']""")


def read_details(archive: ZipFile, sheet_name: str) -> Details:
    book = fromstring(archive.read("xl/workbook.xml"))
    targets = _targets(archive)
    sheet = next(found for found in map(attributes, descendants(book, "sheet")) if found["name"] == sheet_name)
    styles = _styles(archive, targets.get("styles", "xl/styles.xml"))
    details = Details()
    if not styles and not _SIGNS_OF_MORE.search(archive.read(targets[sheet["id"]])):
        return details
    # A program that cannot calculate stores 0 for each formula, and asks Excel to calculate on opening.
    zeros_are_stand_ins = any(is_true(found.get("fullCalcOnLoad")) for found in descendants(book, "calcPr"))
    row = -1
    with archive.open(targets[sheet["id"]]) as page:
        for _, element in iterparse(page):
            if local(element.tag) == "row":
                row = int(element.get("r", row + 2)) - 1
                _read_row(element, row, styles, zeros_are_stand_ins, details)
                element.clear()
    return details


def _targets(archive: ZipFile) -> dict[str, str]:
    """The archive's members, by the workbook's id for each and by their kind."""
    members = {name.lower(): name for name in archive.namelist()}
    targets = {}
    for link in descendants(fromstring(archive.read(members["xl/_rels/workbook.xml.rels"])), "Relationship"):
        path = posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/").lower()
        if member := members.get(path) or members.get(path.removeprefix("xl/")):
            targets[link.attrib["Id"]] = targets[link.get("Type", "").rpartition("/")[2]] = member
    return targets


def _styles(archive: ZipFile, member: str) -> dict[str, Style]:
    """By the number that cells refer to them with. Plain ones are left out."""
    if member not in archive.namelist():
        return {}
    root = fromstring(archive.read(member))
    own_codes = {code.get("numFmtId"): code.get("formatCode", "") for code in descendants(root, "numFmts", "numFmt")}
    struck_fonts = {
        str(number)
        for number, font in enumerate(descendants(root, "fonts", "font"))
        if any(is_true(strike.get("val", "1")) for strike in descendants(font, "strike"))
    }
    styles = {}
    for number, style in enumerate(descendants(root, "cellXfs", "xf")):
        format_id = style.get("numFmtId", "0")
        code = own_codes.get(format_id, _BUILT_IN.get(format_id, ""))
        indent = sum(float(alignment.get("indent", 0)) for alignment in descendants(style, "alignment"))
        styles[str(number)] = Style("" if code == "General" else code, style.get("fontId") in struck_fonts, indent)
    return {number: style for number, style in styles.items() if style != PLAIN}


def _read_row(cells: Element, row: int, styles: dict[str, Style], zeros_are_stand_ins: bool, details: Details) -> None:
    if is_true(cells.get("hidden")) or cells.get("ht") == "0":
        details.hide(row)
    column = -1
    for cell in cells:
        address = cell.get("r")
        column = column_index(address.rstrip("0123456789")) if address else column + 1
        if len(cell) and (style := styles.get(cell.get("s", "0"))):
            details.add_style(row, column, style)
        content = {local(child.tag): child.text or "" for child in cell}
        kind, value = cell.get("t"), content.get("v")
        if kind == "e":
            details.unreadable[row, column] = Unreadable(value or "#VALUE!")
        elif "f" in content:
            has_no_result = value is None or (not value and kind != "str")
            if (has_no_result and "is" not in content) or (zeros_are_stand_ins and value == "0"):
                details.unreadable[row, column] = never_calculated(content["f"])


@lru_cache(maxsize=1024)
def column_index(letters: str) -> int:
    """0 for A, 26 for AA."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1
