"""The decorators that register a check, by what it needs: the parts table, or the whole problem."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from relmilp.common.arrays import Flags
from relmilp.common.diagnostics import Diagnostic
from relmilp.notation.column_spec import Certainty, Column
from relmilp.notation.headers import identifier
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.read_parts import spares_rows
from relmilp.reading.problem_data import ProblemData
from relmilp.reading.records.all_tables import Records
from relmilp.reading.table.header_matching import is_named_in_a_formula
from relmilp.reading.table.table import Table

Findings = Iterator[Diagnostic]


@dataclass(frozen=True, eq=False)
class TableData:
    """The parts table as it was read, with the keys: the argument of a table check.

    It exists even if the problem has errors, so that all questions can be asked at once.
    """

    table: Table
    keys: ProblemKeys
    records: Records
    #: The resource columns that the objective, the limits or the constraints use.
    decisive: list[Column]

    @cached_property
    def is_spares(self) -> Flags:
        """For each row, whether its redundancy is spares."""
        return spares_rows(self.table, self.keys)

    @cached_property
    def unread(self) -> list[Column]:
        """The columns that hold something, that nothing reads, and that the user has not set aside."""
        taken = {*self.records.key_headers, *self.records.periods}
        unread = []
        for column in self.table.columns:
            if column.spec or column.units_of or column in self.decisive or column.header in taken:
                continue
            is_set_aside = column.certainty == Certainty.GIVEN or (not column.name and identifier(column.header))
            if not is_set_aside and column.filled.any() and not self._is_in_a_formula(column):
                unread.append(column)
        return unread

    def _is_in_a_formula(self, column: Column) -> bool:
        is_numeric = bool(column.name) and column.cells.is_mostly_numbers
        return is_numeric and is_named_in_a_formula(self.decisive, column.name)


TableCheck = Callable[[TableData], Findings]
Check = Callable[[ProblemData], Findings]
TABLE_CHECKS: list[TableCheck] = []
CHECKS: list[Check] = []


def table_check(function: TableCheck) -> TableCheck:
    """Register a check that needs only the parts table, and so runs even if the problem has errors."""
    TABLE_CHECKS.append(function)
    return function


def check(function: Check) -> Check:
    """Register a check that needs the whole problem, read without errors."""
    CHECKS.append(function)
    return function
