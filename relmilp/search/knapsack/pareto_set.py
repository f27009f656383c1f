"""The Pareto set of a series system: the designs that are nondominated in the loss and the traded resources.

In `ParetoSet`, stages are merged one at a time, and only nondominated partial designs are kept. That is safe since
totals add up: a partial design that dominates another still does after the same options are added to both. A limited
resource counts in the comparison too until the last stage, as it decides which completions fit.

Where the whole set is too large, `supported_choices` finds the points on its convex hull.

Kettelle, "Least-Cost Allocations of Reliability Investment".
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relmilp.common.arrays import Floats, Ints, nondominated, segment_argmin, segment_max, segment_min, tie_ranks
from relmilp.common.deadline import Deadline
from relmilp.model.question import Question
from relmilp.search.knapsack.dynamic_programme import Backpointers
from relmilp.search.knapsack.n_best import MAX_LISTED_STATES, TooManyDesignsError
from relmilp.search.options.capacities import room_by_signed_resource
from relmilp.search.options.exact_totals import ExactTotals
from relmilp.search.options.option_table import OptionTable

_BATCH = 2_000_000
# Sorting decimals takes far longer, and the deadline is only checked between batches.
_BATCH_IN_DECIMALS = 200_000
# With more than three criteria, each state costs about this many times as much to compare.
_EFFORT_OF_MANY_CRITERIA = 10


@dataclass(frozen=True)
class _Grown:
    """New states of the dynamic programme. Each is a parent state plus an option of the table."""

    states: Floats
    parents: Ints
    options: Ints

    def take(self, kept: Ints) -> "_Grown":
        return _Grown(self.states[:, kept], self.parents[kept], self.options[kept])


class ParetoSet:
    """Lists the designs of a series system that are nondominated in the loss and the traded resources.

    A state is a partial design: its loss in row 0, and then its total of each of the question's signed resources.
    """

    def __init__(self, table: OptionTable, question: Question, traded: list[str], deadline: Deadline) -> None:
        self._measure = question.measure
        self._table = table
        self._deadline = deadline
        signed_resources = question.signed_resources
        self._criteria = table.criteria(signed_resources)
        self._room = np.append(np.inf, room_by_signed_resource(table, question))
        most = segment_max(self._criteria, table.start).sum(axis=1)
        margins = np.zeros(len(most))
        for row, signed_resource in enumerate(signed_resources, 1):
            margins[row] = table.rounding(signed_resource).margin(most[row])
        # A limit that no design can break need not tell designs apart.
        self._binding = np.flatnonzero(most + 3 * margins > self._room)
        self._shown = [1 + signed_resources.index((name, 1)) for name in traded]
        self._compared = sorted({0, *self._shown, *self._binding.tolist()})
        self._in_decimals = [row for row in self._compared if margins[row]]
        self._exact_totals = ExactTotals(
            table, question, [signed_resources[row - 1] for row in self._in_decimals], np.zeros(0, np.int64)
        )

    def choices(self, enough: float, most_work: int) -> Ints:
        """Return the nondominated designs, one choice in each row. Losses below `enough` count as equal.

        Raises TooManyDesignsError if that would take more than `most_work` states.
        """
        effort = 1 if len(self._compared) <= 3 else _EFFORT_OF_MANY_CRITERIA
        most_states = min(MAX_LISTED_STATES, most_work) // effort
        work_left = most_work // effort
        least = segment_min(self._criteria, self._table.start)
        least_to_come = least.sum(axis=1, keepdims=True) - np.cumsum(least, axis=1)
        stage_count = least.shape[1]
        backpointers = Backpointers(self._table.start)
        states = np.zeros((len(self._room), 1))
        for stage in range(stage_count):
            grown = self._grow(states, stage, self._room - least_to_come[:, stage], most_states)
            stages_left = stage_count - 1 - stage
            if not stages_left:
                grown = grown.take(np.flatnonzero(self._exact_totals.fit(grown.parents, grown.options)))
                grown = grown.take(self._nondominated_as_shown(grown, enough))
            self._exact_totals.advance(grown.parents, grown.options)
            backpointers.add(stage, grown.parents, grown.options)
            states = grown.states
            count = len(grown.parents)
            work_left -= count
            # States seldom get fewer, so there is no need to do the work to know that it is too much.
            if count > most_states or count * stages_left > work_left:
                raise TooManyDesignsError
            if not count:
                break
        return backpointers.choices(np.arange(states.shape[1]))

    def _grow(self, states: Floats, stage: int, room: Floats, most_states: int) -> _Grown:
        """Return the nondominated ways to add this stage to the states that leave room for the later stages."""
        options = self._nondominated_options(stage)
        pieces = []
        step = max(1, (_BATCH_IN_DECIMALS if self._in_decimals else _BATCH) // len(options))
        for first in range(0, states.shape[1], step):
            self._deadline.check()
            sums = (states[:, first : first + step, None] + self._criteria[:, None, options]).reshape(len(room), -1)
            fitting = np.flatnonzero((sums[self._binding] <= room[self._binding, None]).all(axis=0))
            parent, option = np.divmod(fitting, len(options))
            pieces.append(self._nondominated(_Grown(sums[:, fitting], first + parent, options[option])))
            if sum(len(piece.parents) for piece in pieces) > 4 * most_states:
                raise TooManyDesignsError
        if len(pieces) == 1:
            return pieces[0]
        fields = zip(*((piece.states, piece.parents, piece.options) for piece in pieces), strict=True)
        return self._nondominated(_Grown(*map(np.hstack, fields)))

    def _nondominated_options(self, stage: int) -> Ints:
        """Return the stage's nondominated options. A dominated option stays dominated when added to any state."""
        options = np.arange(self._table.start[stage], self._table.start[stage + 1])
        criteria = self._criteria[:, options]
        criteria[self._in_decimals] = self._exact_totals.criteria(np.zeros_like(options), options)
        return options[nondominated(criteria[self._compared], self._deadline)]

    def _comparable(self, grown: _Grown) -> Floats:
        """Return the states, with each inexact total replaced by a number that has the exact total's order."""
        if not self._in_decimals:
            return grown.states
        states = grown.states.copy()
        states[self._in_decimals] = self._exact_totals.criteria(grown.parents, grown.options)
        return states

    def _nondominated(self, grown: _Grown) -> _Grown:
        return grown.take(nondominated(self._comparable(grown)[self._compared], self._deadline))

    def _nondominated_as_shown(self, complete: _Grown, enough: float) -> Ints:
        """Return the complete designs that are nondominated in the loss and the traded resources alone."""
        losses = complete.states[0]
        shortfall_ranks = tie_ranks(self._measure.shortfall(np.maximum(losses, enough)))
        points = np.vstack([shortfall_ranks, self._comparable(complete)[self._shown]])
        # Of designs that are all reliable enough and cost the same, the most reliable comes first, and stays.
        order = np.argsort(losses, kind="stable")
        return order[nondominated(points[:, order], self._deadline)]


