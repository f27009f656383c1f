"""The resource that every table has: the number of spares."""

import numpy as np

from relmilp.expressions.curves import FormulaCurve
from relmilp.expressions.formula import parse
from relmilp.system.parts import Parts
from relmilp.system.resource import Resource
from relmilp.system.ticks import as_tick_multiples

SPARES = "spares"
#: What it is called beside a resource of the user's that has its name.
SPARES_IF_TAKEN = "number of spares"


def spare_count(name: str, parts: Parts) -> Resource:
    """Units beyond those that must work, with scheduled replacements and without the stock."""
    rate = np.where(parts.finished, np.maximum(parts.lowest - parts.quantity, 0), 1).astype(np.float64)
    offset = np.where(parts.finished, 1 - parts.lowest, parts.scheduled - parts.stock - parts.quantity)
    if not parts.mixes.any():
        rate, tick = as_tick_multiples(rate)
        return Resource(name, "", parts, rate, offset, tick, counts_spares=True)
    # An offset would count once for each part in a mix. A formula counts once for the stage.
    place, quantity = "The number of spares", parts.quantity.astype(np.float64)
    curve = FormulaCurve(place, parse("max(n - quantity, 0)", place), {"quantity": quantity})
    rate, curve_of_row = np.where(parts.mixes, 0, rate), np.where(parts.mixes, 0, -1)
    return Resource(name, "", parts, rate, offset, None, (curve,), curve_of_row, counts_spares=True)
