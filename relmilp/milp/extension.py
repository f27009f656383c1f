"""Extension: a knapsack with a user's own rows, variables and objective, scaled so that a solver can be believed.

Whatever the formulation, a linear form in the model's variables is an amount for each option. So a user's row becomes
one more row of the knapsack, or a *mixed* row if it has variables of the user's own, here called *extras*.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_min, spread
from relmilp.common.errors import InputError, listing
from relmilp.common.tolerances import BOUND_ROUNDING, LOOSE_ROUNDING, TIE
from relmilp.milp.extended.row_scaling import (
    UserRow,
    coefficient_matrix,
    units_of_extras,
    with_implied_bounds,
    without_far_bounds,
)
from relmilp.milp.extended.user_model import Constraint, Edited, Terms
from relmilp.milp.zero_one import Encoding, Extras, ZeroOneModel
from relmilp.search.knapsack.knapsack import Knapsack

MOST_ENTRIES = 20_000_000


class ScaledModel(NamedTuple):
    model: ZeroOneModel
    #: What to add to its objective.
    offset: float
    #: What one unit of each of its extras is.
    units: Floats
    #: The name of a row whose numbers are too far apart for a solver's claims to be believed, if there is one.
    unsafe_row: str | None


@dataclass(frozen=True, eq=False)
class Extension:
    """Minimise the knapsack's cost + `extra_cost` @ the extras + `constant`, under its rows and the user's."""

    knapsack: Knapsack
    rows: list[UserRow]
    extras: Extras
    extra_cost: Floats
    constant: float
    #: 0 if the objective is the problem's own. If it is the user's: 1, or -1 where that is maximised.
    user_sign: int

    def value(self, choice: Ints, extras: Floats) -> float:
        """What is left of terms that cancel, by rounding alone, is 0."""
        terms = [self.knapsack.value(choice), *(self.extra_cost * extras).tolist(), self.constant]
        total = math.fsum(terms)
        return total if abs(total) > TIE * max(map(abs, terms)) else 0.0

    def as_model(self, formulation: type[Encoding], kept: Ints, unit: float) -> ScaledModel:
        """With only the `kept` options, and the objective in this `unit`."""
        knapsack = self.knapsack
        rows = [row.tightened(knapsack.start, self.extras) for row in self.rows]
        units = units_of_extras(rows, knapsack.start, self.extras)
        extras = replace(self.extras, lower=self.extras.lower / units, upper=self.extras.upper / units)
        rows = [replace(row, coefficients=row.coefficients * units).scaled(extras) for row in rows]

        least = segment_min(knapsack.cost, knapsack.start)
        whole = Knapsack(
            knapsack.start,
            (knapsack.cost - spread(least, knapsack.start)) / unit,
            np.vstack([*(row.weights for row in rows), knapsack.weights]),
            np.concatenate([[row.room for row in rows], knapsack.capacity]),
        )
        model = ZeroOneModel.of(whole.take(kept), formulation)
        return ScaledModel(
            model.with_extras(extras, self.extra_cost * units / unit, coefficient_matrix(rows, extras)),
            model.constant + (float(least.sum()) + self.constant) / unit,
            units,
            next((row.name for row in rows if row.is_unsafe(kept)), None),
        )

    def costing_at_most(self, ceiling: float) -> "Extension":
        """With the bounds on the extras that follow, when all else costs its least."""
        lowest = self.lowest
        if not math.isfinite(lowest):
            return self
        extras = self.extras
        cost = self.extra_cost
        headroom = ceiling - lowest + LOOSE_ROUNDING * (abs(ceiling) + abs(lowest))
        reach = np.divide(headroom, np.abs(cost), out=np.zeros(len(cost)), where=cost != 0)
        reach = np.where(extras.is_whole, np.ceil(reach), reach)
        lower = np.where(cost < 0, np.maximum(extras.lower, extras.upper - reach), extras.lower)
        upper = np.where(cost > 0, np.minimum(extras.upper, extras.lower + reach), extras.upper)
        rows, extras = with_implied_bounds(self.rows, replace(extras, lower=lower, upper=upper))
        return replace(self, rows=rows, extras=extras)

    def relaxed(self) -> "Extension":
        """Without those bounds on the extras that lie far beyond any value that the rows ask for."""
        return replace(self, extras=without_far_bounds(self.rows, self.knapsack.start, self.extras))

    @property
    def lowest(self) -> float:
        """The objective with every stage and every extra at its cheapest."""
        of_stages = float(segment_min(self.knapsack.cost, self.knapsack.start).sum())
        return of_stages + self.extras.least(self.extra_cost) + self.constant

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

    if lost := [row.name for row in rows if row.has_lost_its_limit(extras.is_whole)]:
        text = f"The big M in {listing(lost, 3)} is so large that its limit is lost to rounding."
        raise InputError(f"{text} Make it no larger than it need be.", "unsupported")

    rows, extras = with_implied_bounds(rows, extras)

    as_exported = {place: cost for place, cost in enumerate(exported.cost.tolist()) if cost}
    if edited.objective == as_exported and not (edited.is_maximised or edited.constant):
        return Extension(knapsack, rows, extras, np.zeros(len(theirs)), constant, 0)
    sign = -1 if edited.is_maximised else 1
    cost, extra_cost = split(edited.objective, sign)
    return Extension(replace(knapsack, cost=cost), rows, extras, extra_cost, sign * edited.constant, sign)


def builds_on_the_objective(edited: Edited, exported: ZeroOneModel) -> bool:
    """Whether the objective still has some of the exported one's terms."""
    return any(cost and edited.objective.get(place) == cost for place, cost in enumerate(exported.cost.tolist()))


def _added_constraints(edited: Edited, exported: ZeroOneModel) -> list[Constraint]:
    """relmilp's own rows are known by their numbers, since a user may rename them or add to their lists."""

    def key(terms: Terms, low: float, high: float) -> object:
        return frozenset(terms.items()), low, high

    ours = set()
    for variables, coefficients, rhs, is_equal in exported.rows:
        if terms := {place: a for place, a in zip(variables, coefficients, strict=True) if a}:
            ours.add(key(terms, rhs if is_equal else -math.inf, rhs))
    keys = [key(constraint.terms, constraint.low, constraint.high) for constraint in edited.constraints]
    if not ours.issubset(keys):
        text = "A constraint of relmilp's own has been changed, removed or deactivated."
        raise InputError(f"{text} Change the limit in the problem, and formulate that.", "unsupported")
    return [constraint for constraint, its_key in zip(edited.constraints, keys, strict=True) if its_key not in ours]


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
    if widened := [variable.name for variable in own if variable.lower < 0 or variable.upper > 1]:
        text = f"The variables {listing(widened, 3)} may now leave the range from 0 to 1, and would be no design."
        raise InputError(f"{text} Restore their bounds.", "unsupported")
    return [
        Constraint(f"the bounds of {variable.name}", {place: 1.0}, variable.lower, variable.upper)
        for place, variable in enumerate(own)
        if variable.lower > 0 or variable.upper < 1
    ]