class Point(NamedTuple):
    """A design's place on a trade-off curve: its use of the traded resource, and its loss."""

    #: In ticks.
    cost: float
    loss: float


def supported_choices(
    table: OptionTable, resource: str, cheapest: Point, dearest: Point, worst: float
) -> Iterator[Ints]:
    """Yield the supported Pareto points between two designs: the corners of the front's convex hull.

    This is Aneja and Nair's dichotomic method. Each new point splits the widest interval of cost that is left.
    At any multiplier p above 0, the design that minimises cost + p * loss is nondominated: one that dominated it would
    have a lower sum. It takes each stage's best option by itself, so a point costs one pass over the table.

    Args:
        table: the options, with no limit or constraint that ties the stages together.
        resource: what is traded against the loss.
        cheapest: the design at one end.
        dearest: the design at the other end.
        worst: from this loss on, all designs have the same value, so the cheapest dominates them.
    """
    cost = table.use[resource]
    widest_first = [(cheapest.cost - dearest.cost, cheapest, dearest)]
    while widest_first:
        _, left, right = heapq.heappop(widest_first)
        if not (left.cost < right.cost and right.loss < left.loss):
            continue
        # At the multiplier that makes the two ends equal, any corner between them beats both.
        multiplier = (right.cost - left.cost) / (left.loss - right.loss)
        choice = segment_argmin(cost + multiplier * table.loss, table.start)
        corner = Point(float(cost[choice].sum()), float(table.loss[choice].sum()))
        if not left.cost < corner.cost < right.cost:
            continue
        heapq.heappush(widest_first, (corner.cost - right.cost, corner, right))
        if corner.loss < worst:
            heapq.heappush(widest_first, (left.cost - corner.cost, left, corner))
            yield choice
