"""Laying out plain text: whole for a pipe, or fitted to a terminal."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

_GAP = 2
_NARROWEST_TEXT, _COMFORTABLE_TEXT = 8, 24
_LEFT_ALIGNED = ("Stage", "Parts", "Resource", "Limit", "Design", "Route", "Status", "Verdict", "Change")


@dataclass(frozen=True)
class Screen:
    """None means no limit. `rows` is the most that a table should have."""

    width: int | None = None
    rows: int | None = None

    def is_too_long(self, rows: int) -> bool:
        """A table that is only a little too long is shown whole."""
        return self.rows is not None and rows > 1.5 * self.rows

    def wrapped(self, line: str) -> list[str]:
        if self.width is None or _width(line) <= self.width:
            return [line]
        first, *rest = _wrap(line, self.width - _GAP)
        return [first, *(" " * _GAP + piece for piece in rest)]

    def aligned(self, table: Sequence[Sequence[str]], header: bool = True, optional: Sequence[str] = ()) -> list[str]:
        """To fit, the `optional` columns are left out in that order, and then text is wrapped within its column."""
        columns = [_Column(cells, not header or cells[0] in _LEFT_ALIGNED) for cells in zip(*table, strict=True)]
        left_out = []
        for name in optional if self.width else ():
            if self._excess([column.comfortable_width for column in columns]) > 0 and name in table[0]:
                columns = [column for column in columns if column.cells[0] != name]
                left_out.append(name)
        widths = [column.width for column in columns]
        while self._excess(widths) > 0 and (narrowable := [i for i, c in enumerate(columns) if widths[i] > c.least]):
            widths[max(narrowable, key=lambda index: widths[index])] -= 1
        padded = [column.padded(width) for column, width in zip(columns, widths, strict=True)]
        lines = [
            (" " * _GAP).join(piece or " " * width for piece, width in zip(pieces, widths, strict=True)).rstrip()
            for row in zip(*padded, strict=True)
            for pieces in zip_longest(*row)
        ]
        return [*lines, f"A wider terminal, or a pipe, also shows: {', '.join(left_out)}."] if left_out else lines

    def _excess(self, widths: list[int]) -> int:
        return 0 if self.width is None else sum(widths) + _GAP * (len(widths) - 1) - self.width


WHOLE = Screen()


class _Column:
    def __init__(self, cells: Sequence[str], is_text: bool) -> None:
        self.cells, self._is_text = cells, is_text
        self._widths = [_width(cell) for cell in cells]
        self.width = max(self._widths)
        # A header may wrap, and a number may not.
        unbroken = max([*self._widths[1:], *map(_width, cells[0].split())], default=0)
        self.least = min(self.width, _NARROWEST_TEXT) if is_text else unbroken
        self.comfortable_width = min(self.width, _COMFORTABLE_TEXT) if is_text else self.width

    def padded(self, width: int) -> list[list[str]]:
        """The lines of each cell."""

        def pad(text: str, own_width: int) -> str:
            return text + " " * (width - own_width) if self._is_text else " " * (width - own_width) + text

        return [
            [pad(cell, own)] if own <= width else [pad(piece, _width(piece)) for piece in _wrap(cell, width)]
            for cell, own in zip(self.cells, self._widths, strict=True)
        ]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _wrap(text: str, width: int) -> list[str]:
    from rich.console import Console
    from rich.text import Text

    return [line.plain.rstrip() for line in Text(text).wrap(Console(width=width), width)]
