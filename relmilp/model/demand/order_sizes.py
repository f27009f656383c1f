"""How large each part's next order may be, learnt from how the orders of similar parts stood to their own past.

An *order* is all of a part's use in one period. A part's *profile* is the mean size of its orders, their number, and
their spread. An order's *score* says how far it lies from the mean of a profile, on a log scale and in units of that
profile's deviation.

Each sixth of the history is held out in turn, and its orders are scored against the profile of the rest. Those scores
include the error of a mean from few orders, and its drift. A part then takes the scores of parts with profiles like its
own. Where there are few, it leans on less similar parts, and then on the prior: logistic scores with a deviation of 1.

A part's successive orders tend to err on the same side. So the correlation of their scores is pooled in the same way,
and three *cases* stand for it: the part's orders run small, as usual, or large. They are the nodes of a Gauss-Hermite
rule on the common factor of a Gaussian copula.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints
from relmilp.common.tolerances import TIE

#: No order is expected to be more than this many times its part's mean. It also caps what a surge says of other parts.
LARGEST_SURGE = 20
# From this many times its part's mean, an order counts for other parts only if some of them have had the like.
_LARGE_ORDER = 4
#: The chance of each case.
CASE_CHANCES = np.array([1, 4, 1]) / 6
_CASE_FACTORS = math.sqrt(3) * np.array([-1, 0, 1])

# The deviation in the logarithm of a part's orders leans on that of parts with orders of about its size, which counts
# as so many orders and is no less than so much. That in turn leans on the prior.
_ORDERS_FOR_THE_USUAL_DEVIATION = 3
_LEAST_USUAL_DEVIATION = 0.4
_PRIOR_DEVIATION = 1.0
_USUAL_CORRELATION = 0.1
_MOST_CORRELATION = 0.6

_SCORE_STEP = 0.15
_SCORES: Floats = _SCORE_STEP * np.arange(-27, 54, dtype=np.float64)
# Profiles are put in the cells of a grid, with these steps in ln(mean), ln(number) and ln(1 + relative deviation).
_CELL = np.array([0.35, 0.35, 0.1])
# The widths of the Gaussian kernels for less similar and for similar parts, and where both end, in cells.
_KERNEL_WIDTHS = (2.0, 0.7)
_REACH = 8
# What is known before a kernel is applied counts as this many orders.
_BORROWED_ORDERS = 15


class Surges(NamedTuple):
    """The orders in the history that were over LARGEST_SURGE times their part's mean, the largest first."""

    part: Ints
    #: The order over the mean of the part's orders at other times, and that mean.
    multiple: Floats
    typical: Floats


@dataclass(frozen=True, eq=False)
class OrderSizes:
    """The distribution of the size of each part's next order, in each case."""

    #: The mean of the part's past orders, and the deviation that scales its scores.
    typical: Floats
    deviation: Floats
    #: Whether the part is used in whole units alone.
    is_whole: Flags
    #: The part's place on the first axis of `chances_in_cells`, whose other axes are the case and the score.
    cell: Ints
    chances_in_cells: Floats
    surges: Surges

    def of(self, parts: Ints) -> tuple[Floats, Floats]:
        """The possible sizes of these parts' orders, by part and score; and their chances, by part, case and score."""
        return self._at(parts[:, None], _SCORES), self.chances_in_cells[self.cell[parts]]

    def drawn(self, random: np.random.Generator, parts: Ints, cases: Ints) -> Floats:
        """The size of a random order of each of these parts, in its case."""
        # Laid end to end, each distribution takes up a length of 1, so that one search serves them all.
        start = self.cell[parts] * len(CASE_CHANCES) + cases
        places = self.chances_in_cells.cumsum().searchsorted(start + random.random(len(parts)))
        return self._at(parts, _SCORES.take(places - start * len(_SCORES), mode="clip"))

    def _at(self, parts: Ints, scores: Floats) -> Floats:
        deviation = self.deviation[parts]
        sizes = self.typical[parts] * np.minimum(np.exp(deviation * (scores - deviation / 2)), LARGEST_SURGE)
        return np.where(self.is_whole[parts], np.maximum(np.rint(sizes), 1), sizes)


