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
from relmilp.common.diagnostics import spelt
from relmilp.model.measures import Measure
from relmilp.model.part_data import PartData
from relmilp.notation.column_spec import ColumnSpec


@dataclass(frozen=True, eq=False)
class StageColumn(ColumnSpec):
    """A column of the parts table that a model brings. Its values arrive in `parts.values`."""

    is_firm: bool = False
    #: A value that changes nothing, and so goes with any model. NaN if there is none.
    neutral: float = math.nan
    #: The measures under which it is read, if not all of its models'.
    only_for: tuple[Measure, ...] = ()
    #: False if its models look at each of a pool's rows, in `parts.before_pooling`.
    agrees_in_a_pool: bool = True


@dataclass(frozen=True)
class RowDeclarations:
    """What the rows of a table say about themselves, for choosing their models."""

    redundancy: Words
    given: Callable[[str], Flags]
    has_function: Flags
    has_sites: bool = False


@dataclass(frozen=True, eq=False)
class Conflict:
    """Rows whose `column` cannot be modelled. `message` follows the cell's content, and ends with the remedy."""

    rows: Flags
    column: str | None
    message: str
    code: str = "unsupported"

    @staticmethod
    def between(rows: Flags, column: str, other: str, reason: str) -> "Conflict":
        return Conflict(
            rows, column, f"sets {column}, which is not supported with {other}: {reason}. Change one of them."
        )

    @staticmethod
    def missing(parts: PartData, column: str, meaning: str) -> "Conflict":
        """A part that never fails can do without."""
        rows = ~parts.given[column] & (parts.failure.exposure > 0)
        named, default = spelt(columns={column: "HEADER"}), spelt(defaults={column: "TIME"})
        remedy = f"Fill it in, name its column with {named}, or give {default}."
        return Conflict(rows, None, f"has no {column}: {meaning}. {remedy}", "missing-value")


class StageModel(ABC):
    """In the methods, `rows` are rows of `parts` that use this model, and `n` is a number of units for each.

    One unit's failure data are in `parts.failure`, both as one exposure and as a time and a rate apart.
    """

    def __init_subclass__(cls) -> None:
        # A model that inherited them would claim each measure that its parent gains, and answer with the wrong loss.
        if "measures" not in vars(cls):
            raise TypeError(f"{cls.__name__} must list its own measures: those that its loss and floor are right for.")

    @property
    @abstractmethod
    def redundancy(self) -> str | None:
        """The word that it adds to the redundancy column, if any."""

    @property
    @abstractmethod
    def chosen_by(self) -> str:
        """For messages: what in a row selects it."""

    @property
    @abstractmethod
    def gist(self) -> str:
        """A few words, for the question above the answer."""

    @property
    @abstractmethod
    def measures(self) -> tuple[Measure, ...]:
        """Those that it has a loss for. The one that is asked is `parts.measure`."""

    @property
    @abstractmethod
    def columns(self) -> tuple[StageColumn, ...]:
        """The columns that it brings. Models may share one."""

    @property
    @abstractmethod
    def also_takes(self) -> tuple[str, ...]:
        """The general columns that it honours. A row that sets any other column is refused."""

    @property
    @abstractmethod
    def is_monotone(self) -> bool:
        """Whether one more unit is never worse."""

    @property
    @abstractmethod
    def can_mix(self) -> bool:
        """Whether its units are independent and all running, so that unlike ones can be combined."""

    @property
    @abstractmethod
    def replaces_units(self) -> bool:
        """Whether a failed unit is replaced, so that many failures in a mission are no sign of a wrong unit."""

    @property
    @abstractmethod
    def shares_stock(self) -> bool:
        """Whether one stage serves a whole fleet, and rows can be pooled. If not, each system has its own stage."""

    def applies_to(self, declared: RowDeclarations) -> Flags:
        """For each row of the table, whether it asks for this model. Of several models, the first registered has it."""
        return np.equal(declared.redundancy, self.redundancy or "")

    @abstractmethod
    def conflicts(self, parts: PartData) -> Iterable[Conflict]:
        """The combinations of its own columns that it has no formula for.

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
            A loss of 0 or more for each row, or infinity where that size is no option. n is never below the quantity.
            It must keep its relative precision when it is tiny: verification calls this too, and cannot correct it.
        """

    @abstractmethod
    def floor(self, parts: PartData, rows: Ints, n: Ints) -> Floats:
        """A lower bound on the loss of any larger stage, which shows when more units are of no use.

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
        """For each of `rows`, the fewest units on offer above its lowest, where the sizes between are not. Else 0.

        Those sizes must have the loss of the lowest, so that leaving them out loses nothing.
        """
        return np.zeros(len(rows), np.int64)

    def counts_only_spares(self, parts: PartData, rows: Ints) -> Flags:
        """For each of `rows`, whether only spares use resources, the units that must work being paid for."""
        return np.full(len(rows), self.shares_stock)

    @abstractmethod
    def expected_failures(self, parts: PartData, rows: Ints) -> Floats:
        """For each of `rows`, the failures among the units that must work in one system, in the mission or a year.

        NaN where the model cannot say.
        """

    @abstractmethod
    def assumptions(self, parts: PartData) -> Mapping[str, Flags | bool]:
        """For the report: each phrase that completes "3 of 9 rows ...", and the rows of which it is true."""

    def unit_hazard(self, parts: PartData, rows: Ints) -> Floats:
        """For each of `rows`, -ln of one unit's reliability. Only a model that can mix is asked."""
        raise NotImplementedError

    def takes(self, column: str) -> bool:
        """Whether a row of this model may fill the column of this name."""
        return column in self.also_takes or any(own.name == column for own in self.columns)
