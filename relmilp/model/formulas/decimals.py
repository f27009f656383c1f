"""Evaluating formulas in decimals, which decide whether a design is within its limits."""

import decimal
import operator
from collections.abc import Callable, Mapping
from decimal import Decimal

from relmilp.common.tolerances import DUST
from relmilp.model.formulas.formula import Node, Operations, evaluate

# Working with 60 digits and keeping 40 makes 2 / 3 * 3 equal 2, and log(2) + log(3) equal log(6).
WORKING = decimal.Context(prec=60, Emax=400, Emin=-2000)
KEPT = decimal.Context(prec=40)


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
