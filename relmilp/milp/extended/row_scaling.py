"""A user's added rows and variables, tightened and scaled for a solver. The variables are called *extras*.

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
_LARGEST_SAFE = 1e10
_SMALLEST_SAFE = 1e-5
# The most that an extra's coefficient may be, as a multiple of the size that its row is scaled by.
_WIDEST_RATIO = 1e4
# The share of a limit that may be lost beside a big M.
_MOST_ROUNDING = 1e-5
# A bound travels one row further in each round.
_ROUNDS = 4
# A bound is far if it is this many times the largest value that any row asks of its variable.
_FAR = 1e3


@dataclass(frozen=True, eq=False)
class UserRow:
    """A constraint that a user added: the chosen options' `weights` + `coefficients` @ their variables <= `room`.

    The weights are shifted so that each stage's least is 0.
    """

    name: str
    weights: Floats
    coefficients: Floats
    room: float

    def is_badly_scaled(self, kept: Ints) -> bool:
        """Whether the scaled row's numbers are too far apart for a solver, which is given only the `kept` options."""
        of_extras = np.abs(self.coefficients[self.coefficients != 0])
        return bool(self.weights[kept].max() > _LARGEST_SAFE or (of_extras < _SMALLEST_SAFE).any())

    def holds(self, choice: Ints, values: Floats, is_whole: Flags) -> bool:
        """Whether the row is met by this choice of options and these values of the user's variables, within rounding.

        Whole variables are exact, so a big coefficient on one widens the tolerance only by its own rounding.
        """
        of_extras = self.coefficients * values
        room = self.room - math.fsum(of_extras[is_whole].tolist())
        terms = np.append(self.weights[choice], of_extras[~is_whole])
        tolerance = LOOSE_ROUNDING if of_extras[~is_whole].any() else TIE
        rounding = self._rounding_beside(float(np.abs(of_extras[is_whole]).sum()))
        return bool(terms.sum() <= room + rounding + tolerance * (np.abs(terms).sum() + abs(room)))

    def _rounding_beside(self, big_m: float) -> float:
        """How much of the row's limit may have been lost to rounding when the modeller added `big_m` to it."""
        return float(np.spacing(min(abs(self.room), abs(big_m))))

    def has_lost_its_limit(self, is_whole: Flags) -> bool:
        """Whether a big M has rounded away the row's real limit, as in `x <= 1e-9 + 1e9 * (1 - y)`."""
        of_whole = self.coefficients * is_whole
        if not (of_whole.any() and self.weights.any()):
            return False
        big_m = float(of_whole[np.abs(of_whole).argmax()])
        finest = max(abs(self.room - big_m), float(self.weights[self.weights > 0].min()))
        return self._rounding_beside(big_m) > _MOST_ROUNDING * finest

    def tightened(self, start: Ints, extras: Extras) -> "UserRow":
        """An equivalent row for whole solutions, with its weights and any big M cut down as far as is safe."""
        used = np.flatnonzero(self.coefficients)
        is_switched = len(used) == 1 and extras.is_binary[used[0]]
        most_room = self.room - extras.least(self.coefficients)
        if is_switched and most_room >= segment_max(self.weights, start).sum():
            return self._with_the_least_big_m(start, int(used[0]))
        return replace(self, weights=_clipped(self.weights, most_room, self._largest_coefficient or 1))

    def _with_the_least_big_m(self, start: Ints, switch: int) -> "UserRow":
        """The row with the least valid big M on the binary variable `switch`.

        At one value of the switch the row never binds, and so needs room only for the heaviest design.
        """
        big_m = float(self.coefficients[switch])
        least_room = self.room - big_m + self._rounding_beside(big_m) if big_m > 0 else self.room
        weights = _clipped(self.weights, least_room, 1)
        least_room = least_room if least_room >= 0 else -1
        heaviest = max(float(segment_max(weights, start).sum()), least_room)
        coefficients = np.sign(self.coefficients) * (heaviest - least_room)
        return UserRow(self.name, weights, coefficients, heaviest if big_m > 0 else least_room)

    def scaled(self, extras: Extras) -> "UserRow":
        """The same row scaled so that its room is near SIZE. The user's variables must already be scaled to near 1."""
        most_room = self.room - extras.least(self.coefficients)
        if 0 < most_room < math.inf:
            size = max(most_room, self._largest_coefficient / _WIDEST_RATIO)
        else:
            size = max(abs(self.room), self._largest_coefficient) or float(self.weights.max()) or 1
        scale = SIZE / size
        coefficients = self.coefficients * scale
        # A term that can hardly move is put at its least, which loses no solution.
        spans = np.abs(coefficients) * np.where(coefficients != 0, extras.upper - extras.lower, 0)
        negligible = np.where(spans < _SMALLEST_SAFE, coefficients, 0)
        room = self.room * scale - extras.least(negligible) + ROW_SLACK
        return UserRow(self.name, self.weights * scale, coefficients - negligible, room)

    @property
    def _largest_coefficient(self) -> float:
        return float(np.abs(self.coefficients).max(initial=0))


def _clipped(weights: Floats, room: float, if_no_room: float) -> Floats:
    """The weights capped at twice the room. An option that overflows alone still does so."""
    return np.minimum(weights, 2 * room) if room > 0 else np.sign(weights) * if_no_room


