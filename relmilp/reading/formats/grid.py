"""The Grid, which holds a file's cells before the header is found, and the limits on a file's size."""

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
    """How many different columns a row would name if it were the header: `likely` counts guesses, `certain` not."""

    likely: int = 0
    certain: int = 0


#: Gives the score of the likeliest header among a table's rows. The separator and the sheet are chosen by it.
HeaderScore = Callable[[Iterable[NumberedRow]], Score]


@dataclass(frozen=True)
class Grid:
    """All the cells of a text file or of one sheet, by column, with the row numbers that the user's editor shows."""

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
        """Return the cells of the row at this index. In a text file, a short row has fewer cells than the others."""
        columns = self.columns if self.widths is None else self.columns[: self.widths[index]]
        return [cells[index] for cells in columns]

    def rows(self) -> Iterator[NumberedRow]:
        """Yield each row's number and cells."""
        return ((int(self.row_numbers[index]), self.row(index)) for index in range(len(self)))


def require_size(source: object, rows: int, columns: int) -> None:
    """Raise InputError if a table of this size is past the limit on rows or cells."""
    if rows > MAX_ROWS + HEADER_SEARCH_ROWS or rows * columns > MAX_CELLS:
        limit = f"the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
        raise InputError(f"{source} is past {limit}. Delete unused rows and columns, or split the system.", "too-large")


def read_bytes(path: Path, most: int = -1) -> bytes:
    """Return a file's bytes, or only the first `most`. Raises InputError if it is too large or cannot be read."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            limit = f"the limit of {MAX_FILE_BYTES // 10**6} MB"
            raise InputError(f"{path} is larger than {limit}. Save the table in a file of its own.", "too-large")
        if most >= 0 and not path.is_file():
            return b""  # A pipe can be read only once.
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name and folder.", "bad-file") from None
