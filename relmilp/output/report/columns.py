"""A column of one of the report's tables, and the limits that keep the file small whatever the length of the list."""

from collections.abc import Sequence
from dataclasses import dataclass

#: The most lines of an order list. Each point of the curve has one.
MOST_LINES = 200
#: The most rows of a table in the appendix.
MOST_ROWS = 1000
_LONGEST_CELL = 240
_WIDEST_TEXT = 36


@dataclass(frozen=True)
class LineColumn:
    """A column of a table in the report, as text, with the total that goes under it."""

    header: str
    cells: list[str]
    total: str = ""
    is_text: bool = False

    @property
    def characters(self) -> int:
        """About how many characters wide the column has to be."""
        longest = max(map(len, [*self.cells, self.total]))
        return max(min(longest, _WIDEST_TEXT) if self.is_text else longest, *map(len, self.header.split()), 1)


def counts_column(header: str, counts: Sequence[int | None], total: int | None = None) -> LineColumn:
    """A column of whole numbers, with a dash where there is none."""
    cells = ["-" if count is None else f"{count:,}" for count in counts]
    return LineColumn(header, cells, "" if total is None else f"{total:,}")


def clipped(text: str) -> str:
    """The text, cut short with an ellipsis if it is too long for a cell."""
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"