@dataclass(frozen=True)
class _Profiles:
    """Each part's profile. One with no orders has that of a single order, of the median size among the least used."""

    has_orders: Flags
    typical: Floats
    deviation: Floats
    #: A row for each part: its cell of the grid.
    cells: Ints


def _profiles(used: Floats, weights: Floats) -> _Profiles:
    """The parts' profiles, with these weights on the periods."""
    is_used = np.sign(used)
    weighted_orders = is_used @ weights
    has_orders = weighted_orders > 0

    def mean(values: Floats) -> Floats:
        return np.divide(values @ weights, weighted_orders, np.ones(len(used)), where=has_orders)

    typical = mean(used)
    relative_variance = np.maximum(mean(used**2) / typical**2 - 1, 0)
    # Kish's effective number, since the orders have unequal weights.
    orders = np.where(has_orders, weighted_orders / mean(is_used * weights), 1)
    if has_orders.any():
        is_among_the_least_used = has_orders & (orders <= np.quantile(orders[has_orders], 1 / 4))
        # On a short list the least used part may be one with a single bulk order, so the prior has its say.
        of_the_prior = np.full(_ORDERS_FOR_THE_USUAL_DEVIATION, min(typical[has_orders].min(), 1))
        typical[~has_orders] = np.median([*typical[is_among_the_least_used], *of_the_prior])
    features = np.log(np.column_stack([np.maximum(typical, 1), orders, 1 + np.sqrt(relative_variance)]))
    cells = np.rint(features / _CELL).astype(np.int64)
    # A first order is like no other, so parts with no orders lie out of the others' reach.
    cells[has_orders, 1] += _REACH + 1
    return _Profiles(has_orders, typical, _deviations(orders, relative_variance, cells[:, 0]), cells)


def _deviations(orders: Floats, relative_variance: Floats, size_cell: Ints) -> Floats:
    """The deviation of the logarithm of each part's next order from that of its mean, if its orders are lognormal."""
    squares = orders * np.log1p(relative_variance)
    sums, freedom = (
        np.bincount(size_cell, values).astype(np.float64).reshape(-1, 1, 1, 1) for values in (squares, orders - 1)
    )
    usual = np.maximum(_pooled(sums, freedom, np.array(_PRIOR_DEVIATION**2)).ravel(), _LEAST_USUAL_DEVIATION**2)
    variance = (_ORDERS_FOR_THE_USUAL_DEVIATION * usual[size_cell] + squares) / (
        _ORDERS_FOR_THE_USUAL_DEVIATION + orders - 1
    )
    # The mean has an error of its own.
    return np.asarray(np.sqrt(variance * (1 + 1 / orders)))


@dataclass(frozen=True)
class _HeldOut:
    """Every order, set against its part's profile from other periods. A part's successive orders are neighbours."""

    part: Ints
    cells: Ints
    #: Whether the part has orders in the other periods.
    has_a_past: Flags
    #: The order over the profile's mean; and the profile's mean and deviation.
    multiple: Floats
    typical: Floats
    deviation: Floats

    @property
    def surges(self) -> Surges:
        over = np.flatnonzero((self.multiple > LARGEST_SURGE) & self.has_a_past)
        over = over[np.argsort(-(self.multiple * self.typical)[over], kind="stable")]
        return Surges(self.part[over], self.multiple[over], self.typical[over])

    @property
    def scores(self) -> Ints:
        """The index of each order's score."""
        scores = np.log(np.minimum(self.multiple, LARGEST_SURGE)) / self.deviation + self.deviation / 2
        steps: Ints = np.rint((scores - _SCORES[0]) / _SCORE_STEP).astype(np.int64)
        return steps.clip(0, len(_SCORES) - 1)


def _held_out(used: Floats, weights: Floats) -> _HeldOut:
    """Hold out each sixth of the history in turn."""
    sixths = []
    ends = np.unique(np.rint(np.linspace(0, len(weights), 6 + 1)).astype(np.int64))
    for start, end in pairwise(ends.tolist()):
        # The periods just before count most, as in a forecast. The later ones stand in for the distant past.
        of_the_rest = np.roll(weights, start)
        of_the_rest[start:end] = 0
        profiles = _profiles(used, of_the_rest)
        part, period = np.nonzero(used[:, start:end])
        multiple = used[part, start + period] / profiles.typical[part]
        sixths.append(
            (
                part,
                profiles.cells[part],
                profiles.has_orders[part],
                multiple,
                profiles.typical[part],
                profiles.deviation[part],
            )
        )
    return _HeldOut(*map(np.concatenate, zip(*sixths, strict=True)))


