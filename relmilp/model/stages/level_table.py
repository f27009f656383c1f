"""A stocked part's figures at every stock level, for the two cases that have no closed form: batches and lots.

X is the pipeline, with mean m and overdispersion e (its variance-to-mean ratio less 1).

Batches. Demands come in batches of logarithmic size, which makes X negative binomial. A unit that is demanded finds X
units away and Y ahead of it in its own batch, so it waits if Z = X + Y >= s. Both X and X plus one more batch have
known chances, and their difference gives those of Z:

    P(Z = j) = the sum over x > j of P(X = x) w(x),    w(x) = sum over i < x of 1 / (m + i e) - ln(1 + e) / e

w rises with x and has mean 0. So this is also minus the sum over x <= j, and one of the two sums has terms of one sign.

Lots. Under the (s - Q, Q) policy the inventory position is uniform on s - Q + 1 to s, so each figure is the mean of its
one-for-one values at those levels. A level under Q is no policy: the stock runs out and is never
made up, so it has the figures of level 0.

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
from relmilp.model.stages.pipeline import Pipeline

#: The most levels that the tables of all parts may have together.
MOST_LEVELS = 100_000_000
# With no lead time X is 0, and Y remains. The formula for Z has that as its limit, and reaches it at this mean.
_LEAST_MEAN = 1e-100
# Rows of about one length are worked on together, in blocks that fit the processor's cache.
_WIDTH_STEP = 1.1
_BLOCK = 50_000


@dataclass(frozen=True)
class _Block:
    """Some parts (rows) at the levels 0, 1, 2 and so on (columns). The other arrays have one column."""

    levels: Ints
    mean: Floats
    overdispersion: Floats
    order_quantity: Ints

    def chances(self) -> Floats:
        """P(X = x), by the ratios of neighbours outwards from the mode, so that nothing overflows."""
        ratio = (self.mean + self.levels * self.overdispersion) / ((self.levels + 1) * (1 + self.overdispersion))
        is_rising = self.levels < np.floor(self.mean - self.overdispersion)
        chances = np.ones(ratio.shape)
        np.cumprod(np.where(is_rising, 1, ratio)[:, :-1], axis=1, out=chances[:, 1:])
        if below_a_mode := int(is_rising.sum(axis=1).max()):
            down = np.where(is_rising, 1 / ratio, 1)[:, :below_a_mode]
            chances[:, :below_a_mode] *= np.cumprod(down[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    def chances_with_those_ahead(self) -> Floats:
        """P(Z = j)."""
        excess = self.overdispersion
        mean_sum = np.divide(np.log1p(excess), excess, np.ones(excess.shape), where=excess > 0)
        weight = _sums_before(1 / (self.mean + self.levels * excess)) - mean_sum
        terms = self.chances() * weight
        return np.where(weight < 0, -terms.cumsum(axis=1), _sums_after(terms))

    def over_the_cycle(self, figure: Floats, is_rising: bool = False) -> Floats:
        """Its mean over the inventory positions. The sums start from the end where it is small, to keep its digits."""
        lot = self.order_quantity
        if (lot == 1).all():
            return figure
        sums = figure.cumsum(axis=1) if is_rising else -_sums_after(figure)
        before = np.take_along_axis(sums, np.maximum(self.levels - lot, 0), axis=1)
        return np.where(self.levels < lot, figure[:, :1], (sums - before) / lot)


def _sums_before(terms: Floats) -> Floats:
    sums = np.zeros(terms.shape)
    np.cumsum(terms[:, :-1], axis=1, out=sums[:, 1:])
    return sums


def _sums_after(terms: Floats) -> Floats:
    return _sums_before(terms[:, ::-1])[:, ::-1]


def _waiting(block: _Block, chances: Floats) -> Floats:
    """The chance that s or more units are served first, from the `chances` of each number of them."""
    waits = block.over_the_cycle(chances + _sums_after(chances))
    return np.where(waits < 0.5, waits, 1 - block.over_the_cycle(_sums_before(chances), is_rising=True))


def share_that_waits(block: _Block) -> Floats:
    """P(X >= s)."""
    return _waiting(block, block.chances())


def share_of_units_that_wait(block: _Block) -> Floats:
    """P(Z >= s)."""
    return _waiting(block, block.chances_with_those_ahead())


def shortage_hazard(block: _Block) -> Floats:
    """-ln P(X <= s)."""
    chances = block.chances()
    is_short = block.over_the_cycle(_sums_after(chances))
    return as_hazard(is_short, block.over_the_cycle(chances.cumsum(axis=1), is_rising=True))


def backorders(block: _Block) -> Floats:
    """E[max(X - s, 0)], which is the sum of P(X > t) from t = s on."""
    above = _sums_after(block.chances())
    return block.over_the_cycle(above + _sums_after(above))


Figure = Callable[[_Block], Floats]


def levels_needed(pipeline: Pipeline, order_quantity: Ints, depth: float = LEVEL_TABLE_DEPTH) -> Floats:
    """For each part, the length of its table.

    Z is no larger, in distribution, than a negative binomial whose shape is larger by 1. That is sub-gamma, with the
    ratio as its scale, so Bernstein's inequality bounds its tail.
    """
    ratio = 1 + pipeline.overdispersion
    mean = pipeline.mean + pipeline.overdispersion
    return np.asarray(np.ceil(mean + np.sqrt(2 * depth * mean * ratio) + depth * ratio) + order_quantity + 1)


class LevelTable:
    """One `figure` of each part, at each stock level.

    Args:
        figure: one of this module's four.
        pipeline: of each part.
        order_quantity: of each part; 1 for one-for-one.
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
            own = rows[:, None]
            values = figure(_Block(levels, mean[own], pipeline.overdispersion[own], order_quantity[own]))
            # What is left of a mean that stood in for 0.
            values[values < np.sqrt(_LEAST_MEAN)] = 0
            values[:, -1] = 0
            self._values[self._start[own] + levels] = np.minimum.accumulate(values, axis=1)

    def _blocks(self) -> Iterator[Ints]:
        for size in np.unique(self.sizes).tolist():
            rows = np.flatnonzero(self.sizes == size)
            yield from np.array_split(rows, min(1 + len(rows) * size // _BLOCK, len(rows)))

    def at(self, rows: Ints, spares: Ints) -> Floats:
        """The figure of each of these parts, at its number of spares."""
        return np.asarray(self._values[self._start[rows] + np.minimum(spares, self.sizes[rows] - 1)])
