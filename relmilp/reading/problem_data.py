"""ProblemData: a checked problem, in the form that the analyses and the outputs work on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from relmilp.common.arrays import Ints
from relmilp.common.diagnostics import Diagnostic
from relmilp.model.demand.history import DemandHistory
from relmilp.model.parts import Parts
from relmilp.model.question import Question
from relmilp.model.resource import Resource
from relmilp.model.structure.written import WrittenStructure
from relmilp.model.system import Design, System
from relmilp.notation.column_spec import Column
from relmilp.reading.input_summary import ColumnReading, QuestionFacts, column_readings, question_facts
from relmilp.reading.keys.problem_keys import ProblemKeys
from relmilp.reading.parts.columns import ON_ORDER, STOCK
from relmilp.reading.parts.resource_column import Amounts
from relmilp.reading.records.all_tables import Records
from relmilp.reading.table.sheet import Sheet
from relmilp.reading.table.table import Table


@dataclass(frozen=True, eq=False)
class ProblemData:
    """What a Problem holds: the system, the question, and how the input was read."""

    name: str
    system: System
    question: Question
    keys: ProblemKeys
    #: As read, with the rows that `table` skips.
    records: Records
    table: Table
    history: DemandHistory | None
    written_structure: WrittenStructure | None
    #: The parts and the resources before pooling, with a row for each of the table's.
    listed: Parts
    listed_resources: Mapping[str, Resource]
    #: The columns that those resources and any formulas were made of, by name.
    amounts: Mapping[str, Amounts]
    #: For each row of the table, its row of the system's parts. The rows of a pool have the same one.
    part_of_row: Ints
    #: For each row of the system's parts, the units of its stock that are on order.
    on_order: Ints
    #: The resource columns that the question and the formulas are made of.
    decisive: list[Column]
    #: The user gave a target alone, so the number of spares is minimised.
    is_goal_implied: bool
    #: The name of the limit that the key `budget` gave, or empty.
    budgeted: str
    diagnostics: list[Diagnostic]
    inputs: tuple[Path, ...]
    #: If the workbook has today's stock at each site: that stock as a design, and the problem with no stock owned.
    today: "tuple[Design, ProblemData] | None" = None

    @property
    def sheet(self) -> Sheet:
        """The cells of the parts table with any joined columns, before rows are skipped."""
        return self.records.sheet

    @property
    def events_without_a_row(self) -> list[str]:
        """The basic events of an Open-PSA model that the parts table does not list, and for which rows were added."""
        return list(self.table.sheet.additions.rows.values())

    @property
    def priorities(self) -> tuple[str, ...]:
        """The ranked goals, the most important first. Empty if the user gave none."""
        return self.keys.ranked_goals

    @property
    def minimised(self) -> str | None:
        """The resource that is minimised. None if the measure is optimised, or with ranked goals."""
        objective = self.question.objectives[0]
        return None if objective.is_loss or self.priorities else objective.name

    @property
    def target(self) -> float | None:
        """The value of the measure that a design has to reach. None with no target."""
        max_loss = self.question.max_loss
        return float(f"{self.system.measure.value(max_loss):.15g}") if math.isfinite(max_loss) else None

    @property
    def has_stock(self) -> bool:
        """Whether the input gives spares that are already owned or on order."""
        return bool(self.table.origins(STOCK, ON_ORDER) or self.today)

    @property
    def has_lots(self) -> bool:
        """Whether the input gives an order_quantity, so that parts are bought in lots."""
        return bool(self.table.origins("order_quantity"))

    @property
    def buys_other_than_spares(self) -> bool:
        """Whether the units to buy can differ from one system's spares."""
        parts = self.system.parts
        return bool(self.has_stock or parts.fleet > 1 or parts.scheduled.any())

    @cached_property
    def facts(self) -> QuestionFacts:
        """The inputs that affect the answer most, such as the mission time and the source of the rates."""
        return question_facts(self.table, self.listed, self.keys, self.history)

    @cached_property
    def columns(self) -> list[ColumnReading]:
        """What each of the table's columns was read as."""
        return column_readings(self.table, self.listed)
