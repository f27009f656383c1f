"""Types for cells that carry more than a plain value: a number format, an error, or a key that was left out."""

from dataclasses import dataclass
from datetime import date


class Formatted(float):
    """A workbook's number with its format: `code` as Excel writes it, and the `unit` that it shows, if any."""

    code: str
    unit: str
    #: If it is shown in thousands or millions, the words that it is shown with, such as "kh".
    scale: str | None = None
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
    """A workbook's date with the text that it shows. It is often a part number that the spreadsheet took for a date."""

    value: date
    displayed: str
    code: str

    def __str__(self) -> str:
        return self.displayed


class Unreadable(str):
    """A workbook's error value, or a formula with no result. It is never read as a number, a blank or a formula."""


class Omitted(str):
    """The cell for a key that an inline row leaves out. Unlike a blank, it is the usual way to ask for the default."""


OMITTED = Omitted()


def never_calculated(formula: str) -> Unreadable:
    """Return the cell for a formula whose result the workbook does not hold."""
    return Unreadable(f"={formula[:30]} (never calculated: recalculate and save the workbook)")
