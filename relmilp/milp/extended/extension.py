"""A knapsack with a user's own rows, variables and objective, scaled so that a solver's answer can be trusted.

Whatever the formulation, a linear form in the model's variables is an amount for each option. So a user's row becomes
one more row of the knapsack, with a coefficient for each variable that the user added. Those are called *extras*.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_min, spread, starts_of
from relmilp.common.errors import InputError, listing
from relmilp.common.tolerances import BOUND_ROUNDING, LOOSE_ROUNDING, MOST_CANCELLATION, ROW_SLACK, SUM_ROUNDING, TIE
from relmilp.milp.extended.row_scaling import (
    UserRow,
    coefficient_matrix,
    units_of_extras,
    with_implied_bounds,
    without_far_bounds,
)
from relmilp.milp.extended.user_model import Constraint, Terms, UserModel
from relmilp.milp.labels import Expression
from relmilp.milp.tightening import Row, tightened
from relmilp.milp.zero_one import Encoding, Extras, ZeroOneModel
from relmilp.search.knapsack.knapsack import Knapsack

_MOST_ENTRIES = 20_000_000
_STEPS_IN_A_CONSTANT = 10
_DIGITS_SHORTER = 2


class ExportedSystem(NamedTuple):
    """One system as it went into a user's model."""

    model: ZeroOneModel
    #: The knapsack that `model` encodes, with its limits as they were before any scaling.
    knapsack: Knapsack
    #: What its problem's objective has besides the knapsack's cost, in the same unit.
    constant: float
    #: Whether that objective went into the user's model too.
    has_objective: bool
    #: The total of each resource, as the user was given it to build on.
    totals: list[Expression]


class ScaledModel(NamedTuple):
    """An extended model as scaled for a solver, with what is needed to scale the solver's answer back."""

    model: ZeroOneModel
    #: What to add to its objective.
    offset: float
    #: One unit of each of its extras, in the user's units.
    units: Floats
    #: The name of a row whose numbers are too far apart for a solver's claims to be trusted, if there is one.
    badly_scaled_row: str | None


