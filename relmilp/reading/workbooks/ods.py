"""The formats, error values, uncalculated formulas, merged cells and hidden rows of an ods sheet."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from relmilp.reading.cells import Unreadable, never_calculated
from relmilp.reading.workbooks.details import PLAIN, Details, Style
from relmilp.reading.workbooks.markup import attributes, descendants, local

_DIGITS = re.compile(r"-?[\d.,]*\d([\s'’]\d{3}[\d.,]*)*([eE][+-]?\d+)?")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|(Err|Fehler):\s?\d+")


def read_details(archive: ZipFile, sheet_name: str, height: int, width: int) -> Details:
    """A blank row or cell may be repeated a million times, so repeats end at the extent of the values."""
    reader = _SheetReader(height, width)
    if "styles.xml" in archive.namelist():
        for style in descendants(fromstring(archive.read("styles.xml")), "style"):
            reader.add_style(style)
    is_wanted = False
    with archive.open("content.xml") as content:
        for event, element in iterparse(content, events=("start", "end")):
            name = local(element.tag)
            if event == "start":
                is_wanted = attributes(element).get("name") == sheet_name if name == "table" else is_wanted
            elif name == "style":
                reader.add_style(element)
            elif name == "table-column" and is_wanted:
                reader.add_columns(element)
            elif name == "table-row":
                if is_wanted:
                    reader.add_rows(element)
                element.clear()
    return reader.details


class _SheetReader:
    def __init__(self, height: int, width: int) -> None:
        self.details = Details()
        self._height, self._width, self._next_row = height, width, 0
        self._styles: dict[str, Style] = {}
        self._column_styles: list[str] = []

    def add_style(self, element: Element) -> None:
        own = attributes(element)
        style = self._styles.get(own.get("parent-style-name", ""), PLAIN)
        for properties in map(attributes, element):
            if line := properties.get("text-line-through-style"):
                style = replace(style, is_struck=line != "none")
            if position := properties.get("text-position"):
                style = replace(style, is_raised=bool(re.match("super|[1-9]", position)))
            if margin := re.match(r"\d*\.?\d+", properties.get("margin-left", "")):
                style = replace(style, indent=float(margin[0]))
        self._styles[own.get("name", "")] = style

    def add_columns(self, element: Element) -> None:
        own = attributes(element)
        count = min(int(own.get("number-columns-repeated", 1)), self._width)
        self._column_styles += [own.get("default-cell-style-name", "")] * count

    def add_rows(self, element: Element) -> None:
        own = attributes(element)
        first, self._next_row = self._next_row, self._next_row + int(own.get("number-rows-repeated", 1))
        cells = list(self._filled_cells(element))
        for row in range(first, min(self._next_row, self._height)) if cells else ():
            if own.get("visibility", "visible") != "visible":
                self.details.hide(row)
            for column, cell in cells:
                self._add_cell(row, column, cell, own.get("default-cell-style-name", ""))

    def _filled_cells(self, row: Element) -> Iterator[tuple[int, Element]]:
        column = 0
        for cell in row:
            own = attributes(cell)
            first, column = column, column + int(own.get("number-columns-repeated", 1))
            if len(cell) or "value-type" in own or "formula" in own:
                # A formula with no result may lie past the last value.
                yield from ((index, cell) for index in range(first, min(column, max(self._width, first + 1))))

    def _add_cell(self, row: int, column: int, cell: Element, row_style: str) -> None:
        own, place = attributes(cell), (row, column)
        column_style = self._column_styles[column] if column < len(self._column_styles) else ""
        self.details.add_style(row, column, self._styles.get(own.get("style-name") or row_style or column_style, PLAIN))
        down, across = (int(own.get(f"number-{axis}-spanned", 1)) for axis in ("rows", "columns"))
        if down * across > 1:
            self.details.merged.append((place, (row + down - 1, column + across - 1)))
        paragraphs = [child for child in cell if local(child.tag) == "p"]
        text, kind = " ".join(map(_text, paragraphs)).strip(), own.get("value-type")
        if any(map(len, paragraphs)):
            self.details.add_runs(row, column, self._runs(paragraphs))
        if kind == "error" or ("formula" in own and _ERROR.fullmatch(text)):
            self.details.unreadable[place] = Unreadable(text or "#VALUE!")
        elif "formula" in own and not paragraphs and (kind is None or own.get("value") == "0"):
            self.details.unreadable[place] = never_calculated(own["formula"].partition("=")[2])
        elif code := _format_code(kind, own.get("value", ""), text):
            self.details.formats[place], self.details.displayed[place] = code, text

    def _runs(self, paragraphs: list[Element]) -> Iterator[tuple[str, Style]]:
        for paragraph in paragraphs:
            yield paragraph.text or "", PLAIN
            for span in paragraph:
                yield _text(span), self._styles.get(attributes(span).get("style-name", ""), PLAIN)
                yield span.tail or "", PLAIN


def _text(element: Element) -> str:
    inner = (" " if local(child.tag) == "s" else _text(child) for child in element)
    return (element.text or "") + "".join(text + (child.tail or "") for text, child in zip(inner, element, strict=True))


def _format_code(kind: str | None, value: str, text: str) -> str:
    """An Excel format that shows the same unit. Empty where the text on the screen adds nothing to the value."""
    if kind == "date":
        return "yyyy-mm-dd"
    words = _DIGITS.sub("", text, count=1).strip().replace('"', "")
    if kind == "percentage":
        return f'0.00%"{words.removeprefix("%")}"'
    if kind not in ("float", "currency") or not value or text in ("", value):
        return ""
    return f'General" {words}"' if words and not _is_scaled(value, text) else 'General""'


def _is_scaled(value: str, text: str) -> bool:
    """Whether the text shows thousands or millions, as "30 kh" does for 30000, so that its unit is not the value's."""
    shown = _DIGITS.search(text)
    return not shown or (not shown[2] and len(re.sub(r"\D", "", shown[0])) < len(f"{abs(float(value)):.0f}"))
