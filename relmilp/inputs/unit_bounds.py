"""The user's bounds on each row's units."""

from dataclasses import dataclass

import numpy as np

from relmilp.arrays import Flags, Floats, Ints
from relmilp.inputs.column_values import whole_numbers
from relmilp.reading.table import Table
from relmilp.system.names import Names


@dataclass(frozen=True, eq=False)
class Bounds:
    """The fields of Parts that have these names."""

    finished: Flags
    lowest: Ints
    highest: Floats
    allowed: Flags


def read_bounds(table: Table, names: Names, quantity: Floats, is_network: bool) -> Bounds:
    units, least = (whole_numbers(table, name, 0, np.nan) for name in ("units", "min_units"))
    finished = ~np.isnan(units)
    # Only a network can work with a stage left out.
    lowest = np.where((least == 0) & is_network, 0, np.fmax(least, quantity))
    highest = _read_highest(table, quantity, np.fmax(least, quantity), finished)
    allowed = ~finished | ((units >= np.nan_to_num(least)) & (units <= highest))
    empty = np.bincount(names.stage_of_row, weights=allowed)[names.stage_of_row] == 0
    table.fault_where(empty, "units", "is outside min_units and max_units, as are all this stage's rows. Widen them.")
    return Bounds(
        finished, np.where(finished, units, lowest).astype(np.int64), np.where(finished, units, highest), allowed
    )


def _read_highest(table: Table, quantity: Floats, lowest: Floats, finished: Flags) -> Floats:
    bounds = {
        "max_units": whole_numbers(table, "max_units", 1, np.inf),
        "max_spares": quantity + whole_numbers(table, "max_spares", 0, np.inf),
    }
    for name, bound in bounds.items():
        for row in np.flatnonzero((bound < lowest) & ~finished).tolist():
            other = "quantity" if bound[row] < quantity[row] else "min_units"
            table.fault(
                None, row, f"{name} allows {bound[row]:g} units, but {other} asks for {lowest[row]:g}. Raise {name}."
            )
    return np.minimum(bounds["max_units"], bounds["max_spares"])
