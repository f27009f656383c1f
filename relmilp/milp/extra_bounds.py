"""The bounds of a user's variables, made fit for scaling.

A row is scaled by how far its extras can go. But a modeller writes 1e10, or nothing, for a bound that is not meant to
matter. So the bounds are first narrowed to what the rows imply, and those that are still far off are then set aside.
"""

from dataclasses import replace

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_max
from relmilp.common.tolerances import BOUND_ROUNDING
from relmilp.milp.user_rows import UserRow, coefficient_matrix
from relmilp.milp.zero_one import Extras

# A bound travels one row further in each round.
_ROUNDS = 4
# A bound is far if it is this many times the largest value that any row asks of its variable.
_FAR = 1e3


def with_implied_bounds(rows: list[UserRow], extras: Extras) -> tuple[list[UserRow], Extras]:
    """The same solutions, with narrower bounds, and without the rows that said no more than a bound."""
    matrix = coefficient_matrix(rows, extras)
    rooms = np.array([row.room for row in rows])
    narrowed = extras
    for _ in range(_ROUNDS):
        narrowed = _narrowed(matrix, rooms, narrowed, extras)
        if (narrowed.lower > narrowed.upper).any():
            # There is no solution, and it is for the solver to say so.
            return rows, extras

    def is_a_bound(row: UserRow) -> bool:
        (used,) = np.nonzero(row.coefficients)
        if len(used) != 1 or row.weights.any() or extras.is_binary[used[0]]:
            return False
        # A whole bound was rounded generously, so its row stays unless it holds there.
        worst = np.zeros(len(extras.lower))
        worst[used] = np.where(row.coefficients > 0, narrowed.upper, narrowed.lower)[used]
        return row.holds(np.empty(0, np.int64), worst, extras.is_whole)

    return [row for row in rows if not is_a_bound(row)], narrowed


def _narrowed(matrix: Floats, rooms: Floats, extras: Extras, original: Extras) -> Extras:
    """Each extra may take what room is left when the rest of its row is at its least. The options' least is 0."""
    least = matrix * np.where(matrix > 0, extras.lower, np.where(matrix < 0, extras.upper, 0))
    left = rooms[:, None] - _sums_of_the_others(least) + BOUND_ROUNDING * _sums_of_the_others(np.abs(least))
    limits = np.divide(left, matrix, out=np.zeros(matrix.shape), where=matrix != 0)
    lower = np.maximum(extras.lower, limits.max(axis=0, where=matrix < 0, initial=-np.inf))
    upper = np.minimum(extras.upper, limits.min(axis=0, where=matrix > 0, initial=np.inf))
    lower = np.where(extras.is_whole, -_whole_at_most(-lower), lower)
    upper = np.where(extras.is_whole, _whole_at_most(upper), upper)
    # A binary stays one, since a big M on it is cut down by another rule.
    return Extras(np.where(original.is_binary, 0, lower), np.where(original.is_binary, 1, upper), extras.is_whole)


def _sums_of_the_others(terms: Floats) -> Floats:
    """For each entry, of the rest of its row. Subtracting it from the row's sum would fail for an infinite one."""
    before, after = np.zeros((2, *terms.shape))
    before[:, 1:] = np.cumsum(terms[:, :-1], axis=1)
    after[:, :-1] = np.cumsum(terms[:, :0:-1], axis=1)[:, ::-1]
    return np.asarray(before + after)


def _whole_at_most(bounds: Floats) -> Floats:
    """What is a hair under a whole number, by rounding alone, is that number."""
    return np.floor(bounds + np.minimum(BOUND_ROUNDING * np.abs(bounds), 0.5))


def without_far_bounds(rows: list[UserRow], start: Ints, extras: Extras) -> Extras:
    """A relaxation: it has every solution, so a bound on its objective is true."""
    magnitudes = np.abs(coefficient_matrix(rows, extras))
    of_rows = np.array([abs(row.room) + segment_max(row.weights, start).sum() for row in rows])
    sizes = 1.0 * extras.is_binary
    # The most that any row asks, where `units_of_extras` takes the least: a bound is far only if it is so for all.
    for _ in range(_ROUNDS):
        rest = (of_rows + magnitudes @ sizes)[:, None]
        balancing = np.divide(rest, magnitudes, out=np.zeros(magnitudes.shape), where=magnitudes > 0)
        sizes = np.where(sizes > 0, sizes, balancing.max(axis=0, initial=0))
    far = np.where(sizes > 0, _FAR * np.maximum(sizes, extras.is_whole), np.inf)
    return replace(
        extras,
        lower=np.where(extras.lower < -far, -np.inf, extras.lower),
        upper=np.where(extras.upper > far, np.inf, extras.upper),
    )
