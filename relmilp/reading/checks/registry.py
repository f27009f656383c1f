"""The lists of checks: those that need only the table, the whole problem, or its calibration too."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from relmilp.common.arrays import Flags
from relmilp.common.diagnostics import Diagnostic
from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.headers import identifier
from relmilp.reading.keys import ProblemKeys
from relmilp.reading.parts.parts import spares_rows
from relmilp.reading.problem import ProblemData
from relmilp.reading.records.gather import Records
from relmilp.reading.table.matcher import is_named_in_a_formula
from relmilp.reading.table.table import Table

Found = Iterator[Diagnostic]


@dataclass(frozen=True, eq=False)
class Listing:
    """A parts table as it was read. It can be checked even if the problem has errors, so all is asked at once."""

    table: Table
    keys: ProblemKeys
    records: Records
    #: The resource columns that the question is made of.
    decisive: list[Column]

    @cached_property
    def is_spares(self) -> Flags:
        return spares_rows(self.table, self.keys)

    @cached_property
    def unread(self) -> list[Column]:
        """The columns with something in them that nothing reads, and that the user has not set aside."""
        table = self.table
        taken = {*self.records.key_headers, *self.records.periods}
        columns = (c for c in table.columns if not (c.spec or c.units_of or c in self.decisive or c.header in taken))
        kept = (
            c
            for c in columns
            if (c.name or not identifier(c.header)) and c.certainty != Certainty.GIVEN and c.filled.any()
        )
        return [c for c in kept if not (c.name and c.cells.is_mostly_numbers and self._is_in_a_formula(c))]

    def _is_in_a_formula(self, column: Column) -> bool:
        return is_named_in_a_formula(self.decisive, column.name)


TableCheck = Callable[[Listing], Found]
Check = Callable[[ProblemData], Found]
TABLE_CHECKS: list[TableCheck] = []
CHECKS: list[Check] = []
#: These need the calibration, which is not worth its time while a question is open.
CALIBRATION_CHECKS: list[Check] = []


def table_check(function: TableCheck) -> TableCheck:
    TABLE_CHECKS.append(function)
    return function


def check(function: Check) -> Check:
    CHECKS.append(function)
    return function


def calibration_check(function: Check) -> Check:
    CALIBRATION_CHECKS.append(function)
    return function
