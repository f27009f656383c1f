"""A stage's total use of a resource as a formula or a Python function of n."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.errors import InputError
from relmilp.model.formulas.evaluation import on_decimals, on_floats
from relmilp.model.formulas.formula import Node
from relmilp.model.formulas.intervals import Interval, around_decimal, on_intervals
from relmilp.model.formulas.slopes import slope_in_n

# No stage has more units than this, whatever else is known.
MOST_UNITS = 10**9
# Every n at first, then strides that grow by a twentieth.
_STRIDES = np.unique(np.concatenate([np.arange(64), np.geomspace(64, MOST_UNITS, 340).round()]))
_PROBES = np.concatenate([np.arange(1000), np.geomspace(1000, MOST_UNITS, 140).round()]).astype(np.int64)
_LARGEST_WHOLE_PROBE = 5000


def in_pieces(first: Ints | Floats, last: Floats) -> Interval:
    """Split each range from `first` to `last` into ever wider pieces. Returns starts and ends, on the last axis."""
    return np.minimum(first + _STRIDES[:-1], last), np.minimum(first + _STRIDES[1:] - 1, last)


class Curve(Protocol):
    """A stage's use of a resource as a function of its units n, for any `rows` of the parts table."""

    @property
    def label(self) -> str:
        """The name of the formula or function, for an error message."""

    def values(self, rows: Ints, n: Ints) -> Floats:
        """The amount of the resource that each row uses with n units, as floats for the searches."""

    def exact(self, rows: Ints, n: Ints) -> list[Decimal]:
        """The use with n units of each row, in decimals, by which limits are judged."""

    def least(self, rows: Ints, first: Ints, last: Floats, sign: int) -> Floats:
        """A lower bound on sign * use for each row, over every n from `first` to `last`."""

    def never_improves(self, rows: Ints, n: Ints, last: Floats, sign: int) -> Flags:
        """For each row, whether it is proved that no size from n + 1 to `last` has a lower sign * use than n."""


@dataclass(frozen=True, eq=False)
class FormulaCurve:
    """A `Curve` given by a formula in n and the table's columns. Its bounds are proved by interval arithmetic."""

    label: str
    formula: Node
    columns: Mapping[str, Floats]

    def values(self, rows: Ints, n: Ints) -> Floats:
        columns = {name: values[rows] for name, values in self.columns.items()}
        return on_floats(self.formula, columns | {"n": n.astype(np.float64)})

    def exact(self, rows: Ints, n: Ints) -> list[Decimal]:
        return list(map(self._exact, rows.tolist(), n.tolist()))

    def _exact(self, row: int, n: int) -> Decimal:
        columns = {name: Decimal(repr(float(values[row]))) for name, values in self.columns.items()}
        return on_decimals(self.formula, columns | {"n": Decimal(n)})

    def never_improves(self, rows: Ints, n: Ints, last: Floats, sign: int) -> Flags:
        last = np.minimum(last, MOST_UNITS)
        proved, _ = self._directions(rows, n, last, sign)
        rest = np.flatnonzero(~proved)
        if rest.size:
            here = n[rest].astype(np.float64)
            most_here = -self._lower_bound(rows[rest], (here, here), -sign)
            proved[rest] = self.least(rows[rest], n[rest] + 1, last[rest], sign) >= most_here
        return proved

    def least(self, rows: Ints, first: Ints, last: Floats, sign: int) -> Floats:
        last = np.minimum(last, MOST_UNITS)
        never_falls, never_rises = self._directions(rows, first, last, sign)
        least_at = np.where(never_falls, first, last)
        bound = self._lower_bound(rows, (least_at, least_at), sign)
        # A formula that may turn, such as n**2 - 3*n, needs many short intervals.
        loose = np.flatnonzero(~never_falls & ~never_rises)
        for at in range(0, len(loose), 2000):
            batch = loose[at : at + 2000, None]
            pieces = in_pieces(first[batch], last[batch])
            bound[batch[:, 0]] = self._lower_bound(rows[batch], pieces, sign).min(axis=1)
        return bound

    def _directions(self, rows: Ints, first: Ints, last: Floats, sign: int) -> tuple[Flags, Flags]:
        """For each row, whether sign * use is proved never to fall from `first` to `last`, and never to rise."""
        low, high = slope_in_n(self.formula, self._intervals(rows), (first.astype(np.float64), np.maximum(last, first)))
        never_falls, never_rises = (np.broadcast_to(flags, first.shape).copy() for flags in (low >= 0, high <= 0))
        return (never_falls, never_rises) if sign > 0 else (never_rises, never_falls)

    def _lower_bound(self, rows: Ints, n: Interval, sign: int) -> Floats:
        """A lower bound on sign * use over an interval of n, by interval arithmetic."""
        low, high = on_intervals(self.formula, self._intervals(rows) | {"n": n})
        return np.broadcast_to(low if sign > 0 else -high, n[0].shape).copy()

    def _intervals(self, rows: Ints) -> dict[str, Interval]:
        return {name: around_decimal(values[rows]) for name, values in self.columns.items()}


@dataclass(frozen=True, eq=False)
class FunctionCurve:
    """A `Curve` given by the user's Python function of n. Its bounds come from sampling, and are not proved."""

    label: str
    function: Callable[[int], float]

    def values(self, rows: Ints, n: Ints) -> Floats:
        distinct, back = np.unique(n, return_inverse=True)
        return np.array([call(self.function, count, self.label) for count in distinct.tolist()])[back]

    def exact(self, rows: Ints, n: Ints) -> list[Decimal]:
        # 15 digits, so that 0.1 * 3 is the 0.3 that its author meant.
        return [Decimal(f"{value:.15g}") for value in self.values(rows, n).tolist()]

    def never_improves(self, rows: Ints, n: Ints, last: Floats, sign: int) -> Flags:
        return self.least(rows, n + 1, last, sign) >= sign * self.values(rows, n)

    def least(self, rows: Ints, first: Ints, last: Floats, sign: int) -> Floats:
        """The least sign * use at sample sizes from `first` to `last`. Unlike all other bounds, it is not proved."""
        bound = np.empty(len(rows))
        for start, end in set(zip(first.tolist(), last.tolist(), strict=True)):
            probes = [*(n for n in (start + _PROBES).tolist() if n < end), int(min(end, MOST_UNITS))]
            least = np.inf
            for n in probes:
                # As a float, so that 2 ** n overflows at once instead of growing to a billion bits.
                argument = n if n <= _LARGEST_WHOLE_PROBE else float(n)
                value = sign * call(self.function, argument, self.label, probing=True)
                if not math.isnan(value):
                    least = min(least, value)
            bound[(first == start) & (last == end)] = least
        return bound


def call(function: Callable[..., float], n: float, label: str, probing: bool = False) -> float:
    """Call the user's function at n. An overflow gives infinity, and any other error is raised as an InputError.

    When `probing`, such an error gives NaN instead.
    """
    try:
        with np.errstate(all="ignore"):
            return float(function(n))
    except OverflowError:
        return np.inf
    except Exception as error:
        if probing:
            return np.nan
        advice = "Correct the function, or exclude that n with min_units and max_units."
        raise InputError(f"{label} failed at n = {n}: {error!r}. {advice}", "bad-formula") from error
