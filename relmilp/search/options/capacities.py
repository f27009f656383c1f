"""A question's limits as rows of the form: sum of sign * use <= capacity."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import TypeVar

import numpy as np

from relmilp.common.arrays import Decimals, Flags, Floats, Ints
from relmilp.common.tolerances import LEAST_MARGIN, TIE
from relmilp.model.formulas.evaluation import WORKING
from relmilp.model.question import Question, SignedResource
from relmilp.model.resource import Resource
from relmilp.search.options.option_table import OptionTable

Loss = TypeVar("Loss", float, Floats)


@dataclass(frozen=True, eq=False)
class Capacity:
    """One side of a limit on a resource, as a knapsack row: the sum of sign * use is at most `amount`."""

    resource: Resource
    sign: int
    bound: Decimal  # as the user wrote it
    amount: float  # in ticks, signed, and without the resource's constant

    @staticmethod
    def of(resource: Resource, sign: int, bound: Decimal) -> "Capacity":
        """Return the row for a maximum (`sign` 1) or a minimum (`sign` -1) of `bound`, in the user's units."""
        with localcontext(WORKING):
            room = sign * (bound - resource.constant)
            amount = float(room if resource.tick is None else math.floor(room / resource.tick))
        return Capacity(resource, sign, bound, amount)

    @property
    def name(self) -> str:
        """The name of the limited resource."""
        return self.resource.name

    @property
    def signed_resource(self) -> SignedResource:
        """The resource's name, with 1 for a maximum or -1 for a minimum."""
        return self.name, self.sign

    @property
    def margin(self) -> float:
        """An allowance for the rounding of `amount`, and of a sum of that size in which no terms cancel."""
        return TIE * abs(self.amount) + LEAST_MARGIN

    def room_in(self, table: OptionTable) -> float:
        """Return the capacity widened for rounding, so that every design that meets the limit also fits in floats.

        Some designs that very narrowly miss the limit fit too.
        """
        return self.amount + float(table.rounding(self.signed_resource).margin(self.amount))


def capacities(resources: Mapping[str, Resource], question: Question) -> list[Capacity]:
    """Return a knapsack row for each maximum and each minimum in the question's limits."""
    return [
        Capacity.of(resources[name], sign, bound)
        for name, limit in question.limits.items()
        for sign, bound in limit.sides
    ]


def room_by_signed_resource(table: OptionTable, question: Question) -> Floats:
    """Return the capacity for each of the question's signed resources, or infinity for one that has no limit."""
    rooms = {capacity.signed_resource: capacity.room_in(table) for capacity in capacities(table.resources, question)}
    return np.array([rooms.get(signed_resource, np.inf) for signed_resource in question.signed_resources])


def fits_exactly(
    table: OptionTable,
    question: Question,
    signed_resource: SignedResource,
    totals: Floats,
    exact_of: Callable[[Ints], Decimals],
) -> Flags:
    """Flag the complete designs that meet the limit on this resource, using decimals where floats are too close.

    `totals` are signed floats. `exact_of` gives the unsigned decimal totals of the designs at some indices.
    """
    limits = capacities(table.resources, question)
    capacity = next((limit for limit in limits if limit.signed_resource == signed_resource), None)
    if capacity is None:
        return np.ones(len(totals), np.bool_)
    margin = capacity.room_in(table) - capacity.amount
    fits = totals <= capacity.amount - margin
    doubtful = np.flatnonzero(~fits & (totals <= capacity.amount + margin))
    if doubtful.size:
        for index, total in zip(doubtful, map(capacity.resource.completed, exact_of(doubtful)), strict=True):
            fits[index] = total <= capacity.bound if capacity.sign > 0 else total >= capacity.bound
    return fits


def widened_target(max_loss: Loss) -> Loss:
    """Return a target loss widened by half of verification's tolerance, so that what a search accepts is verified."""
    return max_loss * (1 + TIE / 2)


def loss_capacity(question: Question) -> float:
    """Return the most loss that a search may accept: the question's target, widened slightly for rounding."""
    return widened_target(question.max_loss)