@dataclass(frozen=True, eq=False)
class Extension:
    """The knapsack of all a model's systems, with the constraints, variables and objective that a user has added.

    It minimises the knapsack's cost + `extra_cost` @ the added variables + `constant`, under both sets of rows.
    """

    knapsack: Knapsack
    rows: list[UserRow]
    extras: Extras
    extra_cost: Floats
    constant: float
    #: 0 if the objective is the problem's own. If it is the user's: 1, or -1 where that is maximised.
    user_sign: int
    #: If the objective is a problem's own: that system's place among the model's.
    owner: int | None = None

    def value(self, choice: Ints, extras: Floats) -> float:
        """The objective of a solution. If its terms cancel to within rounding, it is exactly 0."""
        terms = [self.knapsack.value(choice), *(self.extra_cost * extras).tolist(), self.constant]
        total = math.fsum(terms)
        return total if abs(total) > TIE * max(map(abs, terms)) else 0.0

    def as_model(self, formulation: type[Encoding], kept: Ints, unit: float) -> ScaledModel:
        """The scaled 0-1 model with only the `kept` options, and its objective measured in this `unit`."""
        knapsack = self.knapsack
        rows = [row.tightened(knapsack.start, self.extras) for row in self.rows]
        units = units_of_extras(rows, knapsack.start, self.extras)
        extras = replace(self.extras, lower=self.extras.lower / units, upper=self.extras.upper / units)
        rows = [replace(row, coefficients=row.coefficients * units).scaled(extras) for row in rows]

        least = segment_min(knapsack.cost, knapsack.start)
        core = replace(knapsack, cost=(knapsack.cost - spread(least, knapsack.start)) / unit).take(kept)
        # Tightened only now: with few options left, a limit's row has little room, and so a fine scale.
        limits = [tightened(row, core.start) for row in map(Row, core.weights, core.capacity.tolist())]
        weights = [*(row.weights[kept] for row in rows), *(row.weights for row in limits)]
        capacity = [*(row.room for row in rows), *(row.capacity + ROW_SLACK for row in limits)]
        scaled = Knapsack(core.start, core.cost, np.reshape(weights, (len(capacity), len(kept))), np.array(capacity))
        model = ZeroOneModel.of(scaled, formulation)
        return ScaledModel(
            model.with_extras(extras, self.extra_cost * units / unit, coefficient_matrix(rows, extras)),
            model.constant + (float(least.sum()) + self.constant) / unit,
            units,
            next((row.name for row in rows if row.is_badly_scaled(kept)), None),
        )

    def costing_at_most(self, ceiling: float) -> "Extension":
        """The extension with the user's variables bounded by what an objective of at most `ceiling` implies."""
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
        """The extension without those bounds on the user's variables that lie far beyond what the rows call for."""
        return replace(self, extras=without_far_bounds(self.rows, self.knapsack.start, self.extras))

    def boxed(self) -> "Extension":
        """The extension with each missing bound on a user's variable set at about the most that a row calls for."""
        extras = self.extras
        reach = units_of_extras(
            self.rows, self.knapsack.start, replace(extras, is_whole=np.zeros_like(extras.is_whole))
        )
        lower = np.where(np.isinf(extras.lower), np.minimum(extras.upper, 0) - reach, extras.lower)
        upper = np.where(np.isinf(extras.upper), np.maximum(extras.lower, 0) + reach, extras.upper)
        return replace(self, extras=replace(extras, lower=lower, upper=upper))

    @property
    def lowest(self) -> float:
        """A lower bound on the objective: its value with every stage and every added variable at its cheapest."""
        of_stages = float(segment_min(self.knapsack.cost, self.knapsack.start).sum())
        return of_stages + self.extras.least(self.extra_cost) + self.constant

    def of_one_system(self, place: int, first_option: int, start: Ints) -> "Extension":
        """The objective and the user's rows, on only the options of the system at this place."""
        options = slice(first_option, first_option + start[-1])
        knapsack = Knapsack(start, self.knapsack.cost[options], np.zeros((0, start[-1])), np.zeros(0))
        rows = [replace(row, weights=row.weights[options]) for row in self.rows]
        # To this system, another's objective is as foreign as one of the user's.
        return replace(self, knapsack=knapsack, rows=rows, user_sign=0 if place == self.owner else self.user_sign or 1)

    def excluding(self, choice: Ints) -> "Extension":
        """The extension with one more row, which rules out this choice of options."""
        return replace(self, knapsack=self.knapsack.excluding(choice))


