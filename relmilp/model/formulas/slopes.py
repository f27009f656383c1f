"""How a formula moves as n grows: an interval that holds its slope between any two values of n in a range.

Intervals of the value alone cannot show that 1000.1 * n - 1000 * n rises, or that min(n, 5) stays level.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Flags
from relmilp.model.formulas.formula import Node, Operations, evaluate
from relmilp.model.formulas.intervals import ON_INTERVALS, Interval

_ZERO, _ONE, _HALF = ((np.array(x), np.array(x)) for x in (0.0, 1.0, 0.5))
_plus, _minus, _times, _divided = (ON_INTERVALS[op] for op in "+-*/")


class _Sloped(NamedTuple):
    value: Interval
    slope: Interval


def _either(condition: Flags, if_true: Interval, if_false: Interval) -> Interval:
    return np.where(condition, if_true[0], if_false[0]), np.where(condition, if_true[1], if_false[1])


def _slope_of_power(value: Interval, base: _Sloped, exponent: _Sloped) -> Interval:
    """An interval for the slope of base ** exponent, whose own interval is `value`."""
    lowered = ON_INTERVALS["**"](base.value, _plus(exponent.value, _minus(_ONE)))
    by_base = _times(_times(exponent.value, lowered), base.slope)
    slope: Interval = _plus(by_base, _times(_times(value, ON_INTERVALS["log"](base.value)), exponent.slope))
    return slope


def _slope_of_choice(a: _Sloped, b: _Sloped, is_always_a: Flags, is_always_b: Flags) -> Interval:
    """An interval for the slope of a min or a max of a and b: that of the one always chosen, or else both."""
    both = np.minimum(a.slope[0], b.slope[0]), np.maximum(a.slope[1], b.slope[1])
    return _either(is_always_a, a.slope, _either(is_always_b, b.slope, both))


def _slope_of_step(value: Interval, x: _Sloped) -> Interval:
    """An interval for the slope of floor or ceil: unbounded, but only in the direction that its argument moves."""
    steps = np.where(x.slope[0] >= 0, 0.0, -np.inf), np.where(x.slope[1] <= 0, 0.0, np.inf)
    return _either(value[0] == value[1], _ZERO, steps)


# Each is given the operation's own value, and its arguments.
_SLOPES: Mapping[str, Callable[..., Interval]] = {
    "+": lambda _, a, b: _plus(a.slope, b.slope),
    "-": lambda _, a: _minus(a.slope),
    "*": lambda _, a, b: _plus(_times(a.slope, b.value), _times(a.value, b.slope)),
    "/": lambda value, a, b: _divided(_plus(a.slope, _minus(_times(value, b.slope))), b.value),
    "**": _slope_of_power,
    "exp": lambda value, a: _times(value, a.slope),
    "log": lambda _, a: _divided(a.slope, a.value),
    "sqrt": lambda _, a: _times(_times(_HALF, ON_INTERVALS["**"](a.value, _minus(_HALF))), a.slope),
    "min": lambda _, a, b: _slope_of_choice(a, b, a.value[1] <= b.value[0], b.value[1] <= a.value[0]),
    "max": lambda _, a, b: _slope_of_choice(a, b, a.value[0] >= b.value[1], b.value[0] >= a.value[1]),
    "floor": _slope_of_step,
    "ceil": _slope_of_step,
}


def _with_slope(op: str) -> Callable[..., _Sloped]:
    def apply(*args: _Sloped) -> _Sloped:
        value = ON_INTERVALS[op](*(arg.value for arg in args))
        if all(arg.slope is _ZERO for arg in args):
            return _Sloped(value, _ZERO)
        return _Sloped(value, _SLOPES[op](value, *args))

    return apply


_WITH_SLOPES: Operations = {op: _with_slope(op) for op in _SLOPES} | {
    "number": lambda text: _Sloped(ON_INTERVALS["number"](text), _ZERO)
}


def slope_in_n(node: Node, columns: Mapping[str, Interval], n: Interval) -> Interval:
    """An interval that holds the formula's slope between any two values of n in the interval `n`."""
    values = {name: _Sloped(value, _ZERO) for name, value in columns.items()} | {"n": _Sloped(n, _ONE)}
    with np.errstate(all="ignore"):
        result: _Sloped = evaluate(node, _WITH_SLOPES, values)
    return result.slope
