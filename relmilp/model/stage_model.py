"""The contract of a stage model: all that the package knows about one way of building a stage.

A model gives the loss of a stage of n units, and the facts that bound n. Nothing that a proof rests on has a default,
since a default that is untrue of a new model would be a false proof.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, Words
from relmilp.common.diagnostics import key_text
from relmilp.model.measures import Measure
from relmilp.model.part_data import PartData
from relmilp.notation.column_spec import ColumnSpec


@dataclass(frozen=True, eq=False)
class StageColumn(ColumnSpec):
    """A column of the parts table that a stage model defines and reads. Its values arrive in `parts.values`."""

    is_firm: bool = False
    #: A value that changes nothing, and so goes with any model. NaN if there is none.
    neutral: float = math.nan
    #: The measures under which it is read, if fewer than those of its models.
    only_for: tuple[Measure, ...] = ()
    #: False if its models look at each of a pool's rows, in `parts.before_pooling`.
    agrees_in_a_pool: bool = True


@dataclass(frozen=True)
class RowDeclarations:
    """What each row of the parts table declares, from which its stage model is chosen."""

    redundancy: Words
    given: Callable[[str], Flags]
    has_function: Flags
    has_sites: bool = False


@dataclass(frozen=True, eq=False)
class Conflict:
    """Rows that a stage model cannot handle because of `column`, and the error to give for them.

    `message` follows the content of the cell, or the row's number if `column` is None. It ends with what to do.
    """

    rows: Flags
    column: str | None
    message: str
    code: str = "unsupported"

    @staticmethod
    def between(rows: Flags, column: str, other: str, reason: str) -> "Conflict":
        """A conflict for `rows` that set `column`, which cannot be combined with `other` for this `reason`."""
        advice = f"Remove {column}, or do not use {other}."
        return Conflict(rows, column, f"sets {column}, which is not supported with {other}: {reason}. {advice}")

    @staticmethod
    def missing(parts: PartData, column: str, meaning: str) -> "Conflict":
        """A conflict for the rows that lack a time which the model needs. A part that never fails is exempt."""
        rows = ~parts.given[column] & (parts.failure.exposure > 0)
        named = key_text(columns={column: "HEADER"})
        default = key_text(defaults={column: "TIME"})
        remedy = f"Fill it in, name its column with {named}, or give a default with {default}."
        return Conflict(rows, None, f"{column} is missing. It is {meaning}. {remedy}", "missing-value")


class StageModel(ABC):
    """One kind of stage, such as active or standby redundancy: its loss with n units, and the facts that bound n.

    In the methods, `rows` are rows of `parts` that use this model, and `n` is a number of units for each.

    One unit's failure data are in `parts.failure`, both as one exposure and as a time and a rate apart.
    """

    def __init_subclass__(cls) -> None:
        # A model that inherited them would claim each measure that its parent gains, and answer with the wrong loss.
        if "measures" not in vars(cls):
            raise TypeError(f"{cls.__name__} must list its own measures: those that its loss and floor are right for.")

    @property
    @abstractmethod
    def redundancy(self) -> str | None:
        """The word in the redundancy column that selects this model, such as "standby". None if no word does."""

    @property
    @abstractmethod
    def chosen_by(self) -> str:
        """What in a row selects this model, in words for a message, such as 'redundancy "active"'."""

    @property
    @abstractmethod
    def gist(self) -> str:
        """The model in a few words, such as "all units run", for the summary of the question."""

    @property
    @abstractmethod
    def measures(self) -> tuple[Measure, ...]:
        """The measures that this model can give a loss for. The one that is asked is `parts.measure`."""

    @property
    @abstractmethod
    def columns(self) -> tuple[StageColumn, ...]:
        """The columns that this model adds to the parts table. Several models may share one."""

    @property
    @abstractmethod
    def also_takes(self) -> tuple[str, ...]:
        """The general columns that this model uses, such as mtbf. A row that sets any other column is refused."""

    @property
    @abstractmethod
    def is_monotone(self) -> bool:
        """Whether one more unit never makes the stage worse."""

    @property
    @abstractmethod
    def can_mix(self) -> bool:
        """Whether the stage's units are independent and all running, so that different parts can be mixed in it."""

    @property
    @abstractmethod
    def replaces_units(self) -> bool:
        """Whether failed units are replaced. If so, many failures in a mission do not suggest a wrong time unit."""

    @property
    @abstractmethod
    def shares_stock(self) -> bool:
        """Whether one stock serves a whole fleet, and rows can be pooled. If not, each system has its own stage."""

    def applies_to(self, declared: RowDeclarations) -> Flags:
        """Which rows of the table ask for this model. If several models apply, the first that is registered wins."""
        return np.equal(declared.redundancy, self.redundancy or "")

    @abstractmethod
    def conflicts(self, parts: PartData) -> Iterable[Conflict]:
        """The combinations of columns and values that this model has no formula for.

        Args:
            parts: the parts table.

        Returns:
            Conflicts, with a flag for every row of the table. One that flags a row of this model becomes an InputError.
        """

    @abstractmethod
    def loss(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """The stage's loss under `parts.measure`: for reliability, -ln R.

        Args:
            parts: the parts table.
            rows: rows of it that use this model. A row may come many times.
            n: for each of those, the stage's units: those that must work, and the spares.

        Returns:
            A loss of 0 or more for each row, or infinity where that size is not allowed. n is never below the
            quantity. The loss must keep its relative precision when it is tiny: verification calls this too, and cannot
            correct it.
        """

    @abstractmethod
    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """A lower bound on the loss of any stage with more than n units. It shows when more units are of no use.

        Args:
            parts: the parts table.
            rows: rows of it that use this model. A row may come many times.
            n: for each of those, the stage's units: those that must work, and the spares.

        Returns:
            For each row, a loss that no stage of more than n units gets below. 0 is always true, and bounds nothing.
        """

    @abstractmethod
    def has_a_best_size(self, parts: PartData, rows: Ints) -> Flags:
        """For each of `rows`, whether the loss stops improving at some n, as `floor` shows. It then needs no limit."""

    def next_size(self, parts: PartData, rows: Ints) -> Ints:
        """For each of `rows`, the first allowed number of units above its minimum, or 0 if no number is skipped.

        The skipped numbers must be no more reliable than the minimum, so that leaving them out is safe.
        """
        return np.zeros(len(rows), np.int64)

    def counts_only_spares(self, parts: PartData, rows: Ints) -> Flags:
        """For each of `rows`, whether only spares use resources, because the installed units are already paid for."""
        return np.full(len(rows), self.shares_stock)

    @abstractmethod
    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        """For each of `rows`, the expected failures of one system's required units, over the mission or a year.

        NaN where the model cannot say.
        """

    @abstractmethod
    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        """The model's assumptions for the report: phrases that complete "3 of 9 rows ...", each with its rows."""

    def unit_hazard(self, parts: PartData, rows: Ints) -> Floats:
        """For each of `rows`, -ln of one unit's reliability. Only a model that can mix is asked."""
        raise NotImplementedError

    def takes(self, column: str) -> bool:
        """Whether a row of this model may fill the column of this name."""
        return column in self.also_takes or any(spec.name == column for spec in self.columns)
