"""A stocked part's figures at every stock level, for the two cases that have no closed form: batches and lots.

X is the pipeline, with mean m and overdispersion e (its variance-to-mean ratio less 1).

Batches. Demands come in batches of logarithmic size, which makes X negative binomial. A unit that is demanded finds X
units away and Y ahead of it in its own batch, so it waits if Z = X + Y >= s. Both X and X plus one more batch have
known chances, and their difference gives those of Z:

    P(Z = j) = the sum over x > j of P(X = x) w(x),    w(x) = sum over i < x of 1 / (m + i e) - ln(1 + e) / e

w rises with x and has mean 0. So this is also minus the sum over x <= j, and one of the two sums has terms of one sign.

Lots. Under the (s - Q, Q) policy the inventory position is uniform on s - Q + 1 to s, so each figure is the mean of its
one-for-one values at those levels. At a level under Q the stock runs out and is never reordered, so it has the figures
of level 0.

Invariant: a table ends where the chance of more is under exp(-depth), and each figure is 0 from there on. So the
figures never rise with s, and err by about that much, absolutely.

Feeney and Sherbrooke, "The (s - 1, s) Inventory Policy Under Compound Poisson Demand".
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from relmilp.common.arrays import Floats, Ints, starts_of
from relmilp.common.hazards import as_hazard
from relmilp.common.tolerances import LEVEL_TABLE_DEPTH
from relmilp.model.stages.probability.pipeline import Pipeline

#: The most levels that the tables of all parts may have together.
MOST_LEVELS = 100_000_000
# With no lead time X is 0, and Y remains. The formula for Z has that as its limit, and reaches it at this mean.
_LEAST_MEAN = 1e-100
# Rows of about one length are worked on together, in blocks that fit the processor's cache.
_WIDTH_STEP = 1.1
_BLOCK = 50_000


@dataclass(frozen=True)
class _Block:
    """A batch of parts (rows) at the stock levels 0, 1, 2 and so on (columns). The parts' arrays have one column."""

    levels: Ints
    mean: Floats
    overdispersion: Floats
    order_quantity: Ints

    def chances(self) -> Floats:
        """P(X = x) for the pipeline X, built from ratios of neighbours outwards from the mode so as not to overflow."""
        ratio = (self.mean + self.levels * self.overdispersion) / ((self.levels + 1) * (1 + self.overdispersion))
        is_rising = self.levels < np.floor(self.mean - self.overdispersion)
        chances = np.ones(ratio.shape)
        np.cumprod(np.where(is_rising, 1, ratio)[:, :-1], axis=1, out=chances[:, 1:])
        if below_a_mode := int(is_rising.sum(axis=1).max()):
            down = np.where(is_rising, 1 / ratio, 1)[:, :below_a_mode]
            chances[:, :below_a_mode] *= np.cumprod(down[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    def chances_with_those_ahead(self) -> Floats:
        """P(Z = j), where Z is the units in the pipeline plus those ahead of a demanded unit in its own batch."""
        excess = self.overdispersion
        mean_sum = np.divide(np.log1p(excess), excess, np.ones(excess.shape), where=excess > 0)
        weight = _sums_before(1 / (self.mean + self.levels * excess)) - mean_sum
        terms = self.chances() * weight
        return np.where(weight < 0, -terms.cumsum(axis=1), _sums_after(terms))

    def over_the_cycle(self, figure: Floats, is_rising: bool = False) -> Floats:
        """The mean of a figure over the inventory positions of one order cycle, for a part bought in lots.

        The sums start from the end where the figure is small, to keep its digits.
        """
        lot = self.order_quantity
        if (lot == 1).all():
            return figure
        sums = figure.cumsum(axis=1) if is_rising else -_sums_after(figure)
        before = np.take_along_axis(sums, np.maximum(self.levels - lot, 0), axis=1)
        return np.where(self.levels < lot, figure[:, :1], (sums - before) / lot)


def _sums_before(terms: Floats) -> Floats:
    """For each column, the sum of the columns before it."""
    sums = np.zeros(terms.shape)
    np.cumsum(terms[:, :-1], axis=1, out=sums[:, 1:])
    return sums


def _sums_after(terms: Floats) -> Floats:
    """For each column, the sum of the columns after it."""
    return _sums_before(terms[:, ::-1])[:, ::-1]


def _waiting(block: _Block, chances: Floats) -> Floats:
    """The chance that a demand waits at each stock level s, from the `chances` of each number of units ahead of it."""
    waits = block.over_the_cycle(chances + _sums_after(chances))
    return np.where(waits < 0.5, waits, 1 - block.over_the_cycle(_sums_before(chances), is_rising=True))


def share_that_waits(block: _Block) -> Floats:
    """At each stock level s, the share of demands that find the shelf empty: P(X >= s) for the pipeline X."""
    return _waiting(block, block.chances())


def share_of_units_that_wait(block: _Block) -> Floats:
    """At each stock level s, the share of demanded units that wait when demand comes in batches: P(Z >= s)."""
    return _waiting(block, block.chances_with_those_ahead())


def shortage_hazard(block: _Block) -> Floats:
    """At each stock level s, -ln of the chance of no shortage: -ln P(X <= s) for the pipeline X."""
    chances = block.chances()
    is_short = block.over_the_cycle(_sums_after(chances))
    return as_hazard(is_short, block.over_the_cycle(chances.cumsum(axis=1), is_rising=True))


def backorders(block: _Block) -> Floats:
    """At each stock level s, the expected backorders E[max(X - s, 0)], summed as P(X > t) from t = s on."""
    above = _sums_after(block.chances())
    return block.over_the_cycle(above + _sums_after(above))


Figure = Callable[[_Block], Floats]


def levels_needed(pipeline: Pipeline, order_quantity: Ints, depth: float = LEVEL_TABLE_DEPTH) -> Floats:
    """For each part, how many stock levels its table needs before the chance of more is under exp(-depth).

    Z is no larger, in distribution, than a negative binomial whose shape is larger by 1. That is sub-gamma, with the
    ratio as its scale, so Bernstein's inequality bounds its tail.
    """
    ratio = 1 + pipeline.overdispersion
    mean = pipeline.mean + pipeline.overdispersion
    return np.asarray(np.ceil(mean + np.sqrt(2 * depth * mean * ratio) + depth * ratio) + order_quantity + 1)


class LevelTable:
    """A table of one figure, such as the expected backorders, for each part at each stock level.

    Args:
        figure: the function that computes it, such as `backorders`.
        pipeline: each part's units in repair or on order.
        order_quantity: each part's lot size; 1 for one-for-one.
        depth: how far into the tail to go.
    """

    def __init__(
        self, figure: Figure, pipeline: Pipeline, order_quantity: Ints, depth: float = LEVEL_TABLE_DEPTH
    ) -> None:
        steps = np.ceil(np.log(levels_needed(pipeline, order_quantity, depth)) / np.log(_WIDTH_STEP))
        #: How many levels each part has.
        self.sizes: Ints = np.ceil(_WIDTH_STEP**steps).astype(np.int64)
        self._start = starts_of(self.sizes)
        self._values = np.empty(self._start[-1])
        mean = np.maximum(pipeline.mean, _LEAST_MEAN)
        for rows in self._blocks():
            levels = np.arange(self.sizes[rows[0]])
            as_column = rows[:, None]
            block = _Block(levels, mean[as_column], pipeline.overdispersion[as_column], order_quantity[as_column])
            values = figure(block)
            # Values this small come only from replacing a mean of 0 by _LEAST_MEAN.
            values[values < np.sqrt(_LEAST_MEAN)] = 0
            values[:, -1] = 0
            self._values[self._start[as_column] + levels] = np.minimum.accumulate(values, axis=1)

    def _blocks(self) -> Iterator[Ints]:
        """The parts in batches whose tables have the same length, and that fit the processor's cache."""
        for size in np.unique(self.sizes).tolist():
            rows = np.flatnonzero(self.sizes == size)
            yield from np.array_split(rows, min(1 + len(rows) * size // _BLOCK, len(rows)))

    def at(self, rows: Ints, spares: Ints) -> Floats:
        """The tabulated figure, such as the expected backorders, of each of these parts with its number of spares."""
        return np.asarray(self._values[self._start[rows] + np.minimum(spares, self.sizes[rows] - 1)])
