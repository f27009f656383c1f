"""Laying out plain text: whole for a pipe, or fitted to a terminal."""

from collections.abc import Sequence
from dataclasses import dataclass

_GAP = 2
_NARROWEST_TEXT = 8
_COMFORTABLE_TEXT = 24
_LEFT_ALIGNED = (
    "Site",
    "Action",
    "Stages",
    "From",
    "To",
    "Stage",
    "Parts",
    "Resource",
    "Limit",
    "Design",
    "Route",
    "Formulation",
    "Status",
    "Verdict",
    "Change",
)


@dataclass(frozen=True)
class Screen:
    """The room for text: its `width`, and the most `rows` that a table should have. None means no limit."""

    width: int | None = None
    rows: int | None = None

    def is_too_long(self, rows: int) -> bool:
        """Whether a table with so many rows should be cut. One that is only a little too long is shown whole."""
        return self.rows is not None and rows > 1.5 * self.rows

    def wrapped(self, line: str) -> list[str]:
        """The line in pieces that fit the width, with all but the first indented."""
        if self.width is None or _width(line) <= self.width:
            return [line]
        first, *rest = _wrap(line, self.width - _GAP)
        return [first, *(" " * _GAP + piece for piece in rest)]

    def aligned(self, table: Sequence[Sequence[str]], header: bool = True, optional: Sequence[str] = ()) -> list[str]:
        """The table as lines, in aligned columns.

        To fit the width, the `optional` columns are left out in that order, and then text is wrapped within its column.
        """
        columns = [_Column(cells, not header or cells[0] in _LEFT_ALIGNED) for cells in zip(*table, strict=True)]
        left_out = []
        for name in optional if self.width else ():
            if self._excess([column.comfortable_width for column in columns]) > 0 and name in table[0]:
                columns = [column for column in columns if column.cells[0] != name]
                left_out.append(name)
        widths = [column.width for column in columns]
        while self._excess(widths) > 0:
            narrowable = [index for index, column in enumerate(columns) if widths[index] > column.least]
            if not narrowable:
                break
            widths[max(narrowable, key=lambda index: widths[index])] -= 1
        heights = [1] * len(table)
        for column, width in zip(columns, widths, strict=True):
            for row, pieces in column.wrap(width).items():
                heights[row] = max(heights[row], len(pieces))
        cells = [column.padded(width, heights) for column, width in zip(columns, widths, strict=True)]
        lines = [(" " * _GAP).join(line).rstrip() for line in zip(*cells, strict=True)]
        return [*lines, f"A wider terminal, or a pipe, also shows: {', '.join(left_out)}."] if left_out else lines

    def _excess(self, widths: list[int]) -> int:
        return 0 if self.width is None else sum(widths) + _GAP * (len(widths) - 1) - self.width


WHOLE = Screen()


class _Column:
    def __init__(self, cells: Sequence[str], is_text: bool) -> None:
        self.cells = cells
        self._is_text = is_text
        self._widths = list(map(len if "".join(cells).isascii() else _width, cells))
        self.width = max(self._widths)
        # A header may wrap, and a number may not.
        unbroken = max([*self._widths[1:], *map(_width, cells[0].split())], default=0)
        self.least = min(self.width, _NARROWEST_TEXT) if is_text else unbroken
        self.comfortable_width = min(self.width, _COMFORTABLE_TEXT) if is_text else self.width

    def wrap(self, width: int) -> dict[int, list[str]]:
        """The lines of each cell that is too wide."""
        return {row: _wrap(self.cells[row], width) for row, cell_width in enumerate(self._widths) if cell_width > width}

    def padded(self, width: int, heights: list[int]) -> list[str]:
        """The column line by line, with `heights` lines for each row."""
        texts = self.cells
        widths = self._widths
        if sum(heights) > len(heights) or self.width > width:
            wrapped = self.wrap(width)
            rows = (wrapped.get(row, [cell]) for row, cell in enumerate(self.cells))
            texts = []
            for pieces, height in zip(rows, heights, strict=True):
                texts += pieces + [""] * (height - len(pieces))
            widths = [_width(text) for text in texts]
        pad = str.ljust if self._is_text else str.rjust
        # A wide character takes more room than its length says.
        return [pad(text, width + len(text) - shown) for text, shown in zip(texts, widths, strict=True)]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _wrap(text: str, width: int) -> list[str]:
    from rich.console import Console
    from rich.text import Text

    return [line.plain.rstrip() for line in Text(text).wrap(Console(width=width), width)]
