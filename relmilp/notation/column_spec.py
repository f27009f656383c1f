"""A ColumnSpec says what a column is and how people head it. A Column is one of the user's, as it is read."""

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
from relmilp.notation.units import Kind, once_in_a_span, unit_factor

#: Words that leave a column's meaning as it is. "Total" and "base" are not among them.
FILLERS = (
    r"predicted|estimated|est|calculated|calc|assumed|expected|nominal|rated|average|avg|observed|measured|field"
    r"|demonstrated|vendor|datasheet|value|unit|part|component|each|per|/|installed|fitted|required|used"
    r"|of|in|de|des|du|d|la|en|der|unitaire|unitari[oa]|installee?s?|instalad[oa]s?|verbaut"
)


def letters_of(text: str) -> str:
    """The form in which synonyms are looked up: "mh" for "M.H."."""
    return re.sub(r"[\s_./-]", "", text.lower())


class Phrase(NamedTuple):
    """A header, taken apart for one kind of value."""

    header: str
    #: The unit that its words or brackets name, and the words of its title besides.
    unit: str
    words: list[str]


@dataclass(frozen=True, eq=False)
class ColumnSpec:
    """All that is known about one column. Values are in hours, per hour or as fractions.

    A Problem can be pickled, so no function in a spec may be a lambda.
    """

    name: str
    kind: Kind
    help: str
    #: The range of its values, and what completes "Enter ..." for one outside it, where the usual words will not do.
    least: float = 0
    most: float = math.inf
    expected: str = ""
    #: For a blank cell.
    default: float = math.nan
    #: Headers that name it beyond doubt, with spaces between. Of several name columns, the earliest spelling wins.
    spellings: str = ""
    #: Headers that probably do, without accents, articles or spaces.
    translations: str = ""
    #: A pattern for words beside a spelling that leave its meaning as it is, such as "predicted".
    fillers: str = ""
    #: Whether a header that is no spelling probably names it all the same.
    is_named_by: Callable[[Phrase], bool] | None = None
    #: A pattern for headers that are never read as it, and deserve a question.
    lookalikes: str = ""
    #: Letters that stand for it in a header's brackets, and are no unit there. Greek ones never are.
    symbols: str = ""
    #: A firm column's spelling is always that column. Any other is a resource if the question uses it as one.
    is_firm: bool = True
    #: Whether a column is read as this one, given all the columns and defaults. The user's own word is never doubted.
    accepts: Callable[["Column", Sequence["Column"]], bool] | None = None
    #: A "name" tells the rows apart. A "source" makes a row a record, and several may stand side by side. A "weight"
    #: multiplies a row in a total.
    role: Literal["", "name", "source", "weight"] = ""
    #: Whether a cell may be a Python function, which the reader passes over.
    takes_functions: bool = False
    #: For text, other words for its values. For a time, units that mean hours in this column alone.
    synonyms: Mapping[str, str] = field(default_factory=dict)
    #: For a rate: whether it may be a total over any span of time, such as "24 months".
    takes_spans: bool = False

    def factor(self, unit: str) -> float | None:
        """What turns a number in `unit` into the base unit. None if it is no unit of this column."""
        factor = unit_factor(self.kind, self.synonyms.get(letters_of(unit), unit))
        return factor or (once_in_a_span(unit) if self.takes_spans else None)

    @cached_property
    def words(self) -> list[str]:
        """Its spellings and translations, with nothing between their words."""
        return f"{self.name} {self.spellings} {self.translations}".replace("_", "").split()

    @property
    def range_in_words(self) -> str:
        if self.expected:
            return self.expected
        if self.kind == "fraction":
            return "a fraction from 0 to 1, or a percentage with its % sign"
        noun = {"count": "a whole number", "time": "a length of time", "rate": "a rate"}.get(self.kind, "a number")
        if math.isfinite(self.most):
            return f"{noun} from {self.least:,.12g} to {self.most:,.12g}"
        return f"{noun} above 0" if 0 < self.least < 1 else f"{noun}, {self.least:g} or more"


class Certainty(IntEnum):
    """The one ranking of the ways in which a header can name a column, surest first. The last two are never read."""

    GIVEN = 0
    SPELT = 1
    GUESSED = 2
    MISSPELT = 3
    LOOKALIKE = 4


class Match(NamedTuple):
    spec: ColumnSpec
    certainty: Certainty
    #: Among equally certain headers for one column, less is better.
    rank: int
    unit: str


@dataclass(frozen=True, eq=False)
class Column:
    """With no `spec` it is a resource called `name`, or it is left out if that is empty."""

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
        return self.spec.kind if self.spec else "resource"

    @property
    def filled(self) -> Flags:
        return self.cells.filled

    def factor(self, unit: str) -> float | None:
        return self.spec.factor(unit) if self.spec else 1.0

    def could_be(self, most_doubtful: Certainty) -> list[ColumnSpec]:
        """The columns that its header names at least this surely."""
        return [match.spec for match in self.matches if match.certainty <= most_doubtful]

    def resembles(self, *names: str) -> bool:
        """Whether its header is at least a lookalike of one of these columns."""
        return any(spec.name in names for spec in self.could_be(Certainty.LOOKALIKE))

    @cached_property
    def has_number(self) -> Flags:
        is_plain = self.cells.plain_numbers(".") is not None
        return self.filled if is_plain else self.cells.where(rough_amount)

    @cached_property
    def lacks_unit(self) -> Flags:
        """The filled cells whose unit nothing states."""
        rows = self.filled & (not self.unit)
        if self.cell_units:
            rows &= np.equal(self.cell_units, "")
        if rows.any() and self.cells.plain_numbers(".") is None:
            rows &= ~self.cells.where(lambda cell: (amount := rough_amount(cell)) and amount.suffix)
        return rows


def beside(*names: str) -> Callable[[Column, Sequence[Column]], bool]:
    """For `ColumnSpec.accepts`: one of these columns must be read too."""
    return partial(_is_beside, names)


def _is_beside(names: tuple[str, ...], column: Column, columns: Sequence[Column]) -> bool:
    return any(other.spec and other.name in names for other in columns)
