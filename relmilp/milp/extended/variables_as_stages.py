"""An extended model as a plain knapsack, in which each of the user's variables is one more stage.

A whole variable with few values has an option for each, so nothing is lost. Any other has its two bounds for options.
Then the knapsack is not the model, but the two have the same linear relaxation, and so the same Lagrangian bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Floats, Ints, segment_max, segment_min, spread, starts_of
from relmilp.common.deadline import Deadline
from relmilp.common.tolerances import BOUND_ROUNDING, TIE
from relmilp.milp.extended.extension import Extension
from relmilp.milp.extended.row_scaling import coefficient_matrix
from relmilp.search.knapsack.knapsack import Knapsack, sums_exactly
from relmilp.search.knapsack.lagrangian import price_options

_MOST_VALUES = 1000
# Past so many rows, the search for multipliers is slower than a 0-1 solver.
_MOST_ROWS_TO_PRICE = 40


@dataclass(frozen=True, eq=False)
class AllStages:
    """The knapsack of a model's stages and then its user's variables, with the model's objective as its cost."""

    knapsack: Knapsack
    #: The value of a variable in each of the options that were added.
    values: Floats
    variable_count: int
    #: Whether every solution of the model is a choice.
    is_exact: bool

    def split(self, choice: Ints) -> tuple[Ints, Floats]:
        """A choice as the options of the model's own stages, and the values of the user's variables."""
        of_stages, of_variables = np.split(choice, [len(choice) - self.variable_count])
        return of_stages, self.values[of_variables - (len(self.knapsack.cost) - len(self.values))]


def variables_as_stages(extension: Extension) -> AllStages | None:
    """The model as a knapsack. None if some variable has no bound, or bounds that leave it no value."""
    extras = extension.extras
    lower = np.where(extras.is_whole, np.ceil(extras.lower), extras.lower)
    upper = np.where(extras.is_whole, np.floor(extras.upper), extras.upper)
    if extras.open_sides or (lower > upper).any():
        return None
    is_listed = (extras.is_whole & (upper - lower < _MOST_VALUES)) | (lower == upper)
    listed = [
        low + np.arange(high - low + 1) if every_value else np.array([low, high])
        for low, high, every_value in zip(lower, upper, is_listed, strict=True)
    ]
    values = np.concatenate([np.zeros(0), *listed])
    sizes = np.array([len(options) for options in listed], np.int64)
    variable = np.repeat(np.arange(len(sizes)), sizes)
    knapsack = extension.knapsack
    start = starts_of(np.append(np.diff(knapsack.start), sizes))

    rows = [row.tightened(knapsack.start, extras) for row in extension.rows]
    weights = [np.append(row, np.zeros(len(values))) for row in knapsack.weights]
    capacities = knapsack.capacity.tolist()
    for row, coefficients in zip(rows, coefficient_matrix(rows, extras), strict=True):
        terms = np.append(row.weights, coefficients[variable] * values)
        least = segment_min(terms, start)
        weights.append(terms - spread(least, start))
        room = row.room - least.sum()
        # Rounding must not lose a design that is exactly on the bound.
        room += BOUND_ROUNDING * (abs(row.room) + np.abs(least).sum()) + TIE / 2 * abs(room)
        heaviest = float(segment_max(weights[-1], start).sum())
        capacities.append(min(np.floor(room) if sums_exactly(weights[-1]) else room, 2 * heaviest))
    cost = np.append(knapsack.cost, extension.extra_cost[variable] * values)
    cost[: start[1]] += extension.constant
    whole = Knapsack(start, cost, np.reshape(weights, (len(capacities), len(cost))), np.array(capacities))
    return AllStages(whole, values, len(sizes), bool(is_listed.all()))


class Pricing(NamedTuple):
    """The Lagrangian bound of a model, and the reduced cost of each of its options."""

    bound: float
    reduced: Floats


def priced(extension: Extension, deadline: Deadline) -> Pricing | None:
    """Price the options by the model's linear relaxation. None if a variable has no bound, or the rows are too many.

    No option is dropped first for breaking a limit alone, since a variable may take a value between two options.
    """
    row_count = len(extension.rows) + len(extension.knapsack.capacity)
    as_stages = variables_as_stages(extension) if 0 < row_count <= _MOST_ROWS_TO_PRICE else None
    if as_stages is None:
        return None
    knapsack = as_stages.knapsack
    least_weights = np.array([segment_min(row, knapsack.start) for row in knapsack.weights])
    capacity = knapsack.capacity - least_weights.sum(axis=1)
    if (capacity < 0).any():
        return None
    least_cost = segment_min(knapsack.cost, knapsack.start)
    cost = knapsack.cost - least_cost[knapsack.stage]
    weights = knapsack.weights - least_weights[:, knapsack.stage]
    lagrangian = price_options(Knapsack(knapsack.start, cost, weights, capacity), deadline)
    rounding = BOUND_ROUNDING * float(np.abs(least_cost).sum())
    bound = float(least_cost.sum()) + lagrangian.bound - rounding
    return Pricing(bound, lagrangian.reduced[: len(extension.knapsack.cost)])
