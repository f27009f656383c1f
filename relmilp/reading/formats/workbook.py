"""The cells of the sheets of an xlsx, xls or ods workbook, as its reader sees them."""

import io
from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

from relmilp.common.diagnostics import Diagnostic, Remedy, ask, doubt, note, remedy
from relmilp.common.errors import InputError, listing, suggestion
from relmilp.reading.formats import ods, xlsx
from relmilp.reading.formats.grid import MAX_FILE_BYTES, Grid, HeaderScore
from relmilp.reading.formats.page import Page

_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


class Workbook:
    """A file's sheets, which are parsed once however many are read."""

    def __init__(self, data: bytes, path: Path) -> None:
        try:
            self._pages, has_details = _read_pages(data, path)
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A damaged file raises all kinds, and a panic in calamine is no Exception.
            text = f"{path} cannot be opened ({error}). Save it again, with no password."
            raise InputError(text, "bad-file") from None
        if not self._pages:
            raise InputError(f"{path} has no sheet. Save it again as xlsx.", "bad-file")
        self._data = None if has_details else data
        self._path = path
        self._grids: dict[Page, Grid] = {}

    @property
    def visible_sheets(self) -> list[str]:
        return [page.name for page in self._pages if not page.is_hidden]

    def grid(self, sheet: str | int | None, score: HeaderScore) -> Grid:
        """The `sheet` of this name or number or, with None, the one that holds a table."""
        pages = self._pages
        page = _with_a_table(pages, self._path, score) if sheet is None else _named(pages, self._path, sheet)
        if page not in self._grids:
            self._grids[page] = self._in_full(page)
        grid = self._grids[page]
        return replace(grid, diagnostics=[*(self._about_the_choice(page) if sheet is None else ()), *grid.diagnostics])

    def plain_grids(self, taken: Container[str]) -> Iterator[Grid]:
        """The visible sheets with their values alone, but for those whose folded name or number is `taken`."""
        for number, page in enumerate(self._pages, 1):
            if not (page.is_hidden or page.name.casefold() in taken or str(number) in taken):
                yield page.as_grid(self._source(page))

    def _source(self, page: Page) -> str:
        return f'{self._path}, sheet "{page.name}"' if len(self._pages) > 1 else str(self._path)

    def _about_the_choice(self, page: Page) -> Iterator[Diagnostic]:
        name = self._path.name
        if page.is_hidden:
            text = f'sheet "{page.name}" of {name} is hidden, and no other has known headers.'
            names = [page.name, *(other.name for other in self._pages if not other.is_hidden)]
            yield ask("hidden-sheet", text, *_choices(names))
        elif len(self._pages) > 1:
            hidden = [other.name for other in self._pages if other.is_hidden]
            about_hidden = f" Hidden sheets: {listing(hidden)}." if hidden else ""
            yield note("sheet-chosen", f'Read sheet "{page.name}" of {name}.{about_hidden}')

    def _in_full(self, page: Page) -> Grid:
        diagnostics = []
        try:
            if self._data:
                xlsx.add_details(self._data, page)
        except Exception:  # The values are sound all the same.
            unnoticed = "per-cent formats, error values and hidden rows would go unnoticed"
            text = f"only the values of {self._path.name} could be read, so {unnoticed}. Save it again as xlsx."
            diagnostics.append(doubt("formats-unread", text))
        page.fill_merged()
        return replace(page.as_grid(self._source(page)), diagnostics=diagnostics)


def _read_pages(data: bytes, path: Path) -> tuple[list[Page], bool]:
    """The sheets, and whether they have more than their values."""
    if data.startswith(_OLE):
        from relmilp.reading.formats import xls

        # xlrd has no one error for a damaged file, and calamine may still find the values.
        with suppress(Exception):
            return xls.read_pages(data), True
        return xlsx.read_values(data), False
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _UNPACKED_BYTES:
            limit = f"the limit of {_UNPACKED_BYTES // 10**6} MB"
            raise InputError(f"{path} unpacks to more than {limit}. Save the table alone.", "too-large")
        is_ods = "content.xml" in archive.namelist()
    return (ods.read_pages(data), True) if is_ods else (xlsx.read_values(data), False)


def _named(pages: list[Page], path: Path, sheet: str | int) -> Page:
    known = {str(number): page for number, page in enumerate(pages, 1)} | {page.name.casefold(): page for page in pages}
    if str(sheet).casefold() not in known:
        hint = suggestion(sheet, [page.name for page in pages])
        raise InputError(f'{path} has no sheet "{sheet}". {hint}', "unknown-name")
    return known[str(sheet).casefold()]


def _with_a_table(pages: list[Page], path: Path, score: HeaderScore) -> Page:
    """A hidden sheet is taken only if no visible one has a table."""
    scores = {page: score(page.numbered_rows()) for page in pages}
    tables = [page for page in pages if scores[page].likely >= 2]
    tables = [page for page in tables if not page.is_hidden] or tables
    tables = [page for page in tables if scores[page].certain >= 2] or tables
    if len(tables) > 1:
        names = [page.name for page in tables]
        raise InputError(f"{path} has parts tables on sheets {listing(names)}.", "several-tables", *_choices(names))
    return tables[0] if tables else max(pages, key=lambda page: (scores[page], not page.is_hidden))


def _choices(names: list[str]) -> list[Remedy]:
    return [remedy(f'Read "{name}"', sheet=name) for name in names[:8]]