def find_additions(user_model: UserModel, systems: Sequence[ExportedSystem]) -> Extension:
    """Compare a model as it is now with the systems that were exported into it, and return what its user has added.

    Raises:
        InputError: one of relmilp's own constraints or variables was changed, or the model is too large.
    """
    first_variable = starts_of(np.array([len(system.model.cost) for system in systems])).tolist()
    count = first_variable.pop()
    placed = list(zip((system.model for system in systems), first_variable, strict=True))
    knapsack = _in_series([system.knapsack for system in systems])
    added = _added_constraints(user_model, placed)
    for model, first in placed:
        added += _added_bounds(user_model, model, first)
    sides = [
        (constraint.name, constraint.terms, sign, sign * _as_written(bound))
        for constraint in added
        for sign, bound in ((1, constraint.high), (-1, constraint.low))
        if math.isfinite(bound)
    ]
    if len(sides) * (len(knapsack.cost) + len(user_model.variables) - count) > _MOST_ENTRIES:
        raise InputError(
            f"The model is too large: its {len(sides):,} added rows times its number of options is over the limit of "
            f"{_MOST_ENTRIES:,}. Lower max_units, or solve the model yourself and call decode.",
            "too-large",
        )

    def split(terms: Terms, sign: int) -> tuple[Floats, Floats]:
        """The terms, times the sign, as an amount for each option and a coefficient for each extra."""
        coefficients = np.zeros(len(user_model.variables))
        coefficients[list(terms)] = sign * np.array(list(terms.values()))
        amounts = [model.encoding.amounts(coefficients[first : first + len(model.cost)]) for model, first in placed]
        return np.concatenate(amounts), coefficients[count:]

    rows = []
    for name, terms, sign, bound in sides:
        weights, coefficients = split(terms, sign)
        least = segment_min(weights, knapsack.start)
        room = bound - float(least.sum()) + _rounding_in_a_bound(weights, least, knapsack.start)
        room += SUM_ROUNDING * sum(map(partial(_constant_in, terms), systems, first_variable))
        rows.append(UserRow(name, weights - spread(least, knapsack.start), coefficients, room))
    added_variables = user_model.variables[count:]
    extras = Extras(
        np.array([variable.lower for variable in added_variables]),
        np.array([variable.upper for variable in added_variables]),
        np.array([variable.is_whole for variable in added_variables], np.bool_),
    )

    if lost := [row.name for row in rows if row.has_lost_its_limit(extras.is_whole)]:
        text = f"The big M in {listing(lost, 3)} is so large that the constraint's limit is lost to rounding."
        raise InputError(f"{text} Make the M as small as you can.", "unsupported")

    rows, extras = with_implied_bounds(rows, extras)

    for owner, (system, first) in enumerate(zip(systems, first_variable, strict=True)):
        is_unchanged = user_model.objective == _exported_objective(system.model, first)
        if system.has_objective and is_unchanged and not (user_model.is_maximised or user_model.constant):
            cost = np.concatenate([other.knapsack.cost * (place == owner) for place, other in enumerate(systems)])
            no_cost = np.zeros(len(added_variables))
            return Extension(replace(knapsack, cost=cost), rows, extras, no_cost, system.constant, 0, owner)
    sign = -1 if user_model.is_maximised else 1
    cost, extra_cost = split(user_model.objective, sign)
    return Extension(replace(knapsack, cost=cost), rows, extras, extra_cost, sign * user_model.constant, sign)


def _as_written(bound: float) -> float:
    """A row's bound without the error that comes of subtracting one large constant from another.

    PuLP turns `use + 250000.35 <= 250024.55` into a bound of 24.19999999998254. Such a difference has only the bits
    that its operands had, so its last bit that is set shows how far out it may be. It is put right if a far shorter
    decimal lies that near. A margin that the user meant, as in `24.2 - 1e-9`, fills all the bits and so is kept.
    """
    last_bit = 1 / float(bound).as_integer_ratio()[1]
    if not math.ulp(bound) < last_bit <= MOST_CANCELLATION * min(abs(bound), 1):
        return bound
    short = round(bound, -math.ceil(math.log10(last_bit)) - _DIGITS_SHORTER)
    return short if abs(short - bound) <= last_bit else bound


def _rounding_in_a_bound(weights: Floats, least: Floats, start: Ints) -> float:
    """How far rounding may have moved a row's bound. A design that is exactly on the bound must not be lost to that.

    Each stage's `least` weight is taken from the bound. Where that is 0, the modeller may have taken a constant from it
    already, as for the expansion's first option. That constant is unknown, but is some number of the stage's steps.
    """
    step = segment_min(np.where(weights > 0, weights, np.inf), start)
    constant = np.where((least == 0) & np.isfinite(step), _STEPS_IN_A_CONSTANT * step, np.abs(least))
    return BOUND_ROUNDING * float(constant.sum())


