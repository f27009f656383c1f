"""A file's cells before anything is known about them, and the limits on their number."""

from dataclasses import dataclass, field
from pathlib import Path

from relmilp.errors import InputError
from relmilp.reading.cells import Looks

MAX_FILE_BYTES = 200_000_000
MAX_ROWS = 1_000_000
MAX_CELLS = 30_000_000
HEADER_SEARCH_ROWS = 50


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[list[object]]
    row_numbers: list[int]
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    looks: Looks = field(default_factory=Looks)


def require_size(source: object, rows: int, columns: int) -> None:
    if rows > MAX_ROWS + HEADER_SEARCH_ROWS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{source} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Delete unused rows and columns, or split the system."
        )


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Save the parts table alone."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the name and the folder.") from None
