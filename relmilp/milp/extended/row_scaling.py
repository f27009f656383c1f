"""A user's rows and variables, and how they are scaled for a solver. The user's variables are here called *extras*.

The bounds of a user's variables, made fit for scaling.

A row is scaled by how far its extras can go. But a modeller writes 1e10, or nothing, for a bound that is not meant to
matter. So the bounds are first narrowed to what the rows imply, and those that are still far off are then set aside.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from relmilp.common.arrays import Flags, Floats, Ints, segment_max
from relmilp.common.tolerances import BOUND_ROUNDING, LOOSE_ROUNDING, ROW_SLACK, TIE
from relmilp.milp.tightening import SIZE
from relmilp.milp.zero_one import Extras

# Solvers have been seen to lose solutions where a row's coefficients leave this range.
_LARGEST_TO_BELIEVE = 1e10
_SMALLEST_TO_BELIEVE = 1e-5
# Of an extra's coefficient to the room of its row, however little that is.
_WIDEST_RATIO = 1e4
# The share of a limit that may be lost beside a big M.
_MOST_ROUNDING = 1e-5
# A bound travels one row further in each round.
_ROUNDS = 4
# A bound is far if it is this many times the largest value that any row asks of its variable.
_FAR = 1e3


@dataclass(frozen=True, eq=False)
class UserRow:
    """The chosen options' `weights` plus `coefficients` @ the extras are at most `room`. Each stage's least is 0."""

    name: str
    weights: Floats
    coefficients: Floats
    room: float

    def is_unsafe(self, kept: Ints) -> bool:
        """Whether its numbers, once scaled, are too far apart for a solver. `kept` are the options that it is given."""
        of_extras = np.abs(self.coefficients[self.coefficients != 0])
        return bool(self.weights[kept].max() > _LARGEST_TO_BELIEVE or (of_extras < _SMALLEST_TO_BELIEVE).any())

    def holds(self, choice: Ints, values: Floats, is_whole: Flags) -> bool:
        """Whole extras are exact, so a big coefficient on one widens the tolerance only by its own rounding."""
        of_extras = self.coefficients * values
        room = self.room - math.fsum(of_extras[is_whole].tolist())
        terms = np.append(self.weights[choice], of_extras[~is_whole])
        tolerance = LOOSE_ROUNDING if of_extras[~is_whole].any() else TIE
        rounding = self._rounding_beside(float(np.abs(of_extras[is_whole]).sum()))
        return bool(terms.sum() <= room + rounding + tolerance * (np.abs(terms).sum() + abs(room)))

    def _rounding_beside(self, big_m: float) -> float:
        """What a limit lost when the modeller added this to it, to make the room."""
        return float(np.spacing(min(abs(self.room), abs(big_m))))

    def has_lost_its_limit(self, is_whole: Flags) -> bool:
        """As `1e-9 + 1e9 * (1 - y)` has: the sum of its constants has no digits for the first."""
        of_whole = self.coefficients * is_whole
        if not (of_whole.any() and self.weights.any()):
            return False
        big_m = float(of_whole[np.abs(of_whole).argmax()])
        finest = max(abs(self.room - big_m), float(self.weights[self.weights > 0].min()))
        return self._rounding_beside(big_m) > _MOST_ROUNDING * finest

    def tightened(self, start: Ints, extras: Extras) -> "UserRow":
        """A row with the same whole solutions, and no number larger than it need be."""
        (used,) = np.nonzero(self.coefficients)
        is_switched = len(used) == 1 and extras.is_binary[used[0]]
        most_room = self.room - extras.least(self.coefficients)
        if is_switched and most_room >= segment_max(self.weights, start).sum():
            return self._with_the_least_big_m(start, int(used[0]))
        return replace(self, weights=_clipped(self.weights, most_room, self._largest or 1))

    def _with_the_least_big_m(self, start: Ints, switch: int) -> "UserRow":
        """At one value of the binary `switch` the row never binds, and so needs room only for the heaviest design."""
        big_m = float(self.coefficients[switch])
        least_room = self.room - big_m + self._rounding_beside(big_m) if big_m > 0 else self.room
        weights = _clipped(self.weights, least_room, 1)
        least_room = least_room if least_room >= 0 else -1
        heaviest = max(float(segment_max(weights, start).sum()), least_room)
        coefficients = np.sign(self.coefficients) * (heaviest - least_room)
        return UserRow(self.name, weights, coefficients, heaviest if big_m > 0 else least_room)

    def scaled(self, extras: Extras) -> "UserRow":
        """The same row with its room near SIZE, for extras that have sizes near 1."""
        most_room = self.room - extras.least(self.coefficients)
        if 0 < most_room < math.inf:
            size = max(most_room, self._largest / _WIDEST_RATIO)
        else:
            size = max(abs(self.room), self._largest) or float(self.weights.max()) or 1
        scale = SIZE / size
        coefficients = self.coefficients * scale
        # A term that can hardly move is put at its least, which loses no solution.
        spans = np.abs(coefficients) * np.where(coefficients != 0, extras.upper - extras.lower, 0)
        steady = np.where(spans < _SMALLEST_TO_BELIEVE, coefficients, 0)
        room = self.room * scale - extras.least(steady) + ROW_SLACK
        return UserRow(self.name, self.weights * scale, coefficients - steady, room)

    @property
    def _largest(self) -> float:
        return float(np.abs(self.coefficients).max(initial=0))


def _clipped(weights: Floats, room: float, if_no_room: float) -> Floats:
    """An option that overflows alone still does at twice the room."""
    return np.minimum(weights, 2 * room) if room > 0 else np.sign(weights) * if_no_room


def coefficient_matrix(rows: list[UserRow], extras: Extras) -> Floats:
    """With a row for each row, and a column for each extra."""
    return np.array([row.coefficients for row in rows]).reshape(len(rows), len(extras.lower))


def units_of_extras(rows: list[UserRow], start: Ints, extras: Extras) -> Floats:
    """For each, about the largest value that matters: what balances the rest of some row. 1 for a whole one."""
    reach = np.maximum(np.abs(extras.lower), np.abs(extras.upper))
    sizes = np.where(extras.is_whole & np.isfinite(reach), reach, 0)
    magnitudes = np.abs(coefficient_matrix(rows, extras))
    of_rows = np.array([abs(row.room) + segment_max(row.weights, start).sum() for row in rows])
    units = np.zeros(len(reach))
    # One that is tied only to other extras takes its size from theirs, in a later round.
    for _ in range(len(reach)):
        rest = (of_rows + magnitudes @ np.maximum(sizes, units))[:, None]
        balancing = np.divide(rest, magnitudes, out=np.full(magnitudes.shape, np.inf), where=magnitudes * rest > 0)
        found = np.minimum(balancing.min(axis=0, initial=np.inf), np.where(reach > 0, reach, np.inf))
        if not (is_new := (units == 0) & np.isfinite(found)).any():
            break
        units[is_new] = found[is_new]
    return np.where(extras.is_whole | (units == 0), 1, units)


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
