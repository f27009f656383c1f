"""Array types, and operations on arrays that are cut into one segment for each stage."""

import math

import numpy as np
from numpy.typing import NDArray

from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import TIE

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Words = NDArray[np.str_]
Decimals = NDArray[np.object_]

_MOST_CRITERIA_FOR_MOOCORE = 255
# Past this many numbers, a filter can take a noticeable part of a second.
_SLOW_FILTER = 150_000


def starts_of(sizes: Ints) -> Ints:
    """The offsets at which segments of these sizes start when they lie end to end, followed by their total length."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def owners(start: Ints) -> Ints:
    """For each element of a segmented array, the number of its segment. `start` has the segments' offsets."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def segment_min(values: Floats, start: Ints) -> Floats:
    """The least value in each segment along the last axis. `start` has the segments' offsets."""
    return np.minimum.reduceat(values, start[:-1], axis=-1)


def segment_max(values: Floats, start: Ints) -> Floats:
    """The greatest value in each segment along the last axis. `start` has the segments' offsets."""
    return np.maximum.reduceat(values, start[:-1], axis=-1)


def spread(per_segment: Floats, start: Ints) -> Floats:
    """Repeat each segment's value for every element of that segment. `start` has the segments' offsets."""
    return np.repeat(per_segment, np.diff(start), axis=-1)


def segment_argmin(values: Floats, start: Ints) -> Ints:
    """The index of the first least value in each segment."""
    hits = np.flatnonzero(values == spread(segment_min(values, start), start))
    return hits if len(hits) == len(start) - 1 else hits[np.searchsorted(hits, start[:-1])]


def sums_of_the_rest(values: Floats) -> Floats:
    """For each element, the sum of all the other elements.

    It is summed from both ends, since subtracting one value from the total loses digits when that value is most of it.
    """
    padded = np.concatenate([[0], values, [0]])
    return np.asarray(np.cumsum(padded)[:-2] + np.cumsum(padded[::-1])[::-1][2:])


def ranges(first: Ints, sizes: Ints) -> Ints:
    """The runs first[i], first[i] + 1, ... of length sizes[i], joined end to end."""
    start = starts_of(sizes)
    return np.arange(start[-1]) + np.repeat(first - start[:-1], sizes)


def nondominated(criteria: Floats, deadline: Deadline | None = None) -> Ints:
    """The indices of the Pareto-optimal columns, where less is better in every row. Of equal columns, the first."""
    size = criteria.shape[1]
    if size < 2:
        return np.arange(size)
    varying = criteria[(criteria != criteria[:, :1]).any(axis=1)]
    if len(varying) < 2:
        return np.array([varying[0].argmin() if len(varying) else 0])
    if len(varying) == 2 and size > 2000:
        for steps, second in (varying, varying[::-1]):
            if np.ptp(steps) < 4 * size and np.array_equal(steps, np.rint(steps)):
                return _nondominated_by_buckets((steps - steps.min()).astype(np.int64), second)
    if len(varying) > _MOST_CRITERIA_FOR_MOOCORE:
        return _nondominated_by_pairs(varying, deadline or Deadline())
    import moocore

    # moocore loses points that have an infinite coordinate.
    points = np.nan_to_num(varying.T) if np.isinf(varying).any() else varying.T
    if deadline and len(varying) > 3 and varying.size > _SLOW_FILTER:
        return np.flatnonzero(deadline.wait_for(lambda: moocore.is_nondominated(points)))
    return np.flatnonzero(moocore.is_nondominated(points))


def _nondominated_by_pairs(criteria: Floats, deadline: Deadline) -> Ints:
    """The Pareto-optimal columns, by comparing pairs. In lexical order, only an earlier column can dominate."""
    kept: list[int] = []
    for column in np.lexsort(criteria).tolist():
        deadline.check()
        if not (criteria[:, kept] <= criteria[:, [column]]).all(axis=0).any():
            kept.append(column)
    return np.sort(kept)


def _nondominated_by_buckets(steps: Ints, second: Floats) -> Ints:
    """The Pareto-optimal points under two criteria, with no sort, where `steps` are small whole numbers."""
    least = np.full(steps.max() + 2, np.inf)
    np.minimum.at(least[1:], steps, second)
    record = np.where(least[1:] < np.minimum.accumulate(least)[:-1], least[1:], np.nan)
    winners = np.flatnonzero(second == record[steps])[::-1]
    first = np.full(len(record), -1)
    first[steps[winners]] = winners
    return np.sort(first[first >= 0])


def tie_ranks(values: Floats) -> Floats:
    """Each value's rank from 0 up, where values that differ only by rounding have the same rank."""
    order = np.argsort(values, kind="stable")
    ascending = values[order]
    ranks = np.zeros(len(values))
    ranks[order[1:]] = np.cumsum(np.diff(ascending) > TIE * np.abs(ascending[1:]))
    return ranks


def none_for_nan(values: Floats) -> list[float | None]:
    """The values as a Python list, with None in place of NaN."""
    return [None if math.isnan(value) else value for value in values.tolist()]


def widening_steps(sizes: Floats | Ints, count: int) -> Floats:
    """For each of `sizes`, `count` whole numbers that rise geometrically from 0 to the size minus 1.

    `sizes` is a column. The numbers are distinct, so for a small size they run past it.
    """
    place = np.arange(count)
    return np.asarray(np.maximum(np.rint(sizes ** (place / (count - 1))) - 1, place))
