"""A stage's total use of a resource as a formula or a Python function of n."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.errors import InputError
from relmilp.model.formulas.decimals import on_decimals
from relmilp.model.formulas.floats import on_floats
from relmilp.model.formulas.formula import Node
from relmilp.model.formulas.intervals import Interval, on_intervals, written
from relmilp.model.formulas.slopes import slope_in_n

# No stage has more units than this, whatever else is known.
MOST_UNITS = 10**9
# Every n at first, then strides that grow by a twentieth.
_STRIDES = np.unique(np.concatenate([np.arange(64), np.geomspace(64, MOST_UNITS, 340).round()]))
_PROBES = np.concatenate([np.arange(1000), np.geomspace(1000, MOST_UNITS, 140).round()]).astype(np.int64)
_LARGEST_WHOLE_PROBE = 5000


def in_pieces(first: Ints | Floats, last: Floats) -> Interval:
    """Ranges of units, each cut into short ones along the last axis, which must have a length of 1."""
    return np.minimum(first + _STRIDES[:-1], last), np.minimum(first + _STRIDES[1:] - 1, last)


class Curve(Protocol):
    """The use of a stage with n units, for each of some `rows` of the parts table."""

    @property
    def label(self) -> str:
        """What to call it in an error."""

    def values(self, rows: Ints, n: Ints) -> Floats:
        """In floats, for the searches."""

    def exact(self, rows: Ints, n: Ints) -> list[Decimal]:
        """In decimals, by which limits are judged."""

    def least(self, rows: Ints, first: Ints, last: Floats, sign: int) -> Floats:
        """A proved lower bound on sign * use, for n from first to last."""

    def never_improves(self, rows: Ints, n: Ints, last: Floats, sign: int) -> Flags:
        """Where it is proved that no number of units from n + 1 to last has less of sign * use than n has."""


@dataclass(frozen=True, eq=False)
class FormulaCurve:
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
        if (rest := np.flatnonzero(~proved)).size:
            most_here = -self._enclose(rows[rest], (n[rest].astype(np.float64),) * 2, -sign)
            proved[rest] = self.least(rows[rest], n[rest] + 1, last[rest], sign) >= most_here
        return proved

    def least(self, rows: Ints, first: Ints, last: Floats, sign: int) -> Floats:
        last = np.minimum(last, MOST_UNITS)
        never_falls, never_rises = self._directions(rows, first, last, sign)
        least_at = np.where(never_falls, first, last)
        bound = self._enclose(rows, (least_at, least_at), sign)
        # A formula that may turn, such as n**2 - 3*n, needs many short intervals.
        loose = np.flatnonzero(~never_falls & ~never_rises)
        for at in range(0, len(loose), 2000):
            some = loose[at : at + 2000, None]
            bound[some[:, 0]] = self._enclose(rows[some], in_pieces(first[some], last[some]), sign).min(axis=1)
        return bound

    def _directions(self, rows: Ints, first: Ints, last: Floats, sign: int) -> tuple[Flags, Flags]:
        """Where sign * use is proved never to fall from first to last, and never to rise."""
        low, high = slope_in_n(self.formula, self._intervals(rows), (first.astype(np.float64), np.maximum(last, first)))
        never_falls, never_rises = (np.broadcast_to(flags, first.shape).copy() for flags in (low >= 0, high <= 0))
        return (never_falls, never_rises) if sign > 0 else (never_rises, never_falls)

    def _enclose(self, rows: Ints, n: Interval, sign: int) -> Floats:
        low, high = on_intervals(self.formula, self._intervals(rows) | {"n": n})
        return np.broadcast_to(low if sign > 0 else -high, n[0].shape).copy()

    def _intervals(self, rows: Ints) -> dict[str, Interval]:
        return {name: written(values[rows]) for name, values in self.columns.items()}


@dataclass(frozen=True, eq=False)
class FunctionCurve:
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
        """The least at the probes. A function cannot be seen into, so this is the one bound not proved."""
        bound = np.empty(len(rows))
        for start, end in set(zip(first.tolist(), last.tolist(), strict=True)):
            probes = [*(n for n in (start + _PROBES).tolist() if n < end), int(min(end, MOST_UNITS))]
            least = np.inf
            for n in probes:
                # As a float, so that 2 ** n overflows at once instead of growing to a billion bits.
                value = sign * call(
                    self.function, n if n <= _LARGEST_WHOLE_PROBE else float(n), self.label, probing=True
                )
                least = min(least, value) if value == value else least
            bound[(first == start) & (last == end)] = least
        return bound


def call(function: Callable[..., float], n: float, label: str, probing: bool = False) -> float:
    try:
        with np.errstate(all="ignore"):
            return float(function(n))
    except OverflowError:
        return np.inf
    except Exception as error:
        if probing:
            return np.nan
        raise InputError(
            f"{label} failed at n = {n}: {error!r}. Correct it, or set min_units and max_units.", "bad-formula"
        ) from error
