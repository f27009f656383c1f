"""Formulas on intervals of floats. Every step rounds outwards, so an interval holds the values in decimals too."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from relmilp.common.arrays import Flags, Floats
from relmilp.common.tolerances import LEAST_MARGIN, STEP_ROUNDING, TINY
from relmilp.model.formulas.formula import Node, Operations, evaluate

Interval = tuple[Floats, Floats]

_LARGEST_EXACT = 2.0**48


def _is_whole(*values: Floats) -> Flags:
    return np.asarray(reduce(np.logical_and, ((x == np.rint(x)) & (np.abs(x) < _LARGEST_EXACT) for x in values)))


def _around(value: Floats, is_exact: Any) -> Interval:
    """The range that a computed value stands for."""
    if np.all(is_exact):
        return value, value
    shrunk = value * (1 - STEP_ROUNDING)
    grown = value * (1 + STEP_ROUNDING)
    # Rounding never changes a sign, though it may reach 0.
    low = np.where(value > 0, np.maximum(shrunk - TINY, 0), grown - TINY)
    high = np.where(value < 0, np.minimum(shrunk + TINY, 0), grown + TINY)
    return np.where(is_exact, value, low), np.where(is_exact, value, high)


def written(value: Floats) -> Interval:
    """The range for a number that the user wrote in decimals: 0.1 is not the float nearest to it."""
    return _around(value, _is_whole(value))


def _hull(corners: list[Interval], unknown: Any = False) -> Interval:
    low = reduce(np.minimum, (c[0] for c in corners))
    high = reduce(np.maximum, (c[1] for c in corners))
    return np.where(np.isnan(low) | unknown, -np.inf, low), np.where(np.isnan(high) | unknown, np.inf, high)


def _finite(interval: Interval) -> Interval:
    """An overflow is a large finite number, not an infinite one."""
    return np.minimum(interval[0], 1e300), np.maximum(interval[1], -1e300)


def _ends(interval: Interval) -> tuple[Floats, ...]:
    return interval[:1] if interval[0] is interval[1] else interval


def _plus(a: Interval, b: Interval) -> Interval:
    return _finite(_hull([_around(x + y, _is_whole(x, y) | (x == -y)) for x, y in zip(a, b, strict=True)]))


def _times(a: Interval, b: Interval) -> Interval:
    def corner(x: Floats, y: Floats) -> Interval:
        product = np.where((x == 0) | (y == 0), 0.0, x * y)
        return _around(product, (x == 0) | (y == 0) | _is_whole(x, y, product))

    return _finite(_hull([corner(x, y) for x in _ends(a) for y in _ends(b)]))


def _over(a: Interval, b: Interval) -> Interval:
    def corner(x: Floats, y: Floats) -> Interval:
        quotient = np.where(np.isinf(y), 0.0, x / y)
        return _around(quotient, (x == 0) | _is_whole(x, y, quotient))

    return _finite(_hull([corner(x, y) for x in _ends(a) for y in _ends(b)], unknown=(b[0] <= 0) & (b[1] >= 0)))


def _power(base: Interval, exponent: Interval) -> Interval:
    def corner(x: Floats, y: Floats) -> Interval:
        power = np.power(x, y)
        is_exact = _is_whole(x, y, np.rint(power)) & (y >= 0)
        return _around(np.where(is_exact, np.rint(power), power), is_exact)

    is_fixed_whole = (exponent[0] == exponent[1]) & (exponent[0] == np.rint(exponent[0]))
    # Where the exponent cannot be whole, a negative base is undefined and need not be covered.
    may_be_whole = np.floor(exponent[1]) >= exponent[0]
    low = np.where(may_be_whole, base[0], np.maximum(base[0], 0))
    nearest_zero = np.clip(0, low, base[1])
    corners = [corner(x, y) for x in (low, nearest_zero, base[1]) for y in _ends(exponent)]
    has_pole = (exponent[0] < 0) & (base[1] >= 0)
    return _finite(_hull(corners, unknown=(low < 0) & (~is_fixed_whole | has_pole)))


def _rising(function: Callable[[Floats], Floats], defined_from: float, never_below: float) -> Callable[..., Interval]:
    def enclose(x: Interval) -> Interval:
        low, high = _finite(_hull([_around(function(np.maximum(end, defined_from)), False) for end in _ends(x)]))
        return np.maximum(low, never_below), high

    return enclose


def _without_error(function: Callable[..., Floats]) -> Callable[..., Interval]:
    return lambda *args: (function(*(x[0] for x in args)), function(*(x[1] for x in args)))


def _to_whole(function: Callable[[Floats], Floats]) -> Callable[..., Interval]:
    """Decimals take dust for 0, so an end that is nearly 0 must reach it."""

    def enclose(x: Interval) -> Interval:
        low, high = (np.where(np.abs(end) < LEAST_MARGIN, 0.0, end) for end in x)
        return function(np.minimum(low, x[0])), function(np.maximum(high, x[1]))

    return enclose


ON_INTERVALS: Operations = {
    "number": lambda text: written(np.array(float(text))),
    "+": _plus,
    "-": lambda x: (-x[1], -x[0]),
    "*": _times,
    "/": _over,
    "**": _power,
    "exp": _rising(np.exp, -np.inf, 0),
    "log": _rising(np.log, 0, -np.inf),
    "sqrt": _rising(np.sqrt, 0, 0),
    "min": _without_error(np.minimum),
    "max": _without_error(np.maximum),
    "floor": _to_whole(np.floor),
    "ceil": _to_whole(np.ceil),
}


def on_intervals(node: Node, values: Mapping[str, Interval]) -> Interval:
    """A range that holds every value that the formula takes. Nothing is assumed about its shape."""
    with np.errstate(all="ignore"):
        low, high = evaluate(node, ON_INTERVALS, values)
    return np.asarray(low), np.asarray(high)
