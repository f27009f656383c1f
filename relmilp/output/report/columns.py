"""A column of one of the report's tables, and the limits that keep the file small whatever the length of the list."""

from dataclasses import dataclass

#: Of an order list. Each point of the curve has one.
MOST_LINES = 200
#: Of a table in the appendix.
MOST_ROWS = 1000
_LONGEST_CELL = 240
_WIDEST_TEXT = 36


@dataclass(frozen=True)
class LineColumn:
    header: str
    cells: list[str]
    total: str = ""
    is_text: bool = False

    @property
    def characters(self) -> int:
        """About how wide it has to be."""
        longest = max(map(len, [*self.cells, self.total]))
        return max(min(longest, _WIDEST_TEXT) if self.is_text else longest, *map(len, self.header.split()), 1)


def counts_column(header: str, counts: list[int], total: int | None = None) -> LineColumn:
    return LineColumn(header, [f"{count:,}" for count in counts], "" if total is None else f"{total:,}")


def clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"
