"""The formats, error values, uncalculated formulas and hidden rows of an xlsx sheet.

The XML is read directly: openpyxl rejects a whole workbook over one style that breaks the schema.
"""

import posixpath
import re
from collections.abc import Iterator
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
_SIGNS_OF_MORE = re.compile(rb"""<(\w+:)?f[\s>/]|t=["']e["']|hidden=["'](1|true)|\sht=["']0["']|strike|vertAlign""")


def read_details(archive: ZipFile, sheet_name: str) -> Details:
    book = fromstring(archive.read("xl/workbook.xml"))
    targets = _targets(archive)
    sheet = next(found for found in map(attributes, descendants(book, "sheet")) if found["name"] == sheet_name)
    styles = _styles(archive, targets.get("styles", "xl/styles.xml"))
    details = Details()
    rich_texts = _rich_texts(archive.read(targets["sharedStrings"])) if "sharedStrings" in targets else {}
    if not styles and not rich_texts and not _SIGNS_OF_MORE.search(archive.read(targets[sheet["id"]])):
        return details
    # A program that cannot calculate stores 0 for each formula, and asks Excel to calculate on opening.
    zeros_are_stand_ins = any(is_true(found.get("fullCalcOnLoad")) for found in descendants(book, "calcPr"))
    row = -1
    with archive.open(targets[sheet["id"]]) as page:
        for _, element in iterparse(page):
            if local(element.tag) == "row":
                row = int(element.get("r", row + 2)) - 1
                _read_row(element, row, styles, rich_texts, zeros_are_stand_ins, details)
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
    struck_fonts = {str(number) for number, font in enumerate(descendants(root, "fonts", "font")) if _is_struck(font)}
    styles = {}
    for number, style in enumerate(descendants(root, "cellXfs", "xf")):
        format_id = style.get("numFmtId", "0")
        code = own_codes.get(format_id, _BUILT_IN.get(format_id, ""))
        indent = sum(float(alignment.get("indent", 0)) for alignment in descendants(style, "alignment"))
        styles[str(number)] = Style("" if code == "General" else code, style.get("fontId") in struck_fonts, indent)
    return {number: style for number, style in styles.items() if style != PLAIN}


def _is_struck(font: Element) -> bool:
    return any(is_true(strike.get("val", "1")) for strike in descendants(font, "strike"))


def _rich_texts(shared_strings: bytes) -> dict[str, Element]:
    """Those that are in several styles, by the number that cells refer to them with."""
    if b"strike" not in shared_strings and b"superscript" not in shared_strings:
        return {}
    strings = enumerate(descendants(fromstring(shared_strings), "si"))
    return {str(number): string for number, string in strings if any(True for _ in descendants(string, "r"))}


def _runs(string: Element) -> Iterator[tuple[str, Style]]:
    for run in descendants(string, "r"):
        is_raised = any(found.get("val") == "superscript" for found in descendants(run, "vertAlign"))
        yield "".join(run.itertext()), Style(is_struck=_is_struck(run), is_raised=is_raised)


def _read_row(
    cells: Element,
    row: int,
    styles: dict[str, Style],
    rich_texts: dict[str, Element],
    zeros_are_stand_ins: bool,
    details: Details,
) -> None:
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
        elif kind == "inlineStr" or (kind == "s" and value in rich_texts):
            details.add_runs(row, column, _runs(rich_texts.get(value or "", cell)))
        elif "f" in content:
            has_no_result = value is None or (not value and kind != "str")
            if has_no_result or (zeros_are_stand_ins and value == "0"):
                details.unreadable[row, column] = never_calculated(content["f"])


@lru_cache(maxsize=1024)
def column_index(letters: str) -> int:
    """0 for A, 26 for AA."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1
