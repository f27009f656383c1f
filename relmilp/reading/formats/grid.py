"""A file's cells before anything is known about them, and the limits on their number."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from relmilp.common.arrays import Ints
from relmilp.common.diagnostics import Diagnostic
from relmilp.common.errors import InputError
from relmilp.notation.cells import Cells

MAX_FILE_BYTES = 200_000_000
MAX_ROWS = 1_000_000
MAX_CELLS = 30_000_000
HEADER_SEARCH_ROWS = 50

NumberedRow = tuple[int, Sequence[object]]


class Score(NamedTuple):
    """How many different columns a row would name, were it the header: with guesses, and without."""

    likely: int = 0
    certain: int = 0


#: From a table's rows, the score of its likeliest header. It chooses the separator, and the sheet.
HeaderScore = Callable[[Iterable[NumberedRow]], Score]


@dataclass(frozen=True)
class Grid:
    source: str
    columns: list[Cells]
    row_numbers: Ints
    #: For a text file: its separator, and the number of cells that each row had.
    separator: str = ""
    widths: Ints | None = None
    sheet: str | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def row(self, index: int) -> list[object]:
        columns = self.columns if self.widths is None else self.columns[: self.widths[index]]
        return [cells[index] for cells in columns]

    def rows(self) -> Iterator[NumberedRow]:
        return ((int(self.row_numbers[index]), self.row(index)) for index in range(len(self)))


def require_size(source: object, rows: int, columns: int) -> None:
    if rows > MAX_ROWS + HEADER_SEARCH_ROWS or rows * columns > MAX_CELLS:
        limit = f"the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
        raise InputError(f"{source} is past {limit}. Delete unused rows and columns, or split the system.", "too-large")


def read_bytes(path: Path, most: int = -1) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            limit = f"the limit of {MAX_FILE_BYTES // 10**6} MB"
            raise InputError(f"{path} is larger than {limit}. Save the table alone.", "too-large")
        if most >= 0 and not path.is_file():
            return b""  # A pipe can be read only once.
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name and folder.", "bad-file") from None
