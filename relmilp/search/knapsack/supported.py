"""Supported points of a Pareto front with one resource, by Aneja and Nair's dichotomic method.

At any price p above 0, the design that minimises cost + p * loss is nondominated: one that dominated it would have a
lower sum. That design takes each stage's best option by itself, so a point costs one pass over the table and no search.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from relmilp.common.arrays import Ints, segment_argmin
from relmilp.search.options.option_table import OptionTable


class Point(NamedTuple):
    #: In ticks.
    cost: float
    loss: float


def supported_choices(
    table: OptionTable, resource: str, cheapest: Point, dearest: Point, worst: float
) -> Iterator[Ints]:
    """The corners of the convex hull between two designs. Each splits the widest stretch of cost that is left.

    Args:
        table: the options, with no limit or constraint that ties the stages together.
        resource: what is traded against the loss.
        cheapest: the design at one end.
        dearest: that at the other.
        worst: from this loss on, all designs have the same value, so the cheapest dominates them.
    """
    cost = table.use[resource]
    widest_first = [(cheapest.cost - dearest.cost, cheapest, dearest)]
    while widest_first:
        _, left, right = heapq.heappop(widest_first)
        if not (left.cost < right.cost and right.loss < left.loss):
            continue
        # At the price that makes the two ends equal, any corner between them beats both.
        multiplier = (right.cost - left.cost) / (left.loss - right.loss)
        choice = segment_argmin(cost + multiplier * table.loss, table.start)
        found = Point(float(cost[choice].sum()), float(table.loss[choice].sum()))
        if not left.cost < found.cost < right.cost:
            continue
        heapq.heappush(widest_first, (found.cost - right.cost, found, right))
        if found.loss < worst:
            heapq.heappush(widest_first, (left.cost - found.cost, left, found))
            yield choice
