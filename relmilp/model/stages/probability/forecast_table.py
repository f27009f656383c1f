"""A stocked part's figures at every stock level, where its demand is a forecast from a history.

X is the use in a lead time, and W is X plus the use in one more period. Nothing arrives during a period, so with s
spares the units that wait in that period are max(W - s, 0) - max(X - s, 0). A part of a period has that share of a
period's chance of an order.

X and W are compound binomial in each of the forecast's scenarios, so their chances come from powers of a Fourier
transform. Each part has a lattice, as a rule of up to 512 points. Where that needs a step of more than one unit, each
order size is split between its two neighbours so that its mean is kept. The figures are then linear between the points.
A part that is used in fractions of a unit may have a step of a half, a quarter and so on.

Lots are as in `level_table.py`.

Invariant: a lattice ends where the chance of more is under exp(-FORECAST_DEPTH), and each figure is 0 from there on.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from relmilp.common.arrays import Floats, Ints, starts_of
from relmilp.common.hazards import as_hazard
from relmilp.common.tolerances import FORECAST_DEPTH, FOURIER_NOISE
from relmilp.model.demand.forecast import Forecast
from relmilp.model.demand.order_sizes import CASE_CHANCES

_USUAL_POINTS = 512
_MOST_POINTS = 8192
# These are added for what the splitting of sizes adds to the tail.
_SPARE_POINTS = 16
# Parts are worked on together, in blocks of so many points as fit the processor's cache.
_BLOCK = 20_000
_PARTS_IN_A_BLOCK = 500
# Chernoff's bound is tried with these exponents, as multiples of 1 over the part's largest order.
_EXPONENTS = 2.0 ** np.arange(-3, 7)


@dataclass(frozen=True, eq=False)
class _Lattices:
    """Each part's lattice, and its place in an array that has the points of all the parts end to end."""

    step: Floats
    points: Ints

    @cached_property
    def start(self) -> Ints:
        return starts_of(self.points)

    @property
    def step_at_each_point(self) -> Floats:
        return np.repeat(self.step, self.points)

    @property
    def levels_at_each_point(self) -> Floats:
        """How many whole stock levels there are from each point up to the next."""
        steps = self.step_at_each_point
        units = (np.arange(len(steps)) - np.repeat(self.start[:-1], self.points)) * steps
        return np.ceil(units + steps) - np.ceil(units)

    @cached_property
    def blocks(self) -> list[Ints]:
        """The parts in batches whose lattices have the same number of points."""
        alike = (np.flatnonzero(self.points == points) for points in np.unique(self.points))
        return [
            block for rows in alike for block in np.array_split(rows, 1 + len(rows) * self.points[rows[0]] // _BLOCK)
        ]

    def places(self, block: Ints) -> Ints:
        """The places of a block's points, with a row for each part."""
        return self.start[block, None] + np.arange(self.points[block[0]])

    def sums_from(self, values: Floats) -> Floats:
        """At each point, the sum of the values from there to the end of its part's lattice."""
        sums = np.empty(len(values))
        for block in self.blocks:
            backwards = self.places(block)[:, ::-1]
            sums[backwards] = values[backwards].cumsum(axis=1)
        return sums


@dataclass(frozen=True, eq=False)
class _Curve:
    """A figure at every stock level: its `value` at each point, and by how much it falls with each unit after that."""

    lattices: _Lattices
    value: Floats
    fall: Floats

    def _locate(self, rows: Ints, spares: Ints) -> tuple[Ints, Floats]:
        """The place of the last point at or below each level, and the units from there to the level."""
        point, rest = np.divmod(spares, self.lattices.step[rows])
        return self.lattices.start[rows] + np.minimum(point, self.lattices.points[rows] - 1).astype(np.int64), rest

    def _sum_of_the_first(self, place: Ints | slice, units: Floats) -> Floats:
        return units * (self.value[place] - self.fall[place] * (units - 1) / 2)

    @cached_property
    def _sums_from(self) -> Floats:
        return self.lattices.sums_from(self._sum_of_the_first(slice(None), self.lattices.levels_at_each_point))

    def _sum_from(self, rows: Ints, spares: Ints) -> Floats:
        """The sum of the figure over all the levels from `spares` up."""
        place, rest = self._locate(rows, spares)
        return self._sums_from[place] - self._sum_of_the_first(place, rest)

    def at(self, rows: Ints, spares: Ints, lot: Ints) -> Floats:
        """The figure with these spares: in lots, its mean over an order cycle. Less than a lot counts as none."""
        place, rest = self._locate(rows, np.where(spares < lot, 0, spares))
        figures = self.value[place] - self.fall[place] * rest
        in_lots = np.flatnonzero((lot > 1) & (spares >= lot))
        if in_lots.size:
            rows, spares, lot = rows[in_lots], spares[in_lots], lot[in_lots]
            figures[in_lots] = (self._sum_from(rows, spares - lot + 1) - self._sum_from(rows, spares + 1)) / lot
        return np.maximum(figures, 0)


class ForecastTable:
    """The figures of each of a forecast's parts, at any stock level and lot size.

    Args:
        forecast: the parts' demand.
        lead_periods: each part's lead time, in periods.
        rate_factor: how many periods' orders come in each period.
    """

    def __init__(self, forecast: Forecast, lead_periods: Floats, rate_factor: float) -> None:
        self._forecast = forecast
        self._in_the_pipeline = rate_factor * lead_periods
        self._with_the_next = self._in_the_pipeline + rate_factor
        self._lattices = _lattices_for(forecast, self._with_the_next)

    @property
    def points(self) -> Ints:
        """How many levels each part has in the table, which is not filled until a figure is asked for."""
        return self._lattices.points

    @cached_property
    def _tails(self) -> Floats:
        """P(X > j), and P(W > j) - P(X > j), at each point j."""
        tails = np.empty((2, self._lattices.start[-1]))
        for block in self._lattices.blocks:
            periods = self._in_the_pipeline[block], self._with_the_next[block]
            tails[:, self._lattices.places(block)] = _tails_of(self._forecast, block, self._lattices, *periods)
        return tails

    def _excess(self, tail: Floats) -> _Curve:
        """The sum of a tail's chances over the levels from s up. For P(X > j) that is E[max(X - s, 0)]."""
        return _Curve(self._lattices, self._lattices.sums_from(tail) * self._lattices.step_at_each_point, tail)

    @cached_property
    def _backorders(self) -> _Curve:
        return self._excess(self._tails[0])

    @cached_property
    def _units_that_wait(self) -> _Curve:
        return self._excess(self._tails[1])

    @cached_property
    def _shortage(self) -> _Curve:
        """P(X > s). A point's tail stands for the middle of the levels from there to the next point."""
        tail = self._tails[0]
        start = self._lattices.start
        steps = self._lattices.step_at_each_point
        value = tail + (np.roll(tail, 1) - tail) * np.where(steps < 1, 1 / 2, (steps - 1) / (2 * steps))
        value[start[:-1]] = tail[start[:-1]]
        value[start[1:] - 1] = 0
        return _Curve(self._lattices, value, np.maximum(value - np.roll(value, -1), 0) / steps)

    def backorders(self, rows: Ints, spares: Ints, lot: Ints) -> Floats:
        """The expected backorders, E[max(X - s, 0)]."""
        return self._backorders.at(rows, spares, lot)

    def share_of_units_that_wait(self, rows: Ints, spares: Ints, lot: Ints) -> Floats:
        """The expected units that wait in a period, over the expected units that are demanded."""
        demanded = self._units_that_wait.value[self._lattices.start[rows]]
        return np.minimum(self._units_that_wait.at(rows, spares, lot) / demanded, 1)

    def shortage_hazard(self, rows: Ints, spares: Ints, lot: Ints) -> Floats:
        """-ln of the chance of no shortage: -ln P(X <= s)."""
        is_short = self._shortage.at(rows, spares, lot)
        # The table has no digits for a smaller chance of no shortage.
        is_short[is_short > 1 - math.exp(-FORECAST_DEPTH)] = 1
        return as_hazard(is_short, 1 - is_short)


def _lattices_for(forecast: Forecast, periods: Floats) -> _Lattices:
    """Lattices that hold each part's use in so many periods, by Chernoff's bound in its worst scenario."""
    most = np.empty(len(periods))
    for block in np.array_split(np.arange(len(periods)), 1 + len(periods) // _PARTS_IN_A_BLOCK):
        sizes, chances = forecast.sizes.of(block)
        largest = sizes[:, -1]
        chance_of_use = forecast.chances_of_use[block, 1]
        growth = np.exp(_EXPONENTS[0] * sizes / largest[:, None])
        bounds = []
        for exponent in _EXPONENTS.tolist():
            of_an_order = np.einsum("ij,ij->i", chances[:, -1], growth)
            of_all = np.ceil(periods[block]) * np.log1p(chance_of_use * (of_an_order - 1))
            bounds.append((of_all + FORECAST_DEPTH) / exponent)
            growth *= growth
        most[block] = largest * np.maximum(np.min(bounds, axis=0), 1)
    # Splitting adds to an order's variance, so a long run of even orders needs a finer step than the usual.
    fine_enough = np.minimum(
        most / (_USUAL_POINTS - _SPARE_POINTS), forecast.sizes.typical * forecast.sizes.deviation / 3
    )
    step = np.maximum(fine_enough, most / (_MOST_POINTS - _SPARE_POINTS))
    step = np.where(forecast.sizes.is_whole | (step > 1), np.ceil(step), 2 ** np.ceil(np.log2(step)))
    points = 2 ** np.ceil(np.log2(most / step + _SPARE_POINTS))
    return _Lattices(step, points.astype(np.int64))


def _tails_of(
    forecast: Forecast, block: Ints, lattices: _Lattices, in_the_pipeline: Floats, with_the_next: Floats
) -> tuple[Floats, Floats]:
    """P(X > j) and P(W > j) - P(X > j) for a block of parts (rows) at each point j, given the periods in X and W."""
    points = int(lattices.points[block[0]])
    # The axes are the part, the chance of use, the case of size, and the frequency.
    of_an_order = np.fft.rfft(_sizes_on_the_lattice(forecast, block, lattices.step[block], points))[:, None]
    change = forecast.chances_of_use[block, :, None, None] * (of_an_order - 1)
    whole = np.floor(in_the_pipeline)
    of_whole_periods = _power(1 + change, whole)
    weights = (forecast.weights[block, :, None] * CASE_CHANCES).reshape(len(block), 1, -1).astype(np.complex128)
    tails = []
    for periods in (in_the_pipeline, with_the_next):
        more, fraction = np.divmod(periods - whole, 1)
        transform = of_whole_periods * _power(1 + change, more) if more.any() else of_whole_periods
        if fraction.any():
            transform = transform * (1 + fraction[:, None, None, None] * change)
        chances = np.fft.irfft((weights @ transform.reshape(len(block), weights.shape[-1], -1))[:, 0])
        tail = np.zeros(chances.shape)
        tail[:, :-1] = chances[:, :0:-1].cumsum(axis=1)[:, ::-1]
        tails.append(tail)
    above = np.minimum.accumulate(tails[0], axis=1)
    crosses = tails[1] - tails[0]
    return np.where(above > FOURIER_NOISE, above, 0), np.where(crosses > FOURIER_NOISE, crosses, 0)


def _sizes_on_the_lattice(forecast: Forecast, block: Ints, step: Floats, points: int) -> Floats:
    """The chance that an order has the size of each point, by part, case and point."""
    sizes, chances = forecast.sizes.of(block)
    below, share_above = np.divmod(sizes[:, None] / step[:, None, None], 1)
    count = len(block) * len(CASE_CHANCES)
    places = (below.astype(np.int64) + points * np.arange(count).reshape(len(block), -1, 1)).ravel()
    spread = np.bincount(places, (chances * (1 - share_above)).ravel(), count * points)
    spread += np.bincount(places + 1, (chances * share_above).ravel(), count * points)
    return spread.reshape(len(block), -1, points).astype(np.float64)


def _power(base: NDArray[np.inexact], exponents: Floats) -> NDArray[np.inexact]:
    """Each row of `base` to its whole exponent, by squaring: several times as fast as NumPy's complex power."""
    left = exponents.astype(np.int64)
    result = np.where((left % 2 == 1)[:, None, None, None], base, 1)
    while (left := left // 2).any():
        base = base * base
        odd = np.flatnonzero(left % 2)
        result[odd] *= base[odd]
    return result
