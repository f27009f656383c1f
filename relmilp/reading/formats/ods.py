"""Reads an ods workbook from its XML.

calamine returns a blank for an error value or a formula that was never calculated, has no formats or hidden rows, and
fills the whole rectangle up to a stray far cell. odfpy gives only the XML's elements, which would need this same code.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from relmilp.notation.cell_types import Unreadable, never_calculated
from relmilp.reading.formats.worksheet import MOST_COLUMNS, PLAIN, Style, Worksheet, attributes, local

_DIGITS = re.compile(r"-?[\d.,]*\d([\s'’]\d{3}[\d.,]*)*([eE][+-]?\d+)?")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|(Err|Fehler):\s?\d+")
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def read_worksheets(data: bytes) -> list[Worksheet]:
    """Return every sheet of an ods workbook, with its values and formats."""
    reader = _Reader()
    style_handlers = {"style": reader.add_style, "number-style": reader.add_format, "currency-style": reader.add_format}
    with ZipFile(io.BytesIO(data)) as archive, archive.open("content.xml") as content:
        if "styles.xml" in archive.namelist():
            for element in fromstring(archive.read("styles.xml")).iter():
                if handle := style_handlers.get(local(element.tag)):
                    handle(element)
        at_start = {"table": reader.start_worksheet}
        at_end = {**style_handlers, "table-column": reader.add_columns, "table-row": reader.add_rows}
        for event, element in iterparse(content, events=("start", "end")):
            handlers = at_start if event == "start" else at_end
            if handle := handlers.get(local(element.tag)):
                handle(element)
    return reader.worksheets


class _Reader:
    """Builds the sheets from the XML's elements, which it is given in the order of the file."""

    def __init__(self) -> None:
        self.worksheets: list[Worksheet] = []
        self._styles: dict[str, Style] = {}
        self._styles_of_hidden_sheets: set[str] = set()
        #: The names of the number formats that show thousands or millions, and the format of each style.
        self._scaled_formats: set[str] = set()
        self._format_of_style: dict[str, str] = {}
        self._column_styles: list[str] = []
        self._next_row = 0

    def start_worksheet(self, element: Element) -> None:
        fields = attributes(element)
        is_hidden = fields.get("style-name") in self._styles_of_hidden_sheets
        self.worksheets.append(Worksheet(fields.get("name", ""), is_hidden))
        self._column_styles = []
        self._next_row = 0

    def add_style(self, element: Element) -> None:
        fields = attributes(element)
        style = self._styles.get(fields.get("parent-style-name", ""), PLAIN)
        for properties in map(attributes, element):
            if line := properties.get("text-line-through-style"):
                style = replace(style, is_struck=line != "none")
            if position := properties.get("text-position"):
                style = replace(style, is_raised=bool(re.match("super|[1-9]", position)))
            if margin := re.match(r"\d*\.?\d+", properties.get("margin-left", "")):
                style = replace(style, indent=float(margin[0]))
            if properties.get("display") == "false":
                self._styles_of_hidden_sheets.add(fields.get("name", ""))
        self._styles[fields.get("name", "")] = style
        inherited = self._format_of_style.get(fields.get("parent-style-name", ""), "")
        self._format_of_style[fields.get("name", "")] = fields.get("data-style-name", inherited)

    def add_format(self, element: Element) -> None:
        """Record whether a number format, or an earlier one that it refers to, shows thousands or millions."""
        for piece in map(attributes, element):
            if float(piece.get("display-factor", 1)) != 1 or piece.get("apply-style-name") in self._scaled_formats:
                self._scaled_formats.add(attributes(element).get("name", ""))

    def add_columns(self, element: Element) -> None:
        fields = attributes(element)
        count = min(int(fields.get("number-columns-repeated", 1)), MOST_COLUMNS)
        if fields.get("visibility", "visible") != "visible":
            first = len(self._column_styles)
            self.worksheets[-1].hidden_columns.update(range(first, first + count))
        self._column_styles += [fields.get("default-cell-style-name", "")] * count

    def add_rows(self, element: Element) -> None:
        fields = attributes(element)
        first = self._next_row
        self._next_row += int(fields.get("number-rows-repeated", 1))
        cells = list(_filled_cells(element))
        for row in range(first, self._next_row) if cells else ():
            if fields.get("visibility", "visible") != "visible":
                self.worksheets[-1].hidden_rows.add(row)
            for column, cell in cells:
                self._add_cell(row, column, cell, fields.get("default-cell-style-name", ""))
        element.clear()

    def _add_cell(self, row: int, column: int, cell: Element, row_style: str) -> None:
        fields = attributes(cell)
        worksheet = self.worksheets[-1]
        paragraphs = [child for child in cell if local(child.tag) == "p"]
        text = "\n".join(map(_text, paragraphs))
        kind = fields.get("value-type")
        shown = text.strip()
        if kind == "error" or ("formula" in fields and _ERROR.fullmatch(shown)):
            worksheet.put(row, column, Unreadable(shown or "#VALUE!"))
        elif "formula" in fields and not paragraphs and (kind is None or fields.get("value") == "0"):
            worksheet.put(row, column, never_calculated(fields["formula"].partition("=")[2]))
        else:
            worksheet.put_value(row, column, _value(fields, text))
        column_style = self._column_styles[column] if column < len(self._column_styles) else ""
        style_name = fields.get("style-name") or row_style or column_style
        is_scaled = self._format_of_style.get(style_name) in self._scaled_formats
        code = _format_code(kind, fields.get("value", ""), shown, is_scaled)
        worksheet.add_style(row, column, replace(self._styles.get(style_name, PLAIN), number_format=code), shown)
        if any(map(len, paragraphs)):
            worksheet.add_runs(row, column, self._runs(paragraphs))
        down, across = (int(fields.get(f"number-{axis}-spanned", 1)) for axis in ("rows", "columns"))
        if down * across > 1:
            worksheet.merged.append(((row, column), (row + down - 1, column + across - 1)))

    def _runs(self, paragraphs: list[Element]) -> Iterator[tuple[str, Style]]:
        for paragraph in paragraphs:
            yield paragraph.text or "", PLAIN
            for span in paragraph:
                yield _text(span), self._styles.get(attributes(span).get("style-name", ""), PLAIN)
                yield span.tail or "", PLAIN


