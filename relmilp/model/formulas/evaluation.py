"""Evaluating formulas: in decimals, which decide whether a design is within its limits, and on arrays of floats.

Every value in floats is close to the one in decimals.
"""

import decimal
import operator
from collections.abc import Callable, Mapping
from decimal import Decimal

import numpy as np

from relmilp.common.arrays import Floats
from relmilp.common.tolerances import DUST, FORMULA_ROUNDING, TINY
from relmilp.model.formulas.formula import Node, Operations, evaluate
from relmilp.model.formulas.intervals import around_decimal, on_intervals

# Working with 60 digits and keeping 40 makes 2 / 3 * 3 equal 2, and log(2) + log(3) equal log(6).
WORKING = decimal.Context(prec=60, Emax=400, Emin=-2000)
KEPT = decimal.Context(prec=40)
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


def _to_whole(rounding: str) -> Callable[[Decimal], Decimal]:
    return lambda x: Decimal(0) if abs(x) < DUST else KEPT.plus(x).to_integral_value(rounding)


_ON_DECIMALS: Operations = {
    "number": Decimal,
    "+": operator.add,
    "-": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "**": lambda base, exponent: base**exponent if exponent else Decimal(1),
    "exp": Decimal.exp,
    "log": Decimal.ln,
    "sqrt": Decimal.sqrt,
    "min": min,
    "max": max,
    "floor": _to_whole(decimal.ROUND_FLOOR),
    "ceil": _to_whole(decimal.ROUND_CEILING),
}


def on_decimals(node: Node, values: Mapping[str, Decimal]) -> Decimal:
    """Evaluate a formula in 60-digit decimals. NaN where it is undefined or overflows."""
    with decimal.localcontext(WORKING):
        try:
            value = Decimal(evaluate(node, _ON_DECIMALS, values))
        except ArithmeticError:
            return Decimal("NaN")
    return value if value.is_finite() else Decimal("NaN")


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
