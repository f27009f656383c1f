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
    """An interval round a computed value that covers its rounding error. It is a single point where `is_exact`."""
    if np.all(is_exact):
        return value, value
    shrunk = value * (1 - STEP_ROUNDING)
    grown = value * (1 + STEP_ROUNDING)
    # Rounding never changes a sign, though it may reach 0.
    low = np.where(value > 0, np.maximum(shrunk - TINY, 0), grown - TINY)
    high = np.where(value < 0, np.minimum(shrunk + TINY, 0), grown + TINY)
    return np.where(is_exact, value, low), np.where(is_exact, value, high)


def around_decimal(value: Floats) -> Interval:
    """An interval that holds the decimal which the user wrote, given the nearest float. 0.1 is not exact in floats."""
    return _around(value, _is_whole(value))


def _hull(corners: list[Interval], unknown: Any = False) -> Interval:
    """The smallest interval that holds all the `corners`. It is unbounded where one is NaN, or where `unknown`."""
    low = reduce(np.minimum, (c[0] for c in corners))
    high = reduce(np.maximum, (c[1] for c in corners))
    return np.where(np.isnan(low) | unknown, -np.inf, low), np.where(np.isnan(high) | unknown, np.inf, high)


def _finite(interval: Interval) -> Interval:
    """The interval widened so that an end which overflowed counts as a large finite number, not an infinite one."""
    return np.minimum(interval[0], 1e300), np.maximum(interval[1], -1e300)


def _ends(interval: Interval) -> tuple[Floats, ...]:
    """An interval's two ends, or just one if it is a single point."""
    return interval[:1] if interval[0] is interval[1] else interval


def _plus(a: Interval, b: Interval) -> Interval:
    return _finite(_hull([_around(x + y, _is_whole(x, y) | (x == -y)) for x, y in zip(a, b, strict=True)]))


def _times(a: Interval, b: Interval) -> Interval:
    def corner(x: Floats, y: Floats) -> Interval:
        product = np.where((x == 0) | (y == 0), 0.0, x * y)
        return _around(product, (x == 0) | (y == 0) | _is_whole(x, y, product))

    return _finite(_hull([corner(x, y) for x in _ends(a) for y in _ends(b)]))


def _divided(a: Interval, b: Interval) -> Interval:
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
    """The interval version of an increasing function, such as exp or log."""

    def enclose(x: Interval) -> Interval:
        low, high = _finite(_hull([_around(function(np.maximum(end, defined_from)), False) for end in _ends(x)]))
        return np.maximum(low, never_below), high

    return enclose


def _without_error(function: Callable[..., Floats]) -> Callable[..., Interval]:
    """The interval version of a monotone function that has no rounding error, such as min or max."""
    return lambda *args: (function(*(x[0] for x in args)), function(*(x[1] for x in args)))


def _to_whole(function: Callable[[Floats], Floats]) -> Callable[..., Interval]:
    """The interval version of floor or ceil. An end that is nearly 0 is widened to 0, as it counts in decimals."""

    def enclose(x: Interval) -> Interval:
        low, high = (np.where(np.abs(end) < LEAST_MARGIN, 0.0, end) for end in x)
        return function(np.minimum(low, x[0])), function(np.maximum(high, x[1]))

    return enclose


ON_INTERVALS: Operations = {
    "number": lambda text: around_decimal(np.array(float(text))),
    "+": _plus,
    "-": lambda x: (-x[1], -x[0]),
    "*": _times,
    "/": _divided,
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
    """An interval that holds every value of the formula over these intervals of its names, whatever its shape."""
    with np.errstate(all="ignore"):
        low, high = evaluate(node, ON_INTERVALS, values)
    return np.asarray(low), np.asarray(high)
