"""Cells that are more than a plain value, and how a sheet's rows look."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date


class Formatted(float):
    """A workbook's number with a format: `code` as Excel writes it, and the `unit` that it shows, if any."""

    code: str
    unit: str
    #: The text on the screen, where the file records it.
    displayed: str = ""

    def __str__(self) -> str:
        return f"{float(self):.15g}"


class Percentage(Formatted):
    """A workbook cell that holds 0.5 and shows 50%."""

    def __str__(self) -> str:
        return f"{float(self) * 100:.15g}%"


@dataclass(frozen=True)
class FormattedDate:
    """Often a part number that the spreadsheet took for a date."""

    value: date
    displayed: str
    code: str

    def __str__(self) -> str:
        return self.displayed


class Unreadable(str):
    """An error value, or a formula with no result. It is never a number, a blank or a formula of ours."""


class Omitted(str):
    """A key that an inline row leaves out. Unlike a blank cell, that is the usual way to ask for the default."""


OMITTED = Omitted()


def is_blank(cell: object) -> bool:
    return cell is None or cell == ""


def never_calculated(formula: str) -> Unreadable:
    return Unreadable(f"={formula[:30]} (never calculated: recalculate and save the workbook)")


@dataclass(frozen=True)
class Looks:
    """What a reader of the sheet sees besides values. Cells are (row number, column index)."""

    hidden_rows: set[int] = field(default_factory=set)
    struck_cells: set[tuple[int, int]] = field(default_factory=set)
    indents: dict[tuple[int, int], float] = field(default_factory=dict)

    def of_columns(self, columns: Sequence[int]) -> "Looks":
        """For a sheet that has only these columns."""
        index = {old: new for new, old in enumerate(columns)}
        return Looks(
            self.hidden_rows,
            {(row, index[column]) for row, column in self.struck_cells if column in index},
            {(row, index[column]): size for (row, column), size in self.indents.items() if column in index},
        )
