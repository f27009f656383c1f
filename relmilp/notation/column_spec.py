"""ColumnSpec declares a column that relmilp knows, with its headers. Column is a column of the user's table."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from relmilp.common.arrays import Flags
from relmilp.notation.cells import Cells
from relmilp.notation.numbers import rough_amount
from relmilp.notation.units import Kind, rate_of_one_in_span, unit_factor

#: Words that leave a column's meaning as it is. "Total" and "base" are not among them.
FILLERS = (
    r"predicted|estimated|est|calculated|calc|assumed|expected|nominal|rated|average|avg|observed|measured|field"
    r"|demonstrated|vendor|datasheet|value|unit|part|component|each|per|/|installed|fitted|required|used"
    r"|of|in|de|des|du|d|la|en|der|unitaire|unitari[oa]|installee?s?|instalad[oa]s?|verbaut"
)


def letters_of(text: str) -> str:
    """Return the text in the form in which synonyms are looked up: "mh" for "M.H."."""
    return re.sub(r"[\s_./-]", "", text.lower())


class Phrase(NamedTuple):
    """A header split into a unit and its other words, for `ColumnSpec.is_named_by`."""

    header: str
    #: The unit that its words or brackets name, and the other words of its title.
    unit: str
    words: list[str]


@dataclass(frozen=True, eq=False)
class ColumnSpec:
    """Declares one known column: its headers, range and default. Values are in hours, per hour or fractions.

    A Problem can be pickled, so no function in a spec may be a lambda.
    """

    name: str
    kind: Kind
    help: str
    #: The range of its values. `expected` replaces the usual words after "Enter" in the error for one outside it.
    least: float = 0
    most: float = math.inf
    expected: str = ""
    #: The value of a blank cell.
    default: float = math.nan
    #: Headers that name it beyond doubt, with spaces between. Of several name columns, the earliest spelling wins.
    spellings: str = ""
    #: Headers that probably name it, without accents, articles or spaces.
    translations: str = ""
    #: A pattern for words beside a spelling that leave its meaning as it is, such as "predicted".
    fillers: str = ""
    #: A test of whether a header that is not among those probably names it.
    is_named_by: Callable[[Phrase], bool] | None = None
    #: A pattern for headers that are never read as it, and deserve a question.
    lookalikes: str = ""
    #: Letters that are its symbol in a header's brackets, and not a unit. Greek letters are never units.
    symbols: str = ""
    #: A firm column's spelling is always that column. Any other is a resource if the question uses it as one.
    is_firm: bool = True
    #: Whether a column is read as this one, given all the columns and defaults. It is not asked for [columns].
    accepts: Callable[["Column", Sequence["Column"]], bool] | None = None
    #: A "name" identifies the rows. A "source" makes a row a record, and several may be side by side. A "weight"
    #: multiplies a row in a total.
    role: Literal["", "name", "source", "weight"] = ""
    #: Whether a cell may be a Python function, which the reader passes over.
    takes_functions: bool = False
    #: For text, other words for its values. For a time, units that mean hours in this column alone.
    synonyms: Mapping[str, str] = field(default_factory=dict)
    #: For a rate: whether it may be a total over any span of time, such as "24 months".
    takes_spans: bool = False

    def factor(self, unit: str) -> float | None:
        """Return the factor from `unit` to the column's base unit, or None if the column cannot have that unit."""
        factor = unit_factor(self.kind, self.synonyms.get(letters_of(unit), unit))
        return factor or (rate_of_one_in_span(unit) if self.takes_spans else None)

    @cached_property
    def words(self) -> list[str]:
        """The column's name, spellings and translations, without underscores."""
        return f"{self.name} {self.spellings} {self.translations}".replace("_", "").split()

    @property
    def range_in_words(self) -> str:
        """The allowed values, as a message gives them after "Enter", such as "a whole number, 1 or more"."""
        if self.expected:
            return self.expected
        if self.kind == "fraction":
            return "a fraction from 0 to 1, or a percentage with its % sign"
        noun = {"count": "a whole number", "time": "a length of time", "rate": "a rate"}.get(self.kind, "a number")
        if math.isfinite(self.most):
            return f"{noun} from {self.least:,.12g} to {self.most:,.12g}"
        return f"{noun} above 0" if 0 < self.least < 1 else f"{noun}, {self.least:g} or more"


