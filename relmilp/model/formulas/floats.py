"""Formulas on arrays of floats, with every value close to the one in decimals."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.tolerances import FORMULA_ROUNDING, TINY
from relmilp.model.formulas.decimals import on_decimals
from relmilp.model.formulas.formula import Node, Operations, evaluate
from relmilp.model.formulas.intervals import around_decimal, on_intervals

_ON_FLOATS: Operations = {
    "number": np.float64,
    "+": np.add,
    "-": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "min": np.minimum,
    "max": np.maximum,
    "floor": np.floor,
    "ceil": np.ceil,
}


def on_floats(node: Node, values: Mapping[str, Floats]) -> Floats:
    """Evaluate a formula on arrays of floats. NaN or infinite where it is undefined or overflows.

    Where terms cancel, or a step such as ceil(0.1 * 3 - 0.3) depends on the last digit, the interval round the value is
    wide. Those values are worked out in decimals.
    """
    with np.errstate(all="ignore"):
        shape = np.broadcast_shapes(*(array.shape for array in values.values()))
        value = np.full(shape, evaluate(node, _ON_FLOATS, values), dtype=np.float64)
        low, high = on_intervals(node, {name: around_decimal(array) for name, array in values.items()})
        is_close = high - low <= FORMULA_ROUNDING * np.abs(value) + 100 * TINY
    doubtful = ~is_close & ~(np.abs(value) >= 1e300)
    if doubtful.any():
        arguments = np.array([np.broadcast_to(array, value.shape)[doubtful] for array in values.values()])
        distinct, back = np.unique(arguments.reshape(len(values), doubtful.sum()), axis=1, return_inverse=True)
        cases = (dict(zip(values, map(Decimal, map(repr, case)), strict=True)) for case in distinct.T.tolist())
        value[doubtful] = np.array([float(on_decimals(node, case)) for case in cases])[back.ravel()]
    return value