def coefficient_matrix(rows: list[UserRow], extras: Extras) -> Floats:
    """The coefficients of the user's variables (columns) in the user's constraints (rows)."""
    return np.array([row.coefficients for row in rows]).reshape(len(rows), len(extras.lower))


def _row_sizes(rows: list[UserRow], start: Ints) -> Floats:
    """The size of each row without the user's variables: its room, plus the weight of its heaviest design."""
    return np.array([abs(row.room) + segment_max(row.weights, start).sum() for row in rows])


def units_of_extras(rows: list[UserRow], start: Ints, extras: Extras) -> Floats:
    """A unit to scale each of the user's variables by: about the largest value of it that matters.

    That is the value that balances the rest of some row. A whole variable keeps the unit 1.
    """
    reach = np.maximum(np.abs(extras.lower), np.abs(extras.upper))
    sizes = np.where(extras.is_whole & np.isfinite(reach), reach, 0)
    magnitudes = np.abs(coefficient_matrix(rows, extras))
    of_rows = _row_sizes(rows, start)
    units = np.zeros(len(reach))
    # An extra that is tied only to other extras takes its size from theirs, in a later round.
    for _ in range(len(reach)):
        rest = (of_rows + magnitudes @ np.maximum(sizes, units))[:, None]
        balancing = np.divide(rest, magnitudes, out=np.full(magnitudes.shape, np.inf), where=magnitudes * rest > 0)
        candidates = np.minimum(balancing.min(axis=0, initial=np.inf), np.where(reach > 0, reach, np.inf))
        is_new = (units == 0) & np.isfinite(candidates)
        if not is_new.any():
            break
        units[is_new] = candidates[is_new]
    return np.where(extras.is_whole | (units == 0), 1, units)


def with_implied_bounds(rows: list[UserRow], extras: Extras) -> tuple[list[UserRow], Extras]:
    """Narrow the bounds of the user's variables to what the rows imply, and drop the rows that are only bounds."""
    matrix = coefficient_matrix(rows, extras)
    rooms = np.array([row.room for row in rows])
    narrowed = extras
    for _ in range(_ROUNDS):
        narrowed = _narrowed(matrix, rooms, narrowed, extras)
        if (narrowed.lower > narrowed.upper).any():
            # There is no solution, and it is for the solver to say so.
            return rows, extras

    def is_a_bound(row: UserRow) -> bool:
        used = np.flatnonzero(row.coefficients)
        if len(used) != 1 or row.weights.any() or extras.is_binary[used[0]]:
            return False
        # A whole bound was rounded generously, so its row stays unless it holds there.
        worst = np.zeros(len(extras.lower))
        worst[used] = np.where(row.coefficients > 0, narrowed.upper, narrowed.lower)[used]
        return row.holds(np.empty(0, np.int64), worst, extras.is_whole)

    return [row for row in rows if not is_a_bound(row)], narrowed


def _narrowed(matrix: Floats, rooms: Floats, extras: Extras, original: Extras) -> Extras:
    """One round of bound propagation: each variable may take the room left when the rest of a row is at its least."""
    # The options' weights are left out, since their least is 0.
    least = matrix * np.where(matrix > 0, extras.lower, np.where(matrix < 0, extras.upper, 0))
    left = rooms[:, None] - _sums_of_the_others(least)
    # A variable that just fits at its least stays there, and is not given the rounding to move in.
    left += np.where(left == least, 0, BOUND_ROUNDING * _sums_of_the_others(np.abs(least)))
    limits = np.divide(left, matrix, out=np.zeros(matrix.shape), where=matrix != 0)
    lower = np.maximum(extras.lower, limits.max(axis=0, where=matrix < 0, initial=-np.inf))
    upper = np.minimum(extras.upper, limits.min(axis=0, where=matrix > 0, initial=np.inf))
    lower = np.where(extras.is_whole, -_whole_at_most(-lower), lower)
    upper = np.where(extras.is_whole, _whole_at_most(upper), upper)
    # A binary stays one, since a big M on it is cut down by another rule.
    return Extras(np.where(original.is_binary, 0, lower), np.where(original.is_binary, 1, upper), extras.is_whole)


def _sums_of_the_others(terms: Floats) -> Floats:
    """For each entry, the sum of the rest of its row. Subtracting from the row's sum would fail for an infinity."""
    before, after = np.zeros((2, *terms.shape))
    before[:, 1:] = np.cumsum(terms[:, :-1], axis=1)
    after[:, :-1] = np.cumsum(terms[:, :0:-1], axis=1)[:, ::-1]
    return np.asarray(before + after)


def _whole_at_most(bounds: Floats) -> Floats:
    """Round down to whole numbers. A bound that is under a whole number only by rounding becomes that number."""
    return np.floor(bounds + np.minimum(BOUND_ROUNDING * np.abs(bounds), 0.5))


def without_far_bounds(rows: list[UserRow], start: Ints, extras: Extras) -> Extras:
    """The user's variables without the bounds that lie far beyond any value that the rows call for.

    This is a relaxation: it keeps every solution, so a bound on its objective is valid.
    """
    magnitudes = np.abs(coefficient_matrix(rows, extras))
    of_rows = _row_sizes(rows, start)
    sizes = extras.is_binary.astype(np.float64)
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