def _nearby(sums: Floats, width: float) -> Floats:
    """For each cell of the grid, which is the first three axes, the sum over the cells that a kernel reaches."""
    from scipy.ndimage import correlate1d

    kernel = np.exp(-((np.arange(-_REACH, _REACH + 1) / width) ** 2) / 2)
    for axis in range(3):
        sums = correlate1d(sums, kernel, axis, mode="constant")
    return sums


def _pooled(sums: Floats, counts: Floats, prior: Floats) -> Floats:
    """For each cell of the grid, the ratio of `sums` to `counts` among similar profiles, shrunk toward the `prior`."""
    estimate = prior
    for width in _KERNEL_WIDTHS:
        estimate = (_nearby(sums, width) + _BORROWED_ORDERS * estimate) / (_nearby(counts, width) + _BORROWED_ORDERS)
    return estimate


def order_sizes(used: Floats, weights: Floats) -> OrderSizes:
    """The sizes, from the units `used` of each part (a row) in each period, with these weights on the periods."""
    from scipy.special import ndtr, ndtri

    profiles = _profiles(used, weights)
    orders = _held_out(used, weights)
    scores = orders.scores
    grid = tuple(np.vstack([orders.cells, profiles.cells]).max(axis=0) + 1)
    cell_of_order = np.ravel_multi_index(tuple(orders.cells.T), grid)

    def in_each_cell(places: Ints, width: int, values: Floats | None = None) -> Floats:
        return np.bincount(places, values, math.prod(grid) * width).reshape(*grid, width).astype(np.float64)

    places = cell_of_order * len(_SCORES) + scores
    # A large order that outdoes all those of similar parts raises its own part's mean, and says nothing of the others.
    nearby = _nearby(in_each_cell(places, len(_SCORES)), _KERNEL_WIDTHS[0])
    others_as_high = nearby[..., ::-1].cumsum(axis=-1)[..., ::-1].ravel()[places] - 1
    credence = np.where(orders.multiple > _LARGE_ORDER, np.clip(others_as_high, 0, 1), 1)
    counts = in_each_cell(places, len(_SCORES), credence)
    logistic = np.cosh(_SCORES * math.pi / math.sqrt(12)) ** -2
    chances = _pooled(counts, counts.sum(axis=-1, keepdims=True), logistic / logistic.sum()).reshape(-1, len(_SCORES))
    at_most = chances.cumsum(axis=1)

    normal = ndtri(at_most[cell_of_order, scores] - chances[cell_of_order, scores] / 2)
    first = np.flatnonzero((np.diff(orders.part) == 0) & (np.diff(cell_of_order) == 0))
    products = in_each_cell(cell_of_order[first], 1, normal[first] * normal[first + 1])
    squares = in_each_cell(cell_of_order[first], 1, (normal[first] ** 2 + normal[first + 1] ** 2) / 2)
    correlations = np.clip(_pooled(products, squares, np.array(_USUAL_CORRELATION)), 0, _MOST_CORRELATION)

    occupied, cell = np.unique(np.ravel_multi_index(tuple(profiles.cells.T), grid), return_inverse=True)
    correlation = correlations.reshape(-1, 1, 1)[occupied]
    thresholds = ndtri(np.minimum(at_most[occupied, None, :-1], 1))
    at_most_in_a_case = ndtr((thresholds - np.sqrt(correlation) * _CASE_FACTORS[:, None]) / np.sqrt(1 - correlation))
    chances_in_cells = np.diff(at_most_in_a_case, prepend=0, append=1)
    is_whole = (used == np.rint(used)).all(axis=1) & (profiles.typical >= 1 - TIE)
    return OrderSizes(profiles.typical, profiles.deviation, is_whole, cell, chances_in_cells, orders.surges)