def _filled_cells(row: Element) -> Iterator[tuple[int, Element]]:
    """Yield each filled cell of a row with its column, once for each time that it is repeated."""
    first = 0
    for cell in row:
        fields = attributes(cell)
        after = first + int(fields.get("number-columns-repeated", 1))
        if len(cell) or "value-type" in fields or "formula" in fields:
            yield from ((column, cell) for column in range(first, min(after, MOST_COLUMNS)))
        first = after


def _value(fields: dict[str, str], text: str) -> object:
    if "value" in fields:
        return float(fields["value"])
    if written := fields.get("date-value"):
        return datetime.fromisoformat(written) if "T" in written else date.fromisoformat(written)
    if span := _DURATION.fullmatch(fields.get("time-value", "")):
        days, hours, minutes, seconds = (float(field or 0) for field in span.groups())
        return timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
    if "boolean-value" in fields:
        return fields["boolean-value"] == "true"
    return fields.get("string-value") or text


def _text(element: Element) -> str:
    """Return the text of a paragraph or span, with its <text:s> elements as spaces."""
    pieces = [element.text or ""]
    for child in element:
        if local(child.tag) == "s":
            count = min(int(attributes(child).get("c", 1)), 999)
            pieces.append(" " * count)
        else:
            pieces.append(_text(child))
        pieces.append(child.tail or "")
    return "".join(pieces)


def _format_code(kind: str | None, value: str, text: str, is_scaled: bool) -> str:
    """Return an Excel format that shows the same unit, or "" if the displayed text adds nothing to the value."""
    if kind == "date":
        return "yyyy-mm-dd"
    words = _DIGITS.sub("", text, count=1).strip().replace('"', "")
    if kind == "percentage":
        return f'0.00%"{words.removeprefix("%")}"'
    if kind not in ("float", "currency") or not value or text in ("", value):
        return ""
    digits = "#,##0.0##," if is_scaled else "General"
    return f'{digits}" {words}"' if words and _DIGITS.search(text) else f'{digits}""'
