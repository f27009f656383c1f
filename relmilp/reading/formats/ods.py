"""An ods workbook. Its XML is read directly, since calamine would fill the rectangle up to a stray far cell."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from relmilp.notation.values import Unreadable, never_calculated
from relmilp.reading.formats.page import MOST_COLUMNS, PLAIN, Page, Style, attributes, local

_DIGITS = re.compile(r"-?[\d.,]*\d([\s'’]\d{3}[\d.,]*)*([eE][+-]?\d+)?")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|(Err|Fehler):\s?\d+")
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def read_pages(data: bytes) -> list[Page]:
    reader = _Reader()
    of_styles = {"style": reader.add_style, "number-style": reader.add_format, "currency-style": reader.add_format}
    with ZipFile(io.BytesIO(data)) as archive, archive.open("content.xml") as content:
        if "styles.xml" in archive.namelist():
            for element in fromstring(archive.read("styles.xml")).iter():
                if handle := of_styles.get(local(element.tag)):
                    handle(element)
        at_start = {"table": reader.start_page}
        at_end = {**of_styles, "table-column": reader.add_columns, "table-row": reader.add_rows}
        for event, element in iterparse(content, events=("start", "end")):
            if handle := (at_start if event == "start" else at_end).get(local(element.tag)):
                handle(element)
    return reader.pages


class _Reader:
    def __init__(self) -> None:
        self.pages: list[Page] = []
        self._styles: dict[str, Style] = {}
        self._styles_of_hidden_sheets: set[str] = set()
        #: The names of the number formats that show thousands or millions, and the format of each style.
        self._scaled_formats: set[str] = set()
        self._format_of_style: dict[str, str] = {}
        self._column_styles: list[str] = []
        self._next_row = 0

    def start_page(self, element: Element) -> None:
        own = attributes(element)
        self.pages.append(Page(own.get("name", ""), own.get("style-name") in self._styles_of_hidden_sheets))
        self._column_styles = []
        self._next_row = 0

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
            if properties.get("display") == "false":
                self._styles_of_hidden_sheets.add(own.get("name", ""))
        self._styles[own.get("name", "")] = style
        inherited = self._format_of_style.get(own.get("parent-style-name", ""), "")
        self._format_of_style[own.get("name", "")] = own.get("data-style-name", inherited)

    def add_format(self, element: Element) -> None:
        """One with several sections refers to the others, which come before it."""
        for piece in map(attributes, element):
            if float(piece.get("display-factor", 1)) != 1 or piece.get("apply-style-name") in self._scaled_formats:
                self._scaled_formats.add(attributes(element).get("name", ""))

    def add_columns(self, element: Element) -> None:
        own = attributes(element)
        count = min(int(own.get("number-columns-repeated", 1)), MOST_COLUMNS)
        if own.get("visibility", "visible") != "visible":
            first = len(self._column_styles)
            self.pages[-1].hidden_columns.update(range(first, first + count))
        self._column_styles += [own.get("default-cell-style-name", "")] * count

    def add_rows(self, element: Element) -> None:
        own = attributes(element)
        first = self._next_row
        self._next_row += int(own.get("number-rows-repeated", 1))
        cells = list(_filled_cells(element))
        for row in range(first, self._next_row) if cells else ():
            if own.get("visibility", "visible") != "visible":
                self.pages[-1].hidden_rows.add(row)
            for column, cell in cells:
                self._add_cell(row, column, cell, own.get("default-cell-style-name", ""))
        element.clear()

    def _add_cell(self, row: int, column: int, cell: Element, row_style: str) -> None:
        own = attributes(cell)
        page = self.pages[-1]
        paragraphs = [child for child in cell if local(child.tag) == "p"]
        text = "\n".join(map(_text, paragraphs))
        kind = own.get("value-type")
        shown = text.strip()
        if kind == "error" or ("formula" in own and _ERROR.fullmatch(shown)):
            page.put(row, column, Unreadable(shown or "#VALUE!"))
        elif "formula" in own and not paragraphs and (kind is None or own.get("value") == "0"):
            page.put(row, column, never_calculated(own["formula"].partition("=")[2]))
        else:
            page.put_value(row, column, _value(own, text))
        column_style = self._column_styles[column] if column < len(self._column_styles) else ""
        style_name = own.get("style-name") or row_style or column_style
        is_scaled = self._format_of_style.get(style_name) in self._scaled_formats
        code = _format_code(kind, own.get("value", ""), shown, is_scaled)
        page.add_style(row, column, replace(self._styles.get(style_name, PLAIN), number_format=code), shown)
        if any(map(len, paragraphs)):
            page.add_runs(row, column, self._runs(paragraphs))
        down, across = (int(own.get(f"number-{axis}-spanned", 1)) for axis in ("rows", "columns"))
        if down * across > 1:
            page.merged.append(((row, column), (row + down - 1, column + across - 1)))

    def _runs(self, paragraphs: list[Element]) -> Iterator[tuple[str, Style]]:
        for paragraph in paragraphs:
            yield paragraph.text or "", PLAIN
            for span in paragraph:
                yield _text(span), self._styles.get(attributes(span).get("style-name", ""), PLAIN)
                yield span.tail or "", PLAIN


def _filled_cells(row: Element) -> Iterator[tuple[int, Element]]:
    first = 0
    for cell in row:
        own = attributes(cell)
        after = first + int(own.get("number-columns-repeated", 1))
        if len(cell) or "value-type" in own or "formula" in own:
            yield from ((column, cell) for column in range(first, min(after, MOST_COLUMNS)))
        first = after


def _value(own: dict[str, str], text: str) -> object:
    if "value" in own:
        return float(own["value"])
    if written := own.get("date-value"):
        return datetime.fromisoformat(written) if "T" in written else date.fromisoformat(written)
    if span := _DURATION.fullmatch(own.get("time-value", "")):
        days, hours, minutes, seconds = (float(field or 0) for field in span.groups())
        return timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
    return own["boolean-value"] == "true" if "boolean-value" in own else own.get("string-value") or text


def _text(element: Element) -> str:
    inner = (
        " " * min(int(attributes(child).get("c", 1)), 999) if local(child.tag) == "s" else _text(child)
        for child in element
    )
    return (element.text or "") + "".join(text + (child.tail or "") for text, child in zip(inner, element, strict=True))


def _format_code(kind: str | None, value: str, text: str, is_scaled: bool) -> str:
    """An Excel format that shows the same unit. Empty where the text on the screen adds nothing to the value."""
    if kind == "date":
        return "yyyy-mm-dd"
    words = _DIGITS.sub("", text, count=1).strip().replace('"', "")
    if kind == "percentage":
        return f'0.00%"{words.removeprefix("%")}"'
    if kind not in ("float", "currency") or not value or text in ("", value):
        return ""
    digits = "#,##0.0##," if is_scaled else "General"
    return f'{digits}" {words}"' if words and _DIGITS.search(text) else f'{digits}""'