def _constant_in(terms: Terms, system: ExportedSystem, first: int) -> float:
    """The size of the constant that a multiple of one of the system's totals brought into these terms, or 0.

    In the expansion it holds all the stages that have no choice, so it may be far larger than any step.
    """
    for variables, coefficients, constant in system.totals:
        if constant and variables and first + variables[0] in terms:
            multiples = np.array([terms.get(first + variable, 0) for variable in variables]) / coefficients
            if np.allclose(multiples, multiples[0], rtol=TIE, atol=0):
                return abs(float(multiples[0]) * constant)
    return 0.0


def _in_series(knapsacks: Sequence[Knapsack]) -> Knapsack:
    """One knapsack with the stages and the rows of all."""
    from scipy.linalg import block_diag

    start = starts_of(np.concatenate([np.diff(knapsack.start) for knapsack in knapsacks]))
    capacity = np.concatenate([knapsack.capacity for knapsack in knapsacks])
    weights = block_diag(*(knapsack.weights for knapsack in knapsacks)).reshape(len(capacity), start[-1])
    return Knapsack(start, np.concatenate([knapsack.cost for knapsack in knapsacks]), weights, capacity)


def _exported_objective(exported: ZeroOneModel, first: int) -> Terms:
    return {place: cost for place, cost in enumerate(exported.cost.tolist(), first) if cost}


def builds_on_the_objective(user_model: UserModel, exported: ZeroOneModel, first: int) -> bool:
    """Whether the user's objective has terms of an exported one, whose variables are numbered from `first`."""
    return not user_model.objective.items().isdisjoint(_exported_objective(exported, first).items())


def _added_constraints(user_model: UserModel, placed: list[tuple[ZeroOneModel, int]]) -> list[Constraint]:
    """The constraints that the user added. Raises InputError if one of relmilp's is missing.

    relmilp's rows are recognised by their numbers, since a user may rename them or add to their lists.
    """

    def key(terms: Terms, low: float, high: float) -> object:
        return frozenset(terms.items()), low, high

    exported_keys = set()
    for model, first in placed:
        for variables, coefficients, rhs, is_equal in model.rows:
            if terms := {first + place: a for place, a in zip(variables, coefficients, strict=True) if a}:
                exported_keys.add(key(terms, rhs if is_equal else -math.inf, rhs))
    keys = [key(constraint.terms, constraint.low, constraint.high) for constraint in user_model.constraints]
    if not exported_keys.issubset(keys):
        text = "One of relmilp's own constraints has been changed, removed or deactivated."
        raise InputError(f"{text} Change the limit in the problem instead, and call formulate again.", "unsupported")
    return [
        constraint
        for constraint, its_key in zip(user_model.constraints, keys, strict=True)
        if its_key not in exported_keys
    ]


def _added_bounds(user_model: UserModel, exported: ZeroOneModel, first: int) -> list[Constraint]:
    """A constraint for each of relmilp's variables that the user has fixed. Raises InputError if one was relaxed."""
    encoding = exported.encoding
    exported_variables = user_model.variables[first : first + len(exported.cost)]
    # Where there are bits, they make the rest whole.
    must_be_whole = exported_variables[len(encoding.option) :] if len(encoding.bits) else exported_variables
    is_a_choice = encoding.binary.all() or len(encoding.bits)
    relaxed = [str(variable.name) for variable in must_be_whole if not variable.is_whole]
    if is_a_choice and relaxed:
        text = f"The variables {listing(relaxed, 3)} are no longer binary, so a solution might not be a design."
        raise InputError(f"{text} To solve a relaxation, use your own solver.", "unsupported")
    widened = [str(variable.name) for variable in exported_variables if variable.lower < 0 or variable.upper > 1]
    if widened:
        text = f"The variables {listing(widened, 3)} may now leave the range from 0 to 1"
        raise InputError(f"{text}, so a solution might not be a design. Restore their bounds.", "unsupported")
    return [
        Constraint(f"the bounds of {variable.name}", {place: 1.0}, variable.lower, variable.upper)
        for place, variable in enumerate(exported_variables, first)
        if variable.lower > 0 or variable.upper < 1
    ]
