"""A whole fleet's demand for a part, in place of one unit's rate."""

import numpy as np

from relmilp.arrays import Flags, Floats
from relmilp.errors import InputError
from relmilp.inputs.column_values import in_range
from relmilp.inputs.doubts.about_units import rows_without_unit
from relmilp.reading.headers import DEMAND
from relmilp.reading.selection import describe_rows
from relmilp.reading.table import Table


def demand_of_a_socket(table: Table, sockets: Floats, displaces: Flags) -> Floats:
    """Per hour. `displaces` marks the rows that give a rate as well."""
    for column in (*table.named(DEMAND), *filter(None, [table.defaults.get(DEMAND)])):
        # Nobody counts demand by the hour, so the usual reading of a bare rate would be thousands of times out.
        if rows_without_unit(column).any():
            raise InputError(
                f'{table.sheet.source}: the demand in "{column.header}" has no unit of time. Give it in the header, as '
                'in "Demand per year", or in [units] (--unit demand=1/y).'
            )
    if rows := np.flatnonzero(displaces).tolist():
        table.notes.append(
            f"The demand is used in place of the row's rate, duty_cycle and k_factor: {describe_rows(table, rows)}. "
            'To use the rates, set it aside (--column demand="").'
        )
    return in_range(table, DEMAND, 0, np.inf, np.nan, "a demand, 0 or more") / sockets
