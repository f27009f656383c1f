"""A question's limits as rows of the form: sum of sign * use <= capacity."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import TypeVar

import numpy as np

from relmilp.common.arrays import Decimals, Flags, Floats, Ints
from relmilp.common.tolerances import LEAST_MARGIN, TIE
from relmilp.model.formulas.decimals import WORKING
from relmilp.model.question import Question, SignedResource
from relmilp.model.resource import Resource
from relmilp.search.options.option_table import OptionTable

Loss = TypeVar("Loss", float, Floats)


@dataclass(frozen=True, eq=False)
class Capacity:
    resource: Resource
    sign: int
    bound: Decimal  # as the user wrote it
    amount: float  # in ticks, signed, and without the resource's constant

    @staticmethod
    def of(resource: Resource, sign: int, bound: Decimal) -> "Capacity":
        with localcontext(WORKING):
            room = sign * (bound - resource.constant)
            return Capacity(
                resource, sign, bound, float(room if resource.tick is None else math.floor(room / resource.tick))
            )

    @property
    def name(self) -> str:
        return self.resource.name

    @property
    def signed_resource(self) -> SignedResource:
        return self.name, self.sign

    @property
    def margin(self) -> float:
        """For the rounding of `amount` itself, and of a sum of its size in which nothing cancels."""
        return TIE * abs(self.amount) + LEAST_MARGIN

    def room_in(self, table: OptionTable) -> float:
        """No design that meets the limit has more in floats. Some that miss it by a hair have less."""
        return self.amount + float(table.rounding(self.signed_resource).margin(self.amount))


def capacities(resources: Mapping[str, Resource], question: Question) -> list[Capacity]:
    return [
        Capacity.of(resources[name], sign, bound)
        for name, limit in question.limits.items()
        for sign, bound in limit.sides
    ]


def room_by_signed_resource(table: OptionTable, question: Question) -> Floats:
    """The room in each of the question's senses; infinite for one that is only an objective."""
    rooms = {capacity.signed_resource: capacity.room_in(table) for capacity in capacities(table.resources, question)}
    return np.array([rooms.get(signed_resource, np.inf) for signed_resource in question.signed_resources])


def fits_exactly(
    table: OptionTable,
    question: Question,
    signed_resource: SignedResource,
    totals: Floats,
    exact_of: Callable[[Ints], Decimals],
) -> Flags:
    """Which complete designs meet the limit. `totals` are signed floats; `exact_of` gives unsigned decimals."""
    capacity = next((c for c in capacities(table.resources, question) if c.signed_resource == signed_resource), None)
    if capacity is None:
        return np.ones(len(totals), np.bool_)
    margin = capacity.room_in(table) - capacity.amount
    fits = totals <= capacity.amount - margin
    if (doubtful := np.flatnonzero(~fits & (totals <= capacity.amount + margin))).size:
        for index, total in zip(doubtful, map(capacity.resource.completed, exact_of(doubtful)), strict=True):
            fits[index] = total <= capacity.bound if capacity.sign > 0 else total >= capacity.bound
    return fits


def searchable(max_loss: Loss) -> Loss:
    """Half the allowance of verification, so that a design that a search accepts passes there too."""
    return max_loss * (1 + TIE / 2)


def loss_capacity(question: Question) -> float:
    return searchable(question.max_loss)
