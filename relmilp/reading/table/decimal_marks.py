"""Works out whether each column uses a decimal point or a decimal comma, from the cells of the whole table."""

import re
from collections.abc import Iterator

from relmilp.common.diagnostics import Diagnostic, note
from relmilp.notation.column_spec import Column
from relmilp.notation.numbers import OTHER_MARK, Amount, marks_shown, parse_amount

_EITHER = "?"
# Dates, versions and section numbers say nothing about the decimal mark.
_UNRELATED = re.compile("date|rev|version|wbs|item|line|level|ref|note|comment|remark|(^|_)(no|id)$")


class DecimalMarks:
    """The decimal mark of each column. `given` is the key `decimal`, and `separator` is a text file's separator."""

    def __init__(self, columns: list[Column], given: str | None, separator: str) -> None:
        self._related = [column for column in columns if column.kind != "text" and not _UNRELATED.search(column.name)]
        self._given = given
        self._separator = separator
        self._shown: dict[Column, set[str]] = {}
        self._evidence: dict[Column, set[str]] = {}

    def of(self, column: Column) -> str | None:
        """Return a column's decimal mark, or None if nothing shows which it is."""
        if self._given and not column.is_default:
            return self._given
        if evidence := self.evidence(column):
            return next(iter(evidence)) if len(evidence) == 1 else None
        # Files with semicolons come from where 12.500 is twelve and a half thousand.
        return None if self._separator == ";" and not column.is_default else "."

    def of_the_table(self) -> str:
        """Return the decimal mark for writing the table out. With no other evidence, semicolons imply a comma."""
        marks = {self._given} if self._given else self._in_any_column()
        return "," if marks == {","} or (not marks and self._separator == ";") else "."

    def amount(self, column: Column, cell: object) -> Amount:
        """Parse one cell with its column's decimal mark. Raises CellError if it is ambiguous or not a number."""
        mark = self.of(column) if isinstance(cell, str) else None
        # Nobody gives hours to exactly three decimals, in a file whose separator is the comma.
        is_thousands = self._separator == "," and column.kind == "time" and column.factor(column.unit) == 1
        is_thousands &= not column.is_default
        if mark == "." and not self._given and not self.evidence(column) and not is_thousands:
            return parse_amount(cell, None)
        return parse_amount(cell, mark, point_is_safe=False)

    def is_open(self, column: Column) -> bool:
        """Whether the column has cells that fit either mark, and neither its other cells nor the user say which."""
        return not self._given and not column.is_default and self._in_column(column) == {_EITHER}

    def is_ambiguous(self, column: Column) -> bool:
        """Whether the column has cells that fit either mark, and nothing in the whole table shows which."""
        return self.is_open(column) and not self.evidence(column)

    def evidence(self, column: Column) -> set[str]:
        """Return the decimal marks that the column shows or, if it fits either, that the rest of the table shows."""
        if column not in self._evidence:
            is_open = self._in_column(column) == {_EITHER} and not column.is_default
            self._evidence[column] = self._in_any_column() if is_open else self._in_column(column) - {_EITHER}
        return self._evidence[column]

    def _in_column(self, column: Column) -> set[str]:
        if column not in self._shown:
            self._shown[column] = _marks_in(column)
        return self._shown[column]

    def _in_any_column(self) -> set[str]:
        return set().union(*map(self._in_column, self._related)) - {_EITHER}

    def notes(self) -> Iterator[Diagnostic]:
        """Yield a note for each column in which a cell such as 1.250 is read as 1250 because of other cells."""
        for column, marks in self._evidence.items():
            if self._given or len(marks) != 1:
                continue
            (mark,) = marks
            thousands = OTHER_MARK[mark]
            if thousands not in column.cells.text:
                continue
            if cell := re.search(rf"(?m)^[1-9]\d{{0,2}}[{thousands}]\d{{3}}$", column.cells.text):
                reading = f'In column "{column.header}", {cell[0]} is read as {cell[0].replace(thousands, "")}'
                text = f'{reading}: other cells show that the decimal mark is "{mark}".'
                yield note("thousands-inferred", text, column=column.header)


def _marks_in(column: Column) -> set[str]:
    """Return the decimal marks that a column's own cells prove, with "?" if any fits both."""
    cells = column.cells
    if column.kind == "list":
        return marks_shown(piece for cell in cells.values for piece in str(cell).split())
    if "." not in column.cells.text and "," not in column.cells.text:
        return set()
    for mark in (mark for mark in ".," if cells.plain_numbers(mark) is not None):
        # Bare digits with one kind of mark: any cell that could not be thousands proves the mark.
        is_proved = re.search(rf"(?m)^(?![+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$).*[{mark}]", cells.text)
        return {mark} if is_proved else {_EITHER}
    return marks_shown(cells.shapes)
