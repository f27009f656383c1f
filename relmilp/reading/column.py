"""A column of the user's, with what it is taken to mean."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relmilp.arrays import Flags
from relmilp.reading.cells import is_blank
from relmilp.reading.headers import dimension_of
from relmilp.system.stage_model import Dimension

#: The names of the columns that the keys `stock` and `pool` point to. No header can be read as either.
STOCK, POOL = "spares in stock", "pool key"


@dataclass(frozen=True, eq=False)
class Column:
    """`name` is one of relmilp's columns, a resource, or empty for a column that is neither."""

    name: str
    header: str
    unit: str
    cells: list[object]
    is_default: bool = False
    #: The name was not certain from the header. Without it, the rows would be named by number.
    is_guessed: bool = False
    #: The user has given the unit, in [units] or [columns].
    is_unit_given: bool = False
    #: Each row's own unit, from the cell's format or a column of units, and which of the two that is.
    cell_units: list[str] | None = None
    cell_units_from: str = ""
    #: For a column of units, the header of the column that they belong to.
    units_of: str = ""
    #: Set where the name alone would make it a resource.
    read_as: Dimension | None = None

    @property
    def dimension(self) -> Dimension:
        return self.read_as or dimension_of(self.name)

    @cached_property
    def filled(self) -> Flags:
        return np.array([not is_blank(cell) for cell in self.cells])