class Certainty(IntEnum):
    """How surely a header names a column, surest first. A misspelt or lookalike header is never read as it."""

    GIVEN = 0
    SPELT = 1
    GUESSED = 2
    MISSPELT = 3
    LOOKALIKE = 4


class Match(NamedTuple):
    """A known column that a header could name, with how certain that is and the unit that the header gives."""

    spec: ColumnSpec
    certainty: Certainty
    #: Among equally certain headers for one column, less is better.
    rank: int
    unit: str


class Declared(NamedTuple):
    """What a column is, where the program that made the table has said so. With no `spec` it is a resource."""

    spec: ColumnSpec | None
    unit: str
    #: The hours of the problem's mission, if the figures were worked out from a life and hold for no other.
    mission: float | None = None


@dataclass(frozen=True, eq=False)
class Column:
    """A column of the user's table, and what it is read as.

    With no `spec` it is a resource called `name`, or it is left out if `name` is empty.
    """

    header: str
    cells: Cells
    name: str
    unit: str = ""
    spec: ColumnSpec | None = None
    certainty: Certainty = Certainty.SPELT
    #: Every column that its header could name, surest first.
    matches: tuple[Match, ...] = ()
    #: It is an entry of [defaults], with one cell.
    is_default: bool = False
    #: The user has given the unit, in [units] or [columns].
    is_unit_given: bool = False
    #: Each row's own unit, from the cell's format or a column of units, and which of the two that is.
    cell_units: list[str] | None = None
    cell_units_from: str = ""
    #: For a column of units, the header of the column that they belong to.
    units_of: str = ""

    @property
    def kind(self) -> Kind:
        """What the column holds, such as "time", "rate" or "resource"."""
        return self.spec.kind if self.spec else "resource"

    @property
    def filled(self) -> Flags:
        """Which cells are not blank."""
        return self.cells.filled

    def factor(self, unit: str) -> float | None:
        """Return the factor from `unit` to the column's base unit: 1 for a resource, None if the unit does not fit."""
        return self.spec.factor(unit) if self.spec else 1.0

    def could_be(self, most_doubtful: Certainty) -> list[ColumnSpec]:
        """Return the known columns that the header names at least as surely as `most_doubtful`."""
        return [match.spec for match in self.matches if match.certainty <= most_doubtful]

    def resembles(self, *names: str) -> bool:
        """Whether the header names, or at least looks like, one of these known columns."""
        return any(spec.name in names for spec in self.could_be(Certainty.LOOKALIKE))

    @cached_property
    def has_number(self) -> Flags:
        """Which cells hold a number, with or without a unit."""
        is_plain = self.cells.plain_numbers(".") is not None
        return self.filled if is_plain else self.cells.where(rough_amount)

    @cached_property
    def lacks_unit(self) -> Flags:
        """Which filled cells have no unit, whether from the header, a format, a column of units or the cell itself."""
        rows = self.filled & (not self.unit)
        if self.cell_units:
            rows &= np.equal(self.cell_units, "")
        if rows.any() and self.cells.plain_numbers(".") is None:
            rows &= ~self.cells.where(_has_a_suffix)
        return rows


def _has_a_suffix(cell: object) -> bool:
    amount = rough_amount(cell)
    return amount is not None and bool(amount.suffix)


def beside(*names: str) -> Callable[[Column, Sequence[Column]], bool]:
    """Return a test for `ColumnSpec.accepts` that passes only if one of these columns is read too."""
    return partial(_is_beside, names)


def _is_beside(names: tuple[str, ...], column: Column, columns: Sequence[Column]) -> bool:
    return any(other.spec and other.name in names for other in columns)
