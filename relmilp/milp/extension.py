"""Extension: a knapsack with a user's own rows, variables and objective, scaled so that a solver can be believed.

Whatever the formulation, a linear form in the model's variables is an amount for each option. So a user's row becomes
one more row of the knapsack, or a *mixed* row if it has variables of the user's own, here called *extras*.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_min, spread
from relmilp.common.tolerances import BOUND_ROUNDING, LOOSE_ROUNDING, ROW_SLACK
from relmilp.errors import InputError, listing
from relmilp.knapsack.knapsack import Knapsack
from relmilp.milp.edited import Constraint, Edited, Terms
from relmilp.milp.tightening import SIZE
from relmilp.milp.zero_one import Encoding, Extras, ZeroOneModel

MOST_ENTRIES = 20_000_000
# Of a row's coefficients to its room, however little that is. Solvers refuse a much wider one.
_WIDEST_RATIO = 1e4


@dataclass(frozen=True, eq=False)
class UserRow:
    """The chosen options' `weights` plus `coefficients` @ the extras are at most `room`. Each stage's least is 0."""

    name: str
    weights: Floats
    coefficients: Floats
    room: float

    def holds(self, choice: Ints, extras: Floats) -> bool:
        terms = np.append(self.weights[choice], self.coefficients * extras)
        return bool(terms.sum() <= self.room + LOOSE_ROUNDING * (np.abs(terms).sum() + abs(self.room)))

    def scaled(self, extras: Extras) -> "UserRow":
        """The same row, with its room near SIZE. An option that overflows alone still does at twice the room."""
        most_room = self.room - extras.least(self.coefficients)
        weights = self.weights
        if math.isfinite(most_room):
            weights = np.minimum(weights, 2 * most_room) if most_room > 0 else np.sign(weights) * self._size()
        least_size = float(np.abs(self.coefficients).max(initial=0)) / _WIDEST_RATIO
        scale = SIZE / (max(most_room, least_size) if 0 < most_room < math.inf else self._size())
        return UserRow(self.name, weights * scale, self.coefficients * scale, self.room * scale + ROW_SLACK)

    def _size(self) -> float:
        return max(abs(self.room), float(np.abs(self.coefficients).max(initial=0))) or 1.0


@dataclass(frozen=True, eq=False)
class Extension:
    """Minimise the knapsack's cost + `extra_cost` @ the extras + `constant`, under its rows and the user's."""

    knapsack: Knapsack
    rows: list[UserRow]
    extras: Extras
    extra_cost: Floats
    constant: float
    #: 0 if the objective is the problem's own. If it is the user's: 1, or -1 where that is maximised.
    own_sign: int

    def value(self, choice: Ints, extras: Floats) -> float:
        return self.knapsack.value(choice) + float(self.extra_cost @ extras) + self.constant

    def as_model(self, formulation: type[Encoding], kept: Ints, unit: float) -> tuple[ZeroOneModel, float]:
        """With only the `kept` options, and the objective in this `unit`. Also what to add to that objective."""
        rows = [row.scaled(self.extras) for row in self.rows]
        knapsack = self.knapsack
        least = segment_min(knapsack.cost, knapsack.start)
        whole = Knapsack(
            knapsack.start,
            (knapsack.cost - spread(least, knapsack.start)) / unit,
            np.vstack([*(row.weights for row in rows), knapsack.weights]),
            np.concatenate([[row.room for row in rows], knapsack.capacity]),
        )
        model = ZeroOneModel.of(whole.take(kept), formulation)
        coefficients = np.array([row.coefficients for row in rows]).reshape(len(rows), len(self.extra_cost))
        offset = model.constant + (float(least.sum()) + self.constant) / unit
        return model.with_extras(self.extras, self.extra_cost / unit, coefficients), offset

    def excluding(self, choice: Ints) -> "Extension":
        return replace(self, knapsack=self.knapsack.excluding(choice))


def extension_of(edited: Edited, exported: ZeroOneModel, knapsack: Knapsack, constant: float) -> Extension:
    """What the user has added to a model.

    Args:
        edited: the model as it is now.
        exported: as it was.
        knapsack: what that encodes.
        constant: what the problem's objective has besides the knapsack's cost, in the same unit.

    Raises:
        InputError: the model has lost something of relmilp's own, or is too large.
    """
    count = len(exported.cost)
    added = [*_added_constraints(edited, exported), *_added_bounds(edited, exported)]
    sides = [
        (own.name, own.terms, sign, sign * bound)
        for own in added
        for sign, bound in ((1, own.high), (-1, own.low))
        if math.isfinite(bound)
    ]
    if len(sides) * (len(knapsack.cost) + len(edited.variables) - count) > MOST_ENTRIES:
        text = f"The model's {len(sides):,} added rows, times its options, are past the limit of {MOST_ENTRIES:,}."
        raise InputError(f"{text} Lower max_units, or solve it yourself and decode it.", "too-large")

    def split(terms: Terms, sign: int) -> tuple[Floats, Floats]:
        """For each option, and for each extra."""
        coefficients = np.zeros(len(edited.variables))
        coefficients[list(terms)] = sign * np.array(list(terms.values()))
        return exported.encoding.amounts(coefficients[:count]), coefficients[count:]

    rows = []
    for name, terms, sign, bound in sides:
        weights, coefficients = split(terms, sign)
        least = segment_min(weights, knapsack.start)
        # Rounding must not lose a design that is exactly on the bound.
        room = bound - float(least.sum()) + BOUND_ROUNDING * float(np.abs(least).sum())
        rows.append(UserRow(name, weights - spread(least, knapsack.start), coefficients, room))
    theirs = edited.variables[count:]
    extras = Extras(
        np.array([own.lower for own in theirs]),
        np.array([own.upper for own in theirs]),
        np.array([own.is_whole for own in theirs], np.bool_),
    )

    as_exported = {place: cost for place, cost in enumerate(exported.cost.tolist()) if cost}
    if edited.objective == as_exported and not (edited.is_maximised or edited.constant):
        return Extension(knapsack, rows, extras, np.zeros(len(theirs)), constant, 0)
    sign = -1 if edited.is_maximised else 1
    cost, extra_cost = split(edited.objective, sign)
    return Extension(replace(knapsack, cost=cost), rows, extras, extra_cost, sign * edited.constant, sign)


def _added_constraints(edited: Edited, exported: ZeroOneModel) -> list[Constraint]:
    """relmilp's own rows are known by their numbers, since a user may rename them or add to their lists."""

    def key(terms: Terms, low: float, high: float) -> object:
        return frozenset(terms.items()), low, high

    own = set()
    for variables, coefficients, rhs, is_equal in exported.rows:
        if terms := {place: a for place, a in zip(variables, coefficients, strict=True) if a}:
            own.add(key(terms, rhs if is_equal else -math.inf, rhs))
    keys = [key(constraint.terms, constraint.low, constraint.high) for constraint in edited.constraints]
    if not own.issubset(keys):
        text = "A constraint of relmilp's own has been changed, removed or deactivated."
        raise InputError(f"{text} Change the limit in the problem, and formulate that.", "unsupported")
    return [constraint for constraint, its_key in zip(edited.constraints, keys, strict=True) if its_key not in own]


def _added_bounds(edited: Edited, exported: ZeroOneModel) -> list[Constraint]:
    """Those of relmilp's variables that the user has fixed."""
    encoding = exported.encoding
    own = edited.variables[: len(exported.cost)]
    # Where there are bits, they make the rest whole.
    must_be_whole = own[len(encoding.option) :] if len(encoding.bits) else own
    is_a_choice = encoding.binary.all() or len(encoding.bits)
    if is_a_choice and (relaxed := [variable.name for variable in must_be_whole if not variable.is_whole]):
        text = f"The variables {listing(relaxed, 3)} are no longer binary, so a solution would be no design."
        raise InputError(f"{text} Solve a relaxation with your own solver.", "unsupported")
    return [
        Constraint(f"the bounds of {variable.name}", {place: 1.0}, variable.lower, variable.upper)
        for place, variable in enumerate(own)
        if variable.lower > 0 or variable.upper < 1
    ]
