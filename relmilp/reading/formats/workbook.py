"""Opens an xlsx, xls or ods workbook, and chooses the sheet that holds the table."""

import io
from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

from relmilp.common.diagnostics import Diagnostic, Remedy, ask, doubt, note, remedy
from relmilp.common.errors import InputError, listing, suggestion
from relmilp.common.files import DESIGN_SHEET, ORDER_SHEET, SUMMARY_SHEET
from relmilp.reading.formats import ods, xlsx
from relmilp.reading.formats.grid import MAX_FILE_BYTES, Grid, HeaderScore
from relmilp.reading.formats.worksheet import Worksheet

_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Whether a file that starts with these bytes is an xlsx, xls or ods workbook."""
    return data.startswith((_ZIP, _OLE))


class Workbook:
    """An open workbook. The file is parsed once, however many of its sheets are read."""

    def __init__(self, data: bytes, path: Path) -> None:
        try:
            self._worksheets, has_details = _read_worksheets(data, path)
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A damaged file raises all kinds, and a panic in calamine is no Exception.
            text = f"{path} cannot be opened ({error}). Save it again, with no password."
            raise InputError(text, "bad-file") from None
        if not self._worksheets:
            raise InputError(f"{path} has no sheet. Save it again as xlsx.", "bad-file")
        if {ORDER_SHEET, DESIGN_SHEET, SUMMARY_SHEET} <= {worksheet.name for worksheet in self._worksheets}:
            # relmilp wrote it. The order list follows from the design, and holds no data on the parts.
            self._worksheets = [worksheet for worksheet in self._worksheets if worksheet.name != ORDER_SHEET]
        self._data = None if has_details else data
        self._path = path
        self._grids: dict[Worksheet, Grid] = {}

    @property
    def visible_sheets(self) -> list[str]:
        """The names of the sheets that are not hidden."""
        return [worksheet.name for worksheet in self._worksheets if not worksheet.is_hidden]

    def grid(self, sheet: str | int | None, score: HeaderScore) -> Grid:
        """Return the cells of the sheet with this name or number or, with None, of the sheet that holds a table."""
        if sheet is None:
            worksheet = _sheet_with_a_table(self._worksheets, self._path, score)
        else:
            worksheet = _named_sheet(self._worksheets, self._path, sheet)
        if worksheet not in self._grids:
            self._grids[worksheet] = self._detailed_grid(worksheet)
        grid = self._grids[worksheet]
        about_the_choice = self._choice_diagnostics(worksheet) if sheet is None else ()
        return replace(grid, diagnostics=[*about_the_choice, *grid.diagnostics])

    def plain_grids(self, taken: Container[str]) -> Iterator[Grid]:
        """Yield the visible sheets without their formats, except those whose folded name or number is in `taken`."""
        for number, worksheet in enumerate(self._worksheets, 1):
            if not (worksheet.is_hidden or worksheet.name.casefold() in taken or str(number) in taken):
                yield worksheet.as_grid(self._source(worksheet))

    def _source(self, worksheet: Worksheet) -> str:
        return f'{self._path}, sheet "{worksheet.name}"' if len(self._worksheets) > 1 else str(self._path)

    def _choice_diagnostics(self, worksheet: Worksheet) -> Iterator[Diagnostic]:
        """Yield a note on which sheet was chosen, or a question if that sheet is hidden."""
        name = self._path.name
        if worksheet.is_hidden:
            text = f'sheet "{worksheet.name}" of {name} is hidden, and no other sheet has known headers.'
            names = [worksheet.name, *(other.name for other in self._worksheets if not other.is_hidden)]
            yield ask("hidden-sheet", text, *_choices(names))
        elif len(self._worksheets) > 1:
            hidden = [other.name for other in self._worksheets if other.is_hidden]
            about_hidden = f" Hidden sheets: {listing(hidden)}." if hidden else ""
            yield note("sheet-chosen", f'Read sheet "{worksheet.name}" of {name}.{about_hidden}')

    def _detailed_grid(self, worksheet: Worksheet) -> Grid:
        """Return a sheet's cells with their formats, error values and merged cells."""
        diagnostics = []
        try:
            if self._data:
                xlsx.add_details(self._data, worksheet)
        except Exception:  # The values can still be used.
            unnoticed = "per-cent formats, error values and hidden rows would go unnoticed"
            text = f"only the values of {self._path.name} could be read, so {unnoticed}. Save it again as xlsx."
            diagnostics.append(doubt("formats-unread", text))
        worksheet.fill_merged()
        return replace(worksheet.as_grid(self._source(worksheet)), diagnostics=diagnostics)


def _read_worksheets(data: bytes, path: Path) -> tuple[list[Worksheet], bool]:
    """Return the sheets, and whether their formats have been read along with their values."""
    if data.startswith(_OLE):
        from relmilp.reading.formats import xls

        # xlrd has no one error for a damaged file, and calamine may still find the values.
        with suppress(Exception):
            return xls.read_worksheets(data), True
        return xlsx.read_values(data), False
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _UNPACKED_BYTES:
            limit = f"the limit of {_UNPACKED_BYTES // 10**6} MB"
            raise InputError(f"{path} unpacks to more than {limit}. Save the table in a file of its own.", "too-large")
        is_ods = "content.xml" in archive.namelist()
    return (ods.read_worksheets(data), True) if is_ods else (xlsx.read_values(data), False)


def _named_sheet(worksheets: list[Worksheet], path: Path, sheet: str | int) -> Worksheet:
    """Return the sheet with this name, in any case, or with this number."""
    known = {str(number): worksheet for number, worksheet in enumerate(worksheets, 1)}
    known |= {worksheet.name.casefold(): worksheet for worksheet in worksheets}
    if str(sheet).casefold() not in known:
        hint = suggestion(sheet, [worksheet.name for worksheet in worksheets])
        raise InputError(f'{path} has no sheet "{sheet}". {hint}', "unknown-name")
    return known[str(sheet).casefold()]


def _sheet_with_a_table(worksheets: list[Worksheet], path: Path, score: HeaderScore) -> Worksheet:
    """Return the sheet with the best header. A hidden one is chosen only if no visible sheet has a table."""
    scores = {worksheet: score(worksheet.numbered_rows()) for worksheet in worksheets}
    tables = [worksheet for worksheet in worksheets if scores[worksheet].likely >= 2]
    tables = [worksheet for worksheet in tables if not worksheet.is_hidden] or tables
    tables = [worksheet for worksheet in tables if scores[worksheet].certain >= 2] or tables
    if len(tables) > 1:
        names = [worksheet.name for worksheet in tables]
        raise InputError(f"{path} has parts tables on sheets {listing(names)}.", "several-tables", *_choices(names))
    return tables[0] if tables else max(worksheets, key=lambda worksheet: (scores[worksheet], not worksheet.is_hidden))


def _choices(names: list[str]) -> list[Remedy]:
    return [remedy(f'Read "{name}"', sheet=name) for name in names[:8]]
